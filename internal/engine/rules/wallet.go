package rules

import (
	"slices"
	"time"
)

// Lot is tokens that came together and lapse together. What is in none of its last four counts has been spent.
type Lot struct {
	User string `db:"user"`
	ID   string `db:"id"`
	// Source is a payment's id, or one of the two below.
	Source string `db:"source"`
	// Name is the product's, for the ledger.
	Name  string    `db:"name"`
	Until time.Time `db:"until"`
	Given int64     `db:"given"`

	Unspent int64 `db:"unspent"`
	Lapsed  int64 `db:"lapsed"`
	// Withdrawn were taken back for a refund before they were spent, and Reclaimed after.
	Withdrawn int64 `db:"withdrawn"`
	Reclaimed int64 `db:"reclaimed"`
}

const (
	// fromAllowance is the source of what the free plan and grants give.
	fromAllowance = "allowance"
	// fromTeam marks a lot that holds nothing. It counts what a member has spent of the team's tokens in a month.
	fromTeam = "team"
)

// Drawn is how much of a spend came from each lot, by its id.
type Drawn map[string]int64

// Move is a row for the ledger.
type Move struct {
	Type, Description, Actor, Key string
	Amount                        int64
}

// Wallet is one user's tokens at one time. Those that no lot holds never lapse.
// The lots never hold more than the balance, so a debt is paid off once and does not come back when they lapse.
type Wallet struct {
	User    string
	Now     time.Time
	Balance int64
	// Lots are in the order in which they lapse.
	Lots []*Lot
	// Moves have changed Balance, and are still to be written.
	Moves []Move
}

func (w *Wallet) move(m Move) {
	if m.Amount != 0 {
		w.Balance += m.Amount
		w.Moves = append(w.Moves, m)
	}
}

// Lapse ends the lots whose time is up.
func (w *Wallet) Lapse() {
	for _, lot := range w.Lots {
		if !w.running(lot) {
			w.move(Move{Type: "expiry", Description: lot.Name, Amount: -lot.Unspent})
			lot.Lapsed, lot.Unspent = lot.Lapsed+lot.Unspent, 0
		}
	}
}

func (w *Wallet) running(lot *Lot) bool { return w.Now.Before(lot.Until) }

// Post makes a move. A negative one takes what lapses soonest, except that a reversal takes back tokens that stay.
func (w *Wallet) Post(m Move) (drawn Drawn) {
	w.Lapse()
	w.move(m)
	if m.Amount < 0 && m.Type != "reversal" {
		drawn = w.draw(-m.Amount)
	}
	w.coverDebt()
	return drawn
}

func (w *Wallet) draw(amount int64) Drawn {
	drawn := Drawn{}
	for _, lot := range w.Lots {
		if part := min(amount, lot.Unspent); part > 0 {
			lot.Unspent -= part
			drawn[lot.ID], amount = part, amount-part
		}
	}
	return drawn
}

func (w *Wallet) coverDebt() {
	var inLots int64
	for _, lot := range w.Lots {
		inLots += lot.Unspent
	}
	w.draw(inLots - max(w.Balance, 0))
}

// GiveBack undoes a part of a spend that took spent tokens in all, starting with those taken last.
// They return to their lots, so that spending and giving back does not make them last longer.
func (w *Wallet) GiveBack(m Move, spent int64, drawn Drawn) {
	w.Lapse()
	w.move(m)
	toLots := m.Amount - spent
	for _, lot := range w.Lots {
		toLots += drawn[lot.ID]
	}
	toLots = min(toLots, m.Amount)
	for _, lot := range slices.Backward(w.Lots) {
		part := min(max(toLots, 0), drawn[lot.ID])
		lot.Unspent, toLots = lot.Unspent+part, toLots-part
	}
	w.coverDebt()
	w.Lapse()
}

func (w *Wallet) lot(id string) *Lot {
	if i := slices.IndexFunc(w.Lots, func(lot *Lot) bool { return lot.ID == id }); i >= 0 {
		return w.Lots[i]
	}
	return nil
}

// open finds the lot with an id, or adds an empty one like the given.
func (w *Wallet) open(like Lot) *Lot {
	if lot := w.lot(like.ID); lot != nil {
		return lot
	}
	like.User = w.User
	w.Lots = append(w.Lots, &like)
	slices.SortStableFunc(w.Lots, func(a, b *Lot) int { return a.Until.Compare(b.Until) })
	return &like
}

func (w *Wallet) fill(lot *Lot, moveType string, amount int64) {
	w.move(Move{Type: moveType, Description: lot.Name, Amount: amount})
	lot.Given, lot.Unspent = lot.Given+amount, lot.Unspent+amount
	w.coverDebt()
}
