package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724805_pockettill_guest.go", billingPart, func(tx core.App) error {
		return store.RunOnce(tx, `CREATE TABLE _billing_ignored (
			field TEXT NOT NULL PRIMARY KEY, times INTEGER NOT NULL, value TEXT NOT NULL, user TEXT NOT NULL, reason TEXT NOT NULL, at TEXT NOT NULL)`)
	})
}
