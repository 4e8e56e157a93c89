package hooks

import (
	"cmp"
	"errors"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/store"
)

// outermost runs before the app's own hooks, which then see the owner and the checked values.
const outermost = -50

// writeFunc makes a record's write, which it is given as a function, part of billing's own work.
type writeFunc func(app core.App, record *core.Record, e *core.ModelEvent, write func(tx core.App) error) error

// around binds fn to the SQL statement of a create, update or delete. Billing's own writes pass no hook.
func (p *plugin) around(h *hook.TaggedHook[*core.ModelEvent], fn writeFunc) {
	h.Bind(&hook.Handler[*core.ModelEvent]{Priority: store.Innermost, Func: p.handler(fn)})
}

func (p *plugin) handler(fn writeFunc) func(*core.ModelEvent) error {
	return func(e *core.ModelEvent) error {
		record := store.RecordOf(e)
		if record == nil || !installed(e.App) {
			return e.Next()
		}
		app, chain := e.App, e.Event
		var refused error
		err := fn(app, record, e, func(tx core.App) error {
			// A shared commit that was rolled back makes the write again.
			e.App, e.Event = tx, chain
			if e.Type == core.ModelEventTypeCreate {
				record.MarkAsNew()
			}
			defer func() { e.App = app }()
			refused = e.Next()
			return refused
		})
		// PocketBase turns a refused row into its own field errors.
		if err != nil && err == refused && !store.IsFault(err) {
			return err
		}
		return APIError(err)
	}
}

func installed(app core.App) bool { return store.LayoutOf(app).Installed }

func adminOf(e *core.RequestEvent) string {
	if e.HasSuperuserAuth() {
		return e.Auth.Email()
	}
	return ""
}

// bindRecords guards billing's own collections against edits that would break it.
func (p *plugin) bindRecords() {
	guard := p.handler(func(app core.App, record *core.Record, e *core.ModelEvent, write func(core.App) error) error {
		return p.engine.WriteRow(app, record, e.Type == core.ModelEventTypeDelete, write)
	})
	// Which collection is the ledger is known only once the migrations have run.
	for _, h := range []*hook.TaggedHook[*core.ModelEvent]{p.app.OnModelCreateExecute(), p.app.OnModelUpdateExecute(), p.app.OnModelDeleteExecute()} {
		h.Bind(&hook.Handler[*core.ModelEvent]{Priority: store.Innermost, Func: func(e *core.ModelEvent) error {
			if !p.engine.Guards(e.Model.TableName()) {
				return e.Next()
			}
			return guard(e)
		}})
	}
	sign := func(e *core.RecordRequestEvent) error {
		if p.engine.Guards(e.Collection.Name) {
			accounts.SignEdit(e.Record, adminOf(e.RequestEvent))
		}
		return e.Next()
	}
	p.app.OnRecordCreateRequest().BindFunc(sign)
	p.app.OnRecordUpdateRequest().BindFunc(sign)
	p.app.OnRecordDeleteRequest().BindFunc(sign)

	p.app.OnCollectionCreate().BindFunc(p.keepSchema)
	p.app.OnCollectionUpdate().BindFunc(p.keepSchema)
	p.app.OnCollectionDelete().BindFunc(p.keepSchema)
}

func (p *plugin) keepSchema(e *core.CollectionEvent) error {
	before, _ := e.App.FindCollectionByNameOrId(e.Collection.Id)
	after := e.Collection
	if e.Type == core.ModelEventTypeDelete {
		after = nil
	}
	if cmp.Or(before, after) == nil || !installed(e.App) {
		return e.Next()
	}
	if err := p.engine.CheckCollection(e.App, before, after); err != nil {
		return APIError(err)
	}
	if err := e.Next(); err != nil || before == nil || after == nil {
		return err
	}
	return p.limits.FollowCollection(e.App, before, after)
}

// explainRemoval gives our reason for refusing to truncate or delete a collection, where PocketBase would blame a relation.
var explainRemoval = &hook.Handler[*core.RequestEvent]{Func: func(e *core.RequestEvent) error {
	err := e.Next()
	var reply *router.ApiError
	if !strings.HasPrefix(e.Request.Pattern, "DELETE /api/collections/") || strings.Contains(e.Request.Pattern, "/records/") || !errors.As(err, &reply) {
		return err
	}
	var refused *provider.Error
	if cause, ok := reply.RawData().(error); ok && errors.As(cause, &refused) {
		reply.Message = "Nothing was removed. " + refused.Message
	}
	return err
}}
