package billing

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// CheckSelfDeletion refuses users who would go on being charged because this server cannot cancel for them.
func (s *Service) CheckSelfDeletion(app core.App, userID string) error {
	renewing, err := subscriptions.Where(app, "user = ? AND renews", userID)
	for _, sub := range renewing {
		if _, cancels := s.providers[sub.Provider].(Canceller); !cancels {
			return refuse("subscription", "still_charging", "Cancel your subscription at %s first, or it would go on being charged.", sub.Provider).
				with(map[string]any{"links": orEmpty(sub.Links)})
		}
	}
	return err
}

// DeleteUser removes a user through remove. Their charges stop, their payments stay without them,
// their personal data goes, and their company's members are on their own.
func (s *Service) DeleteUser(app core.App, userID string, remove func(tx core.App) error) error {
	return store.Write(app, func(tx core.App) error {
		subs, err := subscriptions.Where(tx, "user = ?", userID)
		if err != nil {
			return err
		}
		open, err := checkouts.Where(tx, "user = ? AND status = 'open' AND provider_checkout_id != ''", userID)
		if err != nil {
			return err
		}
		colleagues, err := store.List[string](tx, "SELECT user FROM billing_members WHERE owner = ?1 UNION SELECT owner FROM billing_members WHERE user = ?1", userID)
		if err != nil {
			return err
		}
		for _, statement := range forgetUser {
			if err := store.Run(tx, statement, userID); err != nil {
				return err
			}
		}
		if err := s.terminateAll(tx, subs); err != nil {
			return err
		}
		for _, row := range open {
			if err := s.enqueue(tx, taskExpire, row.ID, "", task{Provider: row.Provider, Reference: row.ProviderID}); err != nil {
				return err
			}
		}
		if err := remove(tx); err != nil {
			return err
		}
		for _, id := range colleagues {
			if err := s.refresh(tx, id); err != nil {
				return err
			}
		}
		return nil
	})
}

// Events not yet applied keep their payload until they are.
var forgetUser = []string{
	`UPDATE billing_events SET payload = '' WHERE status NOT IN ('pending', 'failed')
		AND (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?)`,
	"DELETE FROM billing_events WHERE user = ? AND user != '' AND status = 'done'",
	"DELETE FROM _billing_memory WHERE user = ? AND user != ''",
	"UPDATE billing_customers SET user = '', email = '', claim_code = '', standing = 'abandoned' WHERE user = ?",
	"DELETE FROM billing_subscriptions WHERE user = ? AND provider = 'manual'",
	"UPDATE billing_subscriptions SET user = '', links = '{}' WHERE user = ?",
	"UPDATE billing_payments SET user = '', receipt_url = '' WHERE user = ?",
	"UPDATE billing_checkouts SET user = '', url = '', return_url = '' WHERE user = ?",
	"DELETE FROM billing_members WHERE user = ?1 OR owner = ?1",
	"DELETE FROM billing_invitations WHERE email = (SELECT lower(email) FROM users WHERE id = ?)",
	"DELETE FROM token_transactions WHERE user = ?",
	"DELETE FROM usage_logs WHERE user = ?",
}

func (s *Service) terminateAll(tx core.App, subs []subscription) error {
	for _, sub := range subs {
		if sub.Renews {
			if err := s.enqueue(tx, taskTerminate, sub.ID, "", task{Subscription: sub.ID}); err != nil {
				return err
			}
		}
	}
	return nil
}
