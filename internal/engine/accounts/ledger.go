package accounts

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Post is the only writer of the ledger and of a balance.
func (s *Service) Post(tx core.App, entry *LedgerEntry) error {
	account, err := s.Load(tx, entry.User)
	if err != nil {
		return err
	}
	store.OutcomeOf(tx).Charge()
	account.Balance += entry.Amount
	entry.Balance, entry.Created = account.Balance, s.Now()
	if err := Ledger.Save(tx, entry); err != nil {
		return err
	}
	if err := accounts.Put(tx, account); err != nil {
		return err
	}
	return s.writeCopy(tx, account, nil)
}

// PostShares posts an entry of its Actor in up to two parts: to the payer's account, and to the actor's own.
func (s *Service) PostShares(tx core.App, entry LedgerEntry, payer string, shares rules.Purse) error {
	shared, own := entry, entry
	shared.User, shared.Amount = payer, shares.Account
	own.User, own.Amount = entry.Actor, shares.Own
	for _, part := range []*LedgerEntry{&shared, &own} {
		if part.Amount == 0 {
			continue
		}
		if err := s.Post(tx, part); err != nil {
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
	own, err := s.Load(tx, userID)
	if err == nil && rules.Due(own.ReviewAt, s.Now()) {
		if err = s.Refresh(tx, userID); err == nil {
			own, err = s.Load(tx, userID)
		}
	}
	payer := own
	if err == nil && own.Owner != "" {
		payer, err = s.Load(tx, own.Owner)
	}
	if err != nil {
		return purse, "", err
	}
	return purseOf(own, payer), payer.User, nil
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
