package stripe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

const runSetUp = "Run `billing setup stripe`."

// Diagnose checks the key, the webhook endpoint and tax for doctor.
func (p *Provider) Diagnose(ctx context.Context) []provider.Finding {
	key := provider.Finding{Check: "stripe key", Level: "ok", Message: "Stripe accepts the key, in " + mode(p.live) + " mode."}
	endpoint, err := p.endpoint(ctx)
	if err != nil && !refusedWith(err, http.StatusForbidden) {
		key.Level, key.Message, key.Fix = "error", explain(err).Error(), "Copy the secret key from Stripe's dashboard to STRIPE_SECRET_KEY."
		if !errors.As(err, new(*api.Error)) {
			key.Fix = "See to it that this machine can reach Stripe, and check STRIPE_API_URL if it is set."
		}
		return []provider.Finding{key}
	}
	if unreadable := p.unreadable(ctx); len(unreadable) > 0 {
		key.Level, key.Message = "error", "The key may not read "+strings.Join(unreadable, ", ")+"."
		key.Fix = "Give the restricted key these permissions in Stripe's dashboard, or use a secret key."
	} else if !p.live {
		key.Level, key.Fix = "warning", "No real money moves. To go live, run `billing setup stripe` with the live key and a fresh pb_data."
	}
	if err != nil {
		return []provider.Finding{key, p.diagnoseTax(ctx)}
	}
	return []provider.Finding{key, p.diagnoseEndpoint(endpoint), p.diagnoseTax(ctx)}
}

// unreadable names what the adapter reads and the key may not.
func (p *Provider) unreadable(ctx context.Context) (names []string) {
	for _, list := range []string{"customers", "checkout/sessions", "subscriptions", "subscription_schedules", "invoices", "credit_notes",
		"charges", "refunds", "disputes", "events", "prices", "products", "billing_portal/configurations", "webhook_endpoints"} {
		params := &api.Params{Context: ctx}
		params.AddExtra("limit", "1")
		err := p.api.Customers.B.Call(http.MethodGet, "/v1/"+list, p.config.SecretKey, params, &api.APIResource{})
		if refusedWith(err, http.StatusForbidden, http.StatusUnauthorized) {
			names = append(names, strings.NewReplacer("_", " ", "/", " ").Replace(list))
		}
	}
	return names
}

func (p *Provider) diagnoseEndpoint(endpoint *api.WebhookEndpoint) provider.Finding {
	hook := provider.Finding{Check: "stripe webhook", Level: "error", Fix: runSetUp}
	switch {
	case endpoint == nil:
		hook.Message = "Stripe has no endpoint for " + p.host.RouteURL(webhookPaths[0]) + "."
	case endpoint.Status == "disabled":
		hook.Message = "The endpoint " + endpoint.ID + " is disabled."
	case len(missingEvents(endpoint, neededEvents)) > 0:
		hook.Message = fmt.Sprintf("The endpoint %s does not send %s.", endpoint.ID, strings.Join(missingEvents(endpoint, wantedEvents), ", "))
	case len(p.config.WebhookSecrets) == 0:
		hook.Message, hook.Fix = "STRIPE_WEBHOOK_SECRET is not set.", "Copy the signing secret of "+endpoint.ID+" from Stripe's dashboard."
	case len(missingEvents(endpoint, wantedEvents)) > 0:
		hook.Level = "warning"
		hook.Message = fmt.Sprintf("The endpoint %s does not send %s, so these wait for reconcile.", endpoint.ID, strings.Join(missingEvents(endpoint, wantedEvents), ", "))
	default:
		hook.Level, hook.Message, hook.Fix = "ok", endpoint.URL+" gets every event that is needed.", ""
	}
	return hook
}

func (p *Provider) diagnoseTax(ctx context.Context) provider.Finding {
	finding := func(level, message, fix string) provider.Finding {
		return provider.Finding{Check: "stripe tax", Level: level, Message: message, Fix: fix}
	}
	switch p.config.Tax {
	case taxOff:
		return finding("warning", "STRIPE_TAX is off: checkouts collect no tax, and Managed Payments is switched off for them.",
			"If you owe VAT or sales tax, set STRIPE_TAX to automatic or managed. "+runSetUp)
	case taxManaged:
		return finding("ok", "STRIPE_TAX is managed: Stripe is the merchant of record for new sales, and collects and pays their tax.", "")
	}
	settings, err := p.api.TaxSettings.Get(&api.TaxSettingsParams{Params: api.Params{Context: ctx}})
	var places []*api.TaxRegistration
	if err == nil {
		places, err = all[api.TaxRegistration](p.api.TaxRegistrations.List(&api.TaxRegistrationListParams{ListParams: pages(ctx), Status: new("active")}))
	}
	var portal *api.BillingPortalConfiguration
	if err == nil {
		portal, err = p.portalConfiguration(ctx)
	}
	var countries []string
	for _, place := range places {
		countries = append(countries, place.Country)
	}
	slices.Sort(countries)
	switch {
	case err != nil:
		return finding("warning", "STRIPE_TAX is automatic, but its settings could not be read: "+explain(err).Error(), "Let the key read tax settings and registrations.")
	case settings.Status != api.TaxSettingsStatusActive:
		return finding("error", "STRIPE_TAX is automatic, but Stripe Tax is not set up, so Stripe refuses checkouts.", "Enter your head office under Tax in Stripe's dashboard.")
	case len(countries) == 0:
		return finding("warning", "STRIPE_TAX is automatic, but Stripe has no tax registration, so it collects nothing.", "Add your registrations under Tax in Stripe's dashboard.")
	case portal != nil && portal.IsDefault && p.lacksTaxDetails(portal):
		return finding("warning", "STRIPE_TAX is automatic, but customers cannot edit their address and tax id in the portal.", "Allow both under Customer portal in Stripe's dashboard.")
	}
	return finding("ok", "STRIPE_TAX is automatic: Stripe Tax collects for your registrations in "+strings.Join(slices.Compact(countries), ", ")+", and you pay it on.", "")
}

// DiagnosePrice says what a price lacks for the tax that is in force.
func (p *Provider) DiagnosePrice(ctx context.Context, price provider.Price) (problem, fix string) {
	if step, _, err := p.SetUpTax(ctx, price, true); err == nil && step.Changed {
		return "At Stripe it lacks its tax behaviour or its product's tax code, which STRIPE_TAX=" + p.config.Tax + " needs.", runSetUp
	}
	if p.config.Tax == taxOff && price.TaxBehavior != "" {
		return "Buyers are told that its tax is " + string(price.TaxBehavior) + ", and STRIPE_TAX is off.", "Set STRIPE_TAX, or empty its tax_behavior in billing_prices."
	}
	return "", ""
}
