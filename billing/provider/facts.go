package provider

import "time"

// Facts is a provider's state under one reference, in provider-neutral terms.
type Facts struct {
	Customer      Customer
	Checkouts     []Checkout
	Subscriptions []Subscription
	Payments      []Payment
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
	Deleted bool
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
	Failed    Status = "failed"  // the first payment failed; billing terminates it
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
	ForProration Reason = "proration" // a part of a period; it buys no tokens
)

// Payment is money taken, with what has gone back of it so far.
type Payment struct {
	ID, Subscription, Price string
	Reason                  Reason
	// Quantity multiplies the tokens; 0 means 1.
	Quantity               int64
	Amount, Refunded       int64
	Currency               string
	Disputed               bool
	PaidAt                 time.Time
	PeriodStart, PeriodEnd time.Time
	ReceiptURL             string
	// Foreign marks a purchase that did not start at this app's checkout: its history may predate billing.
	Foreign bool
}
