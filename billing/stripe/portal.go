package stripe

import (
	"context"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// Portal implements provider.Portal.
func (p *Provider) Portal(ctx context.Context, target provider.Target, returnURL, language string) (string, error) {
	configuration, err := p.SetUpPortal(ctx, false)
	if err != nil {
		return "", err
	}
	session, err := p.api.BillingPortalSessions.New(&api.BillingPortalSessionParams{Params: api.Params{Context: ctx},
		Customer: &target.Reference, Configuration: &configuration.ID, ReturnURL: &returnURL, Locale: locale(language)})
	if err != nil {
		return "", explain(err)
	}
	return session.URL, nil
}

// SetUpPortal sees to it that the customer portal has a configuration. One from Stripe's dashboard is left as it is.
func (p *Provider) SetUpPortal(ctx context.Context, dryRun bool) (step Step, err error) {
	step.What = "portal configuration"
	configuration, err := p.portalConfiguration(ctx)
	switch {
	case err != nil:
	case configuration == nil:
		step.Changed = true
		if !dryRun {
			configuration, err = p.api.BillingPortalConfigurations.New(p.portalParams(ctx))
		}
	case !configuration.IsDefault && p.lacksTaxDetails(configuration):
		step.Changed = true
		if !dryRun {
			_, err = p.api.BillingPortalConfigurations.Update(configuration.ID, &api.BillingPortalConfigurationParams{Params: api.Params{Context: ctx},
				Features: &api.BillingPortalConfigurationFeaturesParams{CustomerUpdate: p.portalParams(ctx).Features.CustomerUpdate}})
		}
	}
	if err == nil && configuration != nil {
		step.ID = configuration.ID
	}
	return step, explain(err)
}

const keyOurs = "pockettill"

// portalConfiguration is the dashboard's default, or else the one made here, or nil. A new account has neither.
func (p *Provider) portalConfiguration(ctx context.Context) (found *api.BillingPortalConfiguration, err error) {
	list, err := all[api.BillingPortalConfiguration](p.api.BillingPortalConfigurations.List(
		&api.BillingPortalConfigurationListParams{ListParams: pages(ctx)}))
	for _, configuration := range list {
		if configuration.Active && (configuration.IsDefault || found == nil && configuration.Metadata[keyOurs] != "") {
			found = configuration
		}
	}
	return found, err
}

// portalParams leaves plan changes off: the app's own page shows their price first.
func (p *Provider) portalParams(ctx context.Context) *api.BillingPortalConfigurationParams {
	params := &api.BillingPortalConfigurationParams{
		Params:          api.Params{Context: ctx},
		Metadata:        map[string]string{keyOurs: "portal"},
		BusinessProfile: &api.BillingPortalConfigurationBusinessProfileParams{Headline: new("Manage your subscription")},
		Features: &api.BillingPortalConfigurationFeaturesParams{
			InvoiceHistory:      &api.BillingPortalConfigurationFeaturesInvoiceHistoryParams{Enabled: new(true)},
			PaymentMethodUpdate: &api.BillingPortalConfigurationFeaturesPaymentMethodUpdateParams{Enabled: new(true)},
			SubscriptionCancel:  &api.BillingPortalConfigurationFeaturesSubscriptionCancelParams{Enabled: new(true), Mode: new("at_period_end")},
		},
	}
	if p.config.Tax == taxAutomatic {
		params.Features.CustomerUpdate = &api.BillingPortalConfigurationFeaturesCustomerUpdateParams{
			Enabled: new(true), AllowedUpdates: api.StringSlice([]string{"address", "name", "tax_id"})}
	}
	return params
}

func (p *Provider) lacksTaxDetails(configuration *api.BillingPortalConfiguration) bool {
	if p.config.Tax != taxAutomatic {
		return false
	}
	if configuration.Features == nil || configuration.Features.CustomerUpdate == nil {
		return true
	}
	update := configuration.Features.CustomerUpdate
	return !update.Enabled || !slices.Contains(update.AllowedUpdates, "address") || !slices.Contains(update.AllowedUpdates, "tax_id")
}

// SetEmail implements provider.AddressKeeper.
func (p *Provider) SetEmail(ctx context.Context, reference, email string) error {
	// A session or a charge without a customer has no address that Stripe would use again.
	if !strings.HasPrefix(reference, "cus_") {
		return nil
	}
	_, err := p.api.Customers.Update(reference, &api.CustomerParams{Params: api.Params{Context: ctx}, Email: &email})
	if isMissing(err) {
		return nil
	}
	return explain(err)
}
