package commands

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
)

func (t *tool) replay() *cobra.Command {
	command := &cobra.Command{
		Use:     "replay [event id]...",
		Short:   "Apply stored events again",
		Long:    "Applies events again, by their id in billing_events or at the provider. A replay never grants anything twice.",
		Example: "  pockettill billing replay evt_1Abc\n  pockettill billing replay --failed",
		Args:    cobra.ArbitraryArgs,
	}
	asJSON, dryRun := jsonFlag(command), dryRunFlag(command)
	failed := command.Flags().Bool("failed", false, "every event that has failed, is flagged or is being retried")

	type result struct {
		ID     string `json:"id"`
		Status string `json:"status"`
		Reason string `json:"reason,omitempty"`
	}
	return t.runs(command, func(c *cobra.Command, ids []string) error {
		if *failed == (len(ids) > 0) {
			return errors.New("name the events, or pass --failed")
		}
		if *failed {
			events, err := t.engine.Reports().FailedEvents(-1)
			if err != nil {
				return err
			}
			for _, event := range events {
				ids = append(ids, event.ID)
			}
		}
		results, left := []result{}, 0
		for _, id := range ids {
			status, reason, err := t.engine.Sales().Replay(c.Context(), id, *dryRun)
			if err != nil {
				return fmt.Errorf("%s: %w", id, err)
			}
			results = append(results, result{id, status, reason})
			if status != "done" && !*dryRun {
				left++
			}
			if !*asJSON && *dryRun {
				say(c.OutOrStdout(), "%s: would be replayed; it is %s now. %s", id, status, reason)
			} else if !*asJSON {
				say(c.OutOrStdout(), "%s: %s. %s", id, status, reason)
			}
		}
		if *asJSON {
			if err := printJSON(c, results); err != nil {
				return err
			}
		} else if len(ids) == 0 {
			say(c.OutOrStdout(), "No event needs replaying.")
		}
		if left > 0 {
			return fmt.Errorf("%d of %d events are still not applied", left, len(ids))
		}
		return nil
	})
}
