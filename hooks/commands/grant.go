package commands

import (
	"os/user"

	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/internal/engine/accounts"
)

func (t *tool) grant() *cobra.Command {
	command := &cobra.Command{
		Use:     "grant <user id or e-mail> <product>",
		Short:   "Give a plan or an add-on without payment",
		Long:    "Gives a plan or an add-on without payment. It replaces the user's earlier grant of a plan, or of the same add-on.",
		Example: "  pockettill billing grant user@example.com pro --until 2030-01-31\n  pockettill billing grant user@example.com pro --revoke",
		Args:    cobra.ExactArgs(2),
	}
	asJSON, dryRun := jsonFlag(command), dryRunFlag(command)
	until := command.Flags().String("until", "", "the grant's last day in UTC, or the time when it ends (default never)")
	revoke := command.Flags().Bool("revoke", false, "end the grant instead")
	seats := command.Flags().Int64("seats", 0, "how many seats, for a product that is sold per seat")
	command.MarkFlagsMutuallyExclusive("until", "revoke")

	return t.runs(command, func(c *cobra.Command, args []string) (err error) {
		grant := accounts.Grant{User: args[0], Product: args[1], Revoke: *revoke, Seats: *seats, DryRun: *dryRun, By: "The command line"}
		if grant.Until, err = parseEnd("until", *until); err != nil {
			return err
		}
		if operator, err := user.Current(); err == nil {
			grant.By += " (" + operator.Username + ")"
		}
		id, err := t.engine.Accounts().Grant(grant)
		if err != nil {
			return err
		}
		state, err := t.engine.Reports().State(t.app, id)
		if err != nil {
			return err
		}
		switch {
		case *asJSON:
			return printJSON(c, map[string]any{"user": id, "dryRun": *dryRun, "state": state})
		case *dryRun:
			say(c.OutOrStdout(), "This would work. Nothing was changed: %s has the status %s and the plan %s.", args[0], state.Status, state.Plan)
		default:
			say(c.OutOrStdout(), "%s now has the status %s, the plan %s and the add-ons %v.", args[0], state.Status, state.Plan, state.Addons)
		}
		return nil
	})
}
