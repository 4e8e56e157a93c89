// Package provider is all that an adapter for a payment service needs: the interfaces to implement,
// the facts to report, the catalog's types and the errors. Package providertest checks that an adapter keeps the contract.
package provider

import (
	"context"
	"time"
)

// Provider is a payment service. What only some can do is in the further interfaces of this file.
type Provider interface {
	// Name is what billing_prices.provider holds.
	Name() string
	// CanSell reports whether a price is complete enough to be bought.
	CanSell(Price) bool
	// Checkout starts a purchase.
	Checkout(context.Context, Order) (Checkout, error)
	// Read returns all that is known under one reference. Calls for the same reference do not overlap in one process.
	Read(context.Context, Source) (Facts, error)
}

// Mirror names the users fields that show a provider's current ids. An id is shown up to its first slash.
type Mirror struct{ CustomerField, SubscriptionField string }

// Order is a purchase to start.
type Order struct {
	// ID is the checkout's own id: 15 letters and digits.
	ID string
	// User is empty for a guest, whose Hint and Email are unproven.
	User, Hint, Email, Name string
	// Reference is what Opener returned. For Opener itself, it is the account's customer, if there is one.
	Reference             string
	Price                 Price
	Product               Product
	TrialDays             int64
	Locale                string
	SuccessURL, CancelURL string
	// StoredCard allows charging a stored card without showing a page.
	StoredCard bool

	// Seats is the quantity of a price that is per seat, and 0 for any other.
	Seats int64
	// Verified says that the user has proven Email to be theirs.
	Verified bool
}

// Event is a verified message from a provider.
type Event struct {
	// ID makes a repeat harmless. Without one, every delivery is stored.
	ID   string
	Type string
	// Reference is what to read again. Without one, only the type is kept.
	Reference string
	// Payload must hold no secret.
	Payload string
	// Problem, if set, keeps the event from being applied and shows it to the admin.
	Problem string
}

// Source is what to read.
type Source struct {
	Reference string
	// Events are the ones not applied yet, oldest first. The same event can come again.
	Events []StoredEvent
	// Poll asks for whatever webhooks may have missed.
	Poll bool
	// DryRun forbids changing anything at the provider.
	DryRun bool
}

// StoredEvent is an event from the inbox.
type StoredEvent struct {
	ID, Type, Payload string
	ReceivedAt        time.Time
}

// Target names a subscription at its provider.
type Target struct {
	Reference, ID string
	// Whole has Terminate also end what is billed together with it, because its user is gone.
	Whole bool
}

// Hosted is a provider that keeps state of its own.
type Hosted interface{ Attach(*Host) }

// Opener names a signed-in user's purchase before it starts, so that billing can store the owner first.
// The reference is a customer's id at the provider, or Order.ID.
type Opener interface {
	Open(context.Context, Order) (reference string, err error)
}

// Resolver turns the id of something that belongs to a customer into that customer's reference.
// It returns "" for an id that the provider does not know.
type Resolver interface {
	Resolve(ctx context.Context, id string) (reference string, err error)
}

// TrialGiver can start a subscription with Order.TrialDays.
type TrialGiver interface{ GivesTrials() }

// SeatSeller can sell prices that are per seat: it follows Order.Seats and Change.Seats, and reports quantities.
type SeatSeller interface {
	// SellsPerSeat reports whether a price, as ReadPrice gave it, can be bought in a quantity.
	SellsPerSeat(Price) bool
}

// Expirer closes an open checkout, so that it cannot be paid.
type Expirer interface {
	Expire(ctx context.Context, providerCheckoutID string) error
}

// Canceller stops and restarts charges. All three calls must be safe to repeat.
type Canceller interface {
	// Cancel stops renewals and keeps what is paid.
	Cancel(context.Context, Target) error
	Resume(context.Context, Target) error
	// Terminate ends the subscription now.
	Terminate(context.Context, Target) error
}

// Portal gives a page where the payer can change the card.
type Portal interface {
	Portal(ctx context.Context, target Target, returnURL, locale string) (url string, err error)
}

// Change moves a subscription to another price or quantity: an upgrade at once if the provider can prorate, and any other when the period ends.
// The latter replaces whatever was planned. An upgrade replaces only the part that it changes, price or seats.
type Change struct {
	Target
	To      Price
	Product Product
	Upgrade bool
	// Resumes says that the subscription is cancelled, and will be resumed before it is changed.
	Resumes bool
	// At is the time that prorations are worked out for.
	At time.Time
	// Seats is the quantity after the change. 0 keeps the present one.
	Seats int64
}

// Quote is what a change would do.
type Quote struct {
	Immediate   bool      `json:"immediate"`
	AmountDue   int64     `json:"amountDue"`
	Currency    string    `json:"currency"`
	EffectiveAt time.Time `json:"effectiveAt"`
	QuotedAt    time.Time `json:"quotedAt"`
	// NextAmount is what a period costs after the change, in Currency. Nil stands for the catalog's amount.
	NextAmount *int64 `json:"nextAmount,omitempty"`
	// Estimate says that the provider gives no preview, so that the charge may differ a little from AmountDue.
	Estimate bool `json:"estimate,omitempty"`
	// Seats is the quantity after the change, for a price that is per seat. Billing fills it in.
	Seats int64 `json:"seats,omitempty"`
}

// Changer changes the price of a running subscription.
type Changer interface {
	Quote(context.Context, Change) (Quote, error)
	// Change returns ErrPaymentFailed when an upgrade was not paid, and ErrQuoteExpired when At is in an earlier period.
	Change(context.Context, Change) error
}

// Lister finds references that billing may never have heard of.
type Lister interface {
	// List returns one page of those that changed since a time (all, if it is zero) and the next page's cursor, or "".
	List(ctx context.Context, since time.Time, cursor string) (references []string, next string, err error)
}

// Pacer is a provider whose rate limit is too low for reconcile's usual four customers a second.
type Pacer interface{ CustomersPerSecond() float64 }

// AddressKeeper is a provider that mails the customer itself, and so must be told of a new address.
type AddressKeeper interface {
	SetEmail(ctx context.Context, reference, email string) error
}

// CatalogReference, as the reference of an event or in a Lister's page, has the provider's prices read again.
const CatalogReference = "@catalog"

// PriceReader gives the provider's own Amount, Currency, Interval, TaxBehavior and Active for a price.
// It returns ErrUnknownPrice, or ErrUnusablePrice for one that has no single amount.
type PriceReader interface {
	ReadPrice(ctx context.Context, providerPriceID string) (Price, error)
}

// PriceMaker creates a price at the provider, and returns it with its id there. It must be safe to repeat.
type PriceMaker interface {
	MakePrice(context.Context, Product, Price) (Price, error)
}

// Refund is money to give back.
type Refund struct {
	// Key is the same for each try at this refund.
	Key, Reference string
	// Payment is the Payment.ID that the adapter reported.
	Payment  string
	Amount   int64
	Currency string
	// Rest says that Amount is all that is left of the payment, and Only that the reference has no other payment.
	Rest, Only bool
	// Shared says that other payments were charged together with this one: their times are the same, and their ids up to the first slash.
	Shared bool
}

// Refunder gives money back. An *Error means that none was. After any other error, billing does not ask again
// for the same Key, unless the adapter has a method RepeatsRefundsSafely.
type Refunder interface {
	// CheckRefund returns an *Error for a refund that the provider's API cannot make. It calls nothing.
	CheckRefund(Refund) error
	Refund(context.Context, Refund) error
}

// Linker gives the page in the merchant's account at the provider for a reference, subscription or payment.
type Linker interface {
	MerchantURL(reference, id string) string
}
