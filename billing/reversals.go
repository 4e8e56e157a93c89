package billing

import (
	"slices"
	"time"
)

// applyReversals withdraws what the latest period's payments bought, as far as they were taken back.
func applyReversals(sub *subscription, all []payment, now time.Time) {
	own := slices.DeleteFunc(slices.Clone(all), func(p payment) bool { return p.Subscription != sub.ProviderID })
	slices.SortStableFunc(own, func(a, b payment) int { return a.PaidAt.Compare(b.PaidAt) })
	var periodStart time.Time
	for _, p := range own {
		if p.Reason != ForProration {
			periodStart = later(periodStart, p.PeriodStart)
		}
	}

	// period is the latest period's own payment, one that stands if any does; standing may be an upgrade within it.
	var period, standing, last, cutShort *payment
	creditTakenBack, planBefore := false, ""
	for i := range own {
		p := &own[i]
		if p.PeriodStart.Before(periodStart) {
			if p.Reason != ForProration && p.PeriodEnd.After(periodStart.Add(averageMonth/10)) && p.Amount > 0 {
				cutShort, creditTakenBack = p, creditTakenBack || p.reversed()
			}
			if !p.reversed() {
				planBefore = p.Product
			}
			continue
		}
		if last = p; !p.reversed() {
			standing = p
		}
		if p.Reason != ForProration && (period == nil || !p.reversed()) {
			period = p
		}
	}

	sub.Frozen = last != nil && (standing == nil || period != nil && period.reversed())
	switch {
	case period != nil && period.Amount == 0 && creditTakenBack:
		// The period cost nothing because a change turned an earlier payment into credit, and that payment is gone.
		sub.Frozen = true
	case sub.Frozen && period != nil && period.Reason == ForChange && cutShort != nil && !cutShort.reversed() && now.Before(cutShort.PeriodEnd):
		// A change of interval that was taken back leaves the period that it cut short.
		sub.Frozen, sub.Product, sub.PeriodEnd, sub.EndsAt = false, planBefore, cutShort.PeriodEnd, cutShort.PeriodEnd
	case !sub.Frozen && last != standing && last.Product == sub.Product:
		// An upgrade that was taken back leaves the plan that the rest of the period was paid for.
		sub.Product = standing.Product
	}
}
