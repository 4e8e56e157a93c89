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
	Payer    string      `db:"payer"`
	OwnShare int64       `db:"own_share"`
	Balance  int64       `db:"balance"`
	Lots     rules.Drawn `db:"lots"`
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

func (t Tokens) check(lowest int64) error {
	switch {
	case t.Amount < lowest || t.Amount > rules.MaxTokens:
		return rules.Invalid("amount", "The amount is a whole number from %d to %d.", lowest, rules.MaxTokens)
	case utf8.RuneCountInString(t.Key) > maxKey:
		return rules.Invalid("key", "The key has at most %d characters.", maxKey)
	case utf8.RuneCountInString(t.Description) > maxDescription:
		return rules.Invalid("description", "The description has at most %d characters.", maxDescription)
	}
	return nil
}

func (s *Service) moveTokens(app core.App, tokens Tokens, kind string) (balance int64, err error) {
	if err := tokens.check(1); err != nil {
		return 0, err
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
	move := rules.Move{Type: kind, Description: tokens.Description, Amount: tokens.Amount}
	if tokens.Key != "" {
		move.Key = kind + ":" + tokens.Key
	}
	taking := Taking{Actor: tokens.User, Payer: payer}
	if kind == credit {
		err = s.credit(tx, tokens, taking, move)
	} else {
		if err := checkSpend(tx, payer, purse, tokens.Amount); err != nil {
			return nil, err
		}
		taking.Shares = purse.Take(tokens.Amount)
		err = s.Take(tx, &taking, move)
	}
	if err != nil {
		return nil, err
	}
	if purse, _, err = s.Purse(tx, tokens.User); err != nil {
		return nil, err
	}
	result := &usedKey{Actor: tokens.User, Key: move.Key, Amount: tokens.Amount, Payer: payer,
		OwnShare: taking.Shares.Own, Balance: purse.Total(), Lots: taking.Lots}
	if tokens.Key == "" {
		return result, nil
	}
	return result, usedKeys.Put(tx, result)
}

// credit sends tokens with the key of a spend or a settled hold back where those were taken from, and any others to today's payer.
func (s *Service) credit(tx core.App, tokens Tokens, to Taking, move rules.Move) error {
	spent, err := findKey(tx, tokens, spend)
	if err != nil {
		return err
	}
	if spent != nil {
		to.Payer, to.Lots = spent.Payer, spent.Lots
		to.Shares = rules.Purse{Account: spent.Amount - spent.OwnShare, Own: spent.OwnShare}
		return s.GiveBack(tx, to, move)
	}
	hold, err := tokenHolds.First(tx, "actor = ? AND key = ? AND status = 'settled'", tokens.User, tokens.Key)
	if err != nil {
		return err
	}
	if hold != nil {
		to = hold.spent()
	}
	return s.GiveBack(tx, to, move)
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
