package migrations

import (
	"errors"
	"math"
	"sync"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/background"
	"github.com/pockettill/pockettill/internal/store"
)

// A migration's date does not tell whether it was written under stock PocketBase, and may add a field or a collection
// that billing would add too, or under PocketTill, and needs billing's. So on a database without billing, the app's
// migrations go first, as they did where they were written, until one of them shows that it needs billing.

var wrapped = struct {
	sync.Mutex
	migrations map[*core.Migration]bool
}{migrations: map[*core.Migration]bool{}}

// wrapAppsMigrations changes PocketBase's list, which is global. For an app without billing, they run as before.
func wrapAppsMigrations() {
	wrapped.Lock()
	defer wrapped.Unlock()
	for _, m := range core.AppMigrations.Items() {
		// One that is older than PocketTill cannot need it.
		if up := m.Up; up != nil && m.File > ours[0].file && m.File != lastFile && !wrapped.migrations[m] {
			wrapped.migrations[m] = true
			m.Up = func(tx core.App) error { return runAppsMigration(tx, up) }
		}
	}
}

func runAppsMigration(tx core.App, up func(core.App) error) error {
	if pending, err := Pending(tx); err != nil {
		return err
	} else if !pending {
		return up(tx)
	}
	failure, err := attempt(tx, up)
	if err != nil || failure == nil && (store.LayoutOf(tx).Installed || !hasSnapshot(tx)) {
		return err
	}
	if err := runDue(tx, billingPart, linksPart); err != nil || failure == nil {
		return errors.Join(failure, err)
	}
	return up(tx)
}

var errNeedsBilling = errors.New("the migration sets a billing field")

// attempt runs a migration, and takes back all that it did if it fails.
func attempt(tx core.App, up func(core.App) error) (failure, err error) {
	if err := store.RunOnce(tx, "SAVEPOINT pockettill_attempt"); err != nil {
		return nil, err
	}
	// PocketBase would drop a value for a field that is not there yet, and say nothing.
	needsBilling := false
	watch := tx.OnRecordValidate(store.Users(tx)).BindFunc(func(e *core.RecordEvent) error {
		for _, field := range userFields() {
			name := field.GetName()
			needsBilling = needsBilling || e.Record.GetRaw(name) != nil && e.Record.Collection().Fields.GetByName(name) == nil
		}
		return e.Next()
	})
	defer tx.OnRecordValidate().Unbind(watch)

	defer hushIf(tx, func() bool { return failure != nil })()
	failure = background.Recovered(func() error { return up(tx) })
	if failure == nil && needsBilling {
		failure = errNeedsBilling
	}
	if failure != nil {
		err = errors.Join(store.RunOnce(tx, "ROLLBACK TO pockettill_attempt"), tx.ReloadCachedCollections())
	}
	return failure, errors.Join(err, store.RunOnce(tx, "RELEASE pockettill_attempt"))
}

// hushIf keeps the after-success hooks from hearing of the saves that are made until end is called, if those are taken back.
// PocketBase runs them at the commit, in order.
func hushIf(tx core.App, takenBack func() bool) (end func()) {
	const id = "pockettillHush"
	hooks := []*hook.TaggedHook[*core.ModelEvent]{tx.OnModelAfterCreateSuccess(), tx.OnModelAfterUpdateSuccess(), tx.OnModelAfterDeleteSuccess()}
	store.AfterCommit(tx, func() {
		for i := 0; takenBack() && i < len(hooks); i++ {
			hooks[i].Bind(&hook.Handler[*core.ModelEvent]{Id: id, Priority: math.MinInt, Func: func(*core.ModelEvent) error { return nil }})
		}
	})
	return func() {
		store.AfterCommit(tx, func() {
			for _, h := range hooks {
				h.Unbind(id)
			}
		})
	}
}
