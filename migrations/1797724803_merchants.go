package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724803_pockettill_merchants.go", billingPart, func(tx core.App) error {
		for name, fields := range map[string][]core.Field{
			"billing_prices": {
				choice("tax_behavior", "Whether the amount includes tax. Empty where none is added. Stripe's own setting is copied here.", "inclusive", "exclusive"),
			},
			"billing_subscriptions": {
				flag("made_elsewhere", "It did not start at this app's checkout, so billing stops it only when asked to."),
				integer("quantity", "Multiplies the tokens, and an add-on's quotas and seats. 0 is the same as 1."),
				integer("amount", "What a period costs this buyer, if the provider says. "+amountHelp),
				integer("next_amount", "What a period will cost at next_price."),
				text("currency", ""),
				flag("paused", "The merchant has paused collection, and the buyer keeps access."),
				date("due_at", "When an invoice that has been sent must be paid."),
				date("last_charge_at", "It is cancelled, but is charged until then to fill a minimum term."),
			},
			"billing_payments": {integer("tax", "The part of the amount that is tax."), integer("quantity", "")},
			"billing_customers": {
				flag("missing", "The keys in use do not know this customer, as after a move from test to live mode."),
				flag("stale_email", "The user has a new address, which the provider is told once it is verified."),
			},
		} {
			if _, err := addFields(tx, name, fields...); err != nil {
				return err
			}
		}
		for _, statement := range proofTables {
			if err := store.RunOnce(tx, statement); err != nil {
				return err
			}
		}
		return nil
	})
}

// proofTables let doctor show that no money was dropped, and that nothing was cancelled without a reason.
var proofTables = []string{
	`CREATE TABLE _billing_takings (
		reference TEXT NOT NULL, provider TEXT NOT NULL, currency TEXT NOT NULL, taken INTEGER NOT NULL, flagged INTEGER NOT NULL,
		PRIMARY KEY (reference, provider, currency)) WITHOUT ROWID`,
	`CREATE TABLE _billing_cancellations (
		subscription TEXT NOT NULL, reason TEXT NOT NULL, at TEXT NOT NULL, PRIMARY KEY (subscription, reason)) WITHOUT ROWID`,
	`INSERT OR IGNORE INTO _billing_cancellations
		SELECT s.id, iif(t.type = 'task.stop_renewal', 'replaced', iif(t.user = '', 'user_deleted', 'never_paid')), t.received_at
		FROM _billing_tasks t JOIN billing_subscriptions s ON s.id = iif(json_valid(t.payload), t.payload, '{}') ->> 'subscription'
		WHERE t.type IN ('task.terminate', 'task.stop_renewal') AND t.status = 'done' AND NOT s.renews`,
}
