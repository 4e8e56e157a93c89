package sales

import (
	"context"
	"errors"
	"fmt"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/store"
)

// Prepare puts the configured prices in the catalog. It needs no network.
func (s *Service) Prepare(tx core.App) error {
	for _, plan := range collect.SortedKeys(s.config.Prices) {
		for _, price := range s.config.Prices[plan] {
			if err := s.keepPrice(tx, plan, price); err != nil {
				return fmt.Errorf("the price %s: %w", price.Slug, err)
			}
		}
	}
	return nil
}

// keepPrice makes the price with want's slug sell want's provider id, and leaves it alone when it does already.
// A price that has customers is retired under another slug, so that their renewals are still understood.
// A plan that does not exist is created with Pro's limits.
func (s *Service) keepPrice(tx core.App, plan string, want provider.Price) error {
	c, err := accounts.LoadCatalog(tx)
	if err != nil {
		return err
	}
	current, earlier := c.PriceBySlug(want.Slug), c.Sold(want.Provider, want.ProviderPriceID)
	if current != nil && current == earlier {
		return nil
	}
	product := c.ProductBySlug(plan)
	if product == nil {
		product = &provider.Product{Slug: plan, Kind: provider.Plan, Name: plan, Rank: 10, Seats: 1, Active: true}
		if pro := c.ProductBySlug("pro"); pro != nil {
			product.Quotas = pro.Quotas
		}
		if err := accounts.Products.Save(tx, product); err != nil {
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
			if err := accounts.Prices.Save(tx, current); err != nil {
				return err
			}
		}
	}
	if earlier != nil {
		want.ID, want.Amount, want.Currency = earlier.ID, earlier.Amount, earlier.Currency
	}
	if err := accounts.Prices.Save(tx, &want); err != nil {
		return err
	}
	return s.enqueue(tx, task{Type: taskReadPrices, Key: store.OrderedID(), Provider: want.Provider})
}

// readPrices copies the provider's own amounts into the catalog, and returns what changed.
func (s *Service) readPrices(ctx context.Context, seller string, dryRun bool) (changes []string, err error) {
	reader, ok := s.providers[seller].(provider.PriceReader)
	if !ok {
		return nil, nil
	}
	list, err := accounts.Prices.Where(s.app, "provider = ? AND provider_price_id != '' AND active", seller)
	if err != nil {
		return nil, err
	}
	defer s.accounts.ForgetCatalog()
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
