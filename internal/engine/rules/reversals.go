package rules

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// ApplyReversals withdraws what the latest period's payments bought, as far as they were taken back.
func ApplyReversals(sub *Subscription, all []Payment, now time.Time) {
	own := slices.DeleteFunc(slices.Clone(all), func(p Payment) bool { return p.Subscription != sub.ProviderID })
	slices.SortStableFunc(own, func(a, b Payment) int { return a.PaidAt.Compare(b.PaidAt) })
	var periodStart time.Time
	for _, p := range own {
		if p.Reason != provider.ForProration {
			periodStart = Later(periodStart, p.PeriodStart)
		}
	}

	// period is the latest period's own payment, one that stands if any does; standing may be an upgrade within it.
	var period, standing, last, cutShort, paidBefore *Payment
	creditTakenBack := false
	var takenBack refundedUnits
	var refundedOfStanding int64
	for i := range own {
		p := &own[i]
		if p.PeriodStart.Before(periodStart) {
			if p.Reason != provider.ForProration && p.PeriodEnd.After(periodStart.Add(averageMonth/10)) && p.Amount > 0 {
				cutShort, creditTakenBack = p, creditTakenBack || p.Reversed()
			}
			if !p.Reversed() {
				paidBefore = p
			}
			continue
		}
		if last != nil && p.Reason == provider.ForProration && p.Price == last.Price {
			takenBack.follow(p, p.Quantity-last.Quantity)
		}
		last = p
		if !p.Reversed() {
			standing, refundedOfStanding = p, takenBack.count
		}
		if p.Reason != provider.ForProration && (period == nil || !p.Reversed()) {
			period = p
		}
	}

	if takenBack.count > 0 {
		withholdUnits(sub, max(last.Quantity-takenBack.count, 1))
	}
	sub.Frozen = last != nil && (standing == nil || period != nil && period.Reversed())
	switch {
	case period != nil && Due(period.PeriodEnd, now) && sub.Status == provider.Active && (sub.Paused || !sub.DueAt.IsZero()):
		// That was an earlier period. The current one is on credit or given, and so has no payment.
		sub.Frozen = false
	case period != nil && period.Amount == 0 && creditTakenBack:
		// The period cost nothing because a change turned an earlier payment into credit, and that payment is gone.
		sub.Frozen = true
	case sub.Frozen && period != nil && period.Reason == provider.ForChange && cutShort != nil && !cutShort.Reversed() && now.Before(cutShort.PeriodEnd):
		// A change of interval that was taken back leaves the period that it cut short.
		sub.Frozen, sub.PeriodEnd, sub.EndsAt = false, cutShort.PeriodEnd, cutShort.PeriodEnd
		fallBackTo(sub, paidBefore)
	case !sub.Frozen && last != standing && last.Product == sub.Product && last.Price != standing.Price:
		// An upgrade that was taken back leaves the plan that the rest of the period was paid for.
		fallBackTo(sub, standing)
		sub.Quantity -= min(refundedOfStanding, max(sub.Quantity-1, 0))
	}
}

func fallBackTo(sub *Subscription, paid *Payment) {
	sub.Product, sub.PaidPrice, sub.Quantity = paid.Product, paid.Price, paid.Quantity
}

// refundedUnits counts the units that were added within a period, and whose payment was taken back.
type refundedUnits struct {
	count int64
	// rate is what one of them cost for a unit of time.
	rate float64
}

// follow takes the next payment for a change of quantity, which is added units above the last payment's.
func (r *refundedUnits) follow(p *Payment, added int64) {
	paidRate := float64(p.Amount) / float64(max(p.PeriodEnd.Sub(p.PeriodStart), 1))
	switch {
	case added <= 0:
		// Staff have lowered the quantity in between, and so taken those units off the subscription.
		r.count = 0
		if p.Reversed() && r.rate > 0 {
			r.count = int64(math.Round(paidRate / r.rate))
		}
	case p.Reversed():
		r.count, r.rate = r.count+added, paidRate/float64(added)
	case r.rate > 0:
		// If it paid for more than it seems to add, it bought some of them again.
		r.count = max(r.count-max(int64(math.Round(paidRate/r.rate))-added, 0), 0)
	}
}

// withholdUnits takes away seats whose payment was taken back. The next renewal charges for them, and so brings them back.
func withholdUnits(sub *Subscription, paid int64) {
	if sub.Quantity > paid {
		sub.PaidPrice, sub.Quantity, sub.NextQuantity = sub.Price, paid, cmp.Or(sub.NextQuantity, sub.Quantity)
	}
}
