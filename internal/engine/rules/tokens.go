package rules

import (
	"math/big"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	// MaxTokens is the most that one ledger row moves, or one report counts.
	MaxTokens = 1_000_000_000
	// MaxQuota is a petabyte, which JavaScript still counts exactly.
	MaxQuota = 1_000_000_000_000_000
)

// SetTokens fixes what a new payment earns, given the customer's earlier payments. No later edit of the catalog changes that.
func SetTokens(c *Catalog, p *Payment, earlierPayments []Payment) {
	if product := c.Product(p.Product); product.TokensExpire == provider.ExpireWithPeriod && product.Kind != provider.TokenPack {
		p.MonthlyTokens = monthlyTokens(c, p)
		return
	}
	p.Tokens = tokensBought(c, p, earlierPayments)
}

func tokensBought(c *Catalog, p *Payment, earlierPayments []Payment) int64 {
	isOnce := c.Product(p.Product).Kind == provider.TokenPack || p.PeriodEnd.IsZero()
	if isOnce && p.Reason != provider.ForProration {
		return monthlyTokens(c, p)
	}
	own := slices.DeleteFunc(slices.Clone(earlierPayments), func(other Payment) bool { return other.Subscription != p.Subscription })
	tokens := monthlyTokens(c, p) * WholeMonths(p.PeriodStart, p.PeriodEnd)

	if p.Reason == provider.ForProration {
		// A monthly plan's next renewal soon brings the new amount. A longer period would leave the buyer waiting.
		inLongPeriod := slices.ContainsFunc(own, func(other Payment) bool {
			return other.Reason != provider.ForProration && other.covers(p.PeriodStart) && WholeMonths(other.PeriodStart, other.PeriodEnd) > 1
		})
		if !inLongPeriod {
			return 0
		}
		own = slices.DeleteFunc(own, func(other Payment) bool { return other.Reason == provider.ForProration && other.Reversed() })
		return max(tokens-tokensGiven(c, p, own), 0)
	}

	// A change of interval starts a new period inside one that has had its tokens. Those months do not earn twice.
	if p.Reason != provider.ForChange && !slices.ContainsFunc(own, func(other Payment) bool { return other.Reason == provider.ForChange }) {
		return tokens
	}
	own = slices.DeleteFunc(own, func(other Payment) bool { return other.Tokens == 0 })
	return max(tokens-tokensGiven(c, p, own), 0)
}

func monthlyTokens(c *Catalog, p *Payment) int64 {
	return c.UnitsOf(p.Product, p.Price, p.Quantity).Tokens()
}

func (p *Payment) covers(at time.Time) bool {
	return !at.Before(p.PeriodStart) && at.Before(p.PeriodEnd)
}

// tokensGiven is what the time of a payment has earned already: at each moment, by the best of the payments that cover it.
func tokensGiven(c *Catalog, p *Payment, others []Payment) (given int64) {
	moments := []time.Time{p.PeriodStart, p.PeriodEnd}
	for _, other := range others {
		moments = append(moments, other.PeriodStart, other.PeriodEnd)
	}
	slices.SortFunc(moments, time.Time.Compare)
	timeAtRate := map[int64]time.Duration{}
	for i, from := range moments[:len(moments)-1] {
		var rate int64
		for _, other := range others {
			if p.covers(from) && other.covers(from) {
				rate = max(rate, monthlyTokens(c, &other))
			}
		}
		if rate > 0 {
			timeAtRate[rate] += moments[i+1].Sub(from)
		}
	}
	for rate, length := range timeAtRate {
		given += rate * WholeMonths(p.PeriodStart, p.PeriodStart.Add(length))
	}
	return given
}

// TokensKept is what is left of a payment's tokens after its reversals.
func (p *Payment) TokensKept() int64 { return p.kept(p.Tokens) }

func (p *Payment) kept(tokens int64) int64 {
	switch {
	case p.Reversed():
		return 0
	case p.Refunded == 0:
		return tokens
	}
	taken := new(big.Int).Mul(big.NewInt(tokens), big.NewInt(p.Refunded))
	return tokens - taken.Div(taken, big.NewInt(p.Amount)).Int64()
}

// Purse is the tokens within a user's reach. Only a team's member has Own ones beside the account's.
type Purse struct{ Account, Own int64 }

// Total is what can be spent. A debt on one side does not lock away the other's tokens.
func (p Purse) Total() int64 {
	if p.Own <= 0 {
		return p.Account
	}
	return max(p.Account, 0) + p.Own
}

// Take says which side pays how much of an amount: the account first, and also what neither can afford.
func (p Purse) Take(amount int64) Purse {
	own := min(max(amount-max(p.Account, 0), 0), max(p.Own, 0))
	return Purse{Account: amount - own, Own: own}
}

// GiveBack undoes all or a part of what Take took, in the opposite order. The account gets any excess.
func (p Purse) GiveBack(amount int64) Purse {
	own := min(amount, p.Own)
	return Purse{Account: amount - own, Own: own}
}
