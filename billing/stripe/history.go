package stripe

import (
	"slices"
	"time"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// history is one subscription with its invoices. Stripe's status alone is no proof of payment.
type history struct {
	*snapshot
	sub   *api.Subscription
	price string
	bills []bill
}

// bill is an invoice with the line that says what it is for.
type bill struct {
	*api.Invoice
	line *api.InvoiceLineItem
}

func (b bill) paid() bool { return b.Status == api.InvoiceStatusPaid }

func writtenOff(invoice *api.Invoice) bool {
	return invoice.Status == api.InvoiceStatusVoid || invoice.Status == api.InvoiceStatusUncollectible
}

// bounced reports whether an unpaid invoice's debit has failed, whether or not Stripe has voided it.
func (s *snapshot) bounced(invoice *api.Invoice) bool {
	return writtenOff(invoice) || slices.ContainsFunc(s.charges, func(charge *api.Charge) bool {
		return invoice.Charge != nil && charge.ID == invoice.Charge.ID && charge.Status == api.ChargeStatusFailed
	})
}

func ended(sub *api.Subscription) bool {
	return sub.Status == api.SubscriptionStatusCanceled || sub.Status == api.SubscriptionStatusIncompleteExpired
}

func (p *Provider) newHistory(s *snapshot, sub *api.Subscription) (*history, error) {
	h := &history{snapshot: s, sub: sub}
	item, err := p.mainItem(sub)
	if err != nil {
		return nil, err
	}
	if item != nil {
		h.price = item.Price.ID
	}
	for _, invoice := range s.invoices {
		if invoice.Subscription == nil || invoice.Subscription.ID != sub.ID || invoice.Lines == nil {
			continue
		}
		switch invoice.BillingReason {
		case api.InvoiceBillingReasonSubscriptionCreate, api.InvoiceBillingReasonSubscriptionCycle,
			api.InvoiceBillingReasonSubscriptionUpdate, api.InvoiceBillingReasonSubscription:
			if line := mainLine(invoice, h.price); line != nil {
				h.bills = append(h.bills, bill{invoice, line})
			}
		}
	}
	return h, nil
}

// mainItem is the item whose price the catalog knows, or else the first.
func (p *Provider) mainItem(sub *api.Subscription) (*api.SubscriptionItem, error) {
	if sub.Items == nil {
		return nil, nil
	}
	items := slices.DeleteFunc(slices.Clone(sub.Items.Data), func(item *api.SubscriptionItem) bool { return item.Price == nil })
	if len(items) == 0 {
		return nil, nil
	}
	for i := 0; len(items) > 1 && i < len(items); i++ {
		if _, known, err := p.host.Price(items[i].Price.ID); known || err != nil {
			return items[i], err
		}
	}
	return items[0], nil
}

// mainLine is the period that an invoice bills, or else its charge for a part of one.
// Prorations sort first, and may be the old plan's.
func mainLine(invoice *api.Invoice, currentPrice string) (best *api.InvoiceLineItem) {
	bestWeight := 0
	for _, line := range invoice.Lines.Data {
		weight := 0
		switch {
		case line.Price == nil || line.Period == nil:
			continue
		case !line.Proration && line.Type == api.InvoiceLineItemTypeSubscription:
			weight = 4
		case line.Proration && line.Amount > 0:
			weight = 2
		default:
			continue
		}
		if line.Price.ID == currentPrice {
			weight++
		}
		if weight > bestWeight || weight == bestWeight && line.Period.Start > best.Period.Start {
			best, bestWeight = line, weight
		}
	}
	return best
}

func (h *history) payments() (payments []provider.Payment) {
	for _, b := range h.bills {
		trial := b.line.Amount == 0 && b.line.Period.Start < h.sub.TrialEnd
		if !b.paid() || trial {
			continue
		}
		payment := provider.Payment{
			ID: b.ID, Subscription: h.sub.ID, Price: b.line.Price.ID, Reason: provider.ForPeriod,
			Amount: minorUnits(b.AmountPaid, b.Currency), Currency: code(b.Currency), PaidAt: at(b.Created),
			PeriodStart: at(b.line.Period.Start), PeriodEnd: at(b.line.Period.End),
			ReceiptURL: b.HostedInvoiceURL, Foreign: h.sub.Metadata[keyCheckout] == "",
		}
		if b.PaidOutOfBand {
			payment.Amount = minorUnits(b.AmountDue, b.Currency)
		}
		if b.StatusTransitions != nil && b.StatusTransitions.PaidAt != 0 {
			payment.PaidAt = at(b.StatusTransitions.PaidAt)
		}
		if b.line.Proration {
			payment.Reason = provider.ForProration
		} else if b.BillingReason == api.InvoiceBillingReasonSubscriptionUpdate {
			payment.Reason = provider.ForChange
		}
		for _, charge := range h.charges {
			if b.Charge != nil && charge.ID == b.Charge.ID && charge.Status != api.ChargeStatusFailed {
				h.addReversals(&payment, charge)
			}
		}
		payments = append(payments, payment)
	}
	return payments
}

func (h *history) subscription() provider.Subscription {
	sub := h.sub
	fact := provider.Subscription{
		ID: sub.ID, Price: h.price, NextPrice: h.nextPrice(), StartedAt: at(sub.StartDate), PeriodEnd: at(sub.CurrentPeriodEnd),
		EndsAt: at(sub.CancelAt), HadTrial: sub.TrialEnd != 0,
		// A portal cancellation under flexible billing sets only cancel_at.
		CancelAtPeriodEnd: sub.CancelAtPeriodEnd || sub.CancelAt != 0 && sub.CancelAt <= sub.CurrentPeriodEnd,
	}
	fact.Renews = !fact.CancelAtPeriodEnd
	if len(h.bills) > 0 && h.bills[len(h.bills)-1].HostedInvoiceURL != "" && h.sub.Status == api.SubscriptionStatusPastDue {
		fact.Links = map[string]string{"invoice": h.bills[len(h.bills)-1].HostedInvoiceURL}
	}

	lastPaid := -1
	for i, b := range h.bills {
		if b.paid() {
			lastPaid = i
		}
	}
	unpaid := h.bills[lastPaid+1:]
	withheld := lastPaid >= 0 && h.withholdUnpaidUpgrade(&fact, h.bills[lastPaid], unpaid)
	switch since := h.failingSince(unpaid); {
	case ended(sub) && withheld && since.IsZero():
		// Stripe gave up on the upgrade's invoice, and with it on a period that is paid.
		fact.Status, fact.Renews, fact.CancelAtPeriodEnd, fact.EndsAt = provider.Active, false, false, fact.PeriodEnd
	case ended(sub):
		fact.Status, fact.Renews, fact.CancelAtPeriodEnd, fact.EndsAt = provider.Ended, false, false, at(sub.EndedAt)
	case sub.Status == api.SubscriptionStatusIncomplete:
		fact.Status, fact.Renews = provider.Pending, false
	case sub.Status == api.SubscriptionStatusPaused:
		fact.Status, fact.Renews = provider.Suspended, false
	case sub.Status == api.SubscriptionStatusTrialing:
		fact.Status = provider.Trialing
	case lastPaid < 0 && len(unpaid) > 0:
		// A debit that has not cleared leaves the subscription active, and so does one that bounced.
		if fact.Status = provider.Pending; h.bounced(unpaid[0].Invoice) {
			fact.Status = provider.Failed
		}
	case sub.Status == api.SubscriptionStatusUnpaid:
		fact.Status, fact.Renews, fact.PastDueSince = provider.Suspended, true, at(sub.CurrentPeriodStart)
		if !since.IsZero() {
			fact.PastDueSince = since
		}
	case !since.IsZero():
		fact.Status, fact.Renews, fact.PastDueSince = provider.PastDue, true, since
	default:
		fact.Status = provider.Active
	}
	return fact
}

// failingSince is the start of the first renewal that has failed since the last payment, or zero.
func (h *history) failingSince(unpaid []bill) time.Time {
	overdue := h.sub.Status == api.SubscriptionStatusPastDue || h.sub.Status == api.SubscriptionStatusUnpaid
	for _, b := range unpaid {
		renewal := b.BillingReason != api.InvoiceBillingReasonSubscriptionUpdate
		if renewal && (overdue || b.Attempted && writtenOff(b.Invoice)) {
			return at(b.line.Period.Start)
		}
	}
	return time.Time{}
}

// withholdUnpaidUpgrade keeps the price that was last paid for while the invoice for a change is outstanding.
func (h *history) withholdUnpaidUpgrade(fact *provider.Subscription, lastPaid bill, unpaid []bill) (withheld bool) {
	for _, b := range unpaid {
		if b.BillingReason == api.InvoiceBillingReasonSubscriptionUpdate && b.line.Price.ID == h.price {
			fact.Price, fact.PeriodEnd = lastPaid.line.Price.ID, at(lastPaid.line.Period.End)
			if withheld = true; fact.CancelAtPeriodEnd {
				fact.EndsAt = fact.PeriodEnd
			}
		}
	}
	return withheld
}

func (h *history) nextPrice() string {
	if h.sub.Schedule == nil || ended(h.sub) {
		return ""
	}
	for _, phase := range h.sub.Schedule.Phases {
		if phase.StartDate >= h.sub.CurrentPeriodEnd && len(phase.Items) > 0 && phase.Items[0].Price != nil {
			return phase.Items[0].Price.ID
		}
	}
	return ""
}
