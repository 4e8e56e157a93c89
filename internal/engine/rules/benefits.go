package rules

import (
	"maps"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
)

// Limit is the plan's quota, or the free plan's where the plan names none, plus the add-ons'.
func (a *Access) Limit(meter string) int64 {
	limit, named := a.Plan.Quotas[meter]
	if !named {
		limit = a.Free.Quotas[meter]
	}
	for _, addon := range a.Addons {
		if limit == provider.Unlimited || addon.Quotas[meter] == provider.Unlimited {
			return provider.Unlimited
		}
		limit += addon.Quotas[meter] * a.units(addon)
	}
	return limit
}

// units is the quantity in which an add-on is held. Two subscriptions to it are a mistake, and do not add up.
func (a *Access) units(addon *provider.Product) int64 {
	units := int64(1)
	for _, h := range a.Holdings {
		if h.Live && h.Item == addon {
			units = max(units, h.Quantity)
		}
	}
	return units
}

// TokenPrice is what a use past the quota costs, or 0 when it is refused.
func (a *Access) TokenPrice(meter string) int64 {
	if a.OnHold {
		return 0
	}
	return a.Plan.Overage[meter]
}

// Features are the plan's, overlaid with the add-ons'.
func (a *Access) Features() map[string]any {
	features := collect.OrEmpty(maps.Clone(a.Plan.Features))
	for _, addon := range a.Addons {
		maps.Copy(features, addon.Features)
	}
	return features
}

// Seats is how many people may share the account, its owner included.
func (a *Access) Seats() int64 {
	seats := max(a.Plan.Seats, 1)
	for _, addon := range a.Addons {
		seats += addon.Seats * a.units(addon)
	}
	return seats
}

// PeriodEnd is when the plan renews or, if it is cancelled, ends.
func (a *Access) PeriodEnd() (end time.Time, cancelled bool) {
	if a.Best == nil {
		return time.Time{}, false
	}
	return a.Best.PeriodEnd, a.Best.CancelAtPeriodEnd
}

// HasFeature is true for any value but false, 0, "" and null.
func (a *Access) HasFeature(feature string) bool {
	switch a.Features()[feature] {
	case nil, false, 0.0, "":
		return false
	default:
		return true
	}
}

// HadTrial reports whether any subscription began with a trial.
func (a *Access) HadTrial() bool {
	return a.FindHolding(func(h *Holding) bool { return h.HadTrial }) != nil
}
