// Package links is the link shortener. hooks.Config.Links switches it on.
package links

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/routes"
	"github.com/pockettill/pockettill/internal/store"
)

const collection = "links"

// Meter is the quota on links.
var Meter = billing.Meter{Collection: collection, FreeLimit: 10, LogAction: "link_created"}

// Config is what the shortener needs of the app around it.
type Config struct {
	Now func() time.Time
	// IsPage reports whether the site has something at /name.
	IsPage func(name string) bool
	// Gone answers for a link that has expired or is switched off.
	Gone func(http.ResponseWriter)
	// ExportGuard decides who may export.
	ExportGuard *hook.Handler[*core.RequestEvent]
}

type shortener struct {
	Config
	app     core.App
	billing *billing.Service
	routes  atomic.Pointer[http.ServeMux]
	cache   cache
	clicks  clicks
	blocks  blockList
}

// Register adds the shortener to an app whose billing has Meter.
func Register(app core.App, service *billing.Service, config Config) {
	s := &shortener{Config: config, app: app, billing: service}
	s.bindRecords()
	s.bindControl()
	routes.Publish(app, func(api routes.API) {
		if ours(app) {
			api.GET("/links/{id}/qr", s.qr).Bind(apis.RequireAuth())
			api.GET("/links/{id}/clicks", s.statistics).Bind(apis.RequireAuth())
			api.GET("/links/export", s.export).Bind(apis.RequireAuth(store.Users(app)), config.ExportGuard)
		}
	})
	app.OnServe().BindFunc(func(e *core.ServeEvent) error {
		if err := e.Next(); err != nil || e.Server == nil || !ours(app) {
			return err
		}
		// Redirects go in front of the router, whose middleware would cost more than they do.
		if mux, ok := e.Server.Handler.(*http.ServeMux); ok {
			s.routes.Store(mux)
		}
		e.Server.Handler = s.redirects(e.Server.Handler)

		app.Cron().MustAdd("pockettillClicks", "23 * * * *", s.pruneClicks)
		stop := s.clicks.flushRegularly(app)
		app.OnTerminate().BindFunc(func(e *core.TerminateEvent) error {
			stop()
			return e.Next()
		})
		return nil
	})
}

func (s *shortener) shortURL(slug string) string { return s.billing.AppURL() + "/" + slug }
