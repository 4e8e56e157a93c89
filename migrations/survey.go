package migrations

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/adoption"
	"github.com/pockettill/pockettill/internal/store"
)

// Survey works out what installing billing would do to an app's data, and changes nothing. It is what `billing adopt` prints.
func Survey(app core.App) (*adoption.Plan, error) {
	plan := &adoption.Plan{Layout: store.Layout{Users: store.Users(app)}}
	users, err := app.FindCollectionByNameOrId(plan.Layout.Users)
	if err != nil || !users.IsAuth() || users.Name != plan.Layout.Users {
		plan.Clash(fmt.Sprintf("There is no auth collection named %q.", plan.Layout.Users), "Set BILLING_USERS_COLLECTION to the one whose users pay.")
		return plan, adoption.NameAuthCollections(app, plan)
	}
	plan.Layout.Ledger = chooseName(app, store.UsualLayout.Ledger, plan)
	plan.Layout.Logs = chooseName(app, store.UsualLayout.Logs, plan)

	fields := userFields()
	if tier, isSelect := users.Fields.GetByName("subscription_tier").(*core.SelectField); isSelect && !tier.IsMultiple() {
		plan.Note(users.Name + ".subscription_tier becomes a text field, since plans come and go in the catalog.")
	}
	surveyFields(users, fields, plan)
	surveyCollections(app, users, plan)
	if app.Store().Get(linksPart) == true {
		if err := surveyLinks(app, users, plan); err != nil {
			return nil, err
		}
	}
	return plan, adoption.Survey(app, users, plan)
}

// chooseName moves billing's collection out of the way of the app's own, unless that is to be taken over.
func chooseName(app core.App, usual string, plan *adoption.Plan) string {
	aside, choices := "billing_"+usual, adoption.ChoicesOf(app)
	own, err := app.FindCollectionByNameOrId(usual)
	_, asideErr := app.FindCollectionByNameOrId(aside)
	switch {
	case hasSnapshot(app) && asideErr == nil:
		return aside
	case err != nil || hasSnapshot(app):
		return usual
	case slices.Contains(choices.TakeOver, usual), choices.TakeOverLinks && own.Fields.GetByName("link_id") != nil:
		plan.Note("The collection " + usual + " becomes billing's. It keeps its rows, fields and rules.")
		return usual
	}
	plan.Note("The collection " + usual + " is the app's own, so it is left alone and billing uses " + aside + ". --take-over " + usual + " has billing use it instead.")
	return aside
}

// laterCollections are added by the migrations after the first.
var laterCollections = []string{"billing_meters", "billing_limits", "billing_site", "billing_translations", "billing_mails", "billing_link_blocks"}

func surveyCollections(app core.App, users *core.Collection, plan *adoption.Plan) {
	taken := func(name string) {
		plan.Clash(fmt.Sprintf("PocketTill needs the collection name %q.", name), "Rename yours.")
	}
	for _, want := range billingCollections(users, plan.Layout) {
		switch have, err := app.FindCollectionByNameOrId(want.Name); {
		case err != nil:
		case !strings.HasPrefix(want.Name, "billing_"), hasSnapshot(app) && hasFieldsOf(have, want):
			surveyMerge(have, want, plan)
		default:
			taken(want.Name)
		}
	}
	for _, name := range laterCollections {
		if _, err := app.FindCollectionByNameOrId(name); err == nil && !hasSnapshot(app) {
			taken(name)
		}
	}
}

func hasFieldsOf(have, want *core.Collection) bool {
	return !slices.ContainsFunc(want.Fields, func(field core.Field) bool { return have.Fields.GetByName(field.GetName()) == nil })
}

func surveyMerge(have, want *core.Collection, plan *adoption.Plan) {
	if !have.IsBase() {
		plan.Clash(fmt.Sprintf("%q is a collection of the type %s, and PocketTill needs the name.", have.Name, have.Type), "Rename it.")
		return
	}
	surveyFields(have, want.Fields[1:], plan)
}

// surveyFields is given a collection that was read for it alone, since fit adjusts the fields.
func surveyFields(have *core.Collection, wanted core.FieldsList, plan *adoption.Plan) {
	for _, want := range wanted {
		if existing := have.Fields.GetByName(want.GetName()); existing != nil && !fit(existing, want) {
			plan.Clash(fmt.Sprintf("%s.%s is a %s field that cannot hold PocketTill's single %s value.", have.Name, want.GetName(), existing.Type(), want.Type()),
				"Rename the field.")
		}
	}
}
