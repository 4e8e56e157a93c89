package rules

import (
	"cmp"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
)

// FreePlan is the slug of the plan that applies when no other does.
const FreePlan = "free"

// Catalog is every product and price, on sale or not.
type Catalog struct {
	Products []provider.Product
	Prices   []provider.Price
	Free     *provider.Product
}

// NewCatalog fills in what the rows leave out.
func NewCatalog(products []provider.Product, prices []provider.Price) *Catalog {
	c := &Catalog{Products: products, Prices: prices}
	for i := range products {
		p := &products[i]
		p.Quotas, p.Features, p.Overage = collect.OrEmpty(p.Quotas), collect.OrEmpty(p.Features), collect.OrEmpty(p.Overage)
	}
	c.Free = cmp.Or(c.ProductBySlug(FreePlan), &provider.Product{Slug: FreePlan, Kind: provider.Plan})
	return c
}

// Product finds a product by its id, or returns nil, as all these lookups do.
func (c *Catalog) Product(id string) *provider.Product {
	return collect.Find(c.Products, func(p *provider.Product) bool { return p.ID == id })
}

// ProductBySlug finds a product by its public name.
func (c *Catalog) ProductBySlug(slug string) *provider.Product {
	return collect.Find(c.Products, func(p *provider.Product) bool { return p.Slug == slug })
}

// Price finds a price by its id.
func (c *Catalog) Price(id string) *provider.Price {
	return collect.Find(c.Prices, func(p *provider.Price) bool { return p.ID == id })
}

// PriceBySlug finds a price by its public name.
func (c *Catalog) PriceBySlug(slug string) *provider.Price {
	return collect.Find(c.Prices, func(p *provider.Price) bool { return p.Slug == slug })
}

// Offered finds a price by its id if that is still active, or else the one that has taken its place.
func (c *Catalog) Offered(id string) *provider.Price {
	old := c.Price(id)
	if old == nil || !c.Product(old.ProductID).Active {
		return nil
	}
	if old.Active {
		return old
	}
	return collect.Find(c.Prices, func(p *provider.Price) bool {
		return p.Active && p.ProductID == old.ProductID && p.Provider == old.Provider && p.Interval == old.Interval
	})
}

// Sold finds the price that a provider's fact names.
func (c *Catalog) Sold(seller, key string) *provider.Price {
	return collect.Find(c.Prices, func(p *provider.Price) bool {
		return p.Provider == seller && key != "" && (p.ProviderPriceID == key || p.ID == key) && c.Product(p.ProductID) != nil
	})
}

// List returns the products that are kept, each with the prices that are.
func (c *Catalog) List(keepProduct func(*provider.Product) bool, keepPrice func(*provider.Price) bool) []provider.Product {
	list := []provider.Product{}
	for _, product := range c.Products {
		if !keepProduct(&product) {
			continue
		}
		product.Prices = []provider.Price{}
		for _, price := range c.Prices {
			if price.ProductID == product.ID && keepPrice(&price) {
				product.Prices = append(product.Prices, price)
			}
		}
		list = append(list, product)
	}
	return list
}

// ProviderName is a provider as a sentence names it.
func ProviderName(name string) string {
	return cmp.Or(map[string]string{"stripe": "Stripe", "digistore24": "Digistore24", "payplus": "PayPlus", "polar": "Polar"}[name], name)
}
