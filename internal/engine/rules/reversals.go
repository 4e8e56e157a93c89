package rules

import (
	"cmp"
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
	var period, standing, last, cutShort *Payment
	creditTakenBack, planBefore := false, ""
	var unitsTakenBack int64
	for i := range own {
		p := &own[i]
		if p.PeriodStart.Before(periodStart) {
			if p.Reason != provider.ForProration && p.PeriodEnd.After(periodStart.Add(averageMonth/10)) && p.Amount > 0 {
				cutShort, creditTakenBack = p, creditTakenBack || p.Reversed()
			}
			if !p.Reversed() {
				planBefore = p.Product
			}
			continue
		}
		if last != nil && p.Reversed() && p.Reason == provider.ForProration && p.Product == last.Product {
			unitsTakenBack += max(p.Quantity-last.Quantity, 0)
		}
		last = p
		if !p.Reversed() {
			standing = p
		}
		if p.Reason != provider.ForProration && (period == nil || !p.Reversed()) {
			period = p
		}
	}

	if unitsTakenBack > 0 {
		withholdUnits(sub, last.Quantity-unitsTakenBack)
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
		sub.Frozen, sub.Product, sub.PeriodEnd, sub.EndsAt = false, planBefore, cutShort.PeriodEnd, cutShort.PeriodEnd
	case !sub.Frozen && last != standing && last.Product == sub.Product:
		// An upgrade that was taken back leaves the plan that the rest of the period was paid for.
		sub.Product = standing.Product
		if standing.Product != last.Product {
			sub.Quantity = standing.Quantity
		}
	}
}

// withholdUnits takes away seats whose payment was taken back. The next renewal charges for them, and so brings them back.
func withholdUnits(sub *Subscription, paid int64) {
	if sub.Quantity > paid {
		sub.Quantity, sub.NextQuantity = paid, cmp.Or(sub.NextQuantity, sub.Quantity)
	}
}
