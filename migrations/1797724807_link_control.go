package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724807_pockettill_link_control.go", linksPart, func(tx core.App) error {
		users, err := tx.FindCollectionByNameOrId(store.Users(tx))
		if err != nil {
			return err
		}
		if _, err := addFields(tx, "links", flag("locked_by_admin", "Keeps the link off, whatever its owner does. It is set when an admin switches the link off.")); err != nil {
			return err
		}
		_, err = create(tx, collection("billing_link_blocks", "", []core.Field{
			ownedBy("user", "All of this user's links answer 410, and they can make no more. Give a user or a host.", users),
			label("host", "Links to this host, or to a name under it, answer 410, and no more can be made."),
			text("note", "For admins alone."), created(),
		}))
		if err != nil {
			return err
		}
		if err := store.RunOnce(tx, "CREATE TABLE _link_banned_slugs (slug TEXT NOT NULL PRIMARY KEY) WITHOUT ROWID"); err != nil {
			return err
		}
		// The day comes first, so that writes fall together and old days go in one range.
		return store.RunOnce(tx, `CREATE TABLE _link_clicks (
			day INTEGER NOT NULL, link TEXT NOT NULL, host TEXT NOT NULL, device TEXT NOT NULL, count INTEGER NOT NULL,
			PRIMARY KEY (day, link, host, device)) WITHOUT ROWID`)
	})
}
