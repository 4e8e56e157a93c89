package provider

import "time"

// Facts is a provider's state under one reference, in provider-neutral terms.
type Facts struct {
	Customer      Customer
	Checkouts     []Checkout
	Subscriptions []Subscription
	Payments      []Payment
	// Taken is the money that the provider has taken under this reference and not given back, by currency.
	// It is counted from the provider's own transactions, not from Payments: whatever those leave out is then
	// shown to the admin. Nil means that it is not known.
	Taken map[string]int64
	// Problems are shown to the admin; the rest is applied all the same.
	Problems []string
	// Unfinished, if set, has the facts applied and the read retried.
	Unfinished error
	// ReadAgain asks for a read at that time, even if no webhook comes.
	ReadAgain time.Time
}

// Customer is who pays. Empty fields leave what is stored.
type Customer struct {
	ID, Email string
	// Hints are checkout ids or user ids that may name the owner, best first. Empty ones are skipped.
	Hints []string
	// Unproven means that the payer's browser gave the hints, so the payer may be someone else.
	Unproven bool
	// Follows is an earlier reference whose owner is taken when no hint fits.
	Follows string
	// Beside means that Follows only names the owner: what was bought there is not replaced, and runs on.
	Beside  bool
	Deleted bool
	// Missing means that the keys in use do not know this customer, as after a move from test to live mode.
	// Unlike Deleted, it lasts only until a read finds them again.
	Missing bool
}

// CheckoutStatus is how far a purchase has come.
type CheckoutStatus string

// The statuses of a checkout.
const (
	CheckoutOpen       CheckoutStatus = "open"
	CheckoutProcessing CheckoutStatus = "processing"
	CheckoutPaid       CheckoutStatus = "paid"
	CheckoutFailed     CheckoutStatus = "failed"
	CheckoutExpired    CheckoutStatus = "expired"
)

// Checkout is a purchase under way.
type Checkout struct {
	// ID is Order.ID, or empty for a purchase begun elsewhere.
	ID, ProviderID, URL string
	// Price is the provider's price id or Price.ID, here and in the other facts.
	Price     string
	Status    CheckoutStatus
	ExpiresAt time.Time
}

// Status is a subscription's state at its provider.
type Status string

// The statuses of a subscription.
const (
	Pending   Status = "pending" // the first payment is outstanding
	Failed    Status = "failed"  // the first payment failed; billing ends it, unless it is Foreign
	Trialing  Status = "trialing"
	Active    Status = "active"
	PastDue   Status = "past_due"  // a renewal failed; a plan gets the grace period
	Suspended Status = "suspended" // no access, but it can recover
	Ended     Status = "ended"
)

// Subscription is a recurring purchase. A single payment needs none.
type Subscription struct {
	ID, Price, NextPrice string
	Status               Status
	StartedAt, PeriodEnd time.Time
	// EndsAt is when access stops for certain, if that is known.
	EndsAt            time.Time
	PastDueSince      time.Time
	CancelAtPeriodEnd bool
	// Renews means that the provider will try to charge again.
	Renews   bool
	HadTrial bool
	// Frozen means that money was taken back in a way that the latest period's payments do not show.
	Frozen bool
	// Foreign marks a subscription that did not start at this app's checkout. Billing stops one only when asked to.
	Foreign bool
	// Quantity is the seats of a price that is per seat. Otherwise it multiplies an add-on's quotas and seats. 0 means 1.
	Quantity int64
	// NextQuantity is the quantity from the next period on, if that is to differ.
	NextQuantity int64
	// Amount is what a period costs the buyer, and NextAmount what the next will. Without a Currency,
	// the catalog's amounts are shown.
	Amount, NextAmount int64
	Currency           string
	// Paused means that the merchant has stopped collecting, and lets the buyer keep what they have.
	Paused bool
	// DueAt is when an invoice that the buyer has been sent must be paid. The grace period counts from there.
	DueAt time.Time
	// LastCharge is set when a subscription is cancelled, but is charged until then to fill a minimum term.
	// Renews stays true up to that charge, and EndsAt is the end of the period that it pays for.
	LastCharge time.Time
	// Card is any text that changes with the payment method, and is empty while there is none. Nil means that it is not known.
	Card *string
	// Links are the buyer's pages at the provider, by the keys cancel, card and invoice.
	Links map[string]string
}

// Reason is what a payment was for.
type Reason string

// The reasons for a payment.
const (
	ForPurchase  Reason = "purchase"  // bought once
	ForPeriod    Reason = "period"    // a whole period
	ForChange    Reason = "change"    // a whole period that cuts the previous one short
	ForProration Reason = "proration" // a part of a period; it buys tokens only for an upgrade within a long period
)

// Payment is money taken, with what has gone back of it so far. A later read may correct its amounts and quantity.
type Payment struct {
	ID, Subscription, Price string
	Reason                  Reason
	// Quantity is how many were bought, or after a change how many are held. 0 means 1, and leaves a stored one as it is.
	Quantity         int64
	Amount, Refunded int64
	// Tax is the part of Amount that is tax.
	Tax                    int64
	Currency               string
	Disputed               bool
	PaidAt                 time.Time
	PeriodStart, PeriodEnd time.Time
	ReceiptURL             string
	// NoTokens marks a period that was given away, such as a free first month.
	NoTokens bool
	// Foreign marks a purchase that did not start at this app's checkout: its history may predate billing.
	Foreign bool
}
