package migrations

import (
	"cmp"
	"regexp"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func TestTheSuccessorsMakeTheSchemaOfTheReleasedMigrations(t *testing.T) {
	schema := func(upOf func(migration) func(core.App) error) (text string) {
		app := core.NewBaseApp(core.BaseAppConfig{DataDir: t.TempDir()})
		app.OnBootstrap().Unbind("__pbNotifyWatcherSystemHook__")
		err := app.Bootstrap()
		defer func() { _ = app.ResetBootstrapState() }()
		for _, m := range ours[:len(successors)] {
			err = cmp.Or(err, app.RunInTransaction(upOf(m)))
		}
		if err == nil {
			text, err = store.Value[string](app, `SELECT (SELECT group_concat(sql, ';' ORDER BY name) FROM sqlite_master) ||
				(SELECT group_concat(json_array(id, name, fields, indexes, listRule, viewRule, createRule, updateRule, deleteRule), ';' ORDER BY name) FROM _collections) ||
				(SELECT group_concat(json_array(slug, name, rank, quotas, seats, active), ';' ORDER BY slug) FROM billing_products)`)
		}
		if err != nil {
			t.Fatal(err)
		}
		// PocketBase draws the names of some of its own indexes.
		return regexp.MustCompile(`idx_(email|tokenKey)_\w+`).ReplaceAllString(text, "")
	}
	released := schema(func(m migration) func(core.App) error { return m.up })
	if now := schema(func(m migration) func(core.App) error { return successors[m.file] }); now != released || len(now) < 10_000 {
		t.Fatalf("got %s\nwant %s", now, released)
	}
}
