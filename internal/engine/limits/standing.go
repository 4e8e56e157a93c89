package limits

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// standing is where one account stands on one meter.
type standing struct {
	User     string    `db:"user"`
	Owner    string    `db:"owner"`
	Plan     string    `db:"plan"`
	ReviewAt time.Time `db:"review_at"`
	// MonthEnd is the account's own end of the calendar month, which an admin can move.
	MonthEnd time.Time `db:"resets_at"`
	// Raised is the account's row of billing_limits, or 0.
	Raised int64 `db:"quota"`
	// Period names the row that Used is from. ResetsAt may be later, and both are zero for what is held.
	Period time.Time `db:"period"`
	Used   int64     `db:"used"`
	// Extras is set if the account has, or has had, an add-on or a hold.
	Extras   bool `db:"extras"`
	ResetsAt time.Time
}

// A meter of the code counts in the account's month. Any other has a period of its own, which is its latest row.
const standingQuery = `SELECT a.user, a.owner, a.plan, a.review_at, a.resets_at,
		(SELECT quota FROM billing_limits WHERE user = a.user AND meter = ?1), u.period, u.used,
	EXISTS (SELECT 1 FROM billing_subscriptions s WHERE user = a.user AND (SELECT kind FROM billing_products WHERE id = s.product) IS NOT 'plan')
	FROM _billing_accounts a LEFT JOIN _billing_usage u ON u.user = a.user AND u.meter = ?2 AND u.period = `

func (m *meter) readStanding(app core.App, userID string) (*standing, error) {
	query := standingQuery + "(SELECT max(period) FROM _billing_usage WHERE user = a.user AND meter = ?2) WHERE a.user = ?3"
	if m.InCode {
		query = standingQuery + "a.resets_at WHERE a.user = ?3"
	}
	st, err := store.Value[standing](app, query, m.ID, m.Name, userID)
	return &st, err
}

// standingOf first refreshes an account that the clock has outdated, or that is not open yet. It is nil if there is no such user.
func (s *Service) standingOf(tx core.App, m *meter, userID string) (*standing, error) {
	st, err := m.readStanding(tx, userID)
	if err != nil || !accounts.Outdated(st.ReviewAt, st.MonthEnd, s.accounts.Now()) {
		return st, err
	}
	if exists, err := store.Value[bool](tx, "SELECT 1 FROM {{users}} WHERE id = ?", userID); err != nil || !exists {
		return nil, err
	}
	if err := s.accounts.Refresh(tx, userID); err != nil {
		return nil, err
	}
	return m.readStanding(tx, userID)
}

// settle works out what is used now: all that the account holds, or the period's use, which is none if that has ended.
func (s *Service) settle(app core.App, m *meter, st *standing, access *rules.Access) (err error) {
	if m.Kind.Held() {
		st.Period = time.Time{}
		st.Used, err = store.Value[int64](app, `SELECT sum(h.amount) FROM _billing_counts c JOIN _billing_held h ON h.count = c.id
			WHERE c.meter = ?1 AND h.level = ?2 AND h.node IN (SELECT ?3 UNION ALL
				SELECT m.user FROM billing_members m JOIN _billing_accounts a ON a.user = m.user WHERE m.owner = ?3 AND a.owner = ?3)`, m.ID, len(m.path), st.User)
		return err
	}
	now, running := s.accounts.Now(), st.Period
	fresh := s.accounts.Period(&accounts.Account{ResetsAt: st.MonthEnd})
	switch m.Resets {
	case daily:
		fresh = rules.NextDay(now, s.accounts.Location())
	case never:
		fresh = rules.Forever
	case billingPeriod:
		signedUp, err := signUpOf(app, st.User, access)
		if err != nil {
			return err
		}
		cycle := rules.CycleOf(access, signedUp)
		fresh = cycle.After(now)
		if !running.IsZero() {
			running = cycle.End(running)
		}
	}
	st.ResetsAt = running
	if !now.Before(running) {
		st.Period, st.ResetsAt, st.Used = fresh, fresh, 0
	}
	return nil
}

// signUpOf is zero where it does not matter, and for users without the field, whose months then turn on the first.
func signUpOf(app core.App, userID string, access *rules.Access) (time.Time, error) {
	users, err := app.FindCachedCollectionByNameOrId(store.Users(app))
	if err != nil || access.Best != nil || users.Fields.GetByName("created") == nil {
		return time.Time{}, err
	}
	return store.Value[time.Time](app, "SELECT created FROM {{users}} WHERE id = ?", userID)
}

// limit is the plan's with its add-ons, or the account's own if that is higher.
func (st *standing) limit(m *meter, access *rules.Access) int64 {
	limit := access.Limit(m.Name)
	switch {
	case limit == provider.Unlimited || access.OnHold:
		return limit
	case st.Raised == provider.Unlimited:
		return st.Raised
	}
	return max(limit, st.Raised)
}

// Quota is where an account stands on one meter.
type Quota struct {
	Used  int64 `json:"used"`
	Limit int64 `json:"limit"`
	// ResetsAt is zero, and left out, for what is held and what never resets.
	ResetsAt   time.Time `json:"resetsAt,omitzero"`
	TokenPrice int64     `json:"tokenPrice,omitempty"`
	Label      string    `json:"label"`
	Kind       Kind      `json:"kind"`
	Resets     string    `json:"resets,omitempty"`
}

func (st *standing) quota(m *meter, access *rules.Access) Quota {
	q := Quota{Used: st.Used, Limit: st.limit(m, access), Label: m.Label, Kind: m.Kind, Resets: m.Resets}
	if !st.ResetsAt.Equal(rules.Forever) {
		q.ResetsAt = st.ResetsAt
	}
	if !m.Kind.Held() {
		q.TokenPrice = access.TokenPrice(m.Name)
	}
	return q
}

// Quotas gives every meter's for whoever pays. It stores nothing.
func (s *Service) Quotas(app core.App, e *accounts.Entitlement) (map[string]Quota, error) {
	set, err := s.current(app)
	if err != nil {
		return nil, err
	}
	quotas := map[string]Quota{}
	for _, m := range set.all {
		st, err := m.readStanding(app, e.Payer.User)
		if err == nil {
			err = s.settle(app, m, st, &e.Access)
		}
		if err != nil {
			return nil, err
		}
		quotas[m.Name] = st.quota(m, &e.Access)
	}
	return quotas, nil
}
