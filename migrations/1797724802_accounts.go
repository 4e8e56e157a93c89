package migrations

import (
	"slices"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724802_pockettill_accounts.go", billingPart, func(tx core.App) error {
		for _, statement := range slices.Concat(accountTables, splitEvents) {
			if err := store.RunOnce(tx, statement); err != nil {
				return err
			}
		}
		events, err := tx.FindCollectionByNameOrId("billing_events")
		if err != nil {
			return err
		}
		// Each provider has workers of its own, and must not have to read past another's backlog.
		events.AddIndex("idx_billing_events_provider_due", false, "provider, next_attempt", "status = 'pending'")
		if err := tx.Save(events); err != nil {
			return err
		}
		return store.SetParam(tx, "trial_key", "key_"+security.RandomString(40))
	})
}

// These are no collections, so no hook, rule, import or truncation reaches them.
// Accounts and usage are filled from the fields of users at the next start, when the meters are known.
var accountTables = []string{
	`CREATE TABLE _billing_accounts (
		user TEXT NOT NULL PRIMARY KEY, owner TEXT NOT NULL, status TEXT NOT NULL, plan TEXT NOT NULL, features TEXT NOT NULL,
		period_end TEXT NOT NULL, cancelled BOOLEAN NOT NULL, review_at TEXT NOT NULL, balance INTEGER NOT NULL,
		resets_at TEXT NOT NULL, trial_used BOOLEAN NOT NULL DEFAULT FALSE) WITHOUT ROWID`,
	`CREATE INDEX idx_billing_accounts_review ON _billing_accounts (review_at) WHERE review_at != ''`,

	`CREATE TABLE _billing_usage (
		user TEXT NOT NULL, period TEXT NOT NULL, meter TEXT NOT NULL, used INTEGER NOT NULL,
		PRIMARY KEY (user, period, meter)) WITHOUT ROWID`,

	`CREATE TABLE _billing_trials (address_hash TEXT NOT NULL PRIMARY KEY) WITHOUT ROWID`,

	`CREATE TABLE _billing_keys (
		actor TEXT NOT NULL, key TEXT NOT NULL, amount INTEGER NOT NULL, payer TEXT NOT NULL, own_share INTEGER NOT NULL,
		balance INTEGER NOT NULL, PRIMARY KEY (actor, key)) WITHOUT ROWID`,
	`INSERT OR IGNORE INTO _billing_keys SELECT actor, key, abs(amount), user, 0, balance FROM {{ledger}}
		WHERE key != '' AND actor IN (SELECT id FROM {{users}}) ORDER BY rowid`,
}

// splitEvents leaves only what providers have sent in billing_events.
var splitEvents = []string{
	`CREATE TABLE _billing_audit (id INTEGER PRIMARY KEY, user TEXT NOT NULL, at TEXT NOT NULL, topic TEXT NOT NULL, text TEXT NOT NULL)`,
	`CREATE INDEX idx_billing_audit_user ON _billing_audit (user)`,
	`INSERT INTO _billing_audit (user, at, topic, text) SELECT user, received_at, iif(provider = 'manual', 'admin', type), reason
		FROM billing_events WHERE ` + isNote + ` ORDER BY rowid`,
	`DELETE FROM billing_events WHERE ` + isNote,

	`CREATE TABLE _billing_tasks (
		id TEXT NOT NULL PRIMARY KEY, provider TEXT NOT NULL, event_id TEXT NOT NULL UNIQUE, type TEXT NOT NULL,
		reference TEXT NOT NULL, user TEXT NOT NULL, status TEXT NOT NULL, reason TEXT NOT NULL, attempts INTEGER NOT NULL,
		received_at TEXT NOT NULL, next_attempt TEXT NOT NULL, payload TEXT NOT NULL)`,
	`CREATE INDEX idx_billing_tasks_reference ON _billing_tasks (reference, provider)`,
	`CREATE INDEX idx_billing_tasks_user ON _billing_tasks (user) WHERE user != ''`,
	`CREATE INDEX idx_billing_tasks_due ON _billing_tasks (provider, next_attempt) WHERE status = 'pending'`,
	`CREATE INDEX idx_billing_tasks_trouble ON _billing_tasks (received_at) WHERE status = 'failed' OR status = 'flagged'`,
	`INSERT INTO _billing_tasks SELECT id, CASE
			WHEN type LIKE 'mail.%' THEN '@mail'
			WHEN NOT json_valid(payload) THEN provider
			ELSE coalesce(payload ->> 'provider',
				(SELECT s.provider FROM billing_subscriptions s WHERE s.id = billing_events.payload ->> 'subscription'), provider) END,
		event_id, type, reference, user, status, reason, attempts, received_at, next_attempt, payload
		FROM billing_events WHERE provider = 'billing' ORDER BY rowid`,
	`DELETE FROM billing_events WHERE provider = 'billing'`,

	`UPDATE _params SET id = 'pockettill.pruned.billing_events' WHERE id = 'pockettill.pruned'`,
}

const isNote = `(provider = 'manual' OR provider = 'billing' AND type IN ('access', 'reversal', 'claim'))`
