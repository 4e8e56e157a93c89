package billing

import (
	"math"
	"math/big"
	"time"

	"github.com/pocketbase/pocketbase/core"
)

const averageMonth = time.Duration(365.25 / 12 * 24 * float64(time.Hour))

func wholeMonths(from, to time.Time) int64 {
	return max(int64(math.Round(float64(to.Sub(from))/float64(averageMonth))), 0)
}

// tokensBought is what one unit of a payment earns, given the customer's earlier payments.
func tokensBought(c *catalog, p *payment, earlierPayments []payment) int64 {
	product := c.product(p.Product)
	switch {
	case p.Reason == ForProration:
		return 0
	case product.Kind == TokenPack || p.PeriodEnd.IsZero():
		return product.Tokens
	}
	tokens := product.Tokens * wholeMonths(p.PeriodStart, p.PeriodEnd)

	// A change of interval starts a new period inside one that has had its tokens. Those months do not earn twice.
	changed := p.Reason == ForChange
	var given int64
	for _, other := range earlierPayments {
		if other.Subscription != p.Subscription {
			continue
		}
		changed = changed || other.Reason == ForChange
		if otherProduct := c.product(other.Product); other.Tokens > 0 && otherProduct != nil {
			given += otherProduct.Tokens * wholeMonths(later(p.PeriodStart, other.PeriodStart), earlier(p.PeriodEnd, other.PeriodEnd))
		}
	}
	if changed {
		return max(tokens-given, 0)
	}
	return tokens
}

// tokensKept is what is left of a payment's tokens after its reversals.
func (p *payment) tokensKept() int64 {
	switch {
	case p.reversed():
		return 0
	case p.Refunded == 0:
		return p.Tokens
	}
	taken := new(big.Int).Mul(big.NewInt(p.Tokens), big.NewInt(p.Refunded))
	return p.Tokens - taken.Div(taken, big.NewInt(p.Amount)).Int64()
}

// postTokens brings the ledger in line with a payment. Posting the difference makes repeats and order harmless.
func (s *Service) postTokens(tx core.App, p *payment) error {
	entry := &ledgerEntry{User: p.User, Amount: p.tokensKept() - p.TokensPosted, Type: "plan", Description: p.Description}
	switch {
	case entry.Amount == 0:
		return nil
	case entry.Amount < 0:
		entry.Type = "reversal"
	case p.Subscription == "" || p.Reason == ForPurchase:
		entry.Type = "purchase"
	}
	p.TokensPosted += entry.Amount
	return s.post(tx, entry)
}
