// Package engine puts billing's layers together, and does what concerns all of them.
// Each layer imports only those before it: billing/provider, rules, inbox, accounts, limits, sales, reports.
package engine

import (
	"context"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/reports"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// Config is what hooks.Register works out from its own; Providers, Meters, Prices, PagesURL, Withheld and Findings are optional.
type Config struct {
	Providers []provider.Provider
	// Mirrors names the users fields that show each provider's ids, whether or not it is switched on.
	Mirrors map[string]provider.Mirror
	// Seatless names the providers that cannot sell per seat, whether or not they are switched on.
	Seatless []string
	Meters   []limits.Meter
	// Prices are kept in the catalog by Prepare. The key is the plan's slug.
	Prices     map[string][]provider.Price
	Location   *time.Location
	Grace      time.Duration
	Now        func() time.Time
	AppURL     func() string
	ReturnURLs []string
	Notify     func(notice.Notice) error
	// PagesURL is where the account pages are, if that is not AppURL.
	PagesURL func() string
	// Withheld takes out a meter whose collection has turned out to be the app's own.
	Withheld func(limits.Meter) bool
	// Findings are what doctor should say of how billing sits in the app.
	Findings func() []provider.Finding
}

// Engine is billing for one app. It has no exported field, because billing.Service is this same struct,
// and the packages that are handed one convert it back.
type Engine struct {
	app      core.App
	appURL   func() string
	findings func() []provider.Finding
	accounts *accounts.Service
	limits   *limits.Service
	sales    *sales.Service
	reports  *reports.Service

	announcer *store.Announcer
	sweeping  sync.Mutex
	stop      context.CancelFunc
	running   sync.WaitGroup
}

// New returns an engine that has not touched the database yet.
func New(app core.App, config Config) (*Engine, error) {
	if config.PagesURL == nil {
		config.PagesURL = config.AppURL
	}
	if config.Withheld == nil {
		config.Withheld = func(limits.Meter) bool { return false }
	}
	e := &Engine{app: app, appURL: config.AppURL, findings: config.Findings}
	link := func(tx core.App, userID, seller, reference, by string) error {
		return e.sales.LinkUnread(tx, userID, seller, reference, by)
	}
	mail := func(tx core.App, userID, occasion string, letter notice.Notice) error {
		return e.sales.MailUser(tx, userID, occasion, letter)
	}
	sender, writes := notice.NewSender(app, config.Notify), new(store.Group)
	e.accounts = accounts.New(app, accounts.Config{Now: config.Now, Location: config.Location, Grace: config.Grace,
		Mirrors: config.Mirrors, PagesURL: config.PagesURL, Mail: sender, Link: link, MailUser: mail})

	var err error
	if e.limits, err = limits.New(app, e.accounts, writes, config.Meters, config.Withheld, mail); err != nil {
		return nil, err
	}
	selling := sales.Config{Providers: config.Providers, Known: collect.SortedKeys(config.Mirrors), Seatless: config.Seatless, Prices: config.Prices,
		AppURL: config.AppURL, PagesURL: config.PagesURL, ReturnURLs: config.ReturnURLs, Mail: sender, Meters: e.limits.Definitions}
	if e.sales, err = sales.New(app, e.accounts, writes, selling); err != nil {
		return nil, err
	}
	e.reports = reports.New(app, e.accounts, e.limits, e.sales)
	// Checking a return URL needs no app.
	if app != nil {
		e.announcer = store.NewAnnouncer(app)
	}
	return e, nil
}

// Accounts is the layer of that name, as are the next three.
func (e *Engine) Accounts() *accounts.Service { return e.accounts }
func (e *Engine) Limits() *limits.Service     { return e.limits }
func (e *Engine) Sales() *sales.Service       { return e.sales }
func (e *Engine) Reports() *reports.Service   { return e.reports }

// App is the app that the engine was made for.
func (e *Engine) App() core.App { return e.app }

// AppURL is this server's public address, without a trailing slash.
func (e *Engine) AppURL() string { return e.appURL() }

// Findings are what doctor says of how billing sits in the app.
func (e *Engine) Findings() []provider.Finding {
	if e.findings == nil {
		return nil
	}
	return e.findings()
}

// Prepare fits the migrated database to the configured meters and providers. It needs no network.
func (e *Engine) Prepare() error {
	if err := store.CheckUsers(e.app); err != nil {
		return err
	}
	defer e.accounts.ForgetCatalog()
	return store.Write(e.app, func(tx core.App) error {
		for _, prepare := range []func(core.App) error{e.accounts.Prepare, e.limits.Prepare, e.sales.Prepare} {
			if err := prepare(tx); err != nil {
				return err
			}
		}
		return nil
	})
}

// WriteUser saves a user through write.
func (e *Engine) WriteUser(app core.App, user *core.Record, write func(tx core.App) error) error {
	return e.accounts.WriteUser(app, user, func(tx core.App, stored *core.Record) error {
		if user.IsNew() {
			return write(tx)
		}
		if err := write(tx); err != nil {
			return err
		}
		return e.sales.FollowAddress(tx, stored, user)
	})
}

// DeleteUser removes a user through remove, with what each layer keeps of them.
func (e *Engine) DeleteUser(app core.App, userID string, remove func(tx core.App) error) error {
	return store.WriteAlone(app, func(tx core.App) error {
		// The trial comes first, since it is told from subscriptions that sales then detach.
		for _, forget := range []func(core.App, string) error{accounts.RememberTrial, e.sales.Forget, e.limits.Forget} {
			if err := forget(tx, userID); err != nil {
				return err
			}
		}
		return e.accounts.Remove(tx, userID, remove)
	})
}
