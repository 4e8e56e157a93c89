package hooks

import (
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	// innermost wraps nothing but the SQL statement, so no upload or app hook runs inside billing's transaction.
	innermost = 1 << 20
	// outermost runs before the app's own hooks, which then see the owner and the checked values.
	outermost = -50
)

// writeFunc makes a record's write, which it is given as a function, part of billing's own work.
type writeFunc func(app core.App, record *core.Record, e *core.ModelEvent, write func(tx core.App) error) error

// around binds fn to the SQL statement of a create, update or delete that billing did not make itself.
func (p *plugin) around(h *hook.TaggedHook[*core.ModelEvent], fn writeFunc) {
	h.Bind(&hook.Handler[*core.ModelEvent]{Priority: innermost, Func: func(e *core.ModelEvent) error {
		record, ok := e.Model.(*core.Record)
		if proxy, isProxy := e.Model.(core.RecordProxy); isProxy {
			record, ok = proxy.ProxyRecord(), true
		}
		if !ok || store.IsOwnWrite(e.Context) || !installed(e.App) {
			return e.Next()
		}
		app := e.App
		var refused error
		err := fn(app, record, e, func(tx core.App) error {
			e.App = tx
			defer func() { e.App = app }()
			refused = e.Next()
			return refused
		})
		// PocketBase turns a refused row into its own field errors.
		if err != nil && err == refused && !store.IsFault(err) {
			return err
		}
		return APIError(err)
	}})
}

// installed is false while the app's older migrations run, before billing's own.
func installed(app core.App) bool { return hasUserField(app, "billing_snapshot") }

func hasUserField(app core.App, name string) bool {
	collection, err := app.FindCachedCollectionByNameOrId(users)
	return err == nil && collection.Fields.GetByName(name) != nil
}

func adminOf(e *core.RequestEvent) string {
	if e.HasSuperuserAuth() {
		return e.Auth.Email()
	}
	return ""
}

// bindRecords guards billing's own collections against edits that would break it.
func (p *plugin) bindRecords() {
	catalog := []string{"billing_products", "billing_prices"}
	kept := []string{"billing_subscriptions", "billing_payments", "billing_customers", "billing_checkouts", "billing_members", "token_transactions"}

	for _, group := range []struct {
		collections []string
		write       func(core.App, *core.Record, bool, func(core.App) error) error
	}{{catalog, p.service.WriteCatalog}, {kept, p.service.WriteRow}} {
		guard := func(app core.App, record *core.Record, e *core.ModelEvent, write func(core.App) error) error {
			return group.write(app, record, e.Type == core.ModelEventTypeDelete, write)
		}
		p.around(p.app.OnModelCreateExecute(group.collections...), guard)
		p.around(p.app.OnModelUpdateExecute(group.collections...), guard)
		p.around(p.app.OnModelDeleteExecute(group.collections...), guard)
	}
	keepSchema := func(e *core.CollectionEvent) error {
		before, _ := e.App.FindCollectionByNameOrId(e.Collection.Id)
		after := e.Collection
		if e.Type == core.ModelEventTypeDelete {
			after = nil
		}
		if before != nil && installed(e.App) {
			if err := p.service.CheckCollection(before, after); err != nil {
				return APIError(err)
			}
		}
		return e.Next()
	}
	p.app.OnCollectionUpdate().BindFunc(keepSchema)
	p.app.OnCollectionDelete().BindFunc(keepSchema)

	sign := func(e *core.RecordRequestEvent) error {
		billing.SignEdit(e.Record, adminOf(e.RequestEvent))
		return e.Next()
	}
	p.app.OnRecordCreateRequest(kept...).BindFunc(sign)
	p.app.OnRecordUpdateRequest(kept...).BindFunc(sign)
	p.app.OnRecordDeleteRequest(kept...).BindFunc(sign)
}
