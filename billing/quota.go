package billing

import (
	"errors"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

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

type counter struct {
	User     string    `db:"id"`
	Owner    string    `db:"billing_account"`
	Tier     string    `db:"subscription_tier"`
	ReviewAt time.Time `db:"billing_review_at"`
	ResetsAt time.Time `db:"monthly_reset_date"`
	Used     int64     `db:"used"`
	turned   bool
}

var errNeedsOwnTransaction = errors.New("this use runs the app's hooks, so it cannot share a commit")

// Consume checks the quota, calls insert, counts and logs, all in one transaction.
func (s *Service) Consume(app core.App, use Use, insert func(tx core.App) error) error {
	m, err := s.meter(use.Meter)
	if err != nil {
		return err
	}
	c, err := s.catalog()
	if err != nil {
		return err
	}
	if !app.IsTransactional() && !use.Alone {
		err := s.writes.Write(app, func(tx core.App) error { return s.consume(tx, c, m, use, true, insert) })
		if err != errNeedsOwnTransaction {
			return err
		}
	}
	return store.Cause(store.Write(app, func(tx core.App) error { return s.consume(tx, c, m, use, false, insert) }))
}

// consume writes nothing before insert has succeeded, so that a failure costs nothing
// even when the caller's transaction goes on.
func (s *Service) consume(tx core.App, c *catalog, m *meter, use Use, shared bool, insert func(tx core.App) error) error {
	now := s.now()
	user, err := s.readCounter(tx, m, use.Record.GetString(m.OwnerField), now)
	if err == nil && due(user.ReviewAt, now) {
		if shared {
			return store.Refuse(errNeedsOwnTransaction)
		}
		if err = s.refresh(tx, user.User); err == nil {
			user, err = s.readCounter(tx, m, user.User, now)
		}
	}
	if err != nil {
		return err
	}
	account := user
	if id := accountID(user.User, user.Owner); id != user.User {
		if account, err = s.readCounter(tx, m, id, now); err != nil {
			return err
		}
	}
	// The tier is up to date, and nothing can add to an unlimited plan, so only a limited one needs the subscriptions.
	a := access{plan: c.productBySlug(account.Tier), free: c.free}
	if a.plan == nil || a.limit(m.Name) != Unlimited {
		if a, err = s.accessOf(tx, c, account.User); err != nil {
			return err
		}
	}

	limit, cost := a.limit(m.Name), int64(0)
	if limit != Unlimited && account.Used >= limit && !use.Exempt {
		cost = a.tokenPrice(m.Name)
		balance, err := balanceOf(tx, account.User)
		if err != nil {
			return err
		}
		if cost == 0 || balance < cost {
			return store.Refuse(quotaExceeded(m.Name, limit, account, cost))
		}
		if shared {
			return store.Refuse(errNeedsOwnTransaction)
		}
	}

	if err := insert(tx); store.IsFault(err) {
		return err
	} else if err != nil {
		return store.Refuse(err)
	}
	// A member's own counter runs too, so that leaving the company does not give a fresh month.
	if account != user {
		if err := user.add(tx, m); err != nil {
			return err
		}
	}
	if err := account.add(tx, m); err != nil {
		return err
	}
	if cost > 0 {
		entry := &ledgerEntry{User: account.User, Actor: user.User, Amount: -cost, Type: "overage", Description: "One of " + m.Name + " past the quota"}
		if err := s.post(tx, entry); err != nil {
			return err
		}
	}
	if account.Used == limit {
		fire(s, tx, &s.quotaReached, &QuotaEvent{User: account.User, Meter: m.Name, Limit: limit, ResetsAt: account.ResetsAt})
	}
	s.announce(tx, account.User)
	return store.Run(tx, "INSERT INTO usage_logs (id, user, action, link_id, timestamp) VALUES (?, ?, ?, ?, ?)",
		store.OrderedID(), user.User, m.LogAction, use.Record.Id, now)
}

func (s *Service) readCounter(tx core.App, m *meter, userID string, now time.Time) (*counter, error) {
	c, err := store.Value[counter](tx, m.read, userID)
	if err != nil {
		return nil, err
	}
	if c.User == "" {
		return nil, store.Refuse(invalid(m.OwnerField, "A record of %s needs the user whose quota it counts toward.", m.Collection))
	}
	if !now.Before(c.ResetsAt) {
		if c.turned = !c.ResetsAt.IsZero(); c.turned {
			c.Used = 0
		}
		c.ResetsAt = nextMonth(now, s.config.Location)
	}
	return &c, nil
}

func (c *counter) add(tx core.App, m *meter) error {
	c.Used++
	if c.turned {
		return store.Run(tx, m.restart, c.Used, c.ResetsAt, c.User)
	}
	return store.Run(tx, m.count, c.Used, c.ResetsAt, c.User)
}

func quotaExceeded(meter string, limit int64, account *counter, tokenPrice int64) *Error {
	err := ErrQuotaExceeded.with(map[string]any{"meter": meter, "limit": limit, "used": account.Used, "resetsAt": account.ResetsAt})
	err.Message = fmt.Sprintf("You have reached this month's limit of %d %s. Upgrade to create more.", limit, meter)
	if tokenPrice > 0 {
		err.Params["tokenPrice"] = tokenPrice
	}
	return err
}
