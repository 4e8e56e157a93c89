package limits

import (
	"errors"
	"time"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const maxKey = 200

// Usage is an amount that a user has used of a reported meter. A negative one is given back.
type Usage struct {
	User, Meter string
	Amount      int64
	// Key, if set, makes a repeat count once. A negative amount with a use's key undoes that use.
	Key string
}

var receipts = store.NewTable[Receipt]("_billing_reports")

// Receipt says where a use was counted and what it cost, so that it can be given back there.
type Receipt struct {
	User      string      `db:"user"`
	Meter     string      `db:"meter"`
	Key       string      `db:"key"`
	Amount    int64       `db:"amount"`
	Payer     string      `db:"payer"`
	Period    time.Time   `db:"period"`
	OwnPeriod time.Time   `db:"own_period"`
	Tokens    int64       `db:"tokens"`
	OwnTokens int64       `db:"own_tokens"`
	GivenBack int64       `db:"given_back"`
	At        time.Time   `db:"at"`
	Lots      rules.Drawn `db:"lots"`
}

// Report counts a use, or refuses it with ErrQuotaExceeded having changed nothing. Pass a transaction's app to report inside it.
func (s *Service) Report(app core.App, usage Usage) (quota Quota, receipt *Receipt, err error) {
	switch {
	case usage.Amount == 0 || usage.Amount > rules.MaxTokens || usage.Amount < -rules.MaxTokens:
		return quota, nil, rules.Invalid("amount", "The amount is a whole number from 1 to %d, or a negative one to give use back.", rules.MaxTokens)
	case utf8.RuneCountInString(usage.Key) > maxKey:
		return quota, nil, rules.Invalid("key", "The key has at most %d characters.", maxKey)
	}
	err = s.onReported(app, usage.User, usage.Meter, func(tx core.App, d *draw) (err error) {
		receipt, err = s.report(tx, d, usage)
		quota = d.payer.quota(d.meter, &d.access)
		return err
	})
	if err != nil {
		return Quota{}, nil, err
	}
	return quota, receipt, nil
}

// GiveBack undoes a use that has no key.
func (s *Service) GiveBack(app core.App, receipt *Receipt) error {
	return s.onReported(app, receipt.User, receipt.Meter, func(tx core.App, d *draw) error { return s.giveBack(tx, d, receipt, receipt.Amount) })
}

func (s *Service) onReported(app core.App, userID, name string, work func(tx core.App, d *draw) error) error {
	set, err := s.current(app)
	if err != nil {
		return err
	}
	m, err := set.named(name)
	if err != nil {
		return err
	}
	if m.Kind != Reported {
		return rules.Invalid("meter", "The meter %s counts by itself. Only one of the kind reported takes reports.", name)
	}
	c, err := s.accounts.Catalog(app)
	if err != nil {
		return err
	}
	opened := func(tx core.App) error {
		d, err := s.open(tx, c, m, userID)
		if err != nil {
			return err
		} else if d == nil {
			return store.Refuse(rules.NotFound("user"))
		}
		return work(tx, d)
	}
	if app.IsTransactional() {
		return store.Cause(store.WriteAlone(app, opened))
	}
	return s.writes.Write(app, opened)
}

func (s *Service) report(tx core.App, d *draw, usage Usage) (first *Receipt, err error) {
	if usage.Key != "" {
		if first, err = receipts.First(tx, "user = ? AND meter = ? AND key = ?", usage.User, usage.Meter, usage.Key); err != nil {
			return nil, err
		}
	}
	reused := func(why string) error { return store.Refuse(rules.Refuse("key", "key_reused", "%s", why)) }
	switch {
	case first == nil:
		return s.reportAnew(tx, d, usage)
	case first.GivenBack > 0 && usage.Amount > 0:
		// A use that was undone must not pass for counted when it is tried again.
		return nil, reused("The use with this key was given back. Use a new key.")
	case first.Amount == usage.Amount || first.GivenBack == -usage.Amount:
		return first, nil
	case first.Amount < 0 || usage.Amount > 0 || first.GivenBack > 0:
		return nil, reused("This key was used with another amount.")
	case -usage.Amount > first.Amount:
		return nil, store.Refuse(rules.Invalid("amount", "The use with this key was %d, so no more can be given back.", first.Amount))
	}
	if err := s.giveBack(tx, d, first, -usage.Amount); err != nil {
		return nil, err
	}
	return first, store.Run(tx, "UPDATE _billing_reports SET given_back = ? WHERE user = ? AND meter = ? AND key = ?", -usage.Amount, usage.User, usage.Meter, usage.Key)
}

func (s *Service) reportAnew(tx core.App, d *draw, usage Usage) (*Receipt, error) {
	d.amount = usage.Amount
	if err := s.allow(tx, d, rules.Purse{}); err != nil {
		return nil, err
	}
	if err := errors.Join(s.book(tx, d), s.logDay(tx, usage.User, d.meter, d.amount)); err != nil {
		return nil, err
	}
	receipt := &Receipt{User: usage.User, Meter: usage.Meter, Key: usage.Key, Amount: usage.Amount, Payer: d.payer.User, Period: d.payer.Period,
		OwnPeriod: d.own.Period, Tokens: d.tokens.Account, OwnTokens: d.tokens.Own, At: s.accounts.Now(), Lots: d.lots}
	if usage.Key == "" {
		return receipt, nil
	}
	return receipt, receipts.Put(tx, receipt)
}

// giveBack returns use to the period and the account that it was taken from, even if the user has moved on since.
// What tokens paid for comes back first, as it was the last to be taken.
func (s *Service) giveBack(tx core.App, d *draw, r *Receipt, amount int64) error {
	for user, period := range map[string]time.Time{r.User: r.OwnPeriod, r.Payer: r.Period} {
		// The period may have been stretched since.
		period, err := store.Value[time.Time](tx, "SELECT min(period) FROM _billing_usage WHERE user = ? AND period >= ? AND meter = ?", user, period, r.Meter)
		if err == nil {
			err = store.Run(tx, "UPDATE _billing_usage SET used = max(used - ?, 0) WHERE user = ? AND period = ? AND meter = ?", amount, user, period, r.Meter)
		}
		if err != nil {
			return err
		}
		if d.payer.User == user && d.payer.Period.Equal(period) {
			d.payer.Used = max(d.payer.Used-amount, 0)
		}
	}
	paid := r.Tokens + r.OwnTokens
	if amount < r.Amount {
		paid = min(paid, amount*d.access.TokenPrice(r.Meter))
	}

	s.accounts.Touch(tx, r.Payer)
	taking := accounts.Taking{Actor: r.User, Payer: r.Payer, Shares: rules.Purse{Account: r.Tokens, Own: r.OwnTokens}, Lots: r.Lots}
	return errors.Join(s.accounts.GiveBack(tx, taking, rules.Move{Type: "credit", Description: d.meter.Label + " given back", Amount: paid}),
		store.Run(tx, "UPDATE _billing_days SET amount = max(amount - ?, 0) WHERE user = ? AND meter = ? AND day = ?", amount, r.User, r.Meter, s.dayOf(r.At)))
}
