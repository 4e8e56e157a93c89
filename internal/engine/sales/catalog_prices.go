package sales

import (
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
	return s.startReminding(tx)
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
		want.TrialDays, want.TaxBehavior, want.PerSeat = current.TrialDays, current.TaxBehavior, current.PerSeat
		if current.ProviderPriceID == "" && earlier == nil {
			want.ID, want.Amount, want.Currency = current.ID, current.Amount, current.Currency
		} else if err := retire(tx, current); err != nil {
			return err
		}
	}
	if earlier != nil {
		want.ID, want.Amount, want.Currency, want.PerSeat = earlier.ID, earlier.Amount, earlier.Currency, earlier.PerSeat
	}
	if err := accounts.Prices.Save(tx, &want); err != nil {
		return err
	}
	return s.enqueue(tx, task{Type: taskReadPrices, Key: store.OrderedID(), Provider: want.Provider})
}
