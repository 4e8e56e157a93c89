package stripe

import (
	"context"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

var webhookPaths = []string{"/api/stripe/webhook", "/api/billing/stripe/webhook", "/api/pockettill/stripe/webhook"}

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
	step.Changed = true
	if dryRun {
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
	switch price.Interval {
	case provider.Month, provider.Year:
		params.Recurring = &api.PriceRecurringParams{Interval: new(string(price.Interval))}
	case provider.Quarter, provider.HalfYear:
		params.Recurring = &api.PriceRecurringParams{Interval: new(string(provider.Month)), IntervalCount: new(int64(price.Interval.Months()))}
	}
	created, err := p.api.Prices.New(params)
	if err != nil {
		return step, explain(err)
	}
	step.ID = created.ID
	return step, nil
}

// MakePrice implements provider.PriceMaker.
func (p *Provider) MakePrice(ctx context.Context, product provider.Product, price provider.Price) (provider.Price, error) {
	step, err := p.SetUpPrice(ctx, product, price, false)
	if err != nil {
		return price, err
	}
	price.ProviderPriceID = step.ID
	_, price.TaxBehavior, err = p.SetUpTax(ctx, price, false)
	return price, err
}

// SetUpEndpoint sees to it that this server's webhook endpoint exists, is on, and sends every event that is needed.
func (p *Provider) SetUpEndpoint(ctx context.Context, dryRun bool) (Step, error) {
	url := p.host.RouteURL(webhookPaths[0])
	step := Step{What: "webhook endpoint " + url}
	endpoint, err := p.endpoint(ctx)
	if err != nil {
		return step, explain(err)
	}
	params := &api.WebhookEndpointParams{Params: api.Params{Context: ctx}}
	if endpoint != nil {
		step.ID = endpoint.ID
		missing := missingEvents(endpoint, wantedEvents)
		step.Changed = len(missing) > 0 || endpoint.Status == "disabled"
		if step.Changed && !dryRun {
			params.EnabledEvents, params.Disabled = api.StringSlice(append(endpoint.EnabledEvents, missing...)), new(false)
			_, err = p.api.WebhookEndpoints.Update(endpoint.ID, params)
		}
		return step, explain(err)
	}
	step.Changed = true
	if dryRun {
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
		ours := slices.ContainsFunc(webhookPaths, func(path string) bool { return endpoint.URL == p.host.RouteURL(path) })
		if ours && (found == nil || found.Status == "disabled") {
			found = endpoint
		}
	}
	return found, err
}

func missingEvents(endpoint *api.WebhookEndpoint, events []string) []string {
	return slices.DeleteFunc(slices.Clone(events), func(event string) bool {
		return slices.Contains(endpoint.EnabledEvents, event) || slices.Contains(endpoint.EnabledEvents, "*")
	})
}
