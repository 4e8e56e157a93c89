package billing

import (
	"time"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	usersCollection = "users"
	// manual is the provider of admins' grants and edits; internal is that of billing's own tasks and notes.
	manual   = "manual"
	internal = "billing"
)

var (
	products      = store.NewTable[Product]("billing_products")
	prices        = store.NewTable[Price]("billing_prices")
	subscriptions = store.NewTable[subscription]("billing_subscriptions")
	payments      = store.NewTable[payment]("billing_payments")
	customers     = store.NewTable[customer]("billing_customers")
	checkouts     = store.NewTable[checkout]("billing_checkouts")
	events        = store.NewTable[event]("billing_events")
	ledger        = store.NewTable[ledgerEntry]("token_transactions")
	teams         = store.NewTable[team]("billing_teams")
	members       = store.NewTable[member]("billing_members")
	invitations   = store.NewTable[invitation]("billing_invitations")
)

const byReference = "provider = ? AND reference = ?"

type subscription struct {
	ID                string            `db:"id"`
	User              string            `db:"user"`
	Product           string            `db:"product"`
	Price             string            `db:"price"`
	Provider          string            `db:"provider"`
	Reference         string            `db:"reference"`
	ProviderID        string            `db:"provider_subscription_id"`
	Status            Status            `db:"status"`
	StartedAt         time.Time         `db:"started_at"`
	PeriodEnd         time.Time         `db:"current_period_end"`
	EndsAt            time.Time         `db:"ends_at"`
	PastDueSince      time.Time         `db:"past_due_since"`
	CancelAtPeriodEnd bool              `db:"cancel_at_period_end"`
	Renews            bool              `db:"renews"`
	Frozen            bool              `db:"frozen"`
	HadAccess         bool              `db:"had_access"`
	HadTrial          bool              `db:"had_trial"`
	Gift              bool              `db:"gift"`
	Adopted           bool              `db:"adopted"`
	NextPrice         string            `db:"next_price"`
	Replaces          string            `db:"replaces"`
	Links             map[string]string `db:"links"`
}

func (s *subscription) target() Target { return Target{Reference: s.Reference, ID: s.ProviderID} }

type payment struct {
	ID           string    `db:"id"`
	User         string    `db:"user"`
	Product      string    `db:"product"`
	Price        string    `db:"price"`
	Description  string    `db:"description"`
	Provider     string    `db:"provider"`
	Reference    string    `db:"reference"`
	ProviderID   string    `db:"provider_payment_id"`
	Subscription string    `db:"provider_subscription_id"`
	Reason       Reason    `db:"reason"`
	Amount       int64     `db:"amount"`
	Currency     string    `db:"currency"`
	PaidAt       time.Time `db:"paid_at"`
	PeriodStart  time.Time `db:"period_start"`
	PeriodEnd    time.Time `db:"period_end"`
	Refunded     int64     `db:"refunded"`
	Disputed     bool      `db:"disputed"`
	Tokens       int64     `db:"tokens"`
	TokensPosted int64     `db:"tokens_posted"`
	ReceiptURL   string    `db:"receipt_url"`
}

// reversed reports whether all of the payment has been taken back.
func (p *payment) reversed() bool { return p.Disputed || p.Refunded > 0 && p.Refunded >= p.Amount }

// The standings of a customer.
const (
	standingEmpty     = "empty"
	standingUnclaimed = "unclaimed"
	standingOwned     = "owned"
	standingAbandoned = "abandoned"
)

type customer struct {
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
}

type checkout struct {
	ID         string         `db:"id"`
	User       string         `db:"user"`
	Price      string         `db:"price"`
	Provider   string         `db:"provider"`
	Reference  string         `db:"reference"`
	ProviderID string         `db:"provider_checkout_id"`
	Status     CheckoutStatus `db:"status"`
	URL        string         `db:"url"`
	ReturnURL  string         `db:"return_url"`
	Locale     string         `db:"locale"`
	Trial      bool           `db:"trial"`
	ExpiresAt  time.Time      `db:"expires_at"`
}

// The statuses of an event.
const (
	eventPending = "pending"
	eventDone    = "done"
	eventFailed  = "failed"
	eventFlagged = "flagged"
)

type event struct {
	ID          string    `db:"id"`
	Provider    string    `db:"provider"`
	EventID     string    `db:"event_id"`
	Type        string    `db:"type"`
	Reference   string    `db:"reference"`
	User        string    `db:"user"`
	Status      string    `db:"status"`
	Reason      string    `db:"reason"`
	Attempts    int       `db:"attempts"`
	ReceivedAt  time.Time `db:"received_at"`
	NextAttempt time.Time `db:"next_attempt"`
	Payload     string    `db:"payload"`
}

type ledgerEntry struct {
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
