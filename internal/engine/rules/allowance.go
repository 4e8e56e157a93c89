package rules

import (
	"cmp"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// Allowance is what an account gets each month without paying: by the free plan, which also covers a trial, and by grants.
func (a *Access) Allowance() (tokens int64, name string) {
	if a.OnHold {
		return 0, ""
	}
	var given []Units
	if a.Best == nil || a.Best.Status == provider.Trialing {
		given = append(given, Units{Product: a.Free, Quantity: 1})
	}
	for _, h := range a.counted() {
		if h.Provider == Manual {
			given = append(given, h.Units)
		}
	}
	for _, units := range given {
		if units.Product.TokensExpire == provider.ExpireWithPeriod && units.Tokens() > 0 {
			tokens, name = tokens+units.Tokens(), cmp.Or(name, units.Product.Name)
		}
	}
	return tokens, name
}

// Allow brings what the user has had in this calendar month up to an allowance. The month is theirs and not a plan's,
// so no change of plan or team starts it again.
func (w *Wallet) Allow(tokens int64, name string, monthEnd time.Time) {
	for _, lot := range w.Lots {
		if w.running(lot) && (lot.Source == fromAllowance || lot.Source == fromTeam) {
			tokens -= lot.Given
		}
	}
	if tokens > 0 {
		lot := w.monthLot(fromAllowance, monthEnd)
		lot.Name = name
		w.fill(lot, "allowance", tokens)
	}
}

// CountTeamSpend notes tokens that a member has spent of the team's, or with a negative amount got back.
// They count toward the member's own allowance, should they leave within the month.
func (w *Wallet) CountTeamSpend(amount int64, monthEnd time.Time) {
	lot := w.monthLot(fromTeam, monthEnd)
	lot.Given = max(lot.Given+amount, 0)
}

func (w *Wallet) monthLot(source string, monthEnd time.Time) *Lot {
	return w.open(Lot{ID: w.User + "/" + source + "/" + monthEnd.Format(time.RFC3339), Source: source, Until: monthEnd})
}
