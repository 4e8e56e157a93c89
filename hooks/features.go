package hooks

import (
	"math"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
)

// RequireFeature is a route middleware that answers 401 to guests, and 402 to users without the feature.
// Superusers pass.
func RequireFeature(service *billing.Service, feature string) *hook.Handler[*core.RequestEvent] {
	return &hook.Handler[*core.RequestEvent]{Func: func(e *core.RequestEvent) error {
		if e.HasSuperuserAuth() {
			return e.Next()
		}
		if !isUser(e.Auth) {
			return e.UnauthorizedError("Sign in to use this.", nil)
		}
		has, err := service.HasFeature(e.App, e.Auth.Id, feature)
		if err == nil && !has {
			err = &billing.Error{Subject: "feature", Code: "feature_required", Params: map[string]any{"feature": feature},
				Message: "This needs the feature " + feature + ", which your plan and add-ons do not include."}
		}
		if err != nil {
			return APIError(err)
		}
		return e.Next()
	}}
}

// JavaScript returns the $billing object of pb_hooks. Set it in jsvm.Config.OnInit:
//
//	OnInit: func(vm *goja.Runtime) { vm.Set("$billing", hooks.JavaScript(service)) }
func JavaScript(service *billing.Service) map[string]any {
	type tokens struct {
		User, Key, Description string
		// Amount is a float, so that a fraction is refused and not cut off.
		Amount float64
	}
	move := func(fn func(core.App, billing.Tokens) (int64, error)) any {
		return func(app core.App, t tokens) (int64, error) {
			if t.Amount != math.Trunc(t.Amount) || math.Abs(t.Amount) > math.MaxInt32 {
				t.Amount = 0
			}
			balance, err := fn(app, billing.Tokens{User: t.User, Amount: int64(t.Amount), Key: t.Key, Description: t.Description})
			return balance, APIError(err)
		}
	}
	return map[string]any{
		"spendTokens":  move(service.SpendTokens),
		"creditTokens": move(service.CreditTokens),
		"hasFeature": func(app core.App, user, feature string) (bool, error) {
			has, err := service.HasFeature(app, user, feature)
			return has, APIError(err)
		},
		"requireFeature": func(feature string) *hook.Handler[*core.RequestEvent] { return RequireFeature(service, feature) },
	}
}
