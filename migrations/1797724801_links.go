package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724801_pockettill_links.go", linksPart, func(tx core.App) error {
		users, err := tx.FindCollectionByNameOrId("users")
		if err != nil {
			return err
		}
		counter := integer("links_created_this_month", "Counts toward the monthly quota. Set it to 0 to reset it.")
		if err := mergeFields(users, []core.Field{counter}); err != nil {
			return err
		}
		if err := tx.Save(users); err != nil {
			return err
		}

		earlier, _ := tx.FindCollectionByNameOrId("links")
		if earlier != nil && earlier.Fields.GetByName("url") == nil {
			return clash(`the collection "links" has no url field, so it is not a list of links; rename it, or set POCKETTILL_LINKS=false`)
		}
		if earlier != nil && earlier.Fields.GetByName("user") == nil {
			for _, field := range earlier.Fields {
				if owner, ok := field.(*core.RelationField); ok && owner.CollectionId == users.Id {
					return clash("links.%s looks like the owner, which the shortener calls user; rename the field, or set POCKETTILL_LINKS=false", owner.Name)
				}
			}
		}
		if earlier != nil && earlier.Fields.GetByName("slug") != nil {
			twice, err := store.Value[string](tx, "SELECT slug FROM links WHERE slug != '' GROUP BY slug COLLATE NOCASE HAVING count(*) > 1")
			if err != nil {
				return err
			}
			if twice != "" {
				return clash("more than one link has the slug %q, in any letter case; change all but one", twice)
			}
		}
		if _, err := create(tx, linksCollection(users)); err != nil {
			return err
		}
		if earlier != nil && earlier.Fields.GetByName("active") == nil {
			return store.Run(tx, "UPDATE links SET active = TRUE")
		}
		return nil
	})
}

func linksCollection(users *core.Collection) *core.Collection {
	links := collection("links", ownerOnly, []core.Field{
		ownedBy("user", "The owner, whose quota the link counts toward.", users),
		&core.TextField{Name: "url", Required: true, Max: 4096, Help: "The destination, http or https."},
		label("slug", "The short path. Empty gets a random one; letter case does not matter."),
		&core.TextField{Name: "title", Max: 200},
		flag("active", "Switched off, the link answers 410."),
		date("expires_at", "From this time the link answers 410."),
		integer("clicks", "Counted by the server, a few seconds behind."),
		created(), updated(),
	},
		index{name: "slug", columns: "slug COLLATE NOCASE", where: "slug != ''", unique: true},
		index{name: "user", columns: "user, created"})
	signedIn, own := `@request.auth.id != ""`, ownerOnly
	links.CreateRule, links.UpdateRule, links.DeleteRule = &signedIn, &own, &own
	return links
}
