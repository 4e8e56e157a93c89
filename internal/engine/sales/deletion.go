package sales

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// CheckSelfDeletion refuses users who would go on being charged because this server cannot cancel for them.
func (s *Service) CheckSelfDeletion(app core.App, userID string) error {
	renewing, err := accounts.Subscriptions.Where(app, "user = ? AND renews", userID)
	for _, sub := range renewing {
		if _, cancels := s.providers[sub.Provider].(provider.Canceller); !cancels {
			return rules.Refuse("subscription", "still_charging", "Cancel your subscription at %s first, or it would go on being charged.", sub.Provider).
				With(map[string]any{"links": collect.OrEmpty(sub.Links)})
		}
	}
	return err
}

// Forget stops the charges of a user who is being deleted. Their payments stay without them, and their personal data goes.
func (s *Service) Forget(tx core.App, userID string) error {
	subs, err := accounts.Subscriptions.Where(tx, "user = ?", userID)
	if err != nil {
		return err
	}
	open, err := Checkouts.Where(tx, "user = ? AND status = 'open' AND provider_checkout_id != ''", userID)
	if err != nil {
		return err
	}
	for _, statement := range forgetUser {
		if err := store.Run(tx, statement, userID); err != nil {
			return err
		}
	}
	for _, row := range open {
		if err := s.enqueue(tx, task{Type: taskExpire, Key: row.ID, Provider: row.Provider, Reference: row.ProviderID}); err != nil {
			return err
		}
	}
	return s.terminateAll(tx, subs)
}

// Events not yet applied keep their payload until they are.
var forgetUser = []string{
	`UPDATE billing_events SET payload = '' WHERE status NOT IN ('pending', 'failed')
		AND (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?)`,
	"DELETE FROM _billing_tasks WHERE user = ? AND user != '' AND status = 'done'",
	"DELETE FROM _billing_memory WHERE user = ? AND user != ''",
	"UPDATE billing_customers SET user = '', email = '', claim_code = '', standing = 'abandoned' WHERE user = ?",
	"UPDATE billing_subscriptions SET user = '', links = '{}' WHERE user = ? AND provider != 'manual'",
	"UPDATE billing_payments SET user = '', receipt_url = '' WHERE user = ?",
	"UPDATE billing_checkouts SET user = '', url = '', return_url = '' WHERE user = ?",
}

func (s *Service) terminateAll(tx core.App, subs []rules.Subscription) error {
	for _, sub := range subs {
		if !sub.Renews {
			continue
		}
		sub.User = ""
		if err := s.enqueue(tx, taskAbout(&sub, taskTerminate, "")); err != nil {
			return err
		}
	}
	return nil
}
