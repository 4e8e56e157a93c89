package hooks

import (
	"net/http"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/routes"
)

// pagesPrefix is where billing's pages always are. No short link starts with an underscore.
const pagesPrefix = "/_billing"

func (p *plugin) bindPages() {
	if p.pages.built == nil && p.pages.public == nil {
		return
	}
	// As late as PocketBase adds its own, so that the app's catch-all route wins.
	p.app.OnServe().Bind(&hook.Handler[*core.ServeEvent]{Priority: 999, Func: func(e *core.ServeEvent) error {
		guest, err := routes.NewGuest(e.Router)
		if err != nil {
			return err
		}
		if guest.Claim(http.MethodGet, "/{path...}") {
			e.Router.GET("/{path...}", p.pages.serveRoot).Bind(apis.SkipSuccessActivityLog())
		}
		if p.pages.built != nil && guest.Claim(http.MethodGet, pagesPrefix+"/{path...}") {
			e.Router.GET(pagesPrefix+"/{path...}", p.pages.servePrefixed).Bind(apis.SkipSuccessActivityLog())
		}
		return e.Next()
	}})
}
