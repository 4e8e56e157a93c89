package billing

import (
	"fmt"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	maxTokens      = 1_000_000_000
	maxKey         = 200
	maxDescription = 500
	byKey          = "user = ? AND actor = ? AND key = ? AND key != ''"
)

// Tokens is an amount to take from or give to a user's account.
type Tokens struct {
	User   string
	Amount int64
	// Key, if set, makes a repeat return the first result.
	Key         string
	Description string
}

// SpendTokens takes tokens and returns the balance left. Pass a transaction's app to spend inside it.
// It returns ErrInsufficientTokens, having changed nothing, when the balance is too low.
func (s *Service) SpendTokens(app core.App, tokens Tokens) (balance int64, err error) {
	return s.moveTokens(app, tokens, "spend", -tokens.Amount)
}

// CreditTokens gives tokens, or gives them back, and returns the new balance.
func (s *Service) CreditTokens(app core.App, tokens Tokens) (balance int64, err error) {
	return s.moveTokens(app, tokens, "credit", tokens.Amount)
}

func (s *Service) moveTokens(app core.App, tokens Tokens, kind string, change int64) (int64, error) {
	switch {
	case tokens.Amount < 1 || tokens.Amount > maxTokens:
		return 0, invalid("amount", "The amount is a whole number from 1 to %d.", maxTokens)
	case utf8.RuneCountInString(tokens.Key) > maxKey:
		return 0, invalid("key", "The key has at most %d characters.", maxKey)
	case utf8.RuneCountInString(tokens.Description) > maxDescription:
		return 0, invalid("description", "The description has at most %d characters.", maxDescription)
	}
	entry := &ledgerEntry{Actor: tokens.User, Amount: change, Type: kind, Description: tokens.Description}
	if tokens.Key != "" {
		// The prefix lets a credit reuse the key of the spend that it undoes.
		entry.Key = kind + ":" + tokens.Key
	}
	err := store.Write(app, func(tx core.App) error {
		user, err := s.currentUser(tx, tokens.User)
		if err != nil {
			return err
		}
		entry.User = accountID(user.Id, user.GetString(fieldAccount))
		if entry.Key != "" {
			first, err := ledger.First(tx, byKey, entry.User, entry.Actor, entry.Key)
			if err != nil {
				return err
			}
			if first != nil && first.Amount != change {
				return refuse("key", "key_reused", "This key was used with another amount.")
			}
			if first != nil {
				entry = first
				return checkNotGivenBack(tx, first, tokens.Key)
			}
		}
		if change < 0 {
			if err := checkSpend(tx, entry.User, tokens.Amount); err != nil {
				return err
			}
		}
		return s.post(tx, entry)
	})
	if err != nil {
		return 0, err
	}
	return entry.Balance, nil
}

// checkNotGivenBack keeps a spend that was undone from passing for paid when it is tried again.
func checkNotGivenBack(tx core.App, first *ledgerEntry, key string) error {
	credit, err := ledger.First(tx, byKey, first.User, first.Actor, "credit:"+key)
	if first.Amount < 0 && credit != nil {
		return refuse("key", "key_reused", "The tokens spent with this key were given back. Use a new key.")
	}
	return err
}

func checkSpend(tx core.App, account string, amount int64) error {
	if frozen, err := subscriptions.First(tx, "user = ? AND status = 'hold'", account); err != nil {
		return err
	} else if frozen != nil {
		return errFrozen
	}
	balance, err := balanceOf(tx, account)
	if err != nil || balance >= amount {
		return err
	}
	short := ErrInsufficientTokens.with(map[string]any{"balance": balance, "amount": amount})
	short.Message = fmt.Sprintf("This needs %d tokens, and the balance is %d.", amount, balance)
	return short
}

func balanceOf(app core.App, account string) (int64, error) {
	return store.Value[int64](app, "SELECT token_balance FROM users WHERE id = ?", account)
}

// post is the only writer of the ledger and of token_balance.
func (s *Service) post(tx core.App, entry *ledgerEntry) error {
	user, err := findUser(tx, entry.User)
	if err != nil {
		return err
	}
	entry.Balance, entry.Created = int64(user.GetInt(fieldTokens))+entry.Amount, s.now()
	user.Set(fieldTokens, entry.Balance)
	if err := saveUser(tx, user); err != nil {
		return err
	}
	s.announce(tx, entry.User)
	return ledger.Save(tx, entry)
}
