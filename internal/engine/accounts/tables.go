package accounts

import (
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// The collections that this layer reads.
var (
	Products      = store.NewTable[provider.Product]("billing_products")
	Prices        = store.NewTable[provider.Price]("billing_prices")
	Subscriptions = store.NewTable[rules.Subscription]("billing_subscriptions")
	Customers     = store.NewTable[Customer]("billing_customers")
	Ledger        = store.NewTable[LedgerEntry]("{{ledger}}")
	Teams         = store.NewTable[team]("billing_teams")
	Members       = store.NewTable[member]("billing_members")
	Invitations   = store.NewTable[invitation]("billing_invitations")
)

// The standings of a customer.
const (
	StandingEmpty     = "empty"
	StandingUnclaimed = "unclaimed"
	StandingOwned     = "owned"
	StandingAbandoned = "abandoned"
)

// Customer is a payer at a provider, and says which user their purchases go to.
type Customer struct {
	ID         string    `db:"id"`
	User       string    `db:"user"`
	Provider   string    `db:"provider"`
	Reference  string    `db:"reference"`
	ProviderID string    `db:"provider_customer_id"`
	Email      string    `db:"email"`
	Standing   string    `db:"standing"`
	Deleted    bool      `db:"deleted"`
	Gift       bool      `db:"gift"`
	ClaimCode  string    `db:"claim_code"`
	Follows    string    `db:"follows"`
	FirstSeen  time.Time `db:"first_seen"`
	NextRead   time.Time `db:"next_read"`
	Revision   int64     `db:"revision"`
	Missing    bool      `db:"missing"`
	// StaleEmail says that the provider has an address which the user has left.
	StaleEmail bool `db:"stale_email"`
}

// LedgerEntry is one movement of tokens.
type LedgerEntry struct {
	ID          string    `db:"id"`
	User        string    `db:"user"`
	Amount      int64     `db:"amount"`
	Balance     int64     `db:"balance"`
	Type        string    `db:"type"`
	Description string    `db:"description"`
	Actor       string    `db:"actor"`
	Key         string    `db:"key"`
	Created     time.Time `db:"created"`
}

type team struct {
	ID    string `db:"id"`
	Owner string `db:"owner"`
	Name  string `db:"name"`
}

type member struct {
	ID    string `db:"id"`
	Owner string `db:"owner"`
	User  string `db:"user"`
}

type invitation struct {
	ID        string    `db:"id"`
	Owner     string    `db:"owner"`
	Email     string    `db:"email"`
	TokenHash string    `db:"token_hash"`
	ExpiresAt time.Time `db:"expires_at"`
	Closed    bool      `db:"closed"`
}
