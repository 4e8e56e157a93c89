package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724809_pockettill_seats_and_credits.go", billingPart, func(tx core.App) error {
		for name, fields := range map[string][]core.Field{
			"billing_products": {
				choice("tokens_expire", "With period, the tokens come month by month and lapse at each month's end, on the free plan and on a grant too. Empty is never.", "never", "period"),
				flag("quotas_per_seat", "The quotas are for each seat."),
				flag("tokens_per_seat", "The tokens are for each seat."),
			},
			"billing_prices": {flag("per_seat", "The amount is for each seat, and the buyer chooses how many.")},
			"billing_subscriptions": {
				integer("next_quantity", "The quantity from the next period on, if that is to differ."),
				&core.TextField{Name: "paid_price", Help: "The id of the price that this period is paid for, while a refund leaves less than the provider has on the subscription."},
			},
			"billing_payments":        {integer("monthly_tokens", "The tokens that it gives for each month, which lapse.")},
			"billing_checkouts":       {integer("seats", "")},
			store.LayoutOf(tx).Ledger: {choice("type", "", "allowance", "expiry", "hold", "release")},
		} {
			if _, err := addFields(tx, name, fields...); err != nil {
				return err
			}
		}
		for _, statement := range creditTables {
			if err := store.RunOnce(tx, statement); err != nil {
				return err
			}
		}
		return nil
	})
}

// Tokens that no lot accounts for never lapse, so the balances from before need nothing.
var creditTables = []string{
	`CREATE TABLE _billing_lots (
		user TEXT NOT NULL, id TEXT NOT NULL, source TEXT NOT NULL, name TEXT NOT NULL, until TEXT NOT NULL,
		given INTEGER NOT NULL, unspent INTEGER NOT NULL, lapsed INTEGER NOT NULL, withdrawn INTEGER NOT NULL, reclaimed INTEGER NOT NULL,
		PRIMARY KEY (user, id)) WITHOUT ROWID`,
	`CREATE TABLE _billing_holds (
		actor TEXT NOT NULL, key TEXT NOT NULL, status TEXT NOT NULL, amount INTEGER NOT NULL, cost INTEGER NOT NULL,
		description TEXT NOT NULL, expires_at TEXT NOT NULL, payer TEXT NOT NULL, own_share INTEGER NOT NULL, lots TEXT NOT NULL,
		PRIMARY KEY (actor, key)) WITHOUT ROWID`,
	`CREATE INDEX idx_billing_holds_actor ON _billing_holds (actor) WHERE status = 'held'`,
	`CREATE INDEX idx_billing_holds_payer ON _billing_holds (payer) WHERE status = 'held'`,
	`CREATE INDEX idx_billing_holds_closed ON _billing_holds (expires_at) WHERE status != 'held'`,
	`ALTER TABLE _billing_keys ADD COLUMN lots TEXT NOT NULL DEFAULT '{}'`,
	`ALTER TABLE _billing_reports ADD COLUMN lots TEXT NOT NULL DEFAULT '{}'`,
}
