package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724804_pockettill_meters.go", billingPart, func(tx core.App) error {
		users, err := tx.FindCollectionByNameOrId(store.Users(tx))
		if err != nil {
			return err
		}
		meters, err := create(tx, collection("billing_meters", "", []core.Field{
			label("name", "The key in each product's quotas, such as projects. A new meter is unlimited on every plan."),
			text("label", "What buyers read, in the plural, such as AI calls."),
			choice("kind", "creates counts in a period, records and bytes what is held now, and reported what your code reports.", "creates", "records", "bytes", "reported"),
			text("collection", "The collection to meter. Empty for reported."),
			text("owner", "The path from a record to the user who pays: user, org.owner or project.org.owner. Empty means user."),
			choice("resets", "For creates and reported. Empty means month, the calendar's.", "month", "day", "billing_period", "never"),
			flag("mail", "Mail the payer at 80% and at 100% of the limit, once a period."),
			flag("in_code", "Set by billing for a meter that the program defines. Only its label and mail can be edited."),
			created(), updated(),
		}, index{name: "name", columns: "name", unique: true}))
		if err != nil {
			return err
		}
		meter := relation("meter", "", meters)
		meter.CascadeDelete = true
		_, err = create(tx, collection("billing_limits", "", []core.Field{
			ownedBy("user", "The user who pays. In a company, that is its owner.", users), meter,
			integer("quota", "Applies where it is higher than the plan's with its add-ons. -1 is unlimited."),
			created(), updated(),
		}, index{name: "user", columns: "user, meter", unique: true}))
		for i := 0; err == nil && i < len(meterTables); i++ {
			err = store.RunOnce(tx, meterTables[i])
		}
		return err
	})
}

var meterTables = []string{
	`CREATE TABLE _billing_counts (id INTEGER PRIMARY KEY AUTOINCREMENT, meter TEXT UNIQUE, stage TEXT NOT NULL, cursor TEXT NOT NULL)`,
	`CREATE TABLE _billing_held (
		count INTEGER NOT NULL, level INTEGER NOT NULL, node TEXT NOT NULL, amount INTEGER NOT NULL,
		PRIMARY KEY (count, level, node)) WITHOUT ROWID`,
	`CREATE TABLE _billing_files (count INTEGER NOT NULL, record TEXT NOT NULL, sizes TEXT NOT NULL, PRIMARY KEY (count, record)) WITHOUT ROWID`,
	`CREATE TABLE _billing_days (
		user TEXT NOT NULL, meter TEXT NOT NULL, day TEXT NOT NULL, amount INTEGER NOT NULL, PRIMARY KEY (user, meter, day)) WITHOUT ROWID`,
	`CREATE TABLE _billing_reports (
		user TEXT NOT NULL, meter TEXT NOT NULL, key TEXT NOT NULL, amount INTEGER NOT NULL, payer TEXT NOT NULL, period TEXT NOT NULL,
		own_period TEXT NOT NULL, tokens INTEGER NOT NULL, own_tokens INTEGER NOT NULL, given_back INTEGER NOT NULL, at TEXT NOT NULL,
		UNIQUE (user, meter, key))`,
}
