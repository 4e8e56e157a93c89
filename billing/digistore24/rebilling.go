package digistore24

import (
	"cmp"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

func (it *item) subscription(id string, payments []provider.Payment, buyer contact) provider.Subscription {
	last, lastPayment := it.paid[len(it.paid)-1], payments[len(payments)-1]
	sub := provider.Subscription{ID: id, Price: it.id, Status: provider.Active, Renews: true, Links: buyer.links,
		StartedAt: it.paid[0].At, PeriodEnd: lastPayment.PeriodEnd}
	if it.order.Upgrades != "" {
		// The buyer's own clock time could lie ahead of ours, and "no delivery date" means now.
		sub.StartedAt = cmp.Or(it.order.Delivery, earliest(it.paid[0].At, it.paid[0].Received))
	}
	// Dates come without a zone, so paid time runs through the whole of its last day.
	paidThrough := sub.PeriodEnd.Add(day)

	// Instalments buy one thing together, so each of them has to stand.
	sub.Frozen = it.interval == provider.Once && slices.ContainsFunc(payments, takenBack)
	if last.BillingType == "installment" && slices.ContainsFunc(it.paid, func(e entry) bool { return e.Completed }) {
		if sub.Renews, sub.EndsAt = false, paidThrough; it.interval == provider.Once {
			sub.PeriodEnd, sub.EndsAt = time.Time{}, time.Time{}
		}
		return sub
	}
	switch {
	case it.over(last):
		sub.Status, sub.Renews = provider.Ended, false
	case it.stopped(last):
		sub.Renews, sub.CancelAtPeriodEnd, sub.EndsAt = false, true, paidThrough
	case it.missed(last, sub.PeriodEnd):
		sub.Status, sub.PastDueSince = provider.PastDue, sub.PeriodEnd
	}
	return sub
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

// stopped reports whether rebilling is off: every resume answers one cancellation, whichever arrives first.
func (it *item) stopped(last entry) bool {
	balance, previous := 0, entry{}
	// owed is when a resume arrived whose cancellation has not.
	var owed time.Time
	for _, e := range it.signals {
		if e.Kind != cancelled && e.Kind != resumed || !concernsLatest(e, last) {
			continue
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
		switch previous = e; {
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
	return balance > 0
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
