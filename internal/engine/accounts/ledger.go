package accounts

import (
	"maps"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Post makes a move in one user's ledger, and returns their balance.
func (s *Service) Post(tx core.App, userID string, move rules.Move) (balance int64, err error) {
	err = s.changeWallet(tx, userID, runningLots, func(w *wallet) {
		w.Post(move)
		balance = w.Balance
	})
	return balance, err
}

// Taking says where a user's spend was taken from, so that it can be given back there.
type Taking struct {
	Actor, Payer string
	Shares       rules.Purse
	Lots         rules.Drawn
}

func (t Taking) shareOf(userID string) (share int64) {
	if userID == t.Payer {
		share += t.Shares.Account
	}
	if userID == t.Actor {
		share += t.Shares.Own
	}
	return share
}

// parties are those whose tokens were taken, with the actor in any case.
func (t Taking) parties() []string { return slices.Compact([]string{t.Payer, t.Actor}) }

// Take posts a spend in up to two parts, to the payer's account and to the actor's own, and fills in its Lots.
func (s *Service) Take(tx core.App, t *Taking, move rules.Move) error {
	t.Lots, move.Actor = rules.Drawn{}, t.Actor
	if t.Shares == (rules.Purse{}) {
		return nil
	}
	for _, userID := range t.parties() {
		move.Amount = -t.shareOf(userID)
		err := s.changeWallet(tx, userID, runningLots, func(w *wallet) {
			maps.Copy(t.Lots, w.Post(move))
			if userID != t.Payer {
				w.CountTeamSpend(t.Shares.Account, s.nextMonth())
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// GiveBack undoes as much of a spend as the move's Amount. The share of a payer who has been deleted is lost.
func (s *Service) GiveBack(tx core.App, t Taking, move rules.Move) error {
	if move.Amount == 0 {
		return nil
	}
	back := Taking{Actor: t.Actor, Payer: t.Payer, Shares: t.Shares.GiveBack(move.Amount)}
	for _, userID := range t.parties() {
		exists, err := store.Value[bool](tx, "SELECT 1 FROM {{users}} WHERE id = ?", userID)
		if err == nil && exists {
			move.Actor, move.Amount = t.Actor, back.shareOf(userID)
			err = s.changeWallet(tx, userID, everyLot, func(w *wallet) {
				w.GiveBack(move, t.shareOf(userID), t.Lots)
				// What has come back to a lot must lapse, or be taken back for a refund, like the rest of it.
				if len(t.Lots) > 0 {
					w.account.reviewBy(w.Now)
				}
				if userID != t.Payer {
					w.CountTeamSpend(-min(back.Shares.Account, t.Shares.Account), s.nextMonth())
				}
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func purseOf(own, payer *Account) rules.Purse {
	if own.User == payer.User {
		return rules.Purse{Account: own.Balance}
	}
	return rules.Purse{Account: payer.Balance, Own: own.Balance}
}

// Purse gives the tokens that a user can reach, and whose account that is. It first stores what the clock has changed.
func (s *Service) Purse(tx core.App, userID string) (purse rules.Purse, payerID string, err error) {
	own, payer, err := s.loadWithPayer(tx, userID)
	if err != nil {
		return purse, "", err
	}
	// An allowance that waits for the user is marked on their record alone.
	due, err := store.Value[bool](tx, "SELECT 1 FROM {{users}} WHERE id IN (?, ?) AND billing_review_at != '' AND billing_review_at <= ?", own.User, payer.User, s.Now())
	if err == nil && (due || Outdated(own.ReviewAt, own.ResetsAt, s.Now()) || Outdated(payer.ReviewAt, payer.ResetsAt, s.Now())) {
		err = s.Refresh(tx, userID)
		if err == nil {
			own, payer, err = s.loadWithPayer(tx, userID)
		}
	}
	if err != nil {
		return purse, "", err
	}
	return purseOf(own, payer), payer.User, nil
}

func (s *Service) loadWithPayer(app core.App, userID string) (own, payer *Account, err error) {
	if own, err = s.Load(app, userID); err != nil || own.Owner == "" {
		return own, own, err
	}
	payer, err = s.Load(app, own.Owner)
	return own, payer, err
}

// BalancesOff finds the users whose balance, or its copy, is not the sum of their ledger.
const BalancesOff = `SELECT u.id FROM {{users}} u LEFT JOIN _billing_accounts a ON a.user = u.id
	WHERE u.token_balance != a.balance OR u.token_balance != (SELECT total(amount) FROM {{ledger}} WHERE user = u.id)`

// RepairBalances sets each balance that differs from its ledger to the ledger's sum, and returns how many did.
func (s *Service) RepairBalances() (repaired int64, err error) {
	err = store.Write(s.app, func(tx core.App) error {
		ids, err := store.List[string](tx, BalancesOff)
		for i := 0; err == nil && i < len(ids); i++ {
			err = s.repairBalance(tx, ids[i])
		}
		repaired = int64(len(ids))
		return err
	})
	return repaired, err
}

func (s *Service) repairBalance(tx core.App, userID string) error {
	account, err := s.Load(tx, userID)
	if err != nil {
		return err
	}
	if account.Balance, err = store.Value[int64](tx, "SELECT total(amount) FROM {{ledger}} WHERE user = ?", userID); err != nil {
		return err
	}
	if err := accounts.Put(tx, account); err != nil {
		return err
	}
	return s.writeCopy(tx, account, nil)
}
