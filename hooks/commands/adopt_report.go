package commands

import (
	"cmp"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/pockettill/pockettill/internal/adoption"
	"github.com/pockettill/pockettill/internal/routes"
)

type adoptionReport struct {
	*adoption.Plan
	DryRun  bool `json:"dryRun"`
	Adopted bool `json:"adopted"`
	// Backup is the name of the one that was taken first.
	Backup string `json:"backup,omitempty"`

	yielded []routes.Overlap
	// pending says that some of the app's migrations had not run when the data was read.
	pending bool
}

func (r *adoptionReport) print(out io.Writer) {
	if len(r.Statuses) > 0 {
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		say(table, "Field\tValue\tUsers\tPlan")
		for _, row := range r.Statuses {
			say(table, "%s\t%.40q\t%d\t%s", row.Field, row.Value, row.Users, strings.TrimSuffix(row.Plan+", "+row.Term, ", "))
		}
		_ = table.Flush()
		printPeople(out, "Lose access", r.Losing)
		printPeople(out, "Gain access", r.Gaining)
	}
	if len(r.Notes) > 0 {
		say(out, "\nNotes:\n  %s", strings.Join(r.Notes, "\n  "))
	}
	say(out, "\nClashes: %d", len(r.Clashes))
	for _, clash := range r.Clashes {
		say(out, "  %s\n    Remedy: %s", clash.Problem, clash.Remedy)
	}

	if r.Backup != "" {
		say(out, "\nThe backup %s was taken first. The dashboard has it under Settings > Backups.", r.Backup)
	}
	if r.Adopted {
		say(out, "Billing is installed. Next, add your prices to billing_prices, and run `billing reconcile` and `billing doctor`.")
	} else if r.DryRun && len(r.Clashes) == 0 {
		say(out, "\nNothing was changed. Run this again without --dry-run to move in.")
	}
}

func printPeople(out io.Writer, title string, people []adoption.Person) {
	const shown = 50
	say(out, "\n%s: %d", title, len(people))
	for _, person := range people[:min(len(people), shown)] {
		say(out, "  %s: %s", cmp.Or(person.Email, person.ID), person.Why)
	}
	if len(people) > shown {
		say(out, "  --json lists all of them.")
	}
}
