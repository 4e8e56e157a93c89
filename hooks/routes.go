package hooks

import (
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"time"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/internal/routes"
)

// bindRoutes adds billing's routes after all of the app's, so that the app's stay.
func (p *plugin) bindRoutes() {
	routes.Publish(p.app, p.routeTable())
	p.app.OnServe().Bind(&hook.Handler[*core.ServeEvent]{Priority: math.MaxInt, Func: func(e *core.ServeEvent) error {
		guest, err := routes.NewGuest(e.Router)
		if err != nil {
			return err
		}
		guest.Mount(e.App, e.Router.RouterGroup)
		p.yielded.Store(len(guest.Yielded) > 0)
		if err := routes.Remember(e.App, guest.Yielded); err != nil {
			return err
		}
		p.warnAtStart()
		return e.Next()
	}})
}

// routeTable shares each rate limit between the prefixes that its routes answer under.
func (p *plugin) routeTable() func(routes.API) {
	rates := rates{buying: p.limit(60, time.Minute), polling: p.limit(120, time.Minute), guests: p.limit(20, time.Minute), inviting: p.limit(50, time.Hour)}
	return func(api routes.API) {
		p.addRoutes(api.With(apis.BodyLimit(maxRequestBody), closeAfterLargeBody), rates)
	}
}

type rates struct {
	buying, polling, guests, inviting *hook.Handler[*core.RequestEvent]
}

// addRoutes lists every route beside its guards.
func (p *plugin) addRoutes(api routes.API, rates rates) {
	user, admin := apis.RequireAuth(p.users), apis.RequireSuperuserAuth()
	buying, polling := rates.buying, rates.polling

	api.GET("/billing/catalog", reply(p.catalog))
	api.GET("/billing/me", reply(p.me)).Bind(user)
	api.GET("/billing/usage", reply(p.usage)).Bind(user)
	api.POST("/billing/usage", reply(p.report)).Bind(apis.RequireAuth(p.users, core.CollectionNameSuperusers), apis.SkipSuccessActivityLog())
	api.GET("/billing/return-url", reply(p.returnURL)).Bind(user)

	api.POST("/billing/language", reply(p.setLanguage)).Bind(user, buying)

	api.POST("/billing/checkout", reply(p.checkout)).Bind(user, buying)
	api.GET("/billing/checkout/{id}", reply(p.checkoutStatus)).Bind(polling)
	api.POST("/stripe/checkout", reply(p.stripeCheckout)).Bind(rates.guests)
	api.POST("/billing/stripe/claim-session", reply(p.claim)).Bind(user, buying)
	api.POST("/plugins/{slug}/subscribe", reply(p.subscribeAddon)).Bind(user, buying)
	api.POST("/plugins/{slug}/cancel", reply(p.cancelAddon)).Bind(user, buying)

	api.POST("/billing/portal", reply(p.portal)).Bind(user, buying)
	api.POST("/billing/subscriptions/{id}/cancel", reply(p.cancel)).Bind(user, buying)
	api.POST("/billing/subscriptions/{id}/resume", reply(p.resume)).Bind(user, buying)
	api.POST("/billing/subscriptions/{id}/change", reply(p.change)).Bind(user, buying)
	api.POST("/billing/switch", reply(p.planSwitch)).Bind(user, buying)
	api.DELETE("/billing/switch", reply(p.dropSwitch)).Bind(user, buying)

	api.POST("/billing/tokens/spend", reply(p.spend)).Bind(apis.RequireAuth(p.users, core.CollectionNameSuperusers))
	api.POST("/billing/tokens/credit", reply(p.credit)).Bind(admin)
	api.POST("/billing/tokens/hold", reply(p.hold)).Bind(admin)
	api.POST("/billing/tokens/settle", reply(p.settle)).Bind(admin)
	api.POST("/billing/tokens/release", reply(p.release)).Bind(admin)

	api.GET("/billing/team", reply(p.team)).Bind(user)
	api.POST("/billing/team", reply(p.nameTeam)).Bind(user)
	api.POST("/billing/team/invitations", reply(p.invite)).Bind(user, rates.inviting)
	api.DELETE("/billing/team/invitations/{id}", reply(p.withdrawInvitation)).Bind(user)
	api.POST("/billing/team/invitation", reply(p.describeInvitation)).Bind(polling)
	api.POST("/billing/team/accept", reply(p.acceptInvitation)).Bind(user, buying)
	api.DELETE("/billing/team/members/{id}", reply(p.removeMember)).Bind(user)

	api.GET("/billing/admin/overview", reply(p.overview)).Bind(admin)
	api.GET("/billing/admin/setup", reply(p.setup)).Bind(admin)
	api.GET("/billing/admin/catalog", reply(p.wholeCatalog)).Bind(admin)
	api.POST("/billing/admin/prices", reply(p.savePrice)).Bind(admin)
	api.GET("/billing/admin/customers", reply(p.customers)).Bind(admin)
	api.GET("/billing/admin/customers/{user}", reply(p.history)).Bind(admin)
	api.POST("/billing/admin/customers/{user}/link", reply(p.link)).Bind(admin)
	api.POST("/billing/admin/customers/{user}/grant", reply(p.act(p.grantFor))).Bind(admin)
	api.POST("/billing/admin/customers/{user}/tokens", reply(p.act(p.adjustFor))).Bind(admin)
	api.POST("/billing/admin/customers/{user}/freeze", reply(p.act(p.freezeFor))).Bind(admin)
	api.POST("/billing/admin/customers/{user}/cancel", reply(p.act(p.cancelFor))).Bind(admin)
	api.POST("/billing/admin/customers/{user}/refund", reply(p.act(p.refundFor))).Bind(admin)
	api.POST("/billing/admin/customers/{user}/sync", reply(p.act(p.readFor))).Bind(admin)
	api.POST("/billing/admin/purchases/{id}/assign", reply(p.assign)).Bind(admin)
	api.POST("/billing/admin/events/{id}/replay", reply(p.replay)).Bind(admin)
	api.POST("/billing/admin/events/{id}/dismiss", reply(p.dismiss)).Bind(admin)

	p.bindWebhooks(api)
	api.GET("/plugins/billing/callback", p.payPlusReturn).Bind(hideQuery, polling)
	api.POST("/plugins/billing/callback", p.payPlusReturn).Bind(hideQuery, polling)
}

// reply sends a handler's result as JSON, or 204 when it has none.
func reply(handle func(*core.RequestEvent) (any, error)) func(*core.RequestEvent) error {
	return func(e *core.RequestEvent) error {
		result, err := handle(e)
		if err != nil {
			return APIError(err)
		}
		e.Response.Header().Set("Cache-Control", "no-store")
		if result == nil {
			return e.NoContent(http.StatusNoContent)
		}
		return e.JSON(http.StatusOK, result)
	}
}

// body reads a request's JSON or form.
func body[T any](e *core.RequestEvent) (T, error) {
	var value T
	err := e.BindBody(&value)
	var wrongType *json.UnmarshalTypeError
	switch {
	case err == nil || errors.As(err, new(*router.ApiError)):
		return value, err
	case errors.As(err, &wrongType) && wrongType.Field != "":
		return value, invalid(wrongType.Field, wrongType.Field+" cannot be a JSON "+wrongType.Value+".")
	default:
		return value, invalid("body", "The body must be a JSON object, sent as application/json.")
	}
}
