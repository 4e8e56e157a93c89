package store

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/pocketbase/pocketbase/core"
)

// Layout says which collections are billing's in one app.
type Layout struct {
	// Queries name these three as {{users}}, {{ledger}} and {{logs}}, since an app may have its own use for the usual names.
	Users, Ledger, Logs string
	// Installed is false while the app's older migrations run, before billing's own.
	Installed bool `json:"-"`
	// Links says that the collection links is the shortener's.
	Links bool `json:"-"`
}

// UsualLayout has the names that apply where nothing is in their way.
var UsualLayout = Layout{Users: "users", Ledger: "token_transactions", Logs: "usage_logs"}

const layoutKey = "pockettill.layout"

// LayoutOf gives the layout of an app or of its transaction.
func LayoutOf(app core.App) Layout {
	if layout, set := app.Store().Get(layoutKey).(*Layout); set {
		return *layout
	}
	return UsualLayout
}

// SetLayout is for start-up and migrations.
func SetLayout(app core.App, layout Layout) { app.Store().Set(layoutKey, &layout) }

// Users names the auth collection that pays.
func Users(app core.App) string { return LayoutOf(app).Users }

// spell fills in a query's collections. PocketBase allows only letters, digits and _ in their names.
func spell(app core.App, query string) string {
	if !strings.Contains(query, "{{") {
		return query
	}
	l := LayoutOf(app)
	return strings.NewReplacer("{{users}}", "`"+l.Users+"`", "{{ledger}}", "`"+l.Ledger+"`", "{{logs}}", "`"+l.Logs+"`").Replace(query)
}

// CollectionName gives the name that a table has in app.
func CollectionName(app core.App, table string) string { return strings.Trim(spell(app, table), "`") }

// StoredLayout reads the names that billing was installed with.
func StoredLayout(app core.App) (Layout, error) {
	layout := UsualLayout
	text, err := Param[string](app, "layout")
	if err != nil || text == "" {
		return layout, err
	}
	return layout, json.Unmarshal([]byte(text), &layout)
}

// StoreLayout keeps the names for StoredLayout.
func StoreLayout(tx core.App, layout Layout) error {
	text, err := json.Marshal(layout)
	if err != nil {
		return err
	}
	return SetParam(tx, "layout", string(text))
}

// CheckUsers refuses a setting that names other users than those whose accounts are stored.
func CheckUsers(app core.App) error {
	stored, err := StoredLayout(app)
	if err == nil && LayoutOf(app).Installed && stored.Users != Users(app) {
		return fmt.Errorf("billing was installed for the collection %s, and BILLING_USERS_COLLECTION is now %s; set it back", stored.Users, Users(app))
	}
	return err
}
