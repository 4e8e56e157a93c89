package billing

import (
	"time"

	"github.com/pocketbase/pocketbase/core"
)

// Kind is what sort of thing a product is.
type Kind string

// The kinds of product.
const (
	Plan      Kind = "plan"
	TokenPack Kind = "token_pack"
	Addon     Kind = "addon"
)

// Interval is how often a price is charged.
type Interval string

// The intervals of a price.
const (
	Month Interval = "month"
	Year  Interval = "year"
	Once  Interval = "once"
)

// Months is the length of the interval; 0 for Once.
func (i Interval) Months() int {
	switch i {
	case Month:
		return 1
	case Year:
		return 12
	default:
		return 0
	}
}

// Unlimited is the quota that is never reached.
const Unlimited = -1

const freePlan = "free"

// Product is a row of billing_products.
type Product struct {
	ID          string           `db:"id" json:"-"`
	Slug        string           `db:"slug" json:"slug"`
	Kind        Kind             `db:"kind" json:"kind"`
	Name        string           `db:"name" json:"name"`
	Description string           `db:"description" json:"description"`
	Rank        int64            `db:"rank" json:"rank"`
	Quotas      map[string]int64 `db:"quotas" json:"quotas"`
	Features    map[string]any   `db:"features" json:"features"`
	Overage     map[string]int64 `db:"overage" json:"overage"`
	Tokens      int64            `db:"tokens" json:"tokens"`
	Seats       int64            `db:"seats" json:"seats"`
	Popular     bool             `db:"popular" json:"popular"`
	Active      bool             `db:"active" json:"-"`
	// Prices is filled by Service.Catalog and Service.Products.
	Prices []Price `json:"prices"`
}

// Price is a row of billing_prices.
type Price struct {
	ID              string   `db:"id" json:"-"`
	Slug            string   `db:"slug" json:"slug"`
	ProductID       string   `db:"product" json:"-"`
	Provider        string   `db:"provider" json:"provider"`
	ProviderPriceID string   `db:"provider_price_id" json:"-"`
	Amount          int64    `db:"amount" json:"amount"`
	Currency        string   `db:"currency" json:"currency"`
	Interval        Interval `db:"interval" json:"interval"`
	TrialDays       int64    `db:"trial_days" json:"trialDays"`
	Active          bool     `db:"active" json:"-"`
}

type catalog struct {
	products []Product
	prices   []Price
	free     *Product
	loadedAt time.Time
}

func loadCatalog(app core.App) (*catalog, error) {
	c := &catalog{loadedAt: time.Now()}
	var err error
	if c.products, err = products.Where(app, "TRUE ORDER BY rank, tokens, slug"); err != nil {
		return nil, err
	}
	if c.prices, err = prices.Where(app, "TRUE ORDER BY rowid"); err != nil {
		return nil, err
	}
	for i := range c.products {
		p := &c.products[i]
		p.Quotas, p.Features, p.Overage = orEmpty(p.Quotas), orEmpty(p.Features), orEmpty(p.Overage)
	}
	if c.free = c.productBySlug(freePlan); c.free == nil {
		c.free = &Product{Slug: freePlan, Kind: Plan}
	}
	return c, nil
}

func orEmpty[V any](m map[string]V) map[string]V {
	if m == nil {
		return map[string]V{}
	}
	return m
}

// catalog serves the hot paths. Edits in this process drop it at once; another process's show within a second.
func (s *Service) catalog() (*catalog, error) {
	cached := s.cachedCatalog.Load()
	if cached != nil && time.Since(cached.loadedAt) < time.Second {
		return cached, nil
	}
	fresh, err := loadCatalog(s.app)
	if err == nil {
		s.cachedCatalog.CompareAndSwap(cached, fresh)
	}
	return fresh, err
}

// forgetCatalog stores a new, expired value, so that a load begun before the edit cannot take its place.
func (s *Service) forgetCatalog() { s.cachedCatalog.Store(&catalog{}) }

func find[T any](list []T, match func(*T) bool) *T {
	for i := range list {
		if match(&list[i]) {
			return &list[i]
		}
	}
	return nil
}

func (c *catalog) product(id string) *Product {
	return find(c.products, func(p *Product) bool { return p.ID == id })
}

func (c *catalog) productBySlug(slug string) *Product {
	return find(c.products, func(p *Product) bool { return p.Slug == slug })
}

func (c *catalog) price(id string) *Price {
	return find(c.prices, func(p *Price) bool { return p.ID == id })
}

func (c *catalog) priceBySlug(slug string) *Price {
	return find(c.prices, func(p *Price) bool { return p.Slug == slug })
}

// sold finds the price that a provider's fact names.
func (c *catalog) sold(provider, key string) *Price {
	return find(c.prices, func(p *Price) bool {
		return p.Provider == provider && key != "" && (p.ProviderPriceID == key || p.ID == key) && c.product(p.ProductID) != nil
	})
}

func (s *Service) onSale(c *catalog, price *Price) bool {
	product, provider := c.product(price.ProductID), s.providers[price.Provider]
	return price.Active && product != nil && product.Active && provider != nil && provider.CanSell(*price)
}

// Products returns every product with all of its prices, by rank.
func (s *Service) Products() ([]Product, error) {
	c, err := loadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	return c.list(func(*Product) bool { return true }, func(*Price) bool { return true }), nil
}

// Catalog returns the active products with the prices that can be bought here, by rank.
func (s *Service) Catalog() ([]Product, error) {
	c, err := s.catalog()
	if err != nil {
		return nil, err
	}
	// A price has no currency until its provider has been asked for the amount.
	return c.list(func(p *Product) bool { return p.Active }, func(p *Price) bool { return p.Currency != "" && s.onSale(c, p) }), nil
}

func (c *catalog) list(keepProduct func(*Product) bool, keepPrice func(*Price) bool) []Product {
	list := []Product{}
	for _, product := range c.products {
		if !keepProduct(&product) {
			continue
		}
		product.Prices = []Price{}
		for _, price := range c.prices {
			if price.ProductID == product.ID && keepPrice(&price) {
				product.Prices = append(product.Prices, price)
			}
		}
		list = append(list, product)
	}
	return list
}
