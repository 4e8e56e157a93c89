// Package migrations holds PocketTill's schema. hooks.Register enables it for an app.
//
// A released migration is never edited: change the schema in a new file.
package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	billingPart = "pockettill.schema.billing"
	linksPart   = "pockettill.schema.links"
)

// partOf says which part each migration's file belongs to.
var partOf = map[string]string{}

// Enable lets the migrations run on app, with the shortener's collection if links is set.
func Enable(app core.App, links bool) error {
	app.Store().Set(billingPart, true)
	app.Store().Set(linksPart, links)
	app.OnBootstrap().BindFunc(func(e *core.BootstrapEvent) error {
		if err := e.Next(); err != nil {
			return err
		}
		return forgetSkipped(e.App)
	})
	if app.IsBootstrapped() {
		return forgetSkipped(app)
	}
	return nil
}

func due(app core.App, file string) (bool, error) {
	applied, err := store.Param[string](app, file)
	return app.Store().Get(partOf[file]) == true && applied == "", err
}

// forgetSkipped lets a migration run that PocketBase recorded while its part was off.
func forgetSkipped(app core.App) error {
	recorded, err := store.List[string](app, "SELECT file FROM _migrations WHERE file LIKE '%pockettill%'")
	for _, file := range recorded {
		if skipped, err := due(app, file); err != nil {
			return err
		} else if skipped {
			if err := store.Run(app, "DELETE FROM _migrations WHERE file = ?", file); err != nil {
				return err
			}
		}
	}
	return err
}

// register adds a migration that waits until its part is enabled, since PocketBase's list is global.
// None can be reverted: that would drop payment records.
func register(file, part string, up func(tx core.App) error) {
	partOf[file] = part
	core.AppMigrations.Register(func(tx core.App) error {
		if run, err := due(tx, file); err != nil || !run {
			return err
		}
		if err := up(tx); err != nil {
			return err
		}
		return store.SetParam(tx, file, "applied")
	}, nil, file)
}
