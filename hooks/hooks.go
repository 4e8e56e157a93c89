// Package hooks attaches PocketTill to a PocketBase app: routes, record hooks, jobs and mail.
//
//	app := pocketbase.New()
//	till := hooks.MustRegister(app, hooks.Config{
//		Meters: []billing.Meter{{Collection: "notes", FreeLimit: 20}},
//	})
package hooks

import (
	"cmp"
	"errors"
	"net"
	"strings"
	"sync/atomic"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/hooks/links"
	"github.com/pockettill/pockettill/internal/adoption"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/reports"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/store"
	"github.com/pockettill/pockettill/migrations"
)

type plugin struct {
	app      core.App
	config   Config
	users    string
	engine   *engine.Engine
	accounts *accounts.Service
	limits   *limits.Service
	sales    *sales.Service
	reports  *reports.Service
	jobs     *jobs
	pages    *pages
	// listening is the address to fall back on while no public one is set.
	listening atomic.Value
	// yielded says that the app has taken a route of billing's, so the pages must call the reserved ones.
	yielded atomic.Bool
}

// MustRegister is Register that panics on an error.
func MustRegister(app core.App, config Config) *billing.Service {
	service, err := Register(app, config)
	if err != nil {
		panic(err)
	}
	return service
}

// Register adds billing to app, before it is started. An error names the setting at fault, and leaves app as it was.
func Register(app core.App, config Config) (*billing.Service, error) {
	p := &plugin{app: app, config: config}
	settings, err := p.config.resolve()
	if err != nil {
		return nil, err
	}
	p.users = p.config.UsersCollection
	p.pages = &pages{built: config.Pages, public: config.Public, indexFallback: config.IndexFallback, dress: p.dress}
	settings.AppURL, settings.PagesURL, settings.Notify = p.appURL, p.pagesURL, p.mail
	settings.Withheld, settings.Findings = p.withheld, p.findings
	if p.engine, err = engine.New(app, settings); err != nil {
		return nil, err
	}
	p.accounts, p.limits, p.sales, p.reports = p.engine.Accounts(), p.engine.Limits(), p.engine.Sales(), p.engine.Reports()
	service := (*billing.Service)(p.engine)
	layout := store.UsualLayout
	layout.Users = p.users
	store.SetLayout(app, layout)
	adoption.ChoicesOf(app).TakeOverLinks = p.config.linksAskedFor()
	if err := migrations.Enable(app, p.config.Links); err != nil {
		return nil, err
	}
	p.bindUsers()
	p.bindPrivacy()
	p.bindMeters()
	p.bindRecords()
	p.bindOutcomes()
	p.bindPages()
	p.bindAuthMails()
	p.bindLanguage()
	p.bindShutdown()
	if p.config.Links {
		links.Register(app, service, links.Config{
			Now: p.config.Now, IsPage: p.pages.owns, Gone: p.pages.gone, ExportGuard: RequireFeature(service, "csv_export"),
		})
	}
	p.bindRoutes()
	app.OnServe().Bind(&hook.Handler[*core.ServeEvent]{Id: "pockettill", Priority: -1, Func: p.serve})
	return service, nil
}

func (p *plugin) serve(e *core.ServeEvent) error {
	// Commands run without these secrets, since `billing setup` is what gets them.
	if p.config.Stripe.SecretKey != "" && len(p.config.Stripe.WebhookSecrets) == 0 {
		return errors.New("STRIPE_WEBHOOK_SECRET is missing, and STRIPE_SECRET_KEY is set; `billing setup stripe` creates the endpoint and prints it")
	}
	if p.config.Polar.AccessToken != "" && p.config.Polar.WebhookSecret == "" {
		return errors.New("POLAR_WEBHOOK_SECRET is missing, and POLAR_ACCESS_TOKEN is set; `billing setup polar` creates the endpoint and prints it")
	}
	// PocketBase's test apps are migrated before anything can be registered on them.
	if err := e.App.RunAppMigrations(); err != nil {
		return err
	}

	if err := p.engine.Prepare(); err != nil {
		return err
	}
	if err := addBillingTab(e); err != nil {
		return err
	}
	// PocketBase's test scenarios have no server.
	if e.Server != nil {
		p.noteAddress(e.Server.Addr)
	}
	e.Router.Bind(p.keepAuthCurrent(), p.guardSearches(), explainRemoval, privateLimits)
	if err := e.Next(); err != nil {
		return err
	}
	if !p.config.NoBackground {
		p.startJobs()
		p.greet()
	}
	return nil
}

// withheld is true for the shortener's meter while links is the app's own.
func (p *plugin) withheld(meter limits.Meter) bool {
	return p.config.Links && meter.Collection == links.Meter.Collection && !store.LayoutOf(p.app).Links
}

func (p *plugin) noteAddress(address string) {
	if host, port, err := net.SplitHostPort(address); err == nil && port != "0" {
		if host == "" || net.ParseIP(host).IsUnspecified() {
			host = "localhost"
		}
		p.listening.Store("http://" + net.JoinHostPort(host, port))
	}
}

// defaultAppURL is what PocketBase's settings start with.
const defaultAppURL = "http://localhost:8090"

func (p *plugin) appURL() string {
	url := cmp.Or(p.config.AppURL, p.app.Settings().Meta.AppURL)
	if listening, ok := p.listening.Load().(string); ok && p.config.AppURL == "" && url == defaultAppURL {
		return listening
	}
	return strings.TrimRight(url, "/")
}

func (p *plugin) pagesURL() string {
	if p.config.PagesURL == "" || strings.HasPrefix(p.config.PagesURL, "/") {
		return p.appURL() + p.config.PagesURL
	}
	return p.config.PagesURL
}
