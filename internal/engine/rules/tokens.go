package rules

import (
	"math/big"

	"github.com/pockettill/pockettill/billing/provider"
)

// MaxTokens is the most that one ledger row moves, and the highest quota.
const MaxTokens = 1_000_000_000

// TokensBought is what one unit of a payment earns, given the customer's earlier payments.
func TokensBought(c *Catalog, p *Payment, earlierPayments []Payment) int64 {
	product := c.Product(p.Product)
	switch {
	case p.Reason == provider.ForProration:
		return 0
	case product.Kind == provider.TokenPack || p.PeriodEnd.IsZero():
		return product.Tokens
	}
	tokens := product.Tokens * WholeMonths(p.PeriodStart, p.PeriodEnd)

	// A change of interval starts a new period inside one that has had its tokens. Those months do not earn twice.
	changed := p.Reason == provider.ForChange
	var given int64
	for _, other := range earlierPayments {
		if other.Subscription != p.Subscription {
			continue
		}
		changed = changed || other.Reason == provider.ForChange
		if otherProduct := c.Product(other.Product); other.Tokens > 0 && otherProduct != nil {
			given += otherProduct.Tokens * WholeMonths(Later(p.PeriodStart, other.PeriodStart), Earlier(p.PeriodEnd, other.PeriodEnd))
		}
	}
	if changed {
		return max(tokens-given, 0)
	}
	return tokens
}

// TokensKept is what is left of a payment's tokens after its reversals.
func (p *Payment) TokensKept() int64 {
	switch {
	case p.Reversed():
		return 0
	case p.Refunded == 0:
		return p.Tokens
	}
	taken := new(big.Int).Mul(big.NewInt(p.Tokens), big.NewInt(p.Refunded))
	return p.Tokens - taken.Div(taken, big.NewInt(p.Amount)).Int64()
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

// Take says which side pays how much of an amount: the account first.
func (p Purse) Take(amount int64) Purse {
	shared := min(amount, max(p.Account, 0))
	return Purse{Account: shared, Own: amount - shared}
}

// Negated turns what is taken into ledger amounts.
func (p Purse) Negated() Purse { return Purse{-p.Account, -p.Own} }

// GiveBack undoes all or a part of what Take took, in the opposite order. The account gets any excess.
func (p Purse) GiveBack(amount int64) Purse {
	own := min(amount, p.Own)
	return Purse{Account: amount - own, Own: own}
}
