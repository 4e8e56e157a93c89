// Package billing holds PocketTill's rules: the catalog, access, quotas, tokens, claims and the inbox.
// It knows no provider and no HTTP. Apps get their [Service] from hooks.Register.
package billing

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/store"
)

// Config is what hooks.Register works out from its own; every field but Providers, Meters and Prices is required.
type Config struct {
	Providers []Provider
	// Mirrors names the users fields that show each provider's ids, whether or not it is switched on.
	Mirrors map[string]Mirror
	Meters  []Meter
	// Prices are kept in the catalog by Prepare. The key is the plan's slug.
	Prices     map[string][]Price
	Location   *time.Location
	Grace      time.Duration
	Now        func() time.Time
	AppURL     func() string
	ReturnURLs []string
	Notify     func(Notice) error
}

// Service is billing for one PocketBase app.
type Service struct {
	app       core.App
	config    Config
	providers map[string]Provider
	meters    []*meter

	cachedCatalog atomic.Pointer[catalog]
	writes        store.Group
	locks         keyedLocks
	wake          chan struct{}
	refusedAt     sync.Map
	sweeping      sync.Mutex
	stop          context.CancelFunc
	running       sync.WaitGroup

	accessChanged   hook.Hook[*AccessEvent]
	paymentReceived hook.Hook[*PaymentEvent]
	quotaReached    hook.Hook[*QuotaEvent]
}

// New returns a service that has not touched the database yet.
func New(app core.App, config Config) (*Service, error) {
	s := &Service{app: app, config: config, providers: map[string]Provider{}, wake: make(chan struct{}, 1)}
	for _, provider := range config.Providers {
		name := provider.Name()
		if s.providers[name] != nil || name == manual || name == internal {
			return nil, fmt.Errorf("the provider name %q is taken", name)
		}
		s.providers[name] = provider
		if hosted, ok := provider.(Hosted); ok {
			hosted.Attach(&Host{service: s, provider: name})
		}
	}
	return s, s.compileMeters()
}

// Prepare fits the migrated database to the configured meters and providers. It needs no network.
func (s *Service) Prepare() error {
	defer s.forgetCatalog()
	return store.Write(s.app, func(tx core.App) error {
		if since, err := installedAt(tx); err != nil {
			return err
		} else if since.IsZero() {
			if err := store.SetParam(tx, "installed", s.now()); err != nil {
				return err
			}
		}
		if err := s.installMirrors(tx); err != nil {
			return err
		}
		if err := s.installMeters(tx); err != nil {
			return err
		}
		for _, plan := range sortedKeys(s.config.Prices) {
			for _, price := range s.config.Prices[plan] {
				if err := s.keepPrice(tx, plan, price); err != nil {
					return fmt.Errorf("the price %s: %w", price.Slug, err)
				}
			}
		}
		return nil
	})
}

func installedAt(app core.App) (time.Time, error) { return store.Param[time.Time](app, "installed") }

func (s *Service) installMirrors(tx core.App) error {
	for _, name := range s.mirrorFields() {
		if err := addUserField(tx, &core.TextField{Name: name, Help: "Set by billing."}); err != nil {
			return err
		}
	}
	return nil
}

func addUserField(tx core.App, field core.Field) error {
	users, err := tx.FindCollectionByNameOrId(usersCollection)
	if err != nil {
		return err
	}
	if existing := users.Fields.GetByName(field.GetName()); existing != nil {
		if existing.Type() != field.Type() {
			return fmt.Errorf("users.%s is a %s field, and billing needs a %s field of that name", field.GetName(), existing.Type(), field.Type())
		}
		return nil
	}
	users.Fields.Add(field)
	return tx.Save(users)
}

// Provider returns the provider of that name, or nil when it is off.
func (s *Service) Provider(name string) Provider { return s.providers[name] }

// Providers returns the providers that are on.
func (s *Service) Providers() []Provider { return s.config.Providers }

// AppURL is this server's public address, without a trailing slash.
func (s *Service) AppURL() string { return s.config.AppURL() }

// now is cut to what the database keeps, so that a stored time equals its source.
func (s *Service) now() time.Time { return s.config.Now().UTC().Truncate(time.Millisecond) }
