package sales

import (
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

func (s *Service) onSale(c *rules.Catalog, price *provider.Price) bool {
	product, adapter := c.Product(price.ProductID), s.providers[price.Provider]
	return price.Active && product != nil && product.Active && adapter != nil && adapter.CanSell(*price) && (!price.PerSeat || s.sellsPerSeat(price.Provider))
}

// Products returns every product with all of its prices, by rank.
func (s *Service) Products() ([]provider.Product, error) {
	c, err := accounts.LoadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	return c.List(func(*provider.Product) bool { return true }, func(*provider.Price) bool { return true }), nil
}

// Catalog returns the active products with the prices that can be bought here, by rank.
func (s *Service) Catalog() ([]provider.Product, error) {
	c, err := s.accounts.Catalog(s.app)
	if err != nil {
		return nil, err
	}
	// A price has no currency until its provider has been asked for the amount.
	return c.List(func(p *provider.Product) bool { return p.Active }, func(p *provider.Price) bool { return p.Currency != "" && s.onSale(c, p) }), nil
}
