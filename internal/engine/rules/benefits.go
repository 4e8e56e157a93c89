package rules

import (
	"maps"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
)

// Limit is the plan's quota, or the free plan's where the plan names none, plus the add-ons'.
func (a *Access) Limit(meter string) int64 {
	limit := a.planUnits().Quota(meter)
	if _, named := a.Plan.Quotas[meter]; !named {
		limit = a.Free.Quotas[meter]
	}
	for _, addon := range a.Addons {
		if limit == provider.Unlimited || addon.Quotas[meter] == provider.Unlimited {
			return provider.Unlimited
		}
		limit += a.addonHolding(addon).Units.Quota(meter)
	}
	return limit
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
