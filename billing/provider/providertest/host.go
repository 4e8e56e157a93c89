package providertest

import (
	"cmp"
	"encoding/json"
	"sync"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// host stands behind the adapter's provider.Host, in memory.
type host struct {
	till   *till
	mu     sync.Mutex
	memory map[string][]byte
}

func (h *host) Now() time.Time              { return h.till.Service.Now() }
func (h *host) AppURL() string              { return cmp.Or(h.till.AppURL, "http://127.0.0.1") }
func (h *host) RouteURL(path string) string { return h.AppURL() + path }

func (h *host) Price(id string) (provider.Price, bool, error) {
	for _, price := range []provider.Price{h.till.Once, h.till.Monthly, h.till.Dearer, h.till.PerSeat} {
		if names(id, price) {
			return price, true, nil
		}
	}
	return provider.Price{}, false, nil
}

// names reports whether a fact's price is this one.
func names(id string, price provider.Price) bool {
	return id != "" && (id == price.ProviderPriceID || id == price.ID)
}

func (h *host) Product(id string) (provider.Product, bool, error) {
	price, found, err := h.Price(id)
	return productOf(price), found, err
}

func productOf(price provider.Price) provider.Product {
	product := provider.Product{ID: price.ProductID, Slug: price.Slug, Name: "Product " + price.Slug, Kind: provider.Plan, Active: true}
	if price.Interval == provider.Once {
		product.Kind = provider.TokenPack
	}
	return product
}

func (h *host) Stored(reference string) (subscriptions, payments map[string]string, err error) {
	subscriptions, payments = map[string]string{}, map[string]string{}
	for _, sub := range h.till.known[reference].Subscriptions {
		subscriptions[sub.ID] = sub.Price
	}
	for _, payment := range h.till.known[reference].Payments {
		payments[payment.ID] = payment.Price
	}
	return subscriptions, payments, nil
}

func (h *host) Load(key string, into any) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.memory[key] == nil {
		return nil
	}
	return json.Unmarshal(h.memory[key], into)
}

func (h *host) Update(key, _ string, value any, change func() error) error {
	if err := h.Load(key, value); err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	stored, err := json.Marshal(value)
	h.memory[key] = stored
	return err
}

func (h *host) Prompt(reference string) error {
	h.till.file(provider.Event{Reference: reference})
	return nil
}

func (h *host) Owner(reference string) (user, verifiedEmail string, err error) {
	if reference != h.till.reference {
		return "", "", nil
	}
	return buyerID, buyerEmail, nil
}

func (h *host) Flag(_, problem string) error {
	h.till.t.Fatalf("the adapter flagged a problem: %s", problem)
	return nil
}
