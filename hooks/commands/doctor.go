package commands

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/doctor"
)

func (t *tool) doctor() *cobra.Command {
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Check keys, prices, webhooks, settings and stored state",
		Long:  "Checks the set-up against the providers and the stored state against itself. Each finding says how to fix it.\nIt fails on an error, but not on a warning.",
	}
	asJSON := jsonFlag(command)
	fixBalances := command.Flags().Bool("fix-balances", false, "first set each token_balance that differs from its ledger to the ledger's sum")
	fixCounts := command.Flags().Bool("fix-counts", false, "first count again each meter whose count differs from its collection")
	dryRun := dryRunFlag(command)
	return t.runs(command, func(c *cobra.Command, _ []string) error {
		if *fixBalances && !*dryRun {
			repaired, err := t.engine.Accounts().RepairBalances()
			if err != nil {
				return err
			}
			say(c.ErrOrStderr(), "Set %d balances to their ledgers.", repaired)
		}
		if *fixCounts && !*dryRun {
			recounted, err := t.engine.Limits().RepairCounts(c.Context())
			if err != nil {
				return err
			}
			say(c.ErrOrStderr(), "Counted %d meters again.", len(recounted))
		}
		findings, failures := []provider.Finding{}, 0
		report := func(more ...provider.Finding) {
			for _, f := range more {
				findings = append(findings, f)
				if f.Level == "error" {
					failures++
				}
				if *asJSON {
					continue
				}
				say(c.OutOrStdout(), "%-8s%s: %s", f.Level, f.Check, f.Message)
				if f.Fix != "" {
					say(c.OutOrStdout(), "%-8sFix: %s", "", f.Fix)
				}
			}
		}
		err := doctor.Run(c.Context(), t.engine, report)
		if err == nil && *asJSON {
			err = printJSON(c, findings)
		}
		if err == nil && failures > 0 {
			return fmt.Errorf("%d of %d checks failed", failures, len(findings))
		}
		return err
	})
}
