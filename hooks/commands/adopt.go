package commands

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/internal/adoption"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/routes"
	"github.com/pockettill/pockettill/internal/store"
	"github.com/pockettill/pockettill/migrations"
)

func (t *tool) adopt() *cobra.Command {
	command := &cobra.Command{
		Use:   "adopt",
		Short: "Move an existing PocketBase app in",
		Long: `Reads an app's data and hooks, and prints what becomes of each status, who loses or gains access, and what clashes.
Unless something clashes, it then takes a backup and installs billing. Stop the app first, and start with --dry-run.`,
		Example: "  pockettill billing adopt --dry-run\n  pockettill billing adopt --status team=team,lapsed=cancelled --paid-until subscription_end",
		Args:    cobra.NoArgs, SilenceUsage: true, Annotations: map[string]string{stopsItself: "yes", opensItself: "yes"},
	}
	asJSON, dryRun, flags, choices := jsonFlag(command), dryRunFlag(command), command.Flags(), adoption.ChoicesOf(t.app)
	statuses := flags.StringSlice("status", nil, "value=plan: what a status means, as a plan's slug, or free, cancelled or frozen")
	flags.StringVar(&choices.StatusField, "status-field", "", "the users' field that holds the status (default subscription_status), or none")
	flags.StringVar(&choices.PlanField, "plan-field", "", "the users' field that names the plan (default subscription_tier), or none")
	flags.StringVar(&choices.PaidUntil, "paid-until", "", "the users' field that holds the date until which they have paid, or none")
	flags.StringVar(&choices.Customers, "customers", "", "the collection, or collection.field, that holds Stripe's customer ids, or none")
	flags.StringVar(&choices.CustomerOwner, "customer-owner", "", "the field of that collection that holds the user")
	flags.StringSliceVar(&choices.TakeOver, "take-over", nil, "the app's own usage_logs or token_transactions, if billing is to use it")

	command.RunE = func(c *cobra.Command, _ []string) (err error) {
		if choices.Statuses, err = parseStatuses(*statuses); err != nil {
			return err
		}
		for _, name := range choices.TakeOver {
			if name != store.UsualLayout.Logs && name != store.UsualLayout.Ledger {
				return fmt.Errorf("--take-over takes usage_logs and token_transactions, not %.50q; for links, set POCKETTILL_LINKS=true", name)
			}
		}
		report, err := t.surveyCopy(c)
		if err != nil {
			return err
		}
		// The app's pending migrations may settle a clash, and otherwise the installation refuses by itself.
		report.DryRun = *dryRun
		if !*dryRun && (len(report.Clashes) == 0 || report.pending) {
			err = t.moveIn(c.Context(), report)
		}
		if *asJSON {
			err = errors.Join(err, printJSON(c, report))
		} else {
			report.print(c.OutOrStdout())
		}
		if err == nil && len(report.Clashes) > 0 {
			return errors.New("nothing was changed, because of the clashes above")
		}
		return err
	}
	return command
}

func parseStatuses(pairs []string) (map[string]string, error) {
	statuses := map[string]string{}
	for _, pair := range pairs {
		at := strings.LastIndex(pair, "=")
		if at < 0 || !rules.IsSlug(strings.TrimSpace(pair[at+1:])) {
			return nil, fmt.Errorf("--status takes value=plan, such as team=pro, where the plan is a lower-case slug; %.80q is not that", pair)
		}
		value, plan := strings.ToLower(strings.TrimSpace(pair[:at])), strings.TrimSpace(pair[at+1:])
		statuses[value] = strings.Replace(plan, "canceled", rules.StatusCancelled, 1)
	}
	return statuses, nil
}

// surveyCopy works on a copy, in an app without hooks, because merely opening a data folder makes PocketBase write to it.
func (t *tool) surveyCopy(c *cobra.Command) (report *adoptionReport, err error) {
	dir, err := os.MkdirTemp("", "pockettill-adopt")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := copyDatabase(t.app.DataDir(), dir); err != nil {
		return nil, err
	}
	scratch := core.NewBaseApp(core.BaseAppConfig{DataDir: dir, EncryptionEnv: t.app.EncryptionEnv()})
	for key, value := range t.app.Store().GetAll() {
		if strings.HasPrefix(key, "pockettill.") {
			scratch.Store().Set(key, value)
		}
	}
	defer func() { err = errors.Join(err, terminate(scratch)) }()
	if err := scratch.Bootstrap(); err != nil {
		return nil, err
	}
	if scratch.HasTable("_billing_memory") {
		return nil, fmt.Errorf("%s has billing already, so there is nothing to adopt; `billing link` and `billing grant` mend single users", t.app.DataDir())
	}

	report = &adoptionReport{}
	if report.Plan, err = migrations.Survey(scratch); err != nil {
		return nil, err
	}
	patterns, err := adoption.SurveyHooks(t.hooksDir(c), report.Plan)
	report.yielded = routes.Preview(scratch, patterns)
	for _, overlap := range report.yielded {
		report.Note(overlap.String())
	}
	return report, errors.Join(err, notePendingMigrations(scratch, report))
}

// copyDatabase takes the log too, which holds the latest changes of an app that is running or was killed.
func copyDatabase(from, to string) error {
	for _, name := range []string{"data.db", "data.db-wal"} {
		source, err := os.Open(filepath.Join(from, name))
		if errors.Is(err, fs.ErrNotExist) && name == "data.db" {
			return fmt.Errorf("%s holds no PocketBase data; check --dir", from)
		} else if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		copied, err := os.Create(filepath.Join(to, name))
		if err == nil {
			_, err = io.Copy(copied, source)
			err = errors.Join(err, copied.Close())
		}
		if err = errors.Join(err, source.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (t *tool) hooksDir(c *cobra.Command) string {
	named, _ := c.Flags().GetString("hooksDir")
	return cmp.Or(named, filepath.Join(t.app.DataDir(), "..", "pb_hooks"))
}

func notePendingMigrations(app core.App, report *adoptionReport) error {
	applied, err := store.List[string](app, "SELECT file FROM _migrations")
	for _, m := range core.AppMigrations.Items() {
		if !slices.Contains(applied, m.File) && !strings.HasSuffix(m.File, "pockettill.go") {
			report.pending = true
			report.Note("The app's migration " + m.File + " has not run yet. It runs before billing is installed, and this report does not know what it does.")
		}
	}
	return err
}

func (t *tool) moveIn(ctx context.Context, report *adoptionReport) error {
	if !t.app.IsBootstrapped() {
		if err := t.app.Bootstrap(); err != nil {
			return err
		}
	}
	backup := "before_pockettill_" + time.Now().UTC().Format("20060102150405") + ".zip"
	if err := t.app.CreateBackup(ctx, backup); err != nil {
		return fmt.Errorf("nothing was changed, because the backup failed: %w", err)
	}
	report.Backup = backup
	if err := t.app.RunAllMigrations(); err != nil {
		return err
	}
	report.Adopted = true
	if report.pending {
		report.Plan = adoption.ChoicesOf(t.app).Applied
	}
	return cmp.Or(t.engine.Prepare(), routes.Remember(t.app, report.yielded), t.engine.Accounts().ReviewDue(ctx))
}
