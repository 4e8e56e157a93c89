package rules

import "github.com/pockettill/pockettill/billing/provider"

// Compete reports whether having both would be paying for the same thing twice.
func Compete(a, b *provider.Product) bool {
	return a != nil && b != nil && (a.ID == b.ID || a.Kind == provider.Plan && b.Kind == provider.Plan)
}

// CompetesWith is Compete for what is held.
func (h *Holding) CompetesWith(product *provider.Product) bool { return Compete(h.Item, product) }

// ForLife reports whether the holding was bought and never ends.
func (h *Holding) ForLife() bool { return h.Provider != Manual && h.Live && h.Until.Equal(Forever) }

// SupersededBy returns the purchase that makes renewing h pointless: one for life, or,
// once h was refunded, its twin or one made after it.
func (a *Access) SupersededBy(h *Holding) *Holding {
	return a.FindHolding(func(other *Holding) bool {
		if other.ID == h.ID || other.Provider == Manual || !other.Live || !other.CompetesWith(h.Item) {
			return false
		}
		covers := other.Item.Rank >= h.Item.Rank
		return covers && other.ForLife() || h.Frozen && (covers && other.Renews || !other.StartedAt.Before(h.StartedAt))
	})
}

// Resumable reports whether undoing a cancellation would buy something.
func (a *Access) Resumable(h *Holding) bool {
	return h.Live && h.Cancelled() && h.Provider != Manual && a.SupersededBy(h) == nil &&
		a.FindHolding(func(other *Holding) bool { return other.ID != h.ID && other.Renews && other.CompetesWith(h.Item) }) == nil
}

// Changeable reports whether a subscription may move to another price.
func (a *Access) Changeable(h *Holding) bool {
	return h.Live && h.Renews && !h.Gift && !a.OnHold && !h.Paused && h.Status != provider.PastDue && a.SupersededBy(h) == nil
}

// RunningPlans are the paid plans that a new one would overlap: those that will be charged again, or have paid days left.
func (a *Access) RunningPlans() (plans []*Holding) {
	for i := range a.Holdings {
		h := &a.Holdings[i]
		if h.Item.Kind == provider.Plan && h.Provider != Manual && !h.Frozen && !h.ForLife() && (h.Live || h.Renews && h.Status != provider.Failed) {
			plans = append(plans, h)
		}
	}
	return plans
}

// ChangesIfResumed reports whether a cancelled subscription would be Changeable once it renewed again.
func (a *Access) ChangesIfResumed(h *Holding) bool {
	return a.Resumable(h) && !h.Gift && !a.OnHold && !h.Paused && !h.Failing() && h.LastCharge.IsZero()
}

// CoversForLife reports whether a purchase for life gives all that a plan would.
func (a *Access) CoversForLife(plan *provider.Product) bool {
	return a.FindHolding(func(h *Holding) bool { return h.ForLife() && h.CompetesWith(plan) && h.Item.Rank >= plan.Rank }) != nil
}
