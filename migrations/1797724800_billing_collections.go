package migrations

import "github.com/pocketbase/pocketbase/core"

const (
	amountHelp    = "In minor units: 999 is 9.99."
	giftHelp      = "A guest with another address paid for this user, so the user cannot see or charge their card."
	providerHelp  = "stripe, digistore24 or payplus."
	referenceHelp = "What the provider files this under: a customer or an order."
)

func productsCollection() *core.Collection {
	return collection("billing_products", "active = true", []core.Field{
		label("slug", "Lower-case name used by the API, such as pro. It cannot change once sold."),
		choice("kind", "A plan sets the limits, an add-on adds to them, a token pack is used up.", "plan", "token_pack", "addon"),
		text("name", "Shown to buyers."),
		text("description", "Shown to buyers."),
		integer("rank", "Of several live plans the highest applies. Also the order on the pricing page."),
		object("quotas", `Uses a month by meter, such as {"links": 10}; -1 is unlimited. An add-on's are added to the plan's.`),
		object("features", `Copied to the user's billing_features, such as {"csv_export": true}.`),
		object("overage", `Tokens for each use past the quota, such as {"links": 5}. Empty refuses the use.`),
		integer("tokens", "A pack's tokens, or the tokens for each paid month."),
		integer("seats", "People who may share the plan, the owner included. An add-on's are added."),
		flag("popular", "Marked as most popular on the pricing page."),
		flag("active", "On sale. Switching it off leaves current customers as they are."),
		created(), updated(),
	}, index{name: "slug", columns: "slug", unique: true})
}

func pricesCollection(products *core.Collection) *core.Collection {
	return collection("billing_prices", "active = true && product.active = true", []core.Field{
		label("slug", "Lower-case name that checkout takes, such as pro-monthly."),
		relation("product", "What the buyer gets.", products),
		text("provider", providerHelp),
		text("provider_price_id", "Stripe's price id or Digistore24's product id. PayPlus needs none."),
		integer("amount", amountHelp),
		text("currency", "ISO code, such as EUR."),
		choice("interval", "How often it is charged. A plan bought once is for life.", "month", "year", "once"),
		integer("trial_days", "Free days before the first charge, once for each account. Stripe only."),
		flag("active", "On sale. Switching it off leaves current customers as they are."),
		created(), updated(),
	},
		index{name: "slug", columns: "slug", unique: true},
		index{name: "provider", columns: "provider_price_id, provider", where: "provider_price_id != ''", unique: true})
}

