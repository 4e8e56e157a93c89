package hooks

import (
	"net/http"
	"strings"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/routes"
	"github.com/pockettill/pockettill/internal/store"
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

	// PocketBase's default mails lead to its admin dashboard; users belong on the site's own pages.
	lead := func(dashboardPath, page string) func(*core.MailerRecordEvent) error {
		return func(e *core.MailerRecordEvent) error {
			if p.config.PagesURL == pagesPrefix || p.config.PagesURL == "" && find(p.pages.atRoot(), page) != "" {
				from := strings.TrimRight(e.App.Settings().Meta.AppURL, "/") + "/_/#/auth/" + dashboardPath + "/"
				e.Message.HTML = strings.ReplaceAll(e.Message.HTML, from, p.pagesURL()+"/"+page+"?token=")
			}
			return e.Next()
		}
	}
	p.app.OnMailerRecordVerificationSend(p.users).BindFunc(lead("confirm-verification", "verify"))
	p.app.OnMailerRecordPasswordResetSend(p.users).BindFunc(lead("confirm-password-reset", "reset-password"))
}

func (p *plugin) pageSettings() map[string]any {
	layout := store.LayoutOf(p.app)
	settings := map[string]any{"users": layout.Users, "links": layout.Links}
	if p.yielded.Load() {
		settings["api"] = routes.Reserved
	}
	return settings
}
