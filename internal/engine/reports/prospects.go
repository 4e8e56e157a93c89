package reports

import (
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Trials are those that began in the last twelve months. Rate is the share of the ended ones that have paid.
type Trials struct {
	Running   int64   `db:"running" json:"running"`
	Ended     int64   `db:"ended" json:"ended"`
	Converted int64   `db:"converted" json:"converted"`
	Rate      float64 `json:"rate"`
}

func (s *Service) trials() (Trials, error) {
	t, err := store.Value[Trials](s.app, `SELECT sum(status = 'trialing'), sum(status != 'trialing'), sum(status != 'trialing' AND EXISTS (
			SELECT 1 FROM billing_payments p WHERE p.reference = s.reference AND p.provider = s.provider
				AND p.provider_subscription_id = s.provider_subscription_id AND p.amount > p.refunded AND NOT p.disputed))
		FROM billing_subscriptions s WHERE had_trial = TRUE AND started_at >= ?`, s.now().AddDate(0, -revenueMonths, 0))
	if t.Ended > 0 {
		t.Rate = float64(t.Converted) / float64(t.Ended)
	}
	return t, err
}

// AtLimit has the accounts that have used all of a limit, and up to 200 of them by name.
type AtLimit struct {
	Count    int              `json:"count"`
	Accounts []AccountAtLimit `json:"accounts"`
}

// AccountAtLimit is one account at one limit.
type AccountAtLimit struct {
	limits.Exhausted
	Email string `json:"email"`
}

func (s *Service) atLimit(c *rules.Catalog) (AtLimit, error) {
	exhausted, err := s.limits.Exhausted(c)
	result, seen := AtLimit{Accounts: []AccountAtLimit{}}, map[string]bool{}
	for i := 0; err == nil && i < len(exhausted); i++ {
		seen[exhausted[i].User] = true
		if i < overviewRows {
			account := AccountAtLimit{Exhausted: exhausted[i]}
			account.Email, err = store.Value[string](s.app, "SELECT email FROM {{users}} WHERE id = ?", account.User)
			result.Accounts = append(result.Accounts, account)
		}
	}
	result.Count = len(seen)
	return result, err
}
