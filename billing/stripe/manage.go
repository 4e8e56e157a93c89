package stripe

import (
	"context"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func (p *Provider) getSubscription(ctx context.Context, id string) (*api.Subscription, error) {
	return p.api.Subscriptions.Get(id, &api.SubscriptionParams{Params: api.Params{Context: ctx}})
}

// release drops a scheduled change. Stripe refuses to cancel a subscription that a schedule manages.
func (p *Provider) release(ctx context.Context, sub *api.Subscription) error {
	if sub.Schedule == nil {
		return nil
	}
	_, err := p.api.SubscriptionSchedules.Release(sub.Schedule.ID, &api.SubscriptionScheduleReleaseParams{Params: api.Params{Context: ctx}})
	return err
}

// Cancel implements provider.Canceller.
func (p *Provider) Cancel(ctx context.Context, target provider.Target) error {
	sub, err := p.getSubscription(ctx, target.ID)
	if err != nil || ended(sub) {
		return explain(err)
	}
	if err := p.dropPlannedChanges(ctx, sub); err != nil {
		return explain(err)
	}
	_, err = p.api.Subscriptions.Update(target.ID, &api.SubscriptionParams{Params: api.Params{Context: ctx}, CancelAtPeriodEnd: new(true)})
	return explain(err)
}

// Resume implements provider.Canceller.
func (p *Provider) Resume(ctx context.Context, target provider.Target) error {
	sub, err := p.getSubscription(ctx, target.ID)
	if err == nil {
		err = p.release(ctx, sub)
	}
	if err != nil {
		return explain(err)
	}
	params := &api.SubscriptionParams{Params: api.Params{Context: ctx}}
	if sub.CancelAt != 0 && !sub.CancelAtPeriodEnd {
		params.AddExtra("cancel_at", "")
	} else {
		params.CancelAtPeriodEnd = new(false)
	}
	_, err = p.api.Subscriptions.Update(target.ID, params)
	return explain(err)
}

// Terminate implements provider.Canceller.
func (p *Provider) Terminate(ctx context.Context, target provider.Target) error {
	sub, err := p.getSubscription(ctx, target.ID)
	if err == nil && !ended(sub) {
		_, err = p.api.Subscriptions.Cancel(target.ID, &api.SubscriptionCancelParams{Params: api.Params{Context: ctx}})
	}
	return explain(err)
}

// Portal implements provider.Portal.
func (p *Provider) Portal(ctx context.Context, target provider.Target, returnURL, language string) (string, error) {
	configuration, err := p.portalConfiguration(ctx)
	if err == nil && configuration == "" {
		configuration, err = p.createPortalConfiguration(ctx)
	}
	if err != nil {
		return "", explain(err)
	}
	session, err := p.api.BillingPortalSessions.New(&api.BillingPortalSessionParams{Params: api.Params{Context: ctx},
		Customer: &target.Reference, Configuration: &configuration, ReturnURL: &returnURL, Locale: locale(language)})
	if err != nil {
		return "", explain(err)
	}
	return session.URL, nil
}

const keyOurs = "pockettill"

// portalConfiguration is the dashboard's default, or else the one made here, or "". A new account has neither.
func (p *Provider) portalConfiguration(ctx context.Context) (id string, err error) {
	list, err := all[api.BillingPortalConfiguration](p.api.BillingPortalConfigurations.List(
		&api.BillingPortalConfigurationListParams{ListParams: pages(ctx)}))
	for _, configuration := range list {
		if configuration.Active && (configuration.IsDefault || id == "" && configuration.Metadata[keyOurs] != "") {
			id = configuration.ID
		}
	}
	return id, err
}

// createPortalConfiguration leaves plan changes off: the app's own page shows their price first.
func (p *Provider) createPortalConfiguration(ctx context.Context) (string, error) {
	configuration, err := p.api.BillingPortalConfigurations.New(&api.BillingPortalConfigurationParams{
		Params:          api.Params{Context: ctx},
		Metadata:        map[string]string{keyOurs: "portal"},
		BusinessProfile: &api.BillingPortalConfigurationBusinessProfileParams{Headline: new("Manage your subscription")},
		Features: &api.BillingPortalConfigurationFeaturesParams{
			InvoiceHistory:      &api.BillingPortalConfigurationFeaturesInvoiceHistoryParams{Enabled: new(true)},
			PaymentMethodUpdate: &api.BillingPortalConfigurationFeaturesPaymentMethodUpdateParams{Enabled: new(true)},
			SubscriptionCancel:  &api.BillingPortalConfigurationFeaturesSubscriptionCancelParams{Enabled: new(true), Mode: new("at_period_end")},
		},
	})
	if err != nil {
		return "", err
	}
	return configuration.ID, nil
}
