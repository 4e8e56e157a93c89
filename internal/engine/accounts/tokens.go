package accounts

import (
	"fmt"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	maxKey         = 200
	maxDescription = 500

	spend  = "spend"
	credit = "credit"
)

// Tokens is an amount to take from or give to a user's account.
type Tokens struct {
	User   string
	Amount int64
	// Key, if set, makes a repeat return the first result.
	Key         string
	Description string
}

var usedKeys = store.NewTable[usedKey]("_billing_keys")

// usedKey is the first result of a key. It belongs to the user who gave it, so it outlasts their team and its owner.
type usedKey struct {
	Actor string `db:"actor"`
	// Key has the prefix spend: or credit:, which lets a credit reuse the key of the spend that it undoes.
	Key    string `db:"key"`
	Amount int64  `db:"amount"`
	// Payer is the account that was posted to, for all but OwnShare, which was the actor's own.
	Payer    string `db:"payer"`
	OwnShare int64  `db:"own_share"`
	Balance  int64  `db:"balance"`
}

// SpendTokens takes tokens and returns the balance left. Pass a transaction's app to spend inside it.
// It returns ErrInsufficientTokens, having changed nothing, when the balance is too low.
func (s *Service) SpendTokens(app core.App, tokens Tokens) (balance int64, err error) {
	return s.moveTokens(app, tokens, spend)
}

// CreditTokens gives tokens, or gives them back, and returns the new balance.
func (s *Service) CreditTokens(app core.App, tokens Tokens) (balance int64, err error) {
	return s.moveTokens(app, tokens, credit)
}

func (s *Service) moveTokens(app core.App, tokens Tokens, kind string) (balance int64, err error) {
	switch {
	case tokens.Amount < 1 || tokens.Amount > rules.MaxTokens:
		return 0, rules.Invalid("amount", "The amount is a whole number from 1 to %d.", rules.MaxTokens)
	case utf8.RuneCountInString(tokens.Key) > maxKey:
		return 0, rules.Invalid("key", "The key has at most %d characters.", maxKey)
	case utf8.RuneCountInString(tokens.Description) > maxDescription:
		return 0, rules.Invalid("description", "The description has at most %d characters.", maxDescription)
	}
	err = store.WriteAlone(app, func(tx core.App) error {
		result, err := repeatOf(tx, tokens, kind)
		if err == nil && result == nil {
			result, err = s.move(tx, tokens, kind)
		}
		if err == nil {
			balance = result.Balance
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	return balance, nil
}

func findKey(tx core.App, tokens Tokens, kind string) (*usedKey, error) {
	if tokens.Key == "" {
		return nil, nil
	}
	return usedKeys.First(tx, "actor = ? AND key = ?", tokens.User, kind+":"+tokens.Key)
}

// repeatOf returns the first result of a key that comes again.
func repeatOf(tx core.App, tokens Tokens, kind string) (*usedKey, error) {
	first, err := findKey(tx, tokens, kind)
	if err != nil || first == nil {
		return nil, err
	}
	if first.Amount != tokens.Amount {
		return nil, rules.Refuse("key", "key_reused", "This key was used with another amount.")
	}
	// A spend that was undone must not pass for paid when it is tried again.
	givenBack, err := findKey(tx, tokens, credit)
	if kind == spend && givenBack != nil {
		return nil, rules.Refuse("key", "key_reused", "The tokens spent with this key were given back. Use a new key.")
	}
	return first, err
}

func (s *Service) move(tx core.App, tokens Tokens, kind string) (*usedKey, error) {
	purse, payer, err := s.Purse(tx, tokens.User)
	if err != nil {
		return nil, err
	}
	var shares rules.Purse
	if kind == spend {
		shares, err = purse.Take(tokens.Amount).Negated(), checkSpend(tx, payer, purse, tokens.Amount)
	} else {
		payer, shares, err = creditGoesTo(tx, tokens, payer)
	}
	if err != nil {
		return nil, err
	}
	entry := LedgerEntry{Actor: tokens.User, Type: kind, Description: tokens.Description}
	if tokens.Key != "" {
		entry.Key = kind + ":" + tokens.Key
	}
	if err := s.PostShares(tx, entry, payer, shares); err != nil {
		return nil, err
	}
	if purse, _, err = s.Purse(tx, tokens.User); err != nil {
		return nil, err
	}
	result := &usedKey{Actor: tokens.User, Key: entry.Key, Amount: tokens.Amount, Payer: payer,
		OwnShare: max(shares.Own, -shares.Own), Balance: purse.Total()}
	if tokens.Key == "" {
		return result, nil
	}
	return result, usedKeys.Put(tx, result)
}

// creditGoesTo sends a credit with a spend's key back where that spend was taken from, and any other to today's payer.
func creditGoesTo(tx core.App, tokens Tokens, payer string) (string, rules.Purse, error) {
	spent, err := findKey(tx, tokens, spend)
	if err != nil || spent == nil {
		return payer, rules.Purse{Account: tokens.Amount}, err
	}
	shares := rules.Purse{Own: spent.OwnShare}.GiveBack(tokens.Amount)
	exists, err := store.Value[bool](tx, "SELECT 1 FROM {{users}} WHERE id = ?", spent.Payer)
	if !exists {
		shares.Account = 0
	}
	return spent.Payer, shares, err
}

func checkSpend(tx core.App, payer string, purse rules.Purse, amount int64) error {
	hold, err := Subscriptions.First(tx, "user = ? AND status = 'hold'", payer)
	switch {
	case err != nil:
		return err
	case hold != nil:
		return rules.ErrOnHold
	case purse.Total() >= amount:
		return nil
	}
	short := provider.ErrInsufficientTokens.With(map[string]any{"balance": purse.Total(), "amount": amount})
	short.Message = fmt.Sprintf("This needs %d tokens, and the balance is %d.", amount, purse.Total())
	return short
}
