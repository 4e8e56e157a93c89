package store

import (
	"context"
	"database/sql"
	"errors"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/background"
)

// Announcer tells the app of writes that passed its hooks by. It does so in the background,
// so that a hook can neither refuse nor delay them.
type Announcer struct {
	*background.Runner
	app core.App
}

const announcerKey = "pockettill.announcer"

// NewAnnouncer gives app, which is in no transaction, its announcer.
func NewAnnouncer(app core.App) *Announcer {
	report := func(err error) {
		app.Logger().Error("A hook failed after billing's change was stored", "error", err.Error())
	}
	announcer := &Announcer{background.NewRunner(report), app}
	app.Store().Set(announcerKey, announcer)
	return announcer
}

// AnnouncerOf returns the announcer of an app or of its transaction.
func AnnouncerOf(app core.App) *Announcer { return app.Store().Get(announcerKey).(*Announcer) }

func (a *Announcer) saved(tx core.App, record *core.Record) {
	AfterCommit(tx, func() {
		if record.IsNew() {
			a.announce(core.ModelEventTypeCreate, record.TableName(), record.Id, func() (*core.Record, error) {
				return a.app.FindRecordById(record.TableName(), record.Id)
			})
		} else {
			a.Updated(record.TableName(), record.Id, func() (*core.Record, error) { return record, nil })
		}
	})
}

// Updated runs the after-success hooks, and with them realtime, on the record that load gives.
func (a *Announcer) Updated(collection, id string, load func() (*core.Record, error)) {
	a.announce(core.ModelEventTypeUpdate, collection, id, load)
}

func (a *Announcer) announce(action, collection, id string, load func() (*core.Record, error)) {
	a.InOrder(collection+"/"+id, func() error {
		record, err := load()
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		}
		if err != nil {
			return err
		}
		// A hook that saves the record must not put back what has changed since it was read.
		record.IgnoreUnchangedFields(true)
		passed := false
		failure := background.Recovered(func() error { return trigger(a.app, action, record, &passed) })
		if passed {
			return failure
		}
		// Realtime comes after the app's hooks, and one of them has ended the chain.
		return errors.Join(failure, trigger(a.app, action, newReference(collection, id), &passed))
	})
}

// Busy reports whether the hooks for an update of a record would have to wait for others.
func (a *Announcer) Busy(collection, id string) bool { return a.WouldWait(collection + "/" + id) }

// Broadcast sends a record as it is now over realtime, and runs no record hook.
func (a *Announcer) Broadcast(collection, id string) {
	a.Go(func() error {
		return trigger(a.app, core.ModelEventTypeUpdate, newReference(collection, id), new(bool))
	})
}

func trigger(app core.App, action string, model core.Model, passed *bool) error {
	event := &core.ModelEvent{App: app, Type: action, Context: context.Background()}
	event.Model = model
	hooks := app.OnModelAfterUpdateSuccess()
	if action == core.ModelEventTypeCreate {
		hooks = app.OnModelAfterCreateSuccess()
	}
	return hooks.Trigger(event, func(*core.ModelEvent) error {
		*passed = true
		return nil
	})
}

// reference is a model that is no record, so record hooks ignore it, while realtime looks up the record that it names.
type reference struct {
	core.BaseModel
	collection string
}

func newReference(collection, id string) *reference {
	return &reference{core.BaseModel{Id: id}, collection}
}

func (r *reference) TableName() string { return r.collection }

// HookTags keeps it from the model hooks that are bound to the collection, which expect a record.
func (r *reference) HookTags() []string { return nil }
