package commands

import (
	"context"
	"errors"
	"slices"

	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/internal/doctor"
)

func (t *tool) setupStripe() *cobra.Command {
	command := &cobra.Command{
		Use:   "stripe",
		Short: "Create the catalog's prices, the portal and the webhook endpoint at Stripe",
		Long: `Creates at Stripe each active row of billing_prices that has the provider stripe and no provider_price_id,
the customer portal's configuration, and the webhook endpoint for PUBLIC_APP_URL. A catalog without Stripe prices gets
Pro at 9.99 EUR a month and 99 EUR a year. With STRIPE_TAX set, prices get a tax behaviour and products a tax code,
where they have none. It needs STRIPE_SECRET_KEY. A second run creates nothing.`,
	}
	return t.runsSetup(command, func(ctx context.Context, run *setupRun) error {
		seller, on := t.engine.Sales().Provider(stripe.Name).(*stripe.Provider)
		if !on {
			return errors.New("STRIPE_SECRET_KEY is missing; put it in .env first")
		}
		if err := t.setUpStripePrices(ctx, seller, run); err != nil {
			return err
		}
		if err := run.record(seller.SetUpPortal(ctx, run.dryRun)); err != nil {
			return err
		}
		endpoint, err := seller.SetUpEndpoint(ctx, run.dryRun)
		if err != nil && doctor.IsLocal(t.engine.AppURL()) {
			err = errors.Join(err, errors.New("no webhook can reach "+t.engine.AppURL()+": set PUBLIC_APP_URL, or take a secret from `stripe listen`"))
		}
		if err := run.record(endpoint, err); err != nil {
			return err
		}

		if endpoint.Secret != "" {
			run.say("\nPut these lines in .env, then restart the server. Stripe shows the secret only once.\n")
			run.say("PUBLIC_APP_URL=%s\nSTRIPE_WEBHOOK_SECRET=%s", t.engine.AppURL(), endpoint.Secret)
		}
		return nil
	})
}

func (t *tool) setUpStripePrices(ctx context.Context, seller *stripe.Provider, run *setupRun) error {
	products, err := t.engine.Sales().Products()
	if err != nil {
		return err
	}
	atStripe := func(price provider.Price) bool { return price.Provider == stripe.Name }
	empty := !slices.ContainsFunc(products, func(p provider.Product) bool { return slices.ContainsFunc(p.Prices, atStripe) })
	for _, product := range products {
		if empty && product.Slug == "pro" {
			product.Prices = []provider.Price{
				{Slug: "pro-monthly", Provider: stripe.Name, Amount: 999, Currency: "EUR", Interval: provider.Month, Active: true},
				{Slug: "pro-yearly", Provider: stripe.Name, Amount: 9900, Currency: "EUR", Interval: provider.Year, Active: true},
			}
		}
		for _, price := range product.Prices {
			if !product.Active || !price.Active || !atStripe(price) {
				continue
			}
			step, err := setupStep{What: "price " + price.Slug, ID: price.ProviderPriceID}, error(nil)
			if price.ProviderPriceID != "" {
				_, err = seller.ReadPrice(ctx, price.ProviderPriceID)
				if errors.Is(err, provider.ErrUnknownPrice) {
					err = errors.Join(err, errors.New("if "+price.Slug+" belongs to Stripe's other mode, empty its provider_price_id and run this again"))
				}
			} else {
				step, err = seller.SetUpPrice(ctx, product, price, run.dryRun)
				if err == nil && !run.dryRun {
					price.ProductID, price.ProviderPriceID = product.ID, step.ID
					err = savePrice(t.app, price)
				}
			}
			if err := run.record(step, err); err != nil {
				return err
			}
			if err := t.setUpTax(ctx, seller, price, run); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *tool) setUpTax(ctx context.Context, seller *stripe.Provider, price provider.Price, run *setupRun) error {
	if price.ProviderPriceID == "" {
		return nil
	}
	step, behavior, err := seller.SetUpTax(ctx, price, run.dryRun)
	if err == nil && behavior == "" {
		return nil
	}
	if err == nil && behavior != price.TaxBehavior && !run.dryRun {
		var saved *core.Record
		saved, err = t.app.FindFirstRecordByData("billing_prices", "slug", price.Slug)
		if err == nil {
			err = upsert(t.app, "billing_prices", saved.Id, map[string]any{"tax_behavior": string(behavior)})
		}
	}
	return run.record(step, err)
}
