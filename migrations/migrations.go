// Package migrations holds PocketTill's schema. hooks.Register enables it for an app.
//
// A released migration is never edited: change the schema in a new file.
package migrations

import (
	"errors"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	billingPart = "pockettill.schema.billing"
	linksPart   = "pockettill.schema.links"
)

// PocketBase runs these two, before and after all of the app's. They run whichever of ours are due.
const (
	firstFile = "0_pockettill.go"
	lastFile  = "~pockettill.go"
)

type migration struct {
	file, part string
	up         func(tx core.App) error
}

// ours are in the order of their files. None can be reverted: that would drop payment records.
var ours []migration

func register(file, part string, up func(tx core.App) error) {
	ours = append(ours, migration{file, part, up})
}

func init() {
	// The app's migrations may save a user whatever their date, and billing's hooks need today's tables for that.
	core.AppMigrations.Register(func(tx core.App) error {
		if !store.LayoutOf(tx).Installed {
			return nil
		}
		return runDue(tx, billingPart)
	}, nil, firstFile)
	core.AppMigrations.Register(func(tx core.App) error { return runDue(tx, billingPart, linksPart) }, nil, lastFile)
}

// Enable lets the migrations run on app, with the shortener's collection if links is set.
func Enable(app core.App, links bool) error {
	app.Store().Set(billingPart, true)
	app.Store().Set(linksPart, links)
	app.OnBootstrap().BindFunc(func(e *core.BootstrapEvent) error {
		if err := e.Next(); err != nil {
			return err
		}
		return arrange(e.App)
	})
	if app.IsBootstrapped() {
		return arrange(app)
	}
	return nil
}

// Pending reports whether app's database still lacks a part that is enabled.
func Pending(app core.App) (bool, error) {
	for _, m := range ours {
		if due, err := m.due(app); due || err != nil {
			return due, err
		}
	}
	return false, nil
}

func (m migration) applied(app core.App) (bool, error) {
	mark, err := store.Param[string](app, m.file)
	return mark != "", err
}

func (m migration) due(app core.App) (bool, error) {
	if app.Store().Get(m.part) != true || m.part == linksPart && leavesLinksAlone(app) && !linksInstalled(app) {
		return false, nil
	}
	applied, err := m.applied(app)
	return !applied, err
}

func runDue(tx core.App, parts ...string) error {
	if err := store.CheckUsers(tx); err != nil {
		return err
	}
	for _, m := range ours {
		due, err := m.due(tx)
		if err != nil {
			return err
		}
		if !due || !slices.Contains(parts, m.part) {
			continue
		}
		up := m.up
		if successor := successors[m.file]; successor != nil {
			up = successor
		}
		if err := up(tx); err != nil {
			return err
		}
		if err := store.SetParam(tx, m.file, "applied"); err != nil {
			return err
		}
	}
	return readLayout(tx)
}

// readLayout tells the hooks which collections are billing's by now.
func readLayout(app core.App) error {
	layout, err := store.StoredLayout(app)
	layout.Users = store.Users(app)
	for _, m := range ours {
		applied, readErr := m.applied(app)
		err = errors.Join(err, readErr)
		if applied && m.part == billingPart {
			layout.Installed = true
		} else if applied {
			layout.Links = app.Store().Get(linksPart) == true
		}
	}
	store.SetLayout(app, layout)
	return err
}

// arrange has PocketBase run ours again when one is due, and otherwise keeps them out of the way of `migrate down`.
func arrange(app core.App) error {
	wrapAppsMigrations()
	pending, err := Pending(app)
	if err = errors.Join(err, readLayout(app)); err != nil {
		return err
	}
	if pending {
		return store.Run(app, "DELETE FROM _migrations WHERE file IN (?, ?)", firstFile, lastFile)
	}
	const recent = " WHERE file IN (?, ?) AND applied != 0"
	if found, err := store.Value[bool](app, "SELECT 1 FROM _migrations"+recent, firstFile, lastFile); err != nil || !found {
		return err
	}
	return store.Run(app, "UPDATE _migrations SET applied = 0"+recent, firstFile, lastFile)
}
