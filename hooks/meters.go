package hooks

import (
	"errors"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/store"
)

// Keys of a record that say who asked for its write. PocketBase never exports or stores keys with this prefix.
const (
	keyExempt    = "@pbInternalBillingExempt"
	keyRequested = "@pbInternalBillingRequested"
)

// bindMeters enforces each limit at the write itself, which every way in has to pass. Meters come and go while
// the server runs, so the hooks are on every collection.
func (p *plugin) bindMeters() {
	for _, meter := range p.limits.Meters() {
		p.bindCallerAsOwner(meter)
	}
	request := func(eventType string) *hook.Handler[*core.RecordRequestEvent] {
		return &hook.Handler[*core.RecordRequestEvent]{Priority: outermost, Func: func(e *core.RecordRequestEvent) error {
			if !p.limits.Watches(e.App, e.Collection.Name, eventType) {
				return keepLimitsPrivate(e.App, e.Auth, e.Next())
			}
			e.Record.SetRaw(keyExempt, e.HasSuperuserAuth())
			// Someone may sign up before they belong to anything.
			e.Record.SetRaw(keyRequested, !e.HasSuperuserAuth() && !e.Collection.IsAuth())
			return explainLostReply(e, keepLimitsPrivate(e.App, e.Auth, e.Next()))
		}}
	}
	p.app.OnRecordCreateRequest().Bind(request(core.ModelEventTypeCreate))
	p.app.OnRecordUpdateRequest().Bind(request(core.ModelEventTypeUpdate))
	p.app.OnRecordDeleteRequest().Bind(request(core.ModelEventTypeDelete))

	metered := p.handler(func(app core.App, record *core.Record, e *core.ModelEvent, write func(core.App) error) error {
		use := limits.Use{Record: record, Exempt: record.GetRaw(keyExempt) == true, Alone: e.Context.Done() != nil}
		return p.limits.Write(app, limits.Change{Use: use, Type: e.Type, NeedsOwner: record.GetRaw(keyRequested) == true}, write)
	})
	for _, h := range []*hook.TaggedHook[*core.ModelEvent]{p.app.OnModelCreateExecute(), p.app.OnModelUpdateExecute(), p.app.OnModelDeleteExecute()} {
		h.Bind(&hook.Handler[*core.ModelEvent]{Priority: store.Innermost, Func: func(e *core.ModelEvent) error {
			if record := store.RecordOf(e); record == nil || !p.limits.Watches(e.App, record.Collection().Name, e.Type) {
				return e.Next()
			}
			return metered(e)
		}})
	}
}

// bindCallerAsOwner is for the meters of the code. Those of billing_meters leave this to the collection's API rules.
func (p *plugin) bindCallerAsOwner(meter limits.Meter) {
	owner := meter.OwnerField
	p.app.OnRecordCreateRequest(meter.Collection).Bind(&hook.Handler[*core.RecordRequestEvent]{Priority: outermost,
		Func: func(e *core.RecordRequestEvent) error {
			switch given := e.Record.GetString(owner); {
			case e.HasSuperuserAuth() || p.withheld(meter):
			case !isUser(e.App, e.Auth):
				return e.UnauthorizedError("Sign in to create this.", nil)
			case given != "" && given != e.Auth.Id:
				return refusal(owner, "read_only", "The owner is always the caller.")
			default:
				e.Record.Set(owner, e.Auth.Id)
			}
			return e.Next()
		}})

	p.app.OnRecordUpdateRequest(meter.Collection).BindFunc(func(e *core.RecordRequestEvent) error {
		if !e.HasSuperuserAuth() && !p.withheld(meter) && e.Record.GetString(owner) != e.Record.Original().GetString(owner) {
			return refusal(owner, "read_only", "The owner cannot be changed.")
		}
		return e.Next()
	})
}

// keepLimitsPrivate takes the plan's figures out of a refusal, unless the caller is in the account that pays.
func keepLimitsPrivate(app core.App, caller *core.Record, err error) error {
	var reply *router.ApiError
	var refused *limits.Refused
	if !errors.As(err, &reply) {
		return err
	}
	if cause, _ := reply.RawData().(error); !errors.As(cause, &refused) {
		return err
	}
	if caller != nil && caller.IsSuperuser() || isUser(app, caller) && (caller.Id == refused.Payer || caller.GetString("billing_account") == refused.Payer) {
		return err
	}
	return APIError(&provider.Error{Subject: "quota", Code: "quota_exceeded", Params: map[string]any{"meter": refused.Meter},
		Message: "The owner of this cannot take more at the moment."})
}

// privateLimits does that for the app's own routes.
var privateLimits = &hook.Handler[*core.RequestEvent]{Func: func(e *core.RequestEvent) error {
	err := e.Next()
	return keepLimitsPrivate(e.App, e.Auth, err)
}}
