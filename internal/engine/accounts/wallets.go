package accounts

import (
	"cmp"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

var lots = store.NewTable[rules.Lot]("_billing_lots")

// wallet is a user's tokens while they are being changed.
type wallet struct {
	rules.Wallet
	account *Account
	stored  map[string]rules.Lot
}

// Conditions for loadWallet. Spending needs only the lots that still count.
const (
	everyLot    = "?2 IS NOT NULL"
	runningLots = "(unspent > 0 OR until > ?2)"
)

// bareWallet has no lots.
func (s *Service) bareWallet(account *Account) *wallet {
	return &wallet{Wallet: rules.Wallet{User: account.User, Now: s.Now(), Balance: account.Balance}, account: account, stored: map[string]rules.Lot{}}
}

func (s *Service) loadWallet(app core.App, account *Account, which string) (*wallet, error) {
	w := s.bareWallet(account)
	rows, err := lots.Where(app, "user = ?1 AND "+which+" ORDER BY until, id", account.User, w.Now)
	for i, lot := range rows {
		w.Lots, w.stored[lot.ID] = append(w.Lots, &rows[i]), lot
	}
	return w, err
}

// saveWallet is the only writer of the ledger and of lots. Its caller stores the account.
func (s *Service) saveWallet(tx core.App, w *wallet) error {
	for _, m := range w.Moves {
		w.account.Balance += m.Amount
		entry := LedgerEntry{User: w.User, Amount: m.Amount, Balance: w.account.Balance, Type: m.Type,
			Description: m.Description, Actor: m.Actor, Key: m.Key, Created: w.Now}
		if err := Ledger.Save(tx, &entry); err != nil {
			return err
		}
	}
	for _, lot := range w.Lots {
		if *lot == w.stored[lot.ID] {
			continue
		}
		if err := lots.Put(tx, lot); err != nil {
			return err
		}
	}
	return nil
}

// changeWallet makes a change to a user's tokens, and stores it with its copy.
func (s *Service) changeWallet(tx core.App, userID, which string, change func(*wallet)) error {
	account, err := s.Load(tx, userID)
	if err != nil {
		return err
	}
	w, err := s.loadWallet(tx, account, which)
	if err != nil {
		return err
	}
	store.OutcomeOf(tx).Charge()
	change(w)
	if err := s.saveWallet(tx, w); err != nil || len(w.Moves) == 0 {
		return err
	}
	if err := accounts.Put(tx, account); err != nil {
		return err
	}
	return s.writeCopy(tx, account, nil)
}

var payments = store.NewTable[rules.Payment]("billing_payments")

// monthlyPayments are those of the user's subscriptions that give tokens month by month, or ever have.
func monthlyPayments(app core.App, userID string) ([]rules.Payment, error) {
	if found, err := store.Value[bool](app, "SELECT 1 FROM billing_payments WHERE user = ? AND monthly_tokens > 0 LIMIT 1", userID); err != nil || !found {
		return nil, err
	}
	return payments.Where(app, "user = ? AND provider_subscription_id != '' ORDER BY paid_at, rowid", userID)
}

// catchUp does to a wallet what the clock, payments and refunds call for, and returns when it must next be looked at.
// own is what the user's own subscriptions give, and is nil for a member with a seat.
func (s *Service) catchUp(w *wallet, c *rules.Catalog, own *rules.Access, paid []rules.Payment) time.Time {
	w.Lapse()
	next := w.FollowPayments(c, cmp.Or(own, &rules.Access{}), paid)
	if own != nil {
		tokens, name := own.Allowance()
		w.Allow(tokens, name, s.nextMonth())
	}
	for _, lot := range w.Lots {
		// What lapses with the month waits for the user's next request, as their counters do.
		if lot.Unspent > 0 && !lot.Until.Equal(s.Period(w.account)) {
			next = rules.Earlier(next, lot.Until)
		}
	}
	return next
}

// refreshWallet stores what catchUp finds. Its caller stores the account.
func (s *Service) refreshWallet(tx core.App, c *rules.Catalog, account *Account, own *rules.Access) error {
	paid, err := monthlyPayments(tx, account.User)
	if err != nil {
		return err
	}
	w, err := s.loadWallet(tx, account, lotsFor(paid, nil))
	if err != nil {
		return err
	}
	account.reviewBy(s.catchUp(w, c, own, paid))
	return s.saveWallet(tx, w)
}

// lotsFor reads past months only where a refund or a hold may reach back to them.
func lotsFor(paid []rules.Payment, open []tokenHold) string {
	if len(paid) > 0 || len(open) > 0 {
		return everyLot
	}
	return runningLots
}

// ReviewAllowances has each user's next request look at their allowance. It leaves the sweep nothing to do.
func (s *Service) ReviewAllowances(tx core.App) error {
	return store.Run(tx, "UPDATE {{users}} SET billing_review_at = ?", s.Now())
}

// freeAllowance is the condition that the free plan gives tokens each month.
const freeAllowance = "EXISTS (SELECT 1 FROM billing_products WHERE slug = 'free' AND tokens_expire = 'period' AND tokens > 0)"

// awaitAllowance does that for a new user, if the free plan has one.
func (s *Service) awaitAllowance(tx core.App, user *core.Record) error {
	marked, err := store.Exec(tx, `UPDATE {{users}} SET billing_review_at = ?1 WHERE id = ?2 AND `+freeAllowance, s.Now(), user.Id)
	if marked > 0 {
		user.Set(fieldReview, s.Now())
	}
	return err
}
