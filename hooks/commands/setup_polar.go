package commands

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/doctor"
)

const polarSettings = `
Two settings can only be made in Polar's dashboard:
- Allow multiple subscriptions, if you sell add-ons or want a refunded buyer to be able to order again.
- Switch off changes of plan and seats in the customer portal. They apply at once there, and are paid only with the next invoice.`

func (t *tool) setupPolar() *cobra.Command {
	command := &cobra.Command{
		Use:   "polar",
		Short: "Create the catalog's products and the webhook endpoint at Polar",
		Long: `Creates a product at Polar for each active row of billing_prices that has the provider polar and no provider_price_id,
and the webhook endpoint for PUBLIC_APP_URL. An endpoint that Polar has disabled is switched on again.
It needs POLAR_ACCESS_TOKEN. A second run creates nothing.`,
	}
	return t.runsSetup(command, func(ctx context.Context, run *setupRun) error {
		seller, on := t.engine.Sales().Provider(polar.Name).(*polar.Provider)
		if !on {
			return errors.New("POLAR_ACCESS_TOKEN is missing; put it in .env first")
		}
		if err := t.setUpPolarPrices(ctx, seller, run); err != nil {
			return err
		}
		endpoint, err := seller.SetUpEndpoint(ctx, run.dryRun)
		if err != nil && doctor.IsLocal(t.engine.AppURL()) {
			err = errors.Join(err, errors.New("no webhook can reach "+t.engine.AppURL()+": set PUBLIC_APP_URL to a public https address"))
		}
		step := setupStep{What: "webhook endpoint " + endpoint.URL, Changed: endpoint.Changed, ID: endpoint.ID, Secret: endpoint.Secret}
		if err := run.record(step, err); err != nil {
			return err
		}
		run.say(polarSettings)
		if endpoint.Secret != "" {
			run.say("\nPut these lines in .env, then restart the server.\n\nPUBLIC_APP_URL=%s\nPOLAR_WEBHOOK_SECRET=%s", t.engine.AppURL(), endpoint.Secret)
		}
		return nil
	})
}

func (t *tool) setUpPolarPrices(ctx context.Context, seller *polar.Provider, run *setupRun) error {
	products, err := t.engine.Sales().Products()
	if err != nil {
		return err
	}
	for _, product := range products {
		for _, price := range product.Prices {
			if !product.Active || !price.Active || price.Provider != polar.Name {
				continue
			}
			if err := run.record(t.setUpPolarPrice(ctx, seller, product, price, run.dryRun)); err != nil {
				return fmt.Errorf("price %s: %w", price.Slug, err)
			}
		}
	}
	return nil
}

func (t *tool) setUpPolarPrice(ctx context.Context, seller *polar.Provider, product provider.Product, price provider.Price, dryRun bool) (setupStep, error) {
	step := setupStep{What: "price " + price.Slug, ID: price.ProviderPriceID}
	if price.ProviderPriceID != "" {
		_, err := seller.ReadPrice(ctx, price.ProviderPriceID)
		if errors.Is(err, provider.ErrUnknownPrice) {
			err = errors.Join(err, errors.New("if it belongs to Polar's sandbox, empty its provider_price_id and run this again"))
		}
		return step, err
	}
	found, err := seller.FindPrice(ctx, price)
	step.ID, step.Changed = found.ProviderPriceID, found.ProviderPriceID == ""
	if err != nil || dryRun {
		return step, err
	}
	made, err := seller.MakePrice(ctx, product, price)
	if err != nil {
		return step, err
	}
	step.ID = made.ProviderPriceID
	return step, savePrice(t.app, made)
}
