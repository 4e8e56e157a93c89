package commands

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/store"
	"github.com/pockettill/pockettill/migrations"
)

type tool struct {
	app    core.App
	engine *engine.Engine
}

// Billing returns the billing command. Except for adopt, its subcommands are safe beside a running server.
func Billing(app core.App, service *billing.Service) *cobra.Command {
	t := &tool{app, (*engine.Engine)(service)}
	setup := group("setup", "Create what billing needs at a provider", t.setupStripe(), t.setupPolar())
	return group("billing", "Set up, check and repair billing", setup, t.adopt(), t.doctor(), t.reconcile(), t.replay(), t.grant(), t.link(), t.export())
}

// group fails on an unknown subcommand, where cobra would print help and succeed.
func group(name, short string, children ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(c *cobra.Command, _ []string) error { return c.Help() }}
	command.AddCommand(children...)
	return command
}

// runs gives a command its work, on a database that is up to date.
func (t *tool) runs(command *cobra.Command, work func(c *cobra.Command, args []string) error) *cobra.Command {
	command.Annotations, command.SilenceUsage = map[string]string{stopsItself: "yes"}, true
	if command.Args == nil {
		command.Args = cobra.NoArgs
	}
	command.RunE = func(c *cobra.Command, args []string) error {
		if err := t.checkInstalled(c); err != nil {
			return err
		}
		if err := t.app.RunAllMigrations(); err != nil {
			return err
		}
		if err := t.engine.Prepare(); err != nil {
			return err
		}
		return work(c, args)
	}
	return command
}

// checkInstalled leaves adopting or upgrading data to serve, so that a dry run or a mistyped --dir changes nothing.
// Only set-up may start an empty database.
func (t *tool) checkInstalled(c *cobra.Command) error {
	pending, err := migrations.Pending(t.app)
	if err != nil || !pending {
		return err
	}
	used, err := store.Value[bool](t.app, "SELECT 1 FROM _collections WHERE NOT system AND name != 'users'")
	if err == nil && !used && t.app.HasTable("users") {
		used, err = store.Value[bool](t.app, "SELECT 1 FROM users LIMIT 1")
	}
	if err == nil && (used || c.Parent().Name() != "setup") {
		return fmt.Errorf("%s does not have this version's billing data yet: check --dir, or run `serve` or `migrate up` once, or `billing adopt` for an app that has billing of its own", t.app.DataDir())
	}
	return err
}

func jsonFlag(command *cobra.Command) *bool {
	return command.Flags().Bool("json", false, "print the result as JSON")
}

func dryRunFlag(command *cobra.Command) *bool {
	return command.Flags().Bool("dry-run", false, "show what would change, and change nothing")
}

func printJSON(c *cobra.Command, value any) error {
	encoder := json.NewEncoder(c.OutOrStdout())
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

func say(out io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(out, format+"\n", args...) }

// parseDate takes a day, which starts at midnight in UTC, or a full RFC 3339 time. Empty is zero.
func parseDate(flag, text string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if at, err := time.Parse(layout, text); err == nil || text == "" {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("--%s must be a date such as 2030-01-31, or a time such as 2030-01-31T12:00:00Z", flag)
}

// parseEnd is parseDate for the end of a span, which includes a day that is named.
func parseEnd(flag, text string) (time.Time, error) {
	end, err := parseDate(flag, text)
	if err == nil && len(text) == len(time.DateOnly) {
		end = end.AddDate(0, 0, 1)
	}
	return end, err
}
