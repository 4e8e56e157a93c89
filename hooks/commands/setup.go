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
	asJSON, dryRun := jsonFlag(command), dryRunFlag(command)
	return t.runs(command, func(c *cobra.Command, _ []string) error {
		seller, on := t.engine.Sales().Provider(stripe.Name).(*stripe.Provider)
		if !on {
			return errors.New("STRIPE_SECRET_KEY is missing; put it in .env first")
		}
		steps := []stripe.Step{}
		record := func(step stripe.Step, err error) error {
			if err != nil {
				return err
			}
			steps = append(steps, step)
			if !*asJSON {
				say(c.OutOrStdout(), "%-12s %s %s", outcome(step.Changed, *dryRun), step.What, step.ID)
			}
			return nil
		}
		if err := t.setUpPrices(c.Context(), seller, *dryRun, record); err != nil {
			return err
		}
		if err := record(seller.SetUpPortal(c.Context(), *dryRun)); err != nil {
			return err
		}
		endpoint, err := seller.SetUpEndpoint(c.Context(), *dryRun)
		if err != nil && doctor.IsLocal(t.engine.AppURL()) {
			err = errors.Join(err, errors.New("no webhook can reach "+t.engine.AppURL()+": set PUBLIC_APP_URL, or take a secret from `stripe listen`"))
		}
		if err := record(endpoint, err); err != nil {
			return err
		}
		if *asJSON {
			return printJSON(c, steps)
		}
		if endpoint.Secret != "" {
			say(c.OutOrStdout(), "\nPut these lines in .env, then restart the server. Stripe shows the secret only once.\n")
			say(c.OutOrStdout(), "PUBLIC_APP_URL=%s\nSTRIPE_WEBHOOK_SECRET=%s", t.engine.AppURL(), endpoint.Secret)
		}
		return nil
	})
}

func outcome(changed, dryRun bool) string {
	switch {
	case !changed:
		return "exists"
	case dryRun:
		return "would set up"
	default:
		return "set up"
	}
}

func (t *tool) setUpPrices(ctx context.Context, seller *stripe.Provider, dryRun bool, record func(stripe.Step, error) error) error {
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
			step, err := stripe.Step{What: "price " + price.Slug, ID: price.ProviderPriceID}, error(nil)
			if price.ProviderPriceID != "" {
				_, err = seller.ReadPrice(ctx, price.ProviderPriceID)
				if errors.Is(err, provider.ErrUnknownPrice) {
					err = errors.Join(err, errors.New("if "+price.Slug+" belongs to Stripe's other mode, empty its provider_price_id and run this again"))
				}
			} else {
				step, err = seller.SetUpPrice(ctx, product, price, dryRun)
				if err == nil && !dryRun {
					price.ProductID, price.ProviderPriceID = product.ID, step.ID
					err = savePrice(t.app, price)
				}
			}
			if err := record(step, err); err != nil {
				return err
			}
			if err := t.setUpTax(ctx, seller, price, dryRun, record); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *tool) setUpTax(ctx context.Context, seller *stripe.Provider, price provider.Price, dryRun bool, record func(stripe.Step, error) error) error {
	if price.ProviderPriceID == "" {
		return nil
	}
	step, behavior, err := seller.SetUpTax(ctx, price, dryRun)
	if err == nil && behavior == "" {
		return nil
	}
	if err == nil && behavior != price.TaxBehavior && !dryRun {
		var saved *core.Record
		saved, err = t.app.FindFirstRecordByData("billing_prices", "slug", price.Slug)
		if err == nil {
			err = upsert(t.app, "billing_prices", saved.Id, map[string]any{"tax_behavior": string(behavior)})
		}
	}
	return record(step, err)
}

// savePrice goes through the record hooks, so the catalog's rules apply.
func savePrice(app core.App, price provider.Price) error {
	return upsert(app, "billing_prices", price.ID, map[string]any{
		"slug": price.Slug, "product": price.ProductID, "provider": price.Provider, "provider_price_id": price.ProviderPriceID,
		"amount": price.Amount, "currency": price.Currency, "interval": string(price.Interval), "trial_days": price.TrialDays, "per_seat": price.PerSeat, "active": true,
	})
}

func upsert(app core.App, collectionName, id string, values map[string]any) error {
	collection, err := app.FindCachedCollectionByNameOrId(collectionName)
	if err != nil {
		return err
	}
	record := core.NewRecord(collection)
	if id != "" {
		if record, err = app.FindRecordById(collection, id); err != nil {
			return err
		}
	}
	record.Load(values)
	return app.Save(record)
}
