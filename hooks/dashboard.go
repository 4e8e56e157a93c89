package hooks

import (
	"embed"
	"io/fs"
	"strings"

	"github.com/pocketbase/pocketbase/core"
)

// dashboardFiles is the Billing tab, which `make pages` builds from ui/src/dashboard.
//
//go:embed dashboard
var dashboardFiles embed.FS

// addBillingTab hands the tab to PocketBase's dashboard, whose extensions are experimental.
func addBillingTab(e *core.ServeEvent) error {
	files, err := fs.Sub(dashboardFiles, "dashboard")
	if err != nil {
		return err
	}
	e.UIExtensions = append(e.UIExtensions, core.UIExtension{Name: "pockettill", FS: files})
	// PocketBase has browsers keep extensions for two weeks, which would outlast an upgrade.
	e.Router.BindFunc(func(e *core.RequestEvent) error {
		if path := e.Request.URL.Path; path == "/_/extensions.js" || strings.HasPrefix(path, "/_/extensions/pockettill/") {
			e.Response.Header().Set("Cache-Control", "no-cache")
		}
		return e.Next()
	})
	return nil
}
