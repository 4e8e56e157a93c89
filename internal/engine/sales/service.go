// Package sales starts checkouts, applies what providers report, and changes, claims and reconciles purchases.
package sales

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/locks"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// Config is what sales need of the app's settings.
type Config struct {
	Providers []provider.Provider
	// Known names every provider that a price may have, whether or not it is switched on.
	Known []string
	// Seatless names those of them that cannot sell per seat.
	Seatless []string
	// Meters gives those that a product's quotas may name.
	Meters func(core.App) ([]limits.Definition, error)
	// Prices are kept in the catalog by Prepare. The key is the plan's slug.
	Prices           map[string][]provider.Price
	AppURL, PagesURL func() string
	ReturnURLs       []string
	Mail             *notice.Sender
}

// PaymentEvent reports a payment, once, when it is first known together with its user.
type PaymentEvent struct {
	hook.Event
	ID, User, Provider, Product, Currency string
	Amount                                int64
}

// Service sells for one app.
type Service struct {
	PaymentReceived hook.Hook[*PaymentEvent]
	// Events is what providers have sent, and Tasks what billing has yet to do outside: cancel, look up, mail.
	Events, Tasks *inbox.Queue

	app       core.App
	config    Config
	accounts  *accounts.Service
	providers map[string]provider.Provider
	writes    *store.Group
	locks     locks.Keyed[string]
	polls     polls
	refusedAt sync.Map
}

// Each provider has these workers to itself, and so has mail.
const (
	eventWorkers = 8
	taskWorkers  = 4
)

// New attaches the providers. Their events share commits through writes.
func New(app core.App, books *accounts.Service, writes *store.Group, config Config) (*Service, error) {
	s := &Service{app: app, config: config, accounts: books, writes: writes, providers: map[string]provider.Provider{},
		Events: inbox.New(app, "billing_events", books.Now), Tasks: inbox.New(app, "_billing_tasks", books.Now)}
	for _, adapter := range config.Providers {
		name := adapter.Name()
		if s.providers[name] != nil || name == rules.Manual || name == Own {
			return nil, fmt.Errorf("the provider name %q is taken", name)
		}
		s.providers[name] = adapter
		if hosted, ok := adapter.(provider.Hosted); ok {
			hosted.Attach(provider.NewHost(&host{service: s, seller: name}))
		}
	}
	for _, kind := range append(collect.SortedKeys(s.providers), inbox.OtherKinds) {
		s.Events.Handle(kind, eventWorkers, explained(s.applyEvents))
		s.Tasks.Handle(kind, taskWorkers, explained(s.runTask))
	}
	s.Tasks.Handle(mailKind, taskWorkers, explained(s.runTask))
	return s, nil
}

// explained has a queue keep the cause of a failure, which users are told only in general words.
func explained(handle inbox.Handler) inbox.Handler {
	return func(ctx context.Context, job inbox.Job, pending []inbox.Message) error {
		if err := handle(ctx, job, pending); err != nil {
			return errors.New(rules.Explain(err))
		}
		return nil
	}
}

// Provider returns the provider of that name, or nil when it is off.
func (s *Service) Provider(name string) provider.Provider { return s.providers[name] }

// Providers returns the providers that are on.
func (s *Service) Providers() []provider.Provider { return s.config.Providers }

func (s *Service) now() time.Time { return s.accounts.Now() }

func noProvider(name string) *provider.Error {
	if name == "" {
		return rules.Refuse("provider", "no_provider", "No payment provider is set up on this server.")
	}
	return rules.Refuse("provider", "no_provider", "The payment provider %s is not set up on this server.", name)
}

// lockAccount keeps one user's purchases and changes from overlapping.
func (s *Service) lockAccount(ctx context.Context, userID string) (unlock func(), err error) {
	return s.locks.Lock(ctx, "account/"+userID)
}

// lockReference keeps reads and actions for one customer from overlapping.
func (s *Service) lockReference(ctx context.Context, seller, reference string) (unlock func(), err error) {
	return s.locks.Lock(ctx, "reference/"+seller+"/"+reference)
}
