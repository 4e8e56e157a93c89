package migrations

import (
	"slices"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// What earlier integrations wrote in subscription_status.
var (
	payingStatuses = []string{"pro", "active", "trialing", "trial", "paid", "premium", "lifetime", "subscribed", "past_due"}
	lapsedStatuses = []string{"cancelled", "canceled", "expired", "ended", "unpaid", "paused"}
	unpaidStatuses = []string{"", "free", "none", "inactive", "incomplete", "incomplete_expired"}
)

type earlierUser struct {
	ID        string    `db:"id"`
	Status    string    `db:"subscription_status"`
	Tier      string    `db:"subscription_tier"`
	PeriodEnd time.Time `db:"current_period_end"`
	Cancelled bool      `db:"cancel_at_period_end"`
	Stripe    string    `db:"stripe_customer_id"`
	Digistore string    `db:"digistore_subscription_id"`
}

// adoptUsers turns what the users' fields already say into the records that billing derives them from.
func adoptUsers(tx core.App) error {
	users, err := store.NewTable[earlierUser]("users").Where(tx, `subscription_status NOT IN ('', 'free')
		OR subscription_tier NOT IN ('', 'free') OR stripe_customer_id != '' OR digistore_subscription_id != ''`)
	if err != nil {
		return err
	}
	if fractional, err := store.Value[string](tx, "SELECT id FROM users WHERE token_balance != round(token_balance)"); err != nil {
		return err
	} else if fractional != "" {
		return clash("user %s has a token_balance that is not a whole number; round it", fractional)
	}
	for _, user := range users {
		if err := adoptCustomer(tx, user.ID, "stripe", user.Stripe); err != nil {
			return err
		}
		if err := adoptCustomer(tx, user.ID, "digistore24", user.Digistore); err != nil {
			return err
		}
		if err := adoptStatus(tx, user); err != nil {
			return err
		}
	}
	// Users with something to derive are marked for review, which billing does at start-up.
	err = store.Run(tx, `UPDATE users SET billing_review_at = ? WHERE id IN (SELECT user FROM billing_subscriptions)`, time.Unix(1, 0))
	if err != nil {
		return err
	}
	err = store.Run(tx, `UPDATE users SET subscription_status = 'free', subscription_tier = 'free', billing_features = '{}'
		WHERE billing_review_at = ''`)
	if err != nil {
		return err
	}
	return store.Run(tx, `INSERT INTO token_transactions (id, user, amount, balance, type, description, created)
		SELECT substr(lower(hex(randomblob(8))), 2), id, missing, token_balance, 'adjustment', 'Opening balance', ?
		FROM (SELECT id, token_balance,
			token_balance - (SELECT total(amount) FROM token_transactions WHERE user = users.id) AS missing FROM users)
		WHERE missing != 0`, time.Now())
}

func adoptCustomer(tx core.App, user, provider, reference string) error {
	if reference == "" {
		return nil
	}
	customerID := ""
	if provider == "stripe" {
		customerID = reference
	}
	now := time.Now()
	added, err := store.Exec(tx, `INSERT INTO billing_customers (id, user, provider, reference, provider_customer_id, standing, first_seen)
		VALUES (?, ?, ?, ?, ?, 'owned', ?) ON CONFLICT DO NOTHING`,
		core.GenerateDefaultRandomId(), user, provider, reference, customerID, now)
	if err == nil && added == 0 {
		return clash("more than one user has the %s id %q; leave it on the user who pays", provider, reference)
	}
	return err
}

func adoptStatus(tx core.App, user earlierUser) error {
	status := strings.ToLower(user.Status)
	paidTier := !slices.Contains(unpaidStatuses, strings.ToLower(user.Tier))
	// No subscription will come to take over from a plan for life, so its grant is an ordinary one.
	standsIn := status != "lifetime" && !strings.EqualFold(user.Tier, "lifetime")
	grant := func(product, status string, ends time.Time) error {
		return store.Run(tx, `INSERT INTO billing_subscriptions
			(id, user, product, provider, status, current_period_end, ends_at, cancel_at_period_end, had_access, adopted)
			VALUES (?, ?, ?, 'manual', ?, ?, ?, ?, TRUE, ?)`,
			core.GenerateDefaultRandomId(), user.ID, product, status, ends, ends, !ends.IsZero(), standsIn)
	}
	plan := func() (string, error) {
		slug := "pro"
		if paidTier && !strings.EqualFold(user.Tier, slug) {
			slug = user.Tier
		}
		id, err := store.Value[string](tx, "SELECT id FROM billing_products WHERE slug = ?", slug)
		if err != nil || id != "" {
			return id, err
		}
		return addPlan(tx, slug, slug, 20, false)
	}

	// A period end alone proves nothing: the renewal may simply not have been written down.
	state, ends := "active", time.Time{}
	switch {
	case status == "frozen":
		return grant("", "hold", time.Time{})
	case slices.Contains(payingStatuses, status), status == "" && slices.Contains(payingStatuses, strings.ToLower(user.Tier)):
		if user.Cancelled {
			ends = user.PeriodEnd
		}
	case slices.Contains(lapsedStatuses, status):
		ends = user.PeriodEnd
		if !strings.HasPrefix(status, "cancel") || !ends.After(time.Now()) {
			state = "ended"
		}
	case status == "" && paidTier:
		return clash("user %s has the subscription_tier %q and no subscription_status, so may or may not be paying; set the status to pro or free", user.ID, user.Tier)
	case slices.Contains(unpaidStatuses, status):
		return nil
	default:
		return clash("user %s has the subscription_status %q, which may or may not mean paying; change it to one of %s",
			user.ID, user.Status, strings.Join(statuses, ", "))
	}
	product, err := plan()
	if err != nil {
		return err
	}
	return grant(product, state, ends)
}
