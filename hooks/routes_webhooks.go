package hooks

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing/digistore24"
	"github.com/pockettill/pockettill/billing/payplus"
	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/routes"
)

// webhookParser is a provider that gets webhooks. It answers billing.ErrBadSignature for 401, any other error for 400.
type webhookParser interface {
	ParseWebhook(header http.Header, body []byte) (provider.Event, error)
}

func (p *plugin) bindWebhooks(api routes.API) {
	paths := map[string]string{"/billing/stripe/webhook": stripe.Name, "/plugins/billing/webhook": payplus.Name}
	for _, name := range []string{stripe.Name, digistore24.Name, payplus.Name, polar.Name} {
		paths["/"+name+"/webhook"] = name
	}
	for _, seller := range p.config.Providers {
		paths["/"+seller.Name()+"/webhook"] = seller.Name()
	}
	for _, path := range collect.SortedKeys(paths) {
		// A provider's bursts come from a few addresses, and the inbox records what succeeds.
		api.POST(path, p.webhook(paths[path])).Unbind(apis.DefaultRateLimitMiddlewareId).
			Bind(apis.BodyLimit(maxWebhookBody), apis.SkipSuccessActivityLog())
	}
	api.GET("/digistore24/webhook", func(e *core.RequestEvent) error { return e.String(http.StatusOK, "OK") })
}

// webhook answers OK only once the event is stored.
func (p *plugin) webhook(seller string) func(*core.RequestEvent) error {
	return func(e *core.RequestEvent) error {
		parser, on := p.sales.Provider(seller).(webhookParser)
		if !on {
			return refusal("provider", "no_provider", "The payment provider "+seller+" is not set up on this server.")
		}
		payload, err := io.ReadAll(e.Request.Body)
		if len(payload) > maxWebhookBody {
			return apis.ErrRequestEntityTooLarge
		} else if err != nil {
			return err
		}
		event, err := parser.ParseWebhook(e.Request.Header, payload)
		if err != nil {
			e.App.Logger().Warn("A webhook was refused", "provider", seller, "reason", err.Error())
			if err := p.sales.NoteRefusal(seller); err != nil {
				return APIError(err)
			}
			if errors.Is(err, provider.ErrBadSignature) {
				return APIError(provider.ErrBadSignature)
			}
			return refusal("signature", "bad_webhook", "The signature or the body is not valid. The server's log says why.")
		}
		if err := p.sales.Receive(seller, event); err != nil {
			return APIError(err)
		}
		return e.String(http.StatusOK, "OK")
	}
}

// hideQuery drops all but the reference from the address, which holds the card token and which PocketBase logs.
var hideQuery = &hook.Handler[*core.RequestEvent]{Priority: apis.DefaultCorsMiddlewarePriority - 1, Func: func(e *core.RequestEvent) error {
	query := e.Request.URL.Query()
	reference, _, _ := strings.Cut(cmp.Or(query.Get("checkout"), query.Get("more_info")), "?")
	e.Request.URL.RawQuery = url.Values{"checkout": {reference}}.Encode()
	return e.Next()
}}

// payPlusReturn believes nothing that the browser brings but which purchase to look up.
func (p *plugin) payPlusReturn(e *core.RequestEvent) (err error) {
	reference, next := cmp.Or(e.Request.URL.Query().Get("checkout"), e.Request.PostFormValue("more_info")), ""
	if cardPages, ok := p.sales.Provider(payplus.Name).(interface{ Return(string) (string, error) }); ok {
		next, err = cardPages.Return(reference)
	}
	if err == nil && next == "" {
		next, err = p.sales.CheckoutReturn(e.Request.Context(), cmp.Or(reference, "none"))
	}
	if err != nil {
		return APIError(err)
	}
	e.Response.Header().Set("Cache-Control", "no-store")
	return e.Redirect(http.StatusSeeOther, next)
}
