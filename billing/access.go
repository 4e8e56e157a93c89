package billing

import (
	"maps"
	"slices"
	"time"
)

// The values of users.subscription_status.
const (
	statusFree      = "free"
	statusPro       = "pro"
	statusPastDue   = "past_due"
	statusCancelled = "cancelled"
	statusFrozen    = "frozen"
)

var forever = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

// holding is a subscription with what follows from it at one time.
type holding struct {
	*subscription
	product *Product
	// until is when its access ends if nothing more is heard; zero when it gives none.
	until time.Time
	live  bool
}

// access is what an account may do at one time.
type access struct {
	status string
	plan   *Product
	addons []*Product
	// best is the holding that gives the plan, if one does.
	best     *holding
	holdings []holding
	onHold   bool
	// reviewAt is the next time at which the clock alone changes any of this.
	reviewAt time.Time
	free     *Product
}

// derive is the one place that decides access. It reads nothing but its arguments.
func derive(c *catalog, subs []subscription, now time.Time, grace time.Duration) access {
	a := access{status: statusFree, plan: c.free, free: c.free, holdings: make([]holding, 0, len(subs))}
	for i := range subs {
		sub := &subs[i]
		if sub.Status == hold {
			a.onHold = true
		}
		product := c.product(sub.Product)
		if product == nil {
			continue
		}
		h := holding{subscription: sub, product: product, until: accessEnd(sub, product.Kind, grace)}
		if successor := successorOf(c, sub, subs); successor != nil {
			h.until = earlier(h.until, successor.StartedAt)
		}
		// An order that replaces another may name a later start. Other starts are only the provider's clock.
		waiting := sub.Replaces != "" && now.Before(sub.StartedAt)
		h.live = !waiting && now.Before(h.until)
		a.reviewBy(now, h.until)
		if waiting {
			a.reviewBy(now, sub.StartedAt)
		}
		if sub.Frozen {
			a.reviewBy(now, sub.PeriodEnd)
		}
		a.holdings = append(a.holdings, h)
	}
	if a.onHold {
		a.status = statusFrozen
		return a
	}

	for i := range a.holdings {
		switch h := &a.holdings[i]; {
		case !h.live:
		case h.product.Kind == Addon && !slices.Contains(a.addons, h.product):
			a.addons = append(a.addons, h.product)
		case h.product.Kind == Plan && h.outranks(a.best):
			a.best = h
		}
	}
	switch {
	case a.best == nil:
		a.status = lapsedStatus(a.holdings, now)
	case a.best.Status == PastDue:
		a.status, a.plan = statusPastDue, a.best.product
	default:
		a.status, a.plan = statusPro, a.best.product
	}
	return a
}

func accessEnd(sub *subscription, kind Kind, grace time.Duration) time.Time {
	var end time.Time
	switch {
	case sub.Frozen:
		return time.Time{}
	case sub.Status == PastDue && kind == Plan:
		end = sub.PastDueSince.Add(grace)
	case sub.Status != Active && sub.Status != Trialing:
		return time.Time{}
	case sub.PeriodEnd.IsZero():
		end = forever
	case sub.Renews:
		// The renewal may be paid and merely late to be reported.
		end = sub.PeriodEnd.Add(grace)
	case sub.EndsAt.IsZero():
		end = sub.PeriodEnd
	default:
		end = sub.EndsAt
	}
	if sub.EndsAt.IsZero() {
		return end
	}
	return earlier(end, sub.EndsAt)
}

// successorOf finds what takes over from sub. An order replaces only its own kind: a new plan leaves an add-on alone.
func successorOf(c *catalog, sub *subscription, subs []subscription) *subscription {
	return find(subs, func(other *subscription) bool {
		follows := other.Replaces != "" && other.Replaces == sub.Reference && other.Provider == sub.Provider && other.Reference != sub.Reference
		return follows && c.product(sub.Product).competesWith(c.product(other.Product))
	})
}

func (h *holding) outranks(other *holding) bool {
	switch {
	case other == nil:
		return true
	case h.product.Rank != other.product.Rank:
		return h.product.Rank > other.product.Rank
	case (h.Status == PastDue) != (other.Status == PastDue):
		return other.Status == PastDue
	default:
		return h.until.After(other.until)
	}
}

// lapsedStatus tells from the latest plan that was ever paid for why there is none now.
func lapsedStatus(holdings []holding, now time.Time) string {
	var last *holding
	for i := range holdings {
		h := &holdings[i]
		bought := h.product.Kind == Plan && h.HadAccess && (h.Provider != manual || h.Adopted)
		if bought && (last == nil || h.StartedAt.After(last.StartedAt)) {
			last = h
		}
	}
	switch {
	case last == nil:
		return statusFree
	case last.Frozen && (last.Renews || last.PeriodEnd.IsZero() || now.Before(last.PeriodEnd)):
		return statusFrozen
	case last.failing():
		return statusPastDue
	default:
		return statusCancelled
	}
}

// failing reports whether a renewal has failed and can still be paid.
func (s *subscription) failing() bool {
	return (s.Status == PastDue || s.Status == Suspended) && !s.PastDueSince.IsZero()
}

func (a *access) reviewBy(now, at time.Time) {
	if at.After(now) && at.Before(forever) && (a.reviewAt.IsZero() || at.Before(a.reviewAt)) {
		a.reviewAt = at
	}
}

// limit is the plan's quota, or the free plan's where the plan names none, plus the add-ons'.
func (a *access) limit(meter string) int64 {
	limit, named := a.plan.Quotas[meter]
	if !named {
		limit = a.free.Quotas[meter]
	}
	for _, addon := range a.addons {
		if limit == Unlimited || addon.Quotas[meter] == Unlimited {
			return Unlimited
		}
		limit += addon.Quotas[meter]
	}
	return limit
}

// tokenPrice is what a use past the quota costs, or 0 when it is refused.
func (a *access) tokenPrice(meter string) int64 {
	if a.onHold {
		return 0
	}
	return a.plan.Overage[meter]
}

func (a *access) features() map[string]any {
	features := orEmpty(maps.Clone(a.plan.Features))
	for _, addon := range a.addons {
		maps.Copy(features, addon.Features)
	}
	return features
}

func (a *access) seats() int64 {
	seats := max(a.plan.Seats, 1)
	for _, addon := range a.addons {
		seats += addon.Seats
	}
	return seats
}

func (a *access) periodEnd() (end time.Time, cancelled bool) {
	if a.best == nil {
		return time.Time{}, false
	}
	return a.best.PeriodEnd, a.best.CancelAtPeriodEnd
}

func (a *access) any(match func(*holding) bool) *holding { return find(a.holdings, match) }

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
