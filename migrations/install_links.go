package migrations

import (
	"fmt"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/adoption"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

const linksCounter = "links_created_this_month"

// appsLinks is the app's own collection of that name, or nil.
func appsLinks(app core.App) *core.Collection {
	links, err := app.FindCollectionByNameOrId("links")
	if err != nil {
		return nil
	}
	users, err := app.FindCollectionByNameOrId(store.Users(app))
	fromSnapshot := err == nil && hasSnapshot(app) && users.Fields.GetByName(linksCounter) != nil &&
		hasFieldsOf(links, linksCollection(users)) && links.GetIndex("idx_links_slug") != ""
	if fromSnapshot {
		return nil
	}
	return links
}

func leavesLinksAlone(app core.App) bool {
	return !adoption.ChoicesOf(app).TakeOverLinks && appsLinks(app) != nil
}

// linksInstalled reports whether links has become the shortener's, after which later migrations may change it.
func linksInstalled(app core.App) bool {
	first := collect.Find(ours, func(m *migration) bool { return m.part == linksPart })
	applied, _ := first.applied(app)
	return applied
}

func linksCounterField() core.Field {
	return integer(linksCounter, "Counts toward the monthly quota. Set it to 0 to reset it.")
}

func installLinks(tx core.App) error {
	users, err := tx.FindCollectionByNameOrId(store.Users(tx))
	if err != nil {
		return err
	}
	plan := &adoption.Plan{}
	if err := surveyLinks(tx, users, plan); err != nil {
		return err
	}
	if err := plan.Refusal(); err != nil {
		return err
	}
	if err := mergeFields(users, []core.Field{linksCounterField()}); err != nil {
		return err
	}
	if err := tx.Save(users); err != nil {
		return err
	}
	earlier := appsLinks(tx)
	if _, err := create(tx, linksCollection(users)); err != nil || earlier == nil || earlier.Fields.GetByName("active") != nil {
		return err
	}
	return store.Run(tx, "UPDATE links SET active = TRUE")
}

func surveyLinks(app core.App, users *core.Collection, plan *adoption.Plan) error {
	const orLeave = ", or remove POCKETTILL_LINKS=true to leave the collection alone."
	earlier := appsLinks(app)
	if leavesLinksAlone(app) {
		plan.Note("The collection links is the app's own, so it is left alone and the shortener is off. With POCKETTILL_LINKS=true, its new records would get a quota and a public short URL.")
		return nil
	}
	surveyFields(users, core.FieldsList{linksCounterField()}, plan)
	if earlier == nil {
		plan.Note("The link shortener is added, so any user can make a free path such as /sale redirect. POCKETTILL_LINKS=false leaves it out.")
		return nil
	}
	plan.Note("The collection links becomes the shortener's: its new records get a quota, and each record with a slug has a public short URL.")
	surveyMerge(earlier, linksCollection(users), plan)
	if earlier.Fields.GetByName("url") == nil {
		plan.Clash(`The collection "links" has no url field, so it is not a list of links.`, "Rename it"+orLeave)
	}
	for _, field := range earlier.Fields {
		if owner, ok := field.(*core.RelationField); ok && owner.CollectionId == users.Id && earlier.Fields.GetByName("user") == nil {
			plan.Clash("links."+owner.Name+" looks like the owner, which the shortener calls user.", "Rename the field"+orLeave)
		}
	}
	if earlier.Fields.GetByName("slug") == nil {
		return nil
	}
	twice, err := store.Value[string](app, "SELECT slug FROM links WHERE slug != '' GROUP BY slug COLLATE NOCASE HAVING count(*) > 1")
	if twice != "" {
		plan.Clash(fmt.Sprintf("There is more than one link with the slug %q, in any letter case.", twice), "Change all but one"+orLeave)
	}
	return err
}
