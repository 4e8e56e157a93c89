package commands

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/internal/engine/rules"
)

func (t *tool) link() *cobra.Command {
	command := &cobra.Command{
		Use:     "link <user id or e-mail> <provider> <id at the provider>",
		Short:   "Link a user to a provider's customer",
		Long:    "Gives a user all that a customer has bought and will buy. The id is a customer's or a subscription's at Stripe, and an order's at Digistore24.",
		Example: "  pockettill billing link user@example.com stripe cus_1Abc",
		Args:    cobra.ExactArgs(3),
	}
	asJSON := jsonFlag(command)
	return t.runs(command, func(c *cobra.Command, args []string) error {
		if err := t.engine.Sales().Link(c.Context(), args[0], args[1], args[2], "the command line"); err != nil {
			return errors.New(rules.Explain(err))
		}
		history, err := t.engine.Reports().History(args[0])
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(c, history)
		}
		say(c.OutOrStdout(), "%s is linked. %s", args[0], history.Explanation)
		return nil
	})
}
