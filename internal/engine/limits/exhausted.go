package limits

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Exhausted is an account that has used all of a limit.
type Exhausted struct {
	User  string `json:"user"`
	Plan  string `json:"plan"`
	Meter string `json:"meter"`
	Label string `json:"label"`
	Kind  Kind   `json:"kind"`
	Used  int64  `json:"used"`
	Limit int64  `json:"limit"`
}

type use struct {
	User string `db:"user"`
	Plan string `db:"plan"`
	Used int64  `db:"used"`
	// Plain says that nothing but the plan sets the account's limit.
	Plain bool `db:"plain"`
}

const usesOfPayers = `SELECT a.user, a.plan, uses.used, NOT EXISTS (SELECT 1 FROM billing_limits WHERE user = a.user)
		AND NOT EXISTS (SELECT 1 FROM billing_subscriptions s WHERE user = a.user AND (SELECT kind FROM billing_products WHERE id = s.product) IS NOT 'plan')
	FROM (%s) uses CROSS JOIN _billing_accounts a ON a.user = uses.user WHERE a.owner = '' AND uses.used >= ?3`

// Exhausted finds them all, by meter. It reads every account's use, so it is for the overview alone.
func (s *Service) Exhausted(c *rules.Catalog) (found []Exhausted, err error) {
	set, err := s.current(s.app)
	if err != nil {
		return nil, err
	}
	for _, m := range set.all {
		limitOf := func(plan string) int64 {
			// One seat is the least that a plan can have been bought for.
			least := *cmp.Or(c.ProductBySlug(plan), c.Free)
			least.Seats = 1
			return (&rules.Access{Plan: &least, Free: c.Free}).Limit(m.Name)
		}
		lowest := int64(math.MaxInt64)
		for _, product := range c.Products {
			if limit := limitOf(product.Slug); product.Kind == provider.Plan && limit != provider.Unlimited {
				lowest = min(lowest, max(limit, 1))
			}
		}
		uses, err := s.usesFrom(m, lowest)
		if err != nil {
			return nil, err
		}
		for _, u := range uses {
			quota := Quota{Used: u.Used, Limit: limitOf(u.Plan)}
			plan := cmp.Or(c.ProductBySlug(u.Plan), c.Free)
			if spent(quota) && (!u.Plain || plan.QuotasPerSeat || m.Resets == billingPeriod) {
				if quota, err = s.exactQuota(m, u.User); err != nil {
					return nil, err
				}
			}
			if spent(quota) {
				found = append(found, Exhausted{User: u.User, Plan: u.Plan, Meter: m.Name, Label: m.Label, Kind: m.Kind, Used: quota.Used, Limit: quota.Limit})
			}
		}
	}
	return found, nil
}

func spent(q Quota) bool { return q.Limit != provider.Unlimited && q.Used >= max(q.Limit, 1) }

func (s *Service) usesFrom(m *meter, lowest int64) ([]use, error) {
	if m.Kind.Held() {
		return store.List[use](s.app, fmt.Sprintf(usesOfPayers, `SELECT iif(a.owner = '', a.user, a.owner) AS user, sum(h.amount) AS used FROM _billing_counts c
			JOIN _billing_held h ON h.count = c.id CROSS JOIN _billing_accounts a ON a.user = h.node WHERE c.meter = ?1 AND h.level = ?2 GROUP BY 1`), m.ID, len(m.path), lowest)
	}
	return store.List[use](s.app, fmt.Sprintf(usesOfPayers, `SELECT user, used FROM _billing_usage u WHERE used >= ?3 AND meter = ?1 AND period > ?2
		AND period = (SELECT max(period) FROM _billing_usage WHERE user = u.user AND meter = ?1)`), m.Name, s.accounts.Now(), lowest)
}

func (s *Service) exactQuota(m *meter, userID string) (Quota, error) {
	e, err := s.accounts.Entitlement(s.app, userID)
	if err != nil {
		return Quota{}, err
	}
	quotas, err := s.Quotas(s.app, e)
	return quotas[m.Name], err
}
