package commands

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/internal/engine/sales"
)

func (t *tool) reconcile() *cobra.Command {
	command := &cobra.Command{
		Use:   "reconcile",
		Short: "Compare every customer with its provider, and repair the differences",
		Long: `Reads each customer that a provider lists or that is stored here, prints what differs, and applies it as a webhook would.
It also imports existing subscribers. An interrupted run goes on where it stopped, if started again within a day.
The server does the same every hour for recent changes.`,
	}
	var options sales.Reconciliation
	asJSON, dryRun := jsonFlag(command), dryRunFlag(command)
	command.Flags().StringVar(&options.Provider, "provider", "", "only this provider")
	command.Flags().BoolVar(&options.Recent, "recent", false, "only what changed since the last finished run")
	command.Flags().BoolVar(&options.Restart, "restart", false, "start from the beginning after an interrupted run")
	command.Flags().Float64Var(&options.Rate, "rate", 0, "customers a second; each takes up to five calls (default 4, or what the provider allows)")

	return t.runs(command, func(c *cobra.Command, _ []string) error {
		if c.Flags().Changed("rate") && options.Rate <= 0 {
			return errors.New("--rate must be above 0")
		}
		compared, differences, shown := 0, []sales.Comparison{}, time.Now()
		var unapplied error
		options.DryRun = *dryRun
		options.Report = func(comparison sales.Comparison) {
			compared++
			if time.Since(shown) > 5*time.Second {
				shown = time.Now()
				say(c.ErrOrStderr(), "… %d compared, now at %s", compared, comparison.Provider)
			}
			if len(comparison.Changes) == 0 && comparison.Error == "" && comparison.Problem == "" {
				return
			}
			if comparison.Problem != "" {
				unapplied = errors.New("some purchases could not be applied")
			}
			differences = append(differences, comparison)
			if *asJSON {
				return
			}
			for _, change := range comparison.Changes {
				say(c.OutOrStdout(), "%s %s: %s", comparison.Provider, comparison.Reference, change)
			}
			if failure := comparison.Error + comparison.Problem; failure != "" {
				say(c.OutOrStdout(), "%s %s: failed: %s", comparison.Provider, comparison.Reference, failure)
			}
		}
		err := t.engine.Sales().Reconcile(c.Context(), options)
		err = errors.Join(err, unapplied)
		if *asJSON {
			return errors.Join(err, printJSON(c, map[string]any{"compared": compared, "differences": differences, "dryRun": *dryRun}))
		}
		say(c.OutOrStdout(), "%d compared, %d differed.", compared, len(differences))
		if *dryRun {
			say(c.OutOrStdout(), "Nothing was changed.")
		}
		return err
	})
}
