package limits

import (
	"fmt"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/pockettill/pockettill/billing/provider"
)

// Refused is the cause of a quota_exceeded. It says whose limit it was, so that the details can be kept from others.
type Refused struct{ Payer, Meter string }

func (r *Refused) Error() string { return "the limit on " + r.Meter + " of the account " + r.Payer }

func quotaExceeded(m *meter, quota Quota, amount int64) *provider.Error {
	err := provider.ErrQuotaExceeded.With(map[string]any{"meter": m.Name, "label": m.Label, "kind": m.Kind, "limit": quota.Limit, "used": quota.Used})
	err.Message = m.refusal(quota, amount)
	if !quota.ResetsAt.IsZero() {
		err.Params["resetsAt"] = quota.ResetsAt
	}
	if quota.TokenPrice > 0 {
		err.Params["tokenPrice"] = quota.TokenPrice
	}
	return err
}

func (m *meter) refusal(quota Quota, amount int64) string {
	limit := map[string]string{monthly: "this month's limit", daily: "today's limit", billingPeriod: "this period's limit", never: "the limit"}[m.Resets]
	switch {
	case quota.Limit == 0:
		return fmt.Sprintf("Your plan does not include %s. Upgrade to get access.", m.Label)
	case m.Kind == Bytes:
		return fmt.Sprintf("This needs %s more, and %s of your %s of %s is in use. Delete files or upgrade.", m.spell(amount), m.spell(quota.Used), m.spell(quota.Limit), m.Label)
	case m.Kind == Records:
		return fmt.Sprintf("Your plan allows %d %s, and you have %d. Delete some or upgrade.", quota.Limit, m.Label, quota.Used)
	case m.Kind == Creates:
		return fmt.Sprintf("You have reached %s of %d %s. Upgrade to create more.", limit, quota.Limit, m.Label)
	case quota.Used < quota.Limit:
		return fmt.Sprintf("This needs %d %s, and only %d of %s are left. Upgrade for more.", amount, m.Label, quota.Limit-quota.Used, limit)
	default:
		return fmt.Sprintf("You have reached %s of %d %s. Upgrade for more.", limit, quota.Limit, m.Label)
	}
}

// spell writes bytes as a size, in steps of 1,000.
func (m *meter) spell(amount int64) string {
	if m.Kind == Bytes {
		return humanize.Bytes(uint64(max(amount, 0)))
	}
	return strconv.FormatInt(amount, 10)
}
