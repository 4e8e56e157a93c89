package sales

import (
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// The collections that this layer reads.
var (
	Payments  = store.NewTable[rules.Payment]("billing_payments")
	Checkouts = store.NewTable[checkout]("billing_checkouts")
)

const byReference = "provider = ? AND reference = ?"

type checkout struct {
	ID         string                  `db:"id"`
	User       string                  `db:"user"`
	Price      string                  `db:"price"`
	Provider   string                  `db:"provider"`
	Reference  string                  `db:"reference"`
	ProviderID string                  `db:"provider_checkout_id"`
	Status     provider.CheckoutStatus `db:"status"`
	URL        string                  `db:"url"`
	ReturnURL  string                  `db:"return_url"`
	Locale     string                  `db:"locale"`
	Trial      bool                    `db:"trial"`
	ExpiresAt  time.Time               `db:"expires_at"`
	Seats      int64                   `db:"seats"`
}

// notMissing is a condition on billing_subscriptions: the keys in use know its customer.
const notMissing = `NOT EXISTS (SELECT 1 FROM billing_customers c
	WHERE c.reference = billing_subscriptions.reference AND c.provider = billing_subscriptions.provider AND c.missing)`
