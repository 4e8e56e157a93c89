// Package migrations holds PocketTill's schema. hooks.Register enables it for an app.
//
// A released migration is never edited: change the schema in a new file.
package migrations

import (
	"regexp"
	"slices"
	"sync"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	billingPart = "pockettill.schema.billing"
	linksPart   = "pockettill.schema.links"
)

type migration struct {
	file, part string
	up         func(tx core.App) error
}

// ours are in the order of their files.
var ours []migration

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

func (m migration) due(app core.App) (bool, error) {
	applied, err := store.Param[string](app, m.file)
	return app.Store().Get(m.part) == true && applied == "", err
}

func (m migration) run(tx core.App) error {
	if due, err := m.due(tx); err != nil || !due {
		return err
	}
	if err := m.up(tx); err != nil {
		return err
	}
	if err := store.SetParam(tx, m.file, "applied"); err != nil {
		return err
	}
	// None of the app's migrations may come between two of a part: it might save a user, and find half of the tables.
	for _, next := range ours {
		if next.part == m.part && next.file > m.file {
			return next.run(tx)
		}
	}
	return nil
}

// register adds a migration that waits until its part is enabled, since PocketBase's list is global.
// None can be reverted: that would drop payment records.
func register(file, part string, up func(tx core.App) error) {
	m := migration{file, part, up}
	ours = append(ours, m)
	core.AppMigrations.Register(func(tx core.App) error {
		if adoptedFile(tx) > file {
			return nil
		}
		return m.run(tx)
	}, nil, file)
}

// runFirstOnUpgrade lets a migration go before all of the app's when the database has billing already.
// The app's may save a user whatever their date, and billing's hooks need today's tables for that.
func runFirstOnUpgrade(file string) {
	first, m := ours[0], ours[slices.IndexFunc(ours, func(m migration) bool { return m.file == file })]
	core.AppMigrations.Register(func(tx core.App) error {
		if installed, err := store.Param[string](tx, first.file); err != nil || installed == "" {
			return err
		}
		return m.run(tx)
	}, nil, "0_"+file)
}

// adoptedFile is the app's last migration that creates a collection which PocketTill adopts. On a new database
// ours must wait for it, or it would find the name taken.
func adoptedFile(app core.App) (file string) {
	names := "usage_logs|token_transactions"
	if app.Store().Get(linksPart) == true {
		names += "|links"
	}
	creates := regexp.MustCompile(`_created_(` + names + `)\.\w+$`)
	for _, m := range core.AppMigrations.Items() {
		if creates.MatchString(m.File) {
			file = m.File
		}
	}
	return file
}

var placed sync.Map

// arrange puts our migrations after an adopted collection's, and lets those run that PocketBase recorded while their part was off.
func arrange(app core.App) error {
	after := adoptedFile(app)
	for _, m := range ours {
		later := after + "_" + m.file
		if _, done := placed.LoadOrStore(later, true); !done && after > m.file {
			core.AppMigrations.Register(m.run, nil, later)
		}
		due, err := m.due(app)
		if err == nil && due {
			err = store.Run(app, "DELETE FROM _migrations WHERE file IN (?, ?)", m.file, later)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
