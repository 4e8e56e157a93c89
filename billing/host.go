package billing

import (
	"encoding/json"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// Host is what billing lends a provider: the clock, the catalog, and storage that no API can read.
type Host struct {
	service  *Service
	provider string
}

// Now is billing's clock.
func (h *Host) Now() time.Time { return h.service.now() }

// AppURL is this server's public address.
func (h *Host) AppURL() string { return h.service.config.AppURL() }

// Price finds one of the provider's prices by its id there.
func (h *Host) Price(providerPriceID string) (price Price, found bool, err error) {
	catalog, err := loadCatalog(h.service.app)
	if err != nil {
		return Price{}, false, err
	}
	if known := catalog.sold(h.provider, providerPriceID); known != nil {
		return *known, true, nil
	}
	return Price{}, false, nil
}

// Load reads a stored value into into, which it leaves alone when there is none.
func (h *Host) Load(key string, into any) error { return h.load(h.service.app, key, into) }

func (h *Host) load(app core.App, key string, into any) error {
	text, err := store.Value[string](app, "SELECT value FROM _billing_memory WHERE provider = ? AND key = ?", h.provider, key)
	if err != nil || text == "" {
		return err
	}
	return json.Unmarshal([]byte(text), into)
}

// Update loads a value, calls change and stores the result, in one transaction; change must not use the network.
// A value stored for a user goes when that user is deleted.
func (h *Host) Update(key, user string, value any, change func() error) error {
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
			SELECT ?1, ?2, ?3, ?4 WHERE ?3 = '' OR EXISTS (SELECT 1 FROM users WHERE id = ?3)
			ON CONFLICT DO UPDATE SET value = excluded.value`, h.provider, key, user, string(text))
	})
}

// Prompt has a reference read soon, in the background.
func (h *Host) Prompt(reference string) error {
	return h.service.Receive(h.provider, Event{Type: recheck, Reference: reference})
}
