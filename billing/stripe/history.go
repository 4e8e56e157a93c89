package stripe

import (
	"fmt"
	"slices"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// history is one subscription with its invoices.
type history struct {
	*snapshot
	shelf *shelf
	sub   *api.Subscription
	now   int64

	holdings []*holding
	bills    map[*holding][]bill
	// creditedFrom is where the latest credit for a holding's unused time starts.
	creditedFrom map[*holding]int64
	payments     []provider.Payment
}

// bill is an invoice with its part for one holding.
type bill struct {
	*api.Invoice
	*part
}

func (b bill) paid() bool { return b.Status == api.InvoiceStatusPaid && !withdrawn(b.Invoice) }

func (b bill) forChange() bool { return b.BillingReason == api.InvoiceBillingReasonSubscriptionUpdate }

func ended(sub *api.Subscription) bool {
	return sub.Status == api.SubscriptionStatusCanceled || sub.Status == api.SubscriptionStatusIncompleteExpired
}

func newHistory(s *snapshot, shelf *shelf, sub *api.Subscription, held map[string]string, now int64) *history {
	// A test clock may be ahead.
	h := &history{snapshot: s, shelf: shelf, sub: sub, now: max(now, sub.CurrentPeriodStart),
		holdings: shelf.holdings(sub, held), bills: map[*holding][]bill{}, creditedFrom: map[*holding]int64{}}
	for _, invoice := range s.invoices {
		if invoice.Subscription != nil && invoice.Subscription.ID == sub.ID {
			h.add(invoice)
		}
	}
	return h
}

func (h *history) add(invoice *api.Invoice) {
	lines := map[*holding][]*api.InvoiceLineItem{}
	for _, line := range linesOf(invoice) {
		if !recurring(line) {
			continue
		}
		owner := h.holdingOf(line)
		lines[owner] = append(lines[owner], line)
		if line.Proration && line.Amount < 0 && invoice.Status != api.InvoiceStatusVoid {
			h.creditedFrom[owner] = max(h.creditedFrom[owner], line.Period.Start)
		}
	}
	var parts []*part
	for _, holding := range h.holdings {
		if own := recurringParts(holding, lines[holding]); len(own) > 0 {
			b := bill{invoice, own[0]}
			b.reason = h.reasonFor(b)
			h.bills[holding], parts = append(h.bills[holding], b), append(parts, own...)
		}
	}
	h.payments = append(h.payments, h.invoicePayments(invoice, append(parts, singleParts(invoice)...), h.foreign())...)
}

// holdingOf makes a holding for an item that came and went before it was ever read.
func (h *history) holdingOf(line *api.InvoiceLineItem) *holding {
	if known := h.shelf.holdingOf(h.holdings, line); known != nil {
		return known
	}
	gone := &holding{id: freeID(h.holdings, h.sub.ID, line.Price.ID), price: line.Price.ID}
	h.holdings = append(h.holdings, gone)
	return gone
}

func (h *history) foreign() bool { return h.sub.Metadata[keyCheckout] == "" }

// reasonFor is empty for a trial and for a quantity of 0, which are no payments.
func (h *history) reasonFor(b bill) provider.Reason {
	const day = 24 * 60 * 60
	earlier := slices.DeleteFunc(slices.Clone(h.bills[b.holding]), func(other bill) bool { return other.Status == api.InvoiceStatusVoid && other.forChange() })
	// A trial that is ended in the second of its start has no length left to be known by.
	inTrial := b.line.Period.Start < h.sub.TrialEnd || b.line.Period.Start == h.sub.TrialEnd && b.BillingReason == api.InvoiceBillingReasonSubscriptionCreate
	switch {
	case b.line.Amount == 0 && (inTrial || b.quantity == 0):
		return ""
	case len(earlier) == 0:
		return provider.ForPeriod
	case !b.line.Proration && b.forChange():
		return provider.ForChange
	case !b.line.Proration:
		return provider.ForPeriod
	}
	// Under flexible billing, a new interval comes as a proration that ends where the last period did not.
	if moved := b.line.Period.End - earlier[len(earlier)-1].line.Period.End; moved > day || moved < -day {
		return provider.ForChange
	}
	return provider.ForProration
}

// problems names the periods that are given for nothing although nobody may have decided so.
func (h *history) problems() (problems []string) {
	for _, holding := range h.holdings {
		for _, b := range h.bills[holding] {
			// Stripe can do both by itself: give up on an invoice, and void one whose debit has bounced.
			givenUp := b.Status == api.InvoiceStatusUncollectible && b.AttemptCount > 0
			bounced := b.Status == api.InvoiceStatusVoid && b.AttemptCount == 1 && byDebit(b.Invoice)
			current := b.line.Period.End == h.sub.CurrentPeriodEnd && !b.forChange()
			if (givenUp || bounced) && current && h.subscription(holding).Status == provider.Active && !h.paused() && !slices.ContainsFunc(h.bills[holding], b.replacedBy) {
				return []string{fmt.Sprintf("The invoice %s is %s after its payment failed, and Stripe keeps %s active, so the customer keeps it unpaid. "+
					"If that is not meant, cancel it at Stripe. Then dismiss this event.", b.ID, b.Status, h.sub.ID)}
			}
		}
	}
	return nil
}

// replacedBy reports whether another invoice has taken this one's place.
func (b bill) replacedBy(other bill) bool {
	return other.ID != b.ID && other.Status != api.InvoiceStatusVoid && other.Created >= b.Created && *other.line.Period == *b.line.Period
}
