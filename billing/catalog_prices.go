package billing

import (
	"context"
	"errors"
	"fmt"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// keepPrice makes the price with want's slug sell want's provider id, and leaves it alone when it does already.
// A price that has customers is retired under another slug, so that their renewals are still understood.
// A plan that does not exist is created with Pro's limits.
func (s *Service) keepPrice(tx core.App, plan string, want Price) error {
	c, err := loadCatalog(tx)
	if err != nil {
		return err
	}
	current, earlier := c.priceBySlug(want.Slug), c.sold(want.Provider, want.ProviderPriceID)
	if current != nil && current == earlier {
		return nil
	}
	product := c.productBySlug(plan)
	if product == nil {
		product = &Product{Slug: plan, Kind: Plan, Name: plan, Rank: 10, Seats: 1, Active: true}
		if pro := c.productBySlug("pro"); pro != nil {
			product.Quotas = pro.Quotas
		}
		if err := products.Save(tx, product); err != nil {
			return err
		}
	}
	if earlier != nil && (earlier.ProductID != product.ID || earlier.Interval != want.Interval) {
		return fmt.Errorf("%s already belongs to the price %s", want.ProviderPriceID, earlier.Slug)
	}

	want.ProductID, want.Active = product.ID, true
	if current != nil {
		want.TrialDays = current.TrialDays
		if current.ProviderPriceID == "" && earlier == nil {
			want.ID, want.Amount, want.Currency = current.ID, current.Amount, current.Currency
		} else {
			current.Slug, current.Active = fmt.Sprintf("%.60s-%s", current.Slug, current.ID), false
			if err := prices.Save(tx, current); err != nil {
				return err
			}
		}
	}
	if earlier != nil {
		want.ID, want.Amount, want.Currency = earlier.ID, earlier.Amount, earlier.Currency
	}
	if err := prices.Save(tx, &want); err != nil {
		return err
	}
	return s.enqueue(tx, taskReadPrices, store.OrderedID(), "", task{Provider: want.Provider})
}

// readPrices copies the provider's own amounts into the catalog, and returns what changed.
func (s *Service) readPrices(ctx context.Context, provider string, dryRun bool) (changes []string, err error) {
	reader, ok := s.providers[provider].(PriceReader)
	if !ok {
		return nil, nil
	}
	list, err := prices.Where(s.app, "provider = ? AND provider_price_id != '' AND active", provider)
	if err != nil {
		return nil, err
	}
	defer s.forgetCatalog()
	var failures error
	for _, price := range list {
		theirs, err := reader.ReadPrice(ctx, price.ProviderPriceID)
		if err == nil && (theirs.Amount != price.Amount || theirs.Currency != price.Currency) {
			changes = append(changes, fmt.Sprintf("price %s: %d %s → %d %s", price.Slug, price.Amount, price.Currency, theirs.Amount, theirs.Currency))
			if !dryRun {
				err = store.Run(s.app, "UPDATE billing_prices SET amount = ?, currency = ? WHERE id = ?", theirs.Amount, theirs.Currency, price.ID)
			}
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("price %s: %w", price.Slug, err))
		}
	}
	return changes, failures
}
