package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724808_pockettill_admin.go", billingPart, func(tx core.App) error {
		if _, err := addFields(tx, "billing_prices", choice("interval", "", "quarter", "half_year")); err != nil {
			return err
		}
		if _, err := addFields(tx, "billing_subscriptions", date("cut_off_at", "When an admin ended it without waiting for its period.")); err != nil {
			return err
		}
		if err := store.RunOnce(tx, `CREATE TABLE _billing_actions (
			key TEXT NOT NULL PRIMARY KEY, user TEXT NOT NULL, request TEXT NOT NULL, done BOOLEAN NOT NULL,
			payment TEXT NOT NULL, refunded_after INTEGER NOT NULL, at TEXT NOT NULL) WITHOUT ROWID`); err != nil {
			return err
		}
		return store.RunOnce(tx, "CREATE INDEX idx_billing_actions_user ON _billing_actions (user)")
	})
}
