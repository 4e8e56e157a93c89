package limits

import (
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Use is one create in a metered collection.
type Use struct {
	Meter  string
	Record *core.Record
	// Exempt is counted, but neither refused nor charged.
	Exempt bool
	// Alone keeps the insert out of a shared commit, which its cancellation would roll back.
	Alone bool
}

// counter is as much of an account as one use needs.
type counter struct {
	User     string    `db:"user"`
	Owner    string    `db:"owner"`
	Plan     string    `db:"plan"`
	ReviewAt time.Time `db:"review_at"`
	ResetsAt time.Time `db:"resets_at"`
	Used     int64     `db:"used"`
}

// Consume checks the quota, calls insert, counts and logs, all in one transaction.
// In a shared commit that another's failure rolls back, insert is called again.
func (s *Service) Consume(app core.App, use Use, insert func(tx core.App) error) error {
	m, err := s.Meter(use.Meter)
	if err != nil {
		return err
	}
	installed, err := s.installed(app, m)
	if err != nil {
		return err
	}
	if !installed {
		return insert(app)
	}
	c, err := s.accounts.Catalog(app)
	if err != nil {
		return err
	}
	consume := func(tx core.App) error { return s.consume(tx, c, m, use, insert) }
	if app.IsTransactional() || use.Alone {
		return store.Cause(store.WriteAlone(app, consume))
	}
	return s.writes.Write(app, consume)
}

// consume counts nothing before insert has succeeded, so that a failure costs nothing
// even when the caller's transaction goes on.
func (s *Service) consume(tx core.App, c *rules.Catalog, m *Meter, use Use, insert func(tx core.App) error) error {
	user, err := s.readCounter(tx, m, use.Record.GetString(m.OwnerField))
	payer := user
	if err == nil && user.Owner != "" {
		payer, err = s.readCounter(tx, m, user.Owner)
	}
	if err != nil {
		return err
	}
	// The plan is up to date, and nothing can add to an unlimited one, so only a limited one needs the subscriptions.
	access := rules.Access{Plan: c.ProductBySlug(payer.Plan), Free: c.Free}
	if access.Plan == nil || access.Limit(m.Name) != provider.Unlimited {
		if access, err = s.accounts.AccessOf(tx, c, payer.User); err != nil {
			return err
		}
	}

	limit := access.Limit(m.Name)
	var overage rules.Purse
	if limit != provider.Unlimited && payer.Used >= limit && !use.Exempt {
		cost := access.TokenPrice(m.Name)
		purse, _, err := s.accounts.Purse(tx, user.User)
		if err != nil {
			return err
		}
		if cost == 0 || purse.Total() < cost {
			return store.Refuse(quotaExceeded(m.Name, limit, payer, cost))
		}
		overage = purse.Take(cost)
	}

	// After an error of SQL, a trigger may have left a row behind or ended the transaction.
	if err := insert(tx); store.IsSQL(err) {
		return err
	} else if err != nil {
		return store.Refuse(err)
	}
	store.OutcomeOf(tx).Charge()
	// A member's own counter runs too, so that leaving the team does not give a fresh month.
	if payer != user {
		if err := user.add(tx, m); err != nil {
			return err
		}
	}
	if err := payer.add(tx, m); err != nil {
		return err
	}
	entry := accounts.LedgerEntry{Actor: user.User, Type: "overage", Description: "One of " + m.Name + " past the quota"}
	if err := s.accounts.PostShares(tx, entry, payer.User, overage.Negated()); err != nil {
		return err
	}
	if payer.Used == limit {
		accounts.Fire(tx, &s.QuotaReached, &QuotaEvent{User: payer.User, Meter: m.Name, Limit: limit, ResetsAt: payer.ResetsAt})
	}
	s.accounts.Touch(tx, payer.User)
	return store.Run(tx, "INSERT INTO usage_logs (id, user, action, link_id, timestamp) VALUES (?, ?, ?, ?, ?)",
		store.OrderedID(), user.User, m.LogAction, use.Record.Id, s.accounts.Now())
}

// readCounter first refreshes an account that the clock has outdated, or that is not open yet.
func (s *Service) readCounter(tx core.App, m *Meter, userID string) (*counter, error) {
	const query = `SELECT a.user, a.owner, a.plan, a.review_at, a.resets_at, u.used FROM _billing_accounts a
		LEFT JOIN _billing_usage u ON u.user = a.user AND u.period = a.resets_at AND u.meter = ? WHERE a.user = ?`
	c, err := store.Value[counter](tx, query, m.Name, userID)
	if err != nil || !accounts.Outdated(c.ReviewAt, c.ResetsAt, s.accounts.Now()) {
		return &c, err
	}
	exists, err := store.Value[bool](tx, "SELECT 1 FROM users WHERE id = ?", userID)
	if err != nil {
		return nil, err
	}
	if !exists {
		return nil, store.Refuse(rules.Invalid(m.OwnerField, "A record of %s needs the user whose quota it counts toward.", m.Collection))
	}
	if err := s.accounts.Refresh(tx, userID); err != nil {
		return nil, err
	}
	c, err = store.Value[counter](tx, query, m.Name, userID)
	return &c, err
}

func (c *counter) add(tx core.App, m *Meter) error {
	c.Used++
	if err := setUsed(tx, c.User, m, c.ResetsAt, c.Used); err != nil {
		return err
	}
	return store.Run(tx, "UPDATE users SET `"+m.CounterField+"` = ? WHERE id = ?", c.Used, c.User)
}

func quotaExceeded(meter string, limit int64, account *counter, tokenPrice int64) *provider.Error {
	err := provider.ErrQuotaExceeded.With(map[string]any{"meter": meter, "limit": limit, "used": account.Used, "resetsAt": account.ResetsAt})
	err.Message = fmt.Sprintf("You have reached this month's limit of %d %s. Upgrade to create more.", limit, meter)
	if tokenPrice > 0 {
		err.Params["tokenPrice"] = tokenPrice
	}
	return err
}
