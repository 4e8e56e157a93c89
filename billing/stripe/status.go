package stripe

import (
	"cmp"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func writtenOff(invoice *api.Invoice) bool {
	return invoice.Status == api.InvoiceStatusVoid || invoice.Status == api.InvoiceStatusUncollectible
}

// bounced reports whether an unpaid invoice's debit has failed, whether or not Stripe has voided it.
func (s *snapshot) bounced(invoice *api.Invoice) bool {
	charge := s.lastAttempt(invoice)
	return writtenOff(invoice) || charge != nil && charge.Status == api.ChargeStatusFailed
}

// byDebit reports whether an invoice's last charge was by another method than a card.
func byDebit(invoice *api.Invoice) bool {
	return invoice.Charge != nil && strings.HasPrefix(invoice.Charge.ID, "py_")
}

func (h *history) paused() bool { return h.sub.PauseCollection != nil && !ended(h.sub) }

// onCredit reports whether the customer is sent invoices, and has until their due dates.
func (h *history) onCredit() bool {
	return h.sub.CollectionMethod == api.SubscriptionCollectionMethodSendInvoice
}

func (h *history) overdue() bool {
	return h.sub.Status == api.SubscriptionStatusPastDue || h.sub.Status == api.SubscriptionStatusUnpaid
}

// subscription says where one holding stands. Stripe's status alone is no proof of payment, since it follows
// only the latest invoice and counts a debit that has not cleared.
func (h *history) subscription(own *holding) provider.Subscription {
	sub := h.sub
	fact := provider.Subscription{
		ID: own.id, Price: own.price, StartedAt: at(sub.StartDate), PeriodEnd: at(sub.CurrentPeriodEnd),
		EndsAt: at(sub.CancelAt), HadTrial: sub.TrialEnd != 0, Foreign: h.foreign(),
		// A portal cancellation under flexible billing sets only cancel_at.
		CancelAtPeriodEnd: sub.CancelAtPeriodEnd || sub.CancelAt != 0 && sub.CancelAt <= sub.CurrentPeriodEnd,
	}
	if own.item == nil || own.item.Quantity == 0 && !metered(own.item.Price) {
		return h.removed(own, fact)
	}
	fact.Quantity, fact.Paused = own.item.Quantity, h.paused()
	next := h.shelf.next(sub, own.item)
	fact.NextPrice, fact.NextQuantity = next.price, next.quantity
	if next.price == "" {
		fact.CancelAtPeriodEnd, fact.EndsAt = true, fact.PeriodEnd
	}
	fact.Renews = !fact.CancelAtPeriodEnd

	owed := h.owed(own)
	if i := slices.IndexFunc(owed, func(b bill) bool { return b.Status == api.InvoiceStatusOpen }); i >= 0 && owed[i].HostedInvoiceURL != "" {
		fact.Links = map[string]string{"invoice": owed[i].HostedInvoiceURL}
	}
	if h.withholdUnpaidUpgrade(&fact, own) {
		owed = slices.DeleteFunc(owed, bill.forChange)
	}
	since, due := h.failingSince(owed), h.dueAt(owed)
	if due != 0 && due <= h.now {
		since = cmp.Or(since, due)
	}
	// Stripe can give up on the invoice for a change, and with it on a period that is paid.
	paidUp := since == 0 && h.changeUnpaid() && slices.ContainsFunc(h.bills[own], func(b bill) bool {
		return b.paid() && b.line.Period.End >= fact.PeriodEnd.Unix()
	})
	switch {
	case paidUp && (ended(sub) || sub.Status == api.SubscriptionStatusUnpaid):
		fact.Status = provider.Active
		if ended(sub) {
			fact.Renews, fact.CancelAtPeriodEnd, fact.EndsAt = false, false, fact.PeriodEnd
		}
	case ended(sub):
		fact.Status, fact.Renews, fact.CancelAtPeriodEnd, fact.EndsAt = provider.Ended, false, false, at(sub.EndedAt)
	case sub.Status == api.SubscriptionStatusIncomplete:
		fact.Status, fact.Renews = provider.Pending, false
	case sub.Status == api.SubscriptionStatusPaused:
		fact.Status, fact.Renews = provider.Suspended, false
	case sub.Status == api.SubscriptionStatusTrialing:
		fact.Status = provider.Trialing
	case fact.Paused && sub.Status != api.SubscriptionStatusUnpaid:
		fact.Status = provider.Active
	case !h.onCredit() && h.neverPaid(own):
		// A debit that has not cleared leaves the subscription active, and so does one that bounced.
		first := h.bills[own][0]
		fact.Status = provider.Pending
		if h.bounced(first.Invoice) && !first.forChange() {
			fact.Status = provider.Failed
		}
	case sub.Status == api.SubscriptionStatusUnpaid:
		fact.Status, fact.Renews, fact.PastDueSince = provider.Suspended, true, at(cmp.Or(since, sub.CurrentPeriodStart))
	case since != 0:
		fact.Status, fact.Renews, fact.PastDueSince = provider.PastDue, true, at(since)
	default:
		fact.Status, fact.DueAt = provider.Active, at(due)
	}
	return fact
}

// changeUnpaid reports whether the latest invoice is one for a change that is still owed.
func (h *history) changeUnpaid() bool {
	latest := h.invoice(h.sub.LatestInvoice)
	return latest != nil && latest.BillingReason == api.InvoiceBillingReasonSubscriptionUpdate && latest.Status != api.InvoiceStatusPaid &&
		(latest.Status != api.InvoiceStatusVoid || byDebit(latest))
}

// removed lets an item that is off the subscription last as long as it was paid for and not credited.
func (h *history) removed(own *holding, fact provider.Subscription) provider.Subscription {
	var end int64
	for _, b := range h.bills[own] {
		if b.paid() && b.reason != "" {
			end, fact.Quantity = b.line.Period.End, b.quantity
			if credited := h.creditedFrom[own]; credited > b.line.Period.Start || credited == b.line.Period.Start && !b.line.Proration {
				end = min(end, credited)
			}
		}
	}
	if ended(h.sub) {
		end = min(end, h.sub.EndedAt)
	}
	fact.CancelAtPeriodEnd, fact.PeriodEnd, fact.EndsAt = false, at(end), at(end)
	fact.Status = provider.Ended
	if end > h.now {
		fact.Status = provider.Active
	}
	return fact
}

// neverPaid is false for an item that staff added to a running subscription without billing it at once.
func (h *history) neverPaid(own *holding) bool {
	bills := h.bills[own]
	if len(bills) == 0 || slices.ContainsFunc(bills, bill.paid) {
		return false
	}
	return bills[0].forChange() || len(h.payments) == 0 && h.sub.TrialEnd == 0
}

// owed gives the bills that are still to be paid, oldest first. One stops counting when staff write it off,
// or when its period is over and a later one is paid. An upgrade that was paid on top of it does not settle it.
func (h *history) owed(own *holding) (owed []bill) {
	bills := h.bills[own]
	for i, b := range bills {
		later := bills[i+1:]
		overtaken := b.line.Period.End <= h.now && slices.ContainsFunc(later, func(other bill) bool { return other.paid() && other.reason != provider.ForProration })
		switch {
		case b.paid() || overtaken:
		case b.Status == api.InvoiceStatusOpen:
			owed = append(owed, b)
		case b.Status == api.InvoiceStatusDraft:
			// A pause leaves drafts that are never sent.
			if b.AutoAdvance {
				owed = append(owed, b)
			}
		case b.Status == api.InvoiceStatusUncollectible && (b.badDebt() || h.overdue() && b.AttemptCount > 0):
			owed = append(owed, b)
		case len(later) == 0 && (h.overdue() || h.onCredit() && !slices.ContainsFunc(bills, bill.paid)):
			// A withdrawn first invoice is about to be reissued. It does not make the subscription free.
			owed = append(owed, b)
		}
	}
	return owed
}

// failingSince is the start of the first owed renewal whose automatic payment has failed, or 0.
func (h *history) failingSince(owed []bill) int64 {
	for _, b := range owed {
		charge := h.lastAttempt(b.Invoice)
		failed := b.Attempted && (charge == nil || charge.Status == api.ChargeStatusFailed || b.AttemptCount > 1 && charge.Status == api.ChargeStatusPending)
		if !b.forChange() && !sent(b.Invoice) && b.Status != api.InvoiceStatusDraft && (failed || h.overdue()) {
			return b.line.Period.Start
		}
	}
	return 0
}

// badDebt reports whether a sent invoice was written off for not being paid. A pause does that within hours.
func (b bill) badDebt() bool {
	const hours = 3 * 60 * 60
	return sent(b.Invoice) && (b.StatusTransitions == nil || b.StatusTransitions.MarkedUncollectibleAt-b.Created > hours)
}

// dueAt is the first due date of the owed invoices that were sent to the customer, or 0.
func (h *history) dueAt(owed []bill) (first int64) {
	for _, b := range owed {
		if due := cmp.Or(b.DueDate, b.Created+h.sub.DaysUntilDue*24*60*60); sent(b.Invoice) && (first == 0 || due < first) {
			first = due
		}
	}
	return first
}

// withholdUnpaidUpgrade keeps what was last paid for while the invoice for a change is outstanding.
func (h *history) withholdUnpaidUpgrade(fact *provider.Subscription, own *holding) (withheld bool) {
	var before *bill
	for _, b := range h.bills[own] {
		switch {
		case b.paid():
			before, withheld = &b, false
		case withdrawn(b.Invoice) && !byDebit(b.Invoice), sent(b.Invoice) && h.dueAt([]bill{b}) > h.now:
			// Staff have waived it, or it was for an attempt that never applied, or it is not due yet.
		case before != nil && b.forChange() && b.line.Price.ID == own.price && b.quantity == own.item.Quantity:
			withheld = true
		}
	}
	if withheld {
		fact.Price, fact.Quantity, fact.PeriodEnd = before.line.Price.ID, before.quantity, at(before.line.Period.End)
		if fact.NextPrice == own.price {
			fact.NextPrice = ""
		}
		if fact.CancelAtPeriodEnd {
			fact.EndsAt = fact.PeriodEnd
		}
	}
	return withheld
}
