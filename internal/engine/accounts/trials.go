package accounts

import (
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/store"
)

// RememberTrial is called before a user gives an address up. If they have had a trial, no later account with it gets one.
func RememberTrial(tx core.App, userID string) error {
	address, err := store.Value[string](tx, `SELECT email FROM {{users}} WHERE id = ?1 AND (
		EXISTS (SELECT 1 FROM billing_subscriptions WHERE user = ?1 AND had_trial)
		OR EXISTS (SELECT 1 FROM _billing_accounts WHERE user = ?1 AND trial_used))`, userID)
	if err != nil || address == "" {
		return err
	}
	hash, err := hashAddress(tx, address)
	if err != nil {
		return err
	}
	return store.Run(tx, "INSERT OR IGNORE INTO _billing_trials (address_hash) VALUES (?)", hash)
}

func inheritTrial(tx core.App, userID, address string) error {
	hash, err := hashAddress(tx, address)
	if err != nil {
		return err
	}
	return store.Run(tx, `UPDATE _billing_accounts SET trial_used = TRUE
		WHERE user = ? AND EXISTS (SELECT 1 FROM _billing_trials WHERE address_hash = ?)`, userID, hash)
}

// hashAddress has a key of this database's own, so that the hash matches no list from elsewhere.
func hashAddress(app core.App, address string) (string, error) {
	key, err := store.Param[string](app, "trial_key")
	return security.HS256(strings.ToLower(address), key), err
}
