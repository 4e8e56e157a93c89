package hooks

import (
	"cmp"
	"math"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/forms"
	"github.com/pockettill/pockettill/internal/store"
)

func isUser(app core.App, auth *core.Record) bool {
	return auth != nil && auth.Collection().Name == store.Users(app)
}

// beforeValidation comes after the app's hooks, and just before PocketBase checks the fields.
const beforeValidation = 98

// bindUsers keeps the billing fields of users true, whoever saves the record.
func (p *plugin) bindUsers() {
	review := func(e *core.RecordRequestEvent) error {
		if err := forms.CheckDate(e, "current_period_end"); err != nil {
			return err
		}
		if err := p.refuseGuesses(e); err != nil {
			return err
		}
		if err := p.accounts.ReviewUserRequest(e.Record, adminOf(e.RequestEvent)); err != nil {
			return APIError(err)
		}
		return explainLostReply(e, e.Next())
	}
	p.app.OnRecordCreateRequest(p.users).Bind(&hook.Handler[*core.RecordRequestEvent]{Priority: outermost, Func: review})
	p.app.OnRecordUpdateRequest(p.users).Bind(&hook.Handler[*core.RecordRequestEvent]{Priority: outermost, Func: review})

	p.app.OnRecordValidate(p.users).Bind(&hook.Handler[*core.RecordEvent]{Priority: beforeValidation, Func: func(e *core.RecordEvent) error {
		if installed(e.App) {
			p.accounts.DropUnknownStatus(e.Record)
			// An adopted collection may require these fields, and validation comes before they are derived.
			for _, field := range []string{"subscription_status", "subscription_tier"} {
				e.Record.Set(field, cmp.Or(e.Record.GetString(field), "free"))
			}
		}
		return e.Next()
	}})
	p.app.OnModelUpdate(p.users).Bind(&hook.Handler[*core.ModelEvent]{Priority: math.MinInt, Func: func(e *core.ModelEvent) error {
		if user := store.RecordOf(e); user != nil && installed(e.App) {
			p.accounts.NameEdit(user)
		}
		return e.Next()
	}})
	save := func(app core.App, user *core.Record, _ *core.ModelEvent, write func(core.App) error) error {
		return p.engine.WriteUser(app, user, write)
	}
	p.around(p.app.OnModelCreateExecute(p.users), save)
	p.around(p.app.OnModelUpdateExecute(p.users), save)
	p.around(p.app.OnModelDeleteExecute(p.users), func(app core.App, user *core.Record, _ *core.ModelEvent, remove func(core.App) error) error {
		return p.engine.DeleteUser(app, user.Id, remove)
	})
	p.app.OnRecordDeleteRequest(p.users).BindFunc(func(e *core.RecordRequestEvent) error {
		if !e.HasSuperuserAuth() {
			if err := p.sales.CheckSelfDeletion(e.App, e.Record.Id); err != nil {
				return APIError(err)
			}
		}
		return e.Next()
	})
	p.bindSignIn()
}

// bindSignIn gives a verified user the purchases that were made with their address.
func (p *plugin) bindSignIn() {
	claim := func(app core.App, user *core.Record) (claimed bool) {
		// The claim needs the writer, and the sweep comes back to it anyway.
		if app.IsTransactional() || !installed(app) {
			return false
		}
		claimed, err := p.sales.ClaimByEmail(user)
		if err != nil {
			app.Logger().Error("A purchase could not be matched to its verified address", "user", user.Id, "error", err)
		}
		return claimed
	}
	p.app.OnRecordAuthRequest(p.users).BindFunc(func(e *core.RecordAuthRequestEvent) (err error) {
		if claim(e.App, e.Record) {
			if e.Record, err = e.App.FindRecordById(p.users, e.Record.Id); err != nil {
				return APIError(err)
			}
		}
		if e.Record, err = p.accounts.Current(e.App, e.Record); err != nil {
			return APIError(err)
		}
		return e.Next()
	})
	p.app.OnRecordAfterUpdateSuccess(p.users).BindFunc(func(e *core.RecordEvent) error {
		if was := e.Record.Original(); e.Record.Verified() && (!was.Verified() || was.Email() != e.Record.Email()) {
			claim(e.App, e.Record)
		}
		return e.Next()
	})
}

// keepAuthCurrent makes API rules see an ended plan at once, without waiting for the sweep.
func (p *plugin) keepAuthCurrent() *hook.Handler[*core.RequestEvent] {
	return &hook.Handler[*core.RequestEvent]{Id: "pockettillCurrentAuth", Priority: apis.DefaultRateLimitMiddlewarePriority + 1,
		Func: func(e *core.RequestEvent) error {
			if isUser(e.App, e.Auth) {
				current, err := p.accounts.Current(e.App, e.Auth)
				if err != nil {
					return APIError(err)
				}
				e.Auth = current
			}
			return e.Next()
		}}
}
