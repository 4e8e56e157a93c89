package sales

import (
	"maps"
	"slices"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/store"
)

// balance holds what the provider has taken against what its payments explain, and tells the admin of any difference.
// It stores both figures, so that doctor can check them against billing_payments later.
func (u *customerUpdate) balance(facts provider.Facts) error {
	if facts.Taken == nil {
		return nil
	}
	unexplained, flagged := maps.Clone(facts.Taken), map[string]int64{}
	for _, fact := range facts.Payments {
		kept := fact.Amount - min(fact.Refunded, fact.Amount)
		unexplained[fact.Currency] -= kept
		// A payment without a row has been flagged for its price.
		if !slices.ContainsFunc(u.payments, func(p rules.Payment) bool { return p.ProviderID == fact.ID }) {
			flagged[fact.Currency] += kept
		}
	}
	for _, currency := range collect.SortedKeys(unexplained) {
		gap := unexplained[currency]
		if gap > 0 {
			u.problem("At %s, %s has paid %s that is for nothing in the catalog, so nothing was given for it. Grant what it was for or refund it, then dismiss this event.",
				u.seller, u.reference, money.Label(gap, currency))
		} else if gap < 0 {
			u.problem("At %s, %s got %s back that fits none of their payments, so nothing was taken away for it. Adjust their plan or tokens, then dismiss this event.",
				u.seller, u.reference, money.Label(-gap, currency))
		}
		err := store.Run(u.tx, "REPLACE INTO _billing_takings (reference, provider, currency, taken, flagged) VALUES (?, ?, ?, ?, ?)",
			u.reference, u.seller, currency, facts.Taken[currency], flagged[currency]+gap)
		if err != nil {
			return err
		}
	}
	return nil
}

// TakingsOff finds the customers from whom a provider, when last read, had taken more or less than is recorded or flagged.
const TakingsOff = `SELECT DISTINCT provider || ' ' || reference FROM _billing_takings t
	WHERE taken - flagged != (SELECT total(amount - refunded) FROM billing_payments p
			WHERE p.reference = t.reference AND p.provider = t.provider AND p.currency = t.currency)
		OR flagged != 0 AND NOT EXISTS (SELECT 1 FROM billing_events e WHERE e.reference = t.reference AND e.provider = t.provider AND e.status != 'done')`