func purchaseCollections(users, products, prices *core.Collection) []*core.Collection {
	byUser := index{name: "user", columns: "user"}
	// The provider comes last in each index, or SQLite would search by it alone.
	byReference := index{name: "reference", columns: "reference, provider"}
	buyer := func() core.Field {
		return relation("user", "Empty while unclaimed, and once the user is deleted.", users)
	}

	return []*core.Collection{
		collection("billing_subscriptions", ownerOnly, []core.Field{
			buyer(),
			relation("product", "The plan or add-on. Empty on an admin's freeze.", products),
			relation("price", "", prices),
			text("provider", "The seller, or manual for an admin's grant. Only manual rows can be edited."),
			text("reference", referenceHelp),
			label("provider_subscription_id", ""),
			choice("status", "As the provider reports it; hold is an admin's freeze.",
				"pending", "failed", "trialing", "active", "past_due", "suspended", "ended", "hold"),
			date("started_at", ""),
			date("current_period_end", "End of the paid period; empty for life."),
			date("ends_at", "When access stops for certain, if that is known."),
			date("past_due_since", "When the grace period began."),
			flag("cancel_at_period_end", ""),
			flag("renews", "The provider will charge again."),
			flag("frozen", "The payment for the current period was taken back."),
			flag("had_access", "It has given access at some time."),
			flag("gift", giftHelp),
			flag("had_trial", "It began with a trial."),
			flag("adopted", "A grant made for someone who was paying before PocketTill. It ends when their subscription is read."),
			relation("next_price", "Applies from the next period.", prices),
			text("replaces", "The reference of the purchase that this one takes over from."),
			object("links", "The buyer's own pages at the provider."),
			created(), updated(),
		}, byUser, byReference,
			index{name: "replaces", columns: "replaces, provider", where: "replaces != ''"},
			index{name: "provider_id", columns: "provider_subscription_id, provider", where: "provider_subscription_id != ''", unique: true}),

		collection("billing_payments", ownerOnly, []core.Field{
			buyer(),
			relation("product", "", products),
			relation("price", "", prices),
			text("description", "The product's name when it was paid."),
			text("provider", providerHelp),
			text("reference", referenceHelp),
			label("provider_payment_id", ""),
			text("provider_subscription_id", ""),
			choice("reason", "", "purchase", "period", "change", "proration"),
			integer("amount", amountHelp),
			text("currency", ""),
			date("paid_at", ""),
			date("period_start", ""),
			date("period_end", ""),
			integer("refunded", "How much of the amount went back."),
			flag("disputed", "A dispute is open or was lost."),
			integer("tokens", "The tokens that this payment bought."),
			integer("tokens_posted", "How many of them the ledger holds, after reversals."),
			text("receipt_url", ""),
			created(), updated(),
		}, byUser, byReference,
			index{name: "provider_id", columns: "provider_payment_id, provider", unique: true},
			index{name: "paid_at", columns: "paid_at"}),

		collection("billing_customers", "", []core.Field{
			buyer(),
			text("provider", providerHelp),
			label("reference", referenceHelp),
			text("provider_customer_id", ""),
			text("email", "The payer's address, as the provider has it."),
			choice("standing", "Assign an unclaimed purchase at /admin. Abandoned means that its user was deleted.",
				"empty", "unclaimed", "owned", "abandoned"),
			flag("deleted", "Deleted at the provider."),
			flag("gift", giftHelp),
			&core.TextField{Name: "claim_code", Hidden: true, Help: "What the claim link carries."},
			text("follows", "The reference whose owner this purchase takes."),
			date("first_seen", ""),
			date("next_read", "When billing asks the provider again if no webhook comes."),
			integer("revision", "Keeps an older read from overwriting a newer one."),
			created(), updated(),
		}, byUser,
			index{name: "reference", columns: "reference, provider", unique: true},
			index{name: "unclaimed", columns: "email", where: "standing = 'unclaimed'"},
			index{name: "follows", columns: "follows", where: "follows != ''"},
			index{name: "claim_code", columns: "claim_code", where: "claim_code != ''"},
			index{name: "next_read", columns: "next_read", where: "next_read != ''"}),

		collection("billing_checkouts", "", []core.Field{
			relation("user", "Empty for a guest.", users),
			relation("price", "", prices),
			text("provider", providerHelp),
			text("reference", referenceHelp),
			label("provider_checkout_id", ""),
			choice("status", "", "open", "processing", "paid", "failed", "expired"),
			text("url", "The provider's payment page."),
			text("return_url", ""),
			text("locale", ""),
			flag("trial", ""),
			date("expires_at", ""),
			created(), updated(),
		}, byUser, byReference, index{name: "provider_id", columns: "provider_checkout_id"}),

		collection("billing_events", "", []core.Field{
			text("provider", "The sender; billing for its own tasks and notes, manual for an admin's edit."),
			text("event_id", "The same id is stored once."),
			label("type", ""),
			text("reference", referenceHelp),
			text("user", "The user's id, on admin edits, notes and tasks."),
			choice("status", "Replay failed and flagged events at /admin.", "pending", "done", "failed", "flagged", "dismissed"),
			text("reason", "Why it failed or was flagged, or what a note says."),
			integer("attempts", ""),
			date("received_at", ""),
			date("next_attempt", ""),
			&core.TextField{Name: "payload", Max: 1 << 20, Help: "Removed after 90 days, and with its user."},
		}, byReference,
			index{name: "event_id", columns: "event_id, provider", unique: true},
			index{name: "user", columns: "user", where: "user != ''"},
			index{name: "due", columns: "next_attempt", where: "status = 'pending'"},
			index{name: "trouble", columns: "received_at", where: "status = 'failed' OR status = 'flagged'"}),
	}
}

func accountCollections(users *core.Collection) []*core.Collection {
	return []*core.Collection{
		collection("token_transactions", ownerOnly, []core.Field{
			ownedBy("user", "The account. Rows cannot be edited or removed: edit the user's token_balance.", users),
			integer("amount", "Negative when tokens were taken."),
			integer("balance", "The balance after this row."),
			choice("type", "", "purchase", "plan", "spend", "overage", "credit", "reversal", "adjustment"),
			label("description", ""),
			text("actor", "The id of the user who spent them."),
			text("key", "The same key is applied once."),
			created(),
		},
			index{name: "user", columns: "user, created"},
			index{name: "key", columns: "user, actor, key", where: "key != ''", unique: true}),

		collection("usage_logs", ownerOnly, []core.Field{
			ownedBy("user", "Who did it.", users),
			text("action", "link_created, link_deleted, qr_generated, or a meter's own."),
			text("link_id", "The record's id. The log outlives the record."),
			date("timestamp", ""),
		}, index{name: "user", columns: "user, timestamp"}),

		collection("billing_teams", "", []core.Field{
			ownedBy("owner", "The user who pays.", users),
			label("name", ""),
			created(), updated(),
		}, index{name: "owner", columns: "owner", unique: true}),

		collection("billing_members", "", []core.Field{
			ownedBy("owner", "The user who pays.", users),
			ownedBy("user", "The member. Seats go to those who joined first.", users),
			created(),
		}, index{name: "owner", columns: "owner"}, index{name: "user", columns: "user", unique: true}),

		collection("billing_invitations", "", []core.Field{
			ownedBy("owner", "The user who pays.", users),
			label("email", ""),
			&core.TextField{Name: "token_hash", Hidden: true},
			date("expires_at", ""),
			flag("closed", "Used or withdrawn."),
			created(),
		}, index{name: "owner", columns: "owner"}, index{name: "email", columns: "email"}, index{name: "token", columns: "token_hash", unique: true}),
	}
}
