package migrations

import (
	"fmt"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724810_pockettill_overview.go", billingPart, func(tx core.App) error {
		statements := []string{
			`CREATE TABLE _billing_changes (account TEXT NOT NULL PRIMARY KEY, number INTEGER NOT NULL) WITHOUT ROWID`,
			`CREATE INDEX idx_billing_changes_number ON _billing_changes (number)`,
		}
		const ofRow = "CASE ROW.user WHEN '' THEN ROW.provider || '/' || ROW.reference ELSE ROW.user END"
		statements = append(statements, changeTriggers("billing_payments", ofRow)...)
		statements = append(statements, changeTriggers("billing_subscriptions", ofRow)...)
		statements = append(statements, changeTriggers("billing_products", "''")...)
		for _, statement := range statements {
			if err := store.RunOnce(tx, statement); err != nil {
				return err
			}
		}
		subscriptions, err := tx.FindCollectionByNameOrId("billing_subscriptions")
		if err != nil {
			return err
		}
		subscriptions.AddIndex("idx_billing_subscriptions_trial", false, "started_at", "had_trial = TRUE")
		subscriptions.AddIndex("idx_billing_subscriptions_past_due", false, "past_due_since", "past_due_since != ''")
		return tx.Save(subscriptions)
	})
}

// changeTriggers give an account the next number whenever a row of it is written, by whichever process or console.
// They keep to older syntax, since an sqlite3 that cannot parse one refuses the whole database.
func changeTriggers(table, account string) (statements []string) {
	note := func(row string) string {
		return "INSERT INTO _billing_changes VALUES (" + strings.ReplaceAll(account, "ROW", row) +
			", (SELECT coalesce(max(number), 0) + 1 FROM _billing_changes)) ON CONFLICT (account) DO UPDATE SET number = excluded.number;"
	}
	for event, body := range map[string]string{"insert": note("new"), "update": note("old") + note("new"), "delete": note("old")} {
		statements = append(statements, fmt.Sprintf("CREATE TRIGGER %[1]s_changes_%[2]s AFTER %[2]s ON %[1]s BEGIN %[3]s END", table, event, body))
	}
	return statements
}
