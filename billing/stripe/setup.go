package stripe

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

var webhookPaths = []string{"/api/stripe/webhook", "/api/billing/stripe/webhook"}

// Step is one thing that set-up found or made.
type Step struct {
	What string `json:"what"`
	// Changed is false when it was there already. In a dry run it says what would change.
	Changed bool   `json:"changed"`
	ID      string `json:"id,omitempty"`
	// Secret is a new endpoint's signing secret, which Stripe shows only once.
	Secret string `json:"secret,omitempty"`
}

// SetUpPrice finds or creates a catalog price at Stripe, with its product.
func (p *Provider) SetUpPrice(ctx context.Context, product provider.Product, price provider.Price, dryRun bool) (Step, error) {
	step, lookupKey := Step{What: "price " + price.Slug}, "pockettill_"+price.Slug
	existing, err := all[api.Price](p.api.Prices.List(&api.PriceListParams{ListParams: pages(ctx), LookupKeys: []*string{&lookupKey}}))
	if err != nil {
		return step, explain(err)
	}
	for _, candidate := range existing {
		if theirs := priceFact(candidate); theirs.Active && theirs.Amount == price.Amount && theirs.Currency == price.Currency && theirs.Interval == price.Interval {
			step.ID = candidate.ID
			return step, nil
		}
	}
	if step.Changed = true; dryRun {
		return step, nil
	}

	productID := "pockettill_" + product.Slug
	_, err = p.api.Products.Get(productID, &api.ProductParams{Params: api.Params{Context: ctx}})
	if isMissing(err) {
		_, err = p.api.Products.New(&api.ProductParams{Params: api.Params{Context: ctx}, ID: &productID, Name: &product.Name, Description: optional(product.Description)})
	}
	if err != nil {
		return step, explain(err)
	}
	currency := api.Currency(strings.ToLower(price.Currency))
	params := &api.PriceParams{Params: api.Params{Context: ctx}, Product: &productID, Currency: new(string(currency)),
		UnitAmount: new(stripeUnits(price.Amount, currency)), LookupKey: &lookupKey, TransferLookupKey: new(true)}
	if price.Interval != provider.Once {
		params.Recurring = &api.PriceRecurringParams{Interval: new(string(price.Interval))}
	}
	created, err := p.api.Prices.New(params)
	if err != nil {
		return step, explain(err)
	}
	step.ID = created.ID
	return step, nil
}

// SetUpPortal sees to it that the customer portal has a configuration.
func (p *Provider) SetUpPortal(ctx context.Context, dryRun bool) (step Step, err error) {
	step.What = "portal configuration"
	step.ID, err = p.portalConfiguration(ctx)
	if step.Changed = err == nil && step.ID == ""; step.Changed && !dryRun {
		step.ID, err = p.createPortalConfiguration(ctx)
	}
	return step, explain(err)
}

// SetUpEndpoint sees to it that this server's webhook endpoint exists, is on, and sends every event that is needed.
func (p *Provider) SetUpEndpoint(ctx context.Context, dryRun bool) (Step, error) {
	url := p.host.AppURL() + webhookPaths[0]
	step := Step{What: "webhook endpoint " + url}
	endpoint, err := p.endpoint(ctx)
	if err != nil {
		return step, explain(err)
	}
	params := &api.WebhookEndpointParams{Params: api.Params{Context: ctx}}
	if endpoint != nil {
		step.ID = endpoint.ID
		missing := missingEvents(endpoint)
		if step.Changed = len(missing) > 0 || endpoint.Status == "disabled"; step.Changed && !dryRun {
			params.EnabledEvents, params.Disabled = api.StringSlice(append(endpoint.EnabledEvents, missing...)), new(false)
			_, err = p.api.WebhookEndpoints.Update(endpoint.ID, params)
		}
		return step, explain(err)
	}
	if step.Changed = true; dryRun {
		return step, nil
	}
	params.URL, params.EnabledEvents, params.APIVersion, params.Description = &url, api.StringSlice(wantedEvents), new(api.APIVersion), new("PocketTill")
	if endpoint, err = p.api.WebhookEndpoints.New(params); err != nil {
		return step, explain(err)
	}
	step.ID, step.Secret = endpoint.ID, endpoint.Secret
	return step, nil
}

func (p *Provider) endpoint(ctx context.Context) (found *api.WebhookEndpoint, err error) {
	endpoints, err := all[api.WebhookEndpoint](p.api.WebhookEndpoints.List(&api.WebhookEndpointListParams{ListParams: pages(ctx)}))
	for _, endpoint := range endpoints {
		path, ours := strings.CutPrefix(endpoint.URL, p.host.AppURL())
		if ours && slices.Contains(webhookPaths, path) && (found == nil || found.Status == "disabled") {
			found = endpoint
		}
	}
	return found, err
}

func missingEvents(endpoint *api.WebhookEndpoint) []string {
	return slices.DeleteFunc(slices.Clone(wantedEvents), func(event string) bool {
		return slices.Contains(endpoint.EnabledEvents, event) || slices.Contains(endpoint.EnabledEvents, "*")
	})
}

// Diagnose checks the keys and the webhook endpoint for doctor.
func (p *Provider) Diagnose(ctx context.Context) []provider.Finding {
	const setUp = "Run `billing setup stripe`."
	key := provider.Finding{Check: "stripe key", Level: "ok", Message: "Stripe accepts the key, in " + mode(p.live) + " mode."}
	endpoint, err := p.endpoint(ctx)
	if err != nil {
		key.Level, key.Message = "error", explain(err).Error()
		key.Fix = "Copy the secret key from Stripe's dashboard to STRIPE_SECRET_KEY. A restricted key must be able to read webhook endpoints."
		if !errors.As(err, new(*api.Error)) {
			key.Fix = "See to it that this machine can reach Stripe, and check STRIPE_API_URL if it is set."
		}
		return []provider.Finding{key}
	}
	if !p.live {
		key.Level, key.Fix = "warning", "No real money moves. To go live, run `billing setup stripe` with the live key and a fresh pb_data."
	}

	hook := provider.Finding{Check: "stripe webhook", Level: "error", Fix: setUp}
	switch {
	case endpoint == nil:
		hook.Message = "Stripe has no endpoint for " + p.host.AppURL() + webhookPaths[0] + "."
	case endpoint.Status == "disabled":
		hook.Message = "The endpoint " + endpoint.ID + " is disabled."
	case len(missingEvents(endpoint)) > 0:
		hook.Message = fmt.Sprintf("The endpoint %s does not send %s.", endpoint.ID, strings.Join(missingEvents(endpoint), ", "))
	case len(p.config.WebhookSecrets) == 0:
		hook.Message, hook.Fix = "STRIPE_WEBHOOK_SECRET is not set.", "Copy the signing secret of "+endpoint.ID+" from Stripe's dashboard."
	default:
		hook.Level, hook.Message, hook.Fix = "ok", endpoint.URL+" gets every event that is needed.", ""
	}
	return []provider.Finding{key, hook}
}
