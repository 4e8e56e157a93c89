// Package migrations holds PocketTill's schema. hooks.Register enables it for an app.
//
// A released migration is never edited: change the schema in a new file.
package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	billingPart = "schema.billing"
	linksPart   = "schema.links"
)

// Enable lets the migrations run on app, with the shortener's collection if links is set.
func Enable(app core.App, links bool) {
	app.Store().Set("pockettill."+billingPart, true)
	app.Store().Set("pockettill."+linksPart, links)
}

// register adds a migration that waits until its part is enabled, since PocketBase's list is global.
func register(file, part string, up func(tx core.App) error) {
	due := func(tx core.App) (bool, error) {
		enabled, _ := tx.Store().Get("pockettill." + part).(bool)
		applied, err := store.Param[string](tx, file)
		return enabled && applied == "", err
	}
	core.AppMigrations.Add(&core.Migration{
		File: file,
		Up: func(tx core.App) error {
			if run, err := due(tx); err != nil || !run {
				return err
			}
			if err := up(tx); err != nil {
				return err
			}
			return store.SetParam(tx, file, "applied")
		},
		// There is no Down: reverting would drop payment records.
		ReapplyCondition: func(tx core.App, _ *core.MigrationsRunner, _ string) (bool, error) { return due(tx) },
	})
}
