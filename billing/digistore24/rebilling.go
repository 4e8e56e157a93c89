package digistore24

import (
	"cmp"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// dueDoubt is how far a billing day can be from where it is expected, as at the end of a short month.
const dueDoubt = 4 * day

func (it *item) subscription(buyer contact) provider.Subscription {
	latest := it.sales[len(it.sales)-1]
	last := latest.entry
	sub := provider.Subscription{ID: latest.payment.Subscription, Price: it.id, Status: provider.Active, Renews: true, Links: buyer.links,
		StartedAt: it.paid[0].At, PeriodEnd: latest.payment.PeriodEnd, Quantity: last.Quantity}
	if it.order.replacesEarlier() {
		// The buyer's own clock time could lie ahead of ours, and "no delivery date" means now.
		sub.StartedAt = cmp.Or(it.order.Delivery, earliest(it.paid[0].At, it.paid[0].Received))
	}
	// Dates come without a zone, so paid time runs through the whole of its last day.
	paidThrough := sub.PeriodEnd.Add(day)

	// Instalments buy one thing together, so each of them has to stand. A share of 0 cannot show its own refund.
	sub.Frozen = it.interval == provider.Once && slices.ContainsFunc(it.sales, (*sale).takenBack) || last.Amount == 0 && latest.takenBack()
	if last.BillingType == "installment" && slices.ContainsFunc(it.paid, func(e entry) bool { return e.Completed }) {
		sub.Renews, sub.EndsAt = false, paidThrough
		if it.interval == provider.Once {
			sub.PeriodEnd, sub.EndsAt = time.Time{}, time.Time{}
		}
		return sub
	}
	stopped, termEnd := it.stopped(last)
	switch {
	case it.over(last):
		sub.Status, sub.Renews = provider.Ended, false
	case stopped && termEnd.After(sub.PeriodEnd.Add(dueDoubt)):
		sub.LastCharge, sub.EndsAt = lastCharge(sub.PeriodEnd, it.periodMonths(last), termEnd)
	case stopped:
		sub.Renews, sub.CancelAtPeriodEnd, sub.EndsAt = false, true, paidThrough
	}
	if sub.Renews && it.missed(last, sub.PeriodEnd) {
		sub.Status, sub.PastDueSince = provider.PastDue, sub.PeriodEnd
	}
	return sub
}

// lastCharge is the last billing day before a minimum term ends, and the end of the time that it pays for.
func lastCharge(nextDue time.Time, months int, termEnd time.Time) (charged, paidThrough time.Time) {
	n := months
	for addMonths(nextDue, n).Add(dueDoubt).Before(termEnd) {
		n += months
	}
	return addMonths(nextDue, n-months), addMonths(nextDue, n).Add(day)
}

// cost is what the next rebill takes for this product. A message's figure may be that of the whole order.
func (it *item) cost(alone bool) (amount int64, currency string) {
	last := it.paid[len(it.paid)-1]
	if last.Next > 0 && (alone || last.Polled) {
		return last.Next, last.Currency
	}
	if last.Amount > 0 {
		return last.Amount, last.Currency
	}
	return 0, ""
}

// over reports whether last_paid_day has come for the latest payment, and the API has not said otherwise since.
func (it *item) over(last entry) (over bool) {
	for _, e := range it.signals {
		repeatsOlder := slices.ContainsFunc(it.paid[:len(it.paid)-1], func(older entry) bool {
			return older.ID == e.Parent || !e.Undated && !older.Undated && older.At.Equal(e.At) && !last.At.Equal(e.At)
		})
		if e.Kind == lastPaidDay && concernsLatest(e, last) && !repeatsOlder {
			over = true
		} else if e.Kind == resumed && e.Polled {
			over = false
		}
	}
	return over
}

func earliest(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

// concernsLatest reports whether no payment came after a signal. Signals have no time of their own, but they
// name the payment that they follow, and cannot have arrived before they happened.
func concernsLatest(signal, last entry) bool {
	if signal.Sequence > 0 && last.Sequence > 0 && signal.Sequence != last.Sequence {
		return signal.Sequence > last.Sequence
	}
	// Two hours cover any reading of Digistore24's time zone.
	return !last.At.Add(-2 * time.Hour).After(signal.Received)
}

// decidingSince is the payment from which on cancellations and resumes count. That is the last one, unless it was
// charged to fill a minimum term, and so does not show that an earlier cancellation was undone.
func (it *item) decidingSince(last entry) entry {
	since := last
	for _, e := range it.signals {
		if e.Kind == cancelled && e.Ends.After(last.At.Add(dueDoubt)) && !concernsLatest(e, since) {
			since = entry{Sequence: e.Sequence, At: e.Received}
		}
	}
	return since
}

// stopped reports whether rebilling is cancelled, and for which day if that is known.
// Every resume answers one cancellation, whichever arrives first.
func (it *item) stopped(last entry) (stopped bool, termEnd time.Time) {
	since := it.decidingSince(last)
	balance, previous := 0, entry{}
	// owed is when a resume arrived whose cancellation has not.
	var owed time.Time
	for _, e := range it.signals {
		if e.Kind != cancelled && e.Kind != resumed || !concernsLatest(e, since) {
			continue
		}
		if e.Kind == cancelled {
			termEnd = e.Ends
		}
		if e.Polled {
			// The API tells the state itself, so it settles all that came before.
			balance, owed, previous = 0, time.Time{}, e
			if e.Kind == cancelled {
				balance = 1
			}
			continue
		}
		repeat := e.Kind == previous.Kind && (previous.Polled || e.Noted.Equal(previous.Noted))
		previous = e
		switch {
		case repeat:
		case e.Kind == cancelled && !owed.IsZero() && !e.Noted.After(owed) && e.Received.Sub(owed) < retrySpan:
			owed = time.Time{}
		case e.Kind == cancelled:
			balance++
		case balance > 0:
			balance--
		default:
			owed = e.Received
		}
	}
	return balance > 0, termEnd
}

// missed reports whether the rebill after the last payment has failed. Sources differ on whether a miss carries the
// number of the last payment or of the one attempted, so an equal number counts only once the period is over.
func (it *item) missed(last entry, periodEnd time.Time) bool {
	return slices.ContainsFunc(it.signals, func(e entry) bool {
		if e.Kind != missed || !concernsLatest(e, last) {
			return false
		}
		return e.Sequence > last.Sequence || last.Sequence <= 1 && len(it.paid) == 1 || e.Received.After(periodEnd.Add(-2*day))
	})
}
