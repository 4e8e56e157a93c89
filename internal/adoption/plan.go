// Package adoption works out what an app's own billing data means, so that PocketTill can take over from it.
package adoption

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// None, as the value of a choice, says that there is nothing to name.
const None = "none"

// Choices are an admin's answers to what the data leaves in doubt.
type Choices struct {
	// Statuses maps a status to a plan's slug, or to free, cancelled or frozen.
	Statuses map[string]string
	// StatusField, PlanField and PaidUntil name fields of users.
	StatusField, PlanField, PaidUntil string
	// Customers names a collection, or collection.field, with Stripe's customer ids. CustomerOwner is its field for the user.
	Customers, CustomerOwner string
	// TakeOver names the app's own collections that billing may use as its log or its ledger.
	TakeOver      []string
	TakeOverLinks bool

	// Applied is the plan that came of them, once billing is installed.
	Applied *Plan
}

// ChoicesOf gives the choices that apply when billing is installed in app. They are set in place.
func ChoicesOf(app core.App) *Choices {
	return app.Store().GetOrSet("pockettill.choices", func() any { return &Choices{} }).(*Choices)
}

// Plan is what adopting a database would do.
type Plan struct {
	Layout   store.Layout `json:"-"`
	Statuses []StatusRow  `json:"statuses"`
	// Losing have a status that reads as paying and would be on the free plan. Gaining are the opposite.
	Losing  []Person `json:"losing"`
	Gaining []Person `json:"gaining"`
	Notes   []string `json:"notes"`
	// Clashes stop the adoption.
	Clashes []Clash `json:"clashes"`

	grants    []grant
	customers []customer
}

// StatusRow counts the users who have one status and would get the same.
type StatusRow struct {
	Field string `json:"field"`
	Value string `json:"value"`
	Users int    `json:"users"`
	Plan  string `json:"plan"`
	// Term says how long the plan lasts, if it is not the free one.
	Term string `json:"term,omitempty"`
}

// Person is a user whose access would change.
type Person struct {
	ID    string `json:"id"`
	Email string `json:"email"`
	Why   string `json:"why"`
}

// Clash is something that an admin must settle first.
type Clash struct {
	Problem string `json:"problem"`
	Remedy  string `json:"remedy"`
}

// Note adds a sentence on what would happen.
func (p *Plan) Note(text string) {
	if !slices.Contains(p.Notes, text) {
		p.Notes = append(p.Notes, text)
	}
}

// Clash adds one.
func (p *Plan) Clash(problem, remedy string) {
	if clash := (Clash{problem, remedy}); !slices.Contains(p.Clashes, clash) {
		p.Clashes = append(p.Clashes, clash)
	}
}

// Refusal is nil when nothing is in doubt.
func (p *Plan) Refusal() error {
	const shown = 5
	if len(p.Clashes) == 0 {
		return nil
	}
	var text strings.Builder
	for _, clash := range p.Clashes[:min(len(p.Clashes), shown)] {
		text.WriteString("\n- " + clash.Problem + " " + clash.Remedy)
	}
	return fmt.Errorf("PocketTill cannot adopt this database by itself, and has changed nothing.%s\n"+
		"Run `billing adopt --dry-run` to see all that would happen, and `billing adopt` with its flags to move in", text.String())
}

// NameAuthCollections notes which collections could be the users.
func NameAuthCollections(app core.App, plan *Plan) error {
	names, err := store.List[string](app, "SELECT name FROM _collections WHERE type = 'auth' AND NOT system ORDER BY name")
	if len(names) > 0 {
		plan.Clashes[len(plan.Clashes)-1].Remedy += " This app has: " + strings.Join(names, ", ") + "."
	}
	return err
}
