package accounts

import (
	"errors"
	"slices"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Lapsing is tokens that lapse at one time.
type Lapsing struct {
	Amount int64     `json:"amount"`
	At     time.Time `json:"at"`
}

// TokenState is the tokens that a user can reach.
type TokenState struct {
	// Balance can be spent now. Held is not part of it, and Lapsing is, soonest first.
	Balance, Held int64
	Lapsing       []Lapsing
}

// TokenState works out what a refresh would store, and stores nothing.
func (s *Service) TokenState(app core.App, e *Entitlement) (state TokenState, err error) {
	var purse rules.Purse
	if purse.Account, err = s.foresee(app, e.Catalog, e.Payer, &e.Access, &state); err != nil {
		return state, err
	}
	if e.Seated() {
		purse.Own, err = s.foresee(app, e.Catalog, e.Own, nil, &state)
	}
	state.Balance = purse.Total()
	slices.SortStableFunc(state.Lapsing, func(a, b Lapsing) int { return a.At.Compare(b.At) })
	return state, err
}

// foresee adds one account to a state, and returns its balance.
func (s *Service) foresee(app core.App, c *rules.Catalog, account *Account, own *rules.Access, state *TokenState) (int64, error) {
	w, paid, open, err := s.loadOutlook(app, account)
	if err != nil {
		return 0, err
	}
	for _, hold := range open {
		share := hold.taking().shareOf(account.User)
		if rules.Due(hold.ExpiresAt, w.Now) {
			w.GiveBack(rules.Move{Amount: share}, share, hold.Lots)
		} else {
			state.Held += share
		}
	}
	s.catchUp(w, c, own, paid)
	for _, lot := range w.Lots {
		if same := collect.Find(state.Lapsing, func(l *Lapsing) bool { return l.At.Equal(lot.Until) }); same != nil {
			same.Amount += lot.Unspent
		} else if lot.Unspent > 0 {
			state.Lapsing = append(state.Lapsing, Lapsing{Amount: lot.Unspent, At: lot.Until})
		}
	}
	return w.Balance, nil
}

// loadOutlook reads what the clock can change an account's tokens by. Most have none of it, which one query finds out.
func (s *Service) loadOutlook(app core.App, account *Account) (w *wallet, paid []rules.Payment, open []tokenHold, err error) {
	found, err := store.Value[bool](app, `SELECT EXISTS (SELECT 1 FROM _billing_lots WHERE user = ?1)
		OR EXISTS (SELECT 1 FROM billing_payments WHERE user = ?1 AND monthly_tokens > 0)
		OR EXISTS (SELECT 1 FROM _billing_holds WHERE payer = ?1 AND status = 'held')
		OR EXISTS (SELECT 1 FROM _billing_holds WHERE actor = ?1)`, account.User)
	if err != nil || !found {
		return s.bareWallet(account), nil, nil, err
	}
	paid, paidErr := monthlyPayments(app, account.User)
	open, holdsErr := openHolds(app, account.User)
	w, err = s.loadWallet(app, account, lotsFor(paid, open))
	return w, paid, open, errors.Join(paidErr, holdsErr, err)
}

// MonthlyTokensLost is how many tokens that have come month by month would be taken back if a payment were as given.
func (s *Service) MonthlyTokensLost(app core.App, refunded *rules.Payment) (int64, error) {
	e, err := s.Entitlement(app, refunded.User)
	if err != nil {
		return 0, err
	}
	paid, paidErr := monthlyPayments(app, refunded.User)
	w, err := s.loadWallet(app, e.Own, everyLot)
	if err := errors.Join(paidErr, err); err != nil {
		return 0, err
	}
	w.Lapse()
	w.FollowPayments(e.Catalog, &e.Access, paid)
	before := w.Balance
	if stored := collect.Find(paid, func(p *rules.Payment) bool { return p.ID == refunded.ID }); stored != nil {
		*stored = *refunded
	}
	w.FollowPayments(e.Catalog, &e.Access, paid)
	return before - w.Balance, nil
}
