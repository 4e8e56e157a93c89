package accounts

import (
	"cmp"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

var accounts = store.NewTable[Account]("_billing_accounts")

// Account is a user's state. Every user has one, a team's members too.
type Account struct {
	User string `db:"user"`
	// Owner is the team owner whose plan the user shares, if they have a seat.
	Owner string `db:"owner"`
	// Status to Cancelled are what was last derived from the subscriptions. They hold until ReviewAt.
	Status string `db:"status"`
	Plan   string `db:"plan"`
	// Features is a JSON object.
	Features  string    `db:"features"`
	PeriodEnd time.Time `db:"period_end"`
	Cancelled bool      `db:"cancelled"`
	ReviewAt  time.Time `db:"review_at"`
	// Balance is the sum of the user's ledger.
	Balance int64 `db:"balance"`
	// ResetsAt ends, and names, the period that usage counts in.
	ResetsAt time.Time `db:"resets_at"`
	// TrialUsed says that the user's address had a trial on an earlier account.
	TrialUsed bool   `db:"trial_used"`
	Language  string `db:"language"`
	// SwitchPrice is the id of the price that the user means to buy when their cancelled plan has run out.
	SwitchPrice string `db:"switch_price"`
}

// Payer is the owner of the team for a member with a seat, and otherwise the user.
func (a *Account) Payer() string { return cmp.Or(a.Owner, a.User) }

// reviewBy has the account looked at again no later than a time.
func (a *Account) reviewBy(at time.Time) {
	if at.Before(cmp.Or(a.ReviewAt, rules.Forever)) {
		a.ReviewAt = at
	}
}

// Outdated reports whether the clock has changed what was derived, or has ended the period.
func Outdated(reviewAt, resetsAt, now time.Time) bool {
	return rules.Due(reviewAt, now) || !now.Before(resetsAt)
}

// Load returns an account as it is stored.
func (s *Service) Load(app core.App, userID string) (*Account, error) {
	account, err := accounts.First(app, "user = ?", userID)
	if err != nil || account != nil {
		return account, err
	}
	// A user who came in by SQL has none yet.
	user, err := FindUser(app, userID)
	if err != nil {
		return nil, err
	}
	if err := store.Write(app, func(tx core.App) error { return s.open(tx, user) }); err != nil {
		return nil, err
	}
	return accounts.First(app, "user = ?", userID)
}

// fromCopy is the only place where the fields of users are believed: for a user who has no account yet.
const fromCopy = `INSERT OR IGNORE INTO _billing_accounts
		(user, owner, status, plan, features, period_end, cancelled, review_at, balance, resets_at)
	SELECT id, billing_account, coalesce(nullif(subscription_status, ''), 'free'), coalesce(nullif(subscription_tier, ''), 'free'),
		coalesce(billing_features, '{}'), current_period_end, cancel_at_period_end, billing_review_at, token_balance,
		coalesce(nullif(monthly_reset_date, ''), ?)
	FROM {{users}}`

func (s *Service) openAll(tx core.App) error {
	return store.RunOnce(tx, fromCopy, s.nextMonth())
}

func (s *Service) open(tx core.App, user *core.Record) error {
	opened, err := store.Exec(tx, fromCopy+" WHERE id = ?", s.nextMonth(), user.Id)
	if err != nil || opened == 0 {
		return err
	}
	period := cmp.Or(user.GetDateTime(fieldReset).Time(), s.nextMonth())
	for _, field := range s.counters.Fields() {
		if used := int64(user.GetInt(field)); used > 0 {
			if err := s.counters.SetUsed(tx, user.Id, field, period, used); err != nil {
				return err
			}
		}
	}
	return inheritTrial(tx, user.Id, user.Email())
}

func (s *Service) nextMonth() time.Time { return rules.NextMonth(s.Now(), s.config.Location) }

// Period names the period that an account's usage counts in now, whether or not that has been stored yet.
func (s *Service) Period(account *Account) time.Time {
	if s.Now().Before(account.ResetsAt) {
		return account.ResetsAt
	}
	return s.nextMonth()
}

// Derive decides what subscriptions give now.
func (s *Service) Derive(c *rules.Catalog, subs []rules.Subscription) rules.Access {
	return rules.Derive(c, subs, s.Now(), s.config.Grace)
}

// AccessOf derives what a user's own subscriptions give.
func (s *Service) AccessOf(app core.App, c *rules.Catalog, userID string) (rules.Access, error) {
	subs, err := Subscriptions.Where(app, "user = ? ORDER BY rowid", userID)
	return s.Derive(c, subs), err
}

// CurrentAccess is AccessOf with a catalog that is read afresh.
func (s *Service) CurrentAccess(app core.App, userID string) (*rules.Catalog, rules.Access, error) {
	c, err := LoadCatalog(app)
	if err != nil {
		return nil, rules.Access{}, err
	}
	a, err := s.AccessOf(app, c, userID)
	return c, a, err
}

// Entitlement is what a user may do now, and on whose account.
type Entitlement struct {
	rules.Access
	Catalog *rules.Catalog
	// Own and Payer are the same account, except for a member with a seat.
	Own, Payer *Account
}

// Seated reports whether the user shares a team's plan.
func (e *Entitlement) Seated() bool { return e.Own != e.Payer }

// TrialAvailable reports whether the user's next subscription may begin with a trial.
func (e *Entitlement) TrialAvailable() bool { return !e.Seated() && !e.Own.TrialUsed && !e.HadTrial() }

// Entitlement does not store what the clock has changed, so that it can be asked while the caller holds the writer.
func (s *Service) Entitlement(app core.App, userID string) (*Entitlement, error) {
	own, err := s.Load(app, userID)
	if err != nil {
		return nil, err
	}
	e := &Entitlement{Own: own, Payer: own}
	if e.Catalog, err = s.Catalog(app); err != nil {
		return nil, err
	}
	if rules.Due(own.ReviewAt, s.Now()) {
		seats, err := s.seat(app, e.Catalog, userID)
		if err != nil {
			return nil, err
		}
		// Another process may have just taken the user out of the team.
		own.Owner = cmp.Or(collect.Find(seats, func(p *place) bool { return p.user == userID }), &place{}).owner
	}
	if own.Owner != "" {
		if e.Payer, err = s.Load(app, own.Owner); err != nil {
			return nil, err
		}
	}
	e.Access, err = s.AccessOf(app, e.Catalog, e.Payer.User)
	return e, err
}

// Remove deletes a user through remove, with all that this layer keeps of them. Their team's members are then on their own.
func (s *Service) Remove(tx core.App, userID string, remove func(tx core.App) error) error {
	colleagues, err := store.List[string](tx, "SELECT user FROM billing_members WHERE owner = ?1 UNION SELECT owner FROM billing_members WHERE user = ?1", userID)
	if err != nil {
		return err
	}
	if _, err := s.lapseHolds(tx, userID, rules.Forever); err != nil {
		return err
	}
	for _, statement := range forgetUser {
		if err := store.Run(tx, statement, userID); err != nil {
			return err
		}
	}
	if err := remove(tx); err != nil {
		return err
	}
	// The overview must hear of it, but the id may not stay beside the references that were theirs.
	err = store.Run(tx, "UPDATE OR REPLACE _billing_changes SET account = '', number = (SELECT max(number) + 1 FROM _billing_changes) WHERE account = ?", userID)
	if err != nil {
		return err
	}
	return s.refreshAll(tx, colleagues)
}

var forgetUser = []string{
	"DELETE FROM billing_subscriptions WHERE user = ? AND provider = 'manual'",
	"DELETE FROM billing_members WHERE user = ?1 OR owner = ?1",
	"DELETE FROM billing_invitations WHERE owner = ?1 OR email = (SELECT lower(email) FROM {{users}} WHERE id = ?1)",
	"DELETE FROM billing_teams WHERE owner = ?",
	"DELETE FROM {{ledger}} WHERE user = ?",
	"DELETE FROM _billing_keys WHERE actor = ?",
	"DELETE FROM _billing_holds WHERE actor = ?",
	"DELETE FROM _billing_lots WHERE user = ?",
	"DELETE FROM _billing_audit WHERE user = ?",
	"DELETE FROM _billing_actions WHERE user = ?",

	"DELETE FROM _billing_accounts WHERE user = ?",
}
