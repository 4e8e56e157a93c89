package sales

import (
	"encoding/json"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/routes"
	"github.com/pockettill/pockettill/internal/store"
)

// host stands behind a provider.Host.
type host struct {
	service *Service
	seller  string
}

func (h *host) Now() time.Time { return h.service.now() }

func (h *host) AppURL() string { return h.service.config.AppURL() }

func (h *host) RouteURL(path string) string {
	return h.AppURL() + routes.PathFor(h.service.app, path)
}

func (h *host) Price(providerPriceID string) (price provider.Price, found bool, err error) {
	catalog, err := accounts.LoadCatalog(h.service.app)
	if err != nil {
		return provider.Price{}, false, err
	}
	if known := catalog.Sold(h.seller, providerPriceID); known != nil {
		return *known, true, nil
	}
	return provider.Price{}, false, nil
}

func (h *host) Product(providerPriceID string) (product provider.Product, found bool, err error) {
	catalog, err := accounts.LoadCatalog(h.service.app)
	if err != nil {
		return provider.Product{}, false, err
	}
	if known := catalog.Sold(h.seller, providerPriceID); known != nil {
		return *catalog.Product(known.ProductID), true, nil
	}
	return provider.Product{}, false, nil
}

func (h *host) Stored(reference string) (subscriptions, payments map[string]string, err error) {
	subscriptions, err = h.pricesIn("billing_subscriptions", "provider_subscription_id", reference)
	if err == nil {
		payments, err = h.pricesIn("billing_payments", "provider_payment_id", reference)
	}
	return subscriptions, payments, err
}

func (h *host) pricesIn(table, idColumn, reference string) (map[string]string, error) {
	rows, err := store.List[struct {
		ID    string `db:"id"`
		Price string `db:"price"`
	}](h.service.app, "SELECT t."+idColumn+", coalesce(p.provider_price_id, '') FROM "+table+
		" t LEFT JOIN billing_prices p ON p.id = t.price WHERE t.provider = ? AND t.reference = ?", h.seller, reference)
	prices := map[string]string{}
	for _, row := range rows {
		prices[row.ID] = row.Price
	}
	return prices, err
}

func (h *host) Load(key string, into any) error { return h.load(h.service.app, key, into) }

func (h *host) load(app core.App, key string, into any) error {
	text, err := store.Value[string](app, "SELECT value FROM _billing_memory WHERE provider = ? AND key = ?", h.seller, key)
	if err != nil || text == "" {
		return err
	}
	return json.Unmarshal([]byte(text), into)
}

func (h *host) Update(key, user string, value any, change func() error) error {
	return store.Write(h.service.app, func(tx core.App) error {
		if err := h.load(tx, key, value); err != nil {
			return err
		}
		if err := change(); err != nil {
			return err
		}
		text, err := json.Marshal(value)
		if err != nil {
			return err
		}
		return store.Run(tx, `INSERT INTO _billing_memory (provider, key, user, value)
			SELECT ?1, ?2, ?3, ?4 WHERE ?3 = '' OR EXISTS (SELECT 1 FROM {{users}} WHERE id = ?3)
			ON CONFLICT DO UPDATE SET value = excluded.value`, h.seller, key, user, string(text))
	})
}

func (h *host) Prompt(reference string) error {
	return h.service.Receive(h.seller, provider.Event{Type: Recheck, Reference: reference})
}

func (h *host) Owner(reference string) (user, verifiedEmail string, err error) {
	owner, err := store.Value[struct {
		User  string `db:"user"`
		Email string `db:"email"`
	}](h.service.app, `SELECT u.id, iif(u.verified, u.email, '') FROM billing_customers c JOIN {{users}} u ON u.id = c.user
		WHERE c.provider = ? AND c.reference = ?`, h.seller, reference)
	return owner.User, owner.Email, err
}

func (h *host) Flag(id, problem string) error {
	return h.service.Receive(h.seller, provider.Event{ID: id, Type: "setup", Problem: problem})
}
