package hooks

import (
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
		if !isUser(e.App, e.Auth) {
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
