package commands

import (
	"context"

	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
)

// setupStep is a line of what a set-up found or made.
type setupStep = stripe.Step

// setupRun is one run of a set-up, at any provider.
type setupRun struct {
	command        *cobra.Command
	asJSON, dryRun bool
	steps          []setupStep
}

func (t *tool) runsSetup(command *cobra.Command, setUp func(context.Context, *setupRun) error) *cobra.Command {
	asJSON, dryRun := jsonFlag(command), dryRunFlag(command)
	return t.runs(command, func(c *cobra.Command, _ []string) error {
		run := &setupRun{command: c, asJSON: *asJSON, dryRun: *dryRun}
		if err := setUp(c.Context(), run); err != nil || !run.asJSON {
			return err
		}
		return printJSON(c, run.steps)
	})
}

// record keeps and prints a step, or returns the error that it ended in.
func (r *setupRun) record(step setupStep, err error) error {
	if err != nil {
		return err
	}
	r.steps = append(r.steps, step)
	r.say("%-12s %s %s", r.outcome(step), step.What, step.ID)
	return nil
}

func (r *setupRun) outcome(step setupStep) string {
	switch {
	case !step.Changed:
		return "exists"
	case r.dryRun:
		return "would set up"
	default:
		return "set up"
	}
}

func (r *setupRun) say(format string, args ...any) {
	if !r.asJSON {
		say(r.command.OutOrStdout(), format, args...)
	}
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
