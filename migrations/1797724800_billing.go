package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724800_pockettill_billing.go", billingPart, func(tx core.App) error {
		users, err := tx.FindCollectionByNameOrId("users")
		if err != nil || !users.IsAuth() {
			return clash(`it needs an auth collection named "users"`)
		}
		if taken, err := store.Value[string](tx, "SELECT name FROM _collections WHERE name IN ("+reservedNames+")"); err != nil {
			return err
		} else if taken != "" {
			return clash("PocketTill needs the collection name %q; rename yours", taken)
		}
		if err := checkStatusRules(tx); err != nil {
			return err
		}
		if err := extendUsers(tx, users); err != nil {
			return err
		}
		products, err := create(tx, productsCollection())
		if err != nil {
			return err
		}
		prices, err := create(tx, pricesCollection(products))
		if err != nil {
			return err
		}
		for _, c := range append(purchaseCollections(users, products, prices), accountCollections(users)...) {
			if _, err := create(tx, c); err != nil {
				return err
			}
		}
		// Not a collection, because even hidden fields are sent to superusers, and this holds card tokens.
		if err := store.Run(tx, memoryTable); err != nil {
			return err
		}
		if _, err := addPlan(tx, "free", "Free", 0, true); err != nil {
			return err
		}
		if _, err := addPlan(tx, "pro", "Pro", 20, true); err != nil {
			return err
		}
		return adoptUsers(tx)
	})
}

const reservedNames = `'billing_products', 'billing_prices', 'billing_subscriptions', 'billing_payments',
	'billing_customers', 'billing_checkouts', 'billing_events', 'billing_teams', 'billing_members', 'billing_invitations'`

const memoryTable = `CREATE TABLE _billing_memory (
		provider TEXT NOT NULL, key TEXT NOT NULL, user TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (provider, key));
	CREATE INDEX idx_billing_memory_user ON _billing_memory (user) WHERE user != ''`

var statuses = []string{"free", "pro", "past_due", "cancelled", "frozen"}

func extendUsers(tx core.App, users *core.Collection) error {
	// Plans come and go in the catalog, so a fixed list of tiers would make their users' records invalid.
	if tier, ok := users.Fields.GetByName("subscription_tier").(*core.SelectField); ok && !tier.IsMultiple() {
		users.Fields.Add(&core.TextField{Id: tier.Id, Name: tier.Name, Hidden: tier.Hidden})
		if err := tx.SaveNoValidate(users); err != nil {
			return err
		}
	}
	reviewAt := date("billing_review_at", "Set by billing: when these fields may next change by the clock alone.")
	reviewAt.Hidden = true
	err := mergeFields(users, []core.Field{
		choice("subscription_status", "Choose pro to grant a plan, free to end the grant, frozen to suspend paid access.", statuses...),
		text("subscription_tier", "Slug of the plan that applies now. With the status pro, the plan to grant."),
		date("current_period_end", "End of the paid period. With a grant, when it ends; empty means never."),
		flag("cancel_at_period_end", "Set by billing: the plan will not renew."),
		text("stripe_customer_id", "Set by billing."),
		text("stripe_subscription_id", "Set by billing."),
		text("digistore_customer_id", "Set by billing."),
		text("digistore_subscription_id", "Set by billing."),
		date("monthly_reset_date", "When the monthly counters next go back to 0."),
		integer("token_balance", "The sum of the user's ledger. An edit posts an adjustment."),
		object("billing_features", "Set by billing: the features of the live plan and add-ons."),
		text("billing_account", "Set by billing: the id of the company owner whose plan this user shares."),
		text("billing_snapshot", "Leave as it is: it lets billing tell your edits from a form that was left open."),
		reviewAt,
	})
	if err != nil {
		return err
	}
	users.AddIndex("idx_users_billing_review", false, "billing_review_at", "billing_review_at != ''")
	users.AddIndex("idx_users_billing_email", false, "lower(email)", "verified = TRUE")
	return tx.Save(users)
}

// addPlan leaves quotas empty: each meter fills in its own when it is first registered.
func addPlan(tx core.App, slug, name string, rank int, onSale bool) (string, error) {
	id := core.GenerateDefaultRandomId()
	return id, store.Run(tx, `INSERT INTO billing_products (id, slug, kind, name, rank, quotas, features, overage, seats, active)
		VALUES (?, ?, 'plan', ?, ?, '{}', '{}', '{}', 1, ?)`, id, slug, name, rank, onSale)
}
