package hooks

import (
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/engine/limits"
)

// keyExempt marks a superuser's create. PocketBase never exports or stores keys with this prefix.
const keyExempt = "@pbInternalBillingExempt"

// bindMeters enforces each quota at the insert itself, which every way in has to pass.
func (p *plugin) bindMeters() {
	for _, meter := range p.limits.Meters() {
		owner := meter.OwnerField
		p.app.OnRecordCreateRequest(meter.Collection).Bind(&hook.Handler[*core.RecordRequestEvent]{Priority: outermost,
			Func: func(e *core.RecordRequestEvent) error {
				switch given := e.Record.GetString(owner); {
				case e.HasSuperuserAuth():
					e.Record.SetRaw(keyExempt, true)
				case !isUser(e.Auth):
					return e.UnauthorizedError("Sign in to create this.", nil)
				case given != "" && given != e.Auth.Id:
					return refusal(owner, "read_only", "The owner is always the caller.")
				default:
					e.Record.Set(owner, e.Auth.Id)
				}
				return explainLostReply(e, e.Next())
			}})

		p.app.OnRecordUpdateRequest(meter.Collection).BindFunc(func(e *core.RecordRequestEvent) error {
			if !e.HasSuperuserAuth() && e.Record.GetString(owner) != e.Record.Original().GetString(owner) {
				return refusal(owner, "read_only", "The owner cannot be changed.")
			}
			return e.Next()
		})

		p.around(p.app.OnModelCreateExecute(meter.Collection), func(app core.App, record *core.Record, e *core.ModelEvent, insert func(core.App) error) error {
			use := limits.Use{Meter: meter.Name, Record: record, Exempt: record.GetRaw(keyExempt) == true, Alone: e.Context.Done() != nil}
			return p.limits.Consume(app, use, insert)
		})
	}
}
