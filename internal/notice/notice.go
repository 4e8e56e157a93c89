// Package notice says what billing mails, and sends it within a deadline.
package notice

import (
	"slices"
	"time"
)

// Kind is what a mail is about.
type Kind string

// The mails that billing sends.
const (
	PaymentFailed      Kind = "payment_failed"
	Claim              Kind = "claim"
	CancelYourself     Kind = "cancel_yourself"
	DoubleSubscription Kind = "double_subscription"
	Invitation         Kind = "invitation"
	QuotaLow           Kind = "quota_low"
	QuotaReached       Kind = "quota_reached"
	StuckEvents        Kind = "stuck_events"
	Purchase           Kind = "purchase"
	Change             Kind = "change"
	Cancellation       Kind = "cancellation"
	TrialEnding        Kind = "trial_ending"
	RenewalComing      Kind = "renewal_coming"
	AccessEnded        Kind = "access_ended"
	SwitchDue          Kind = "switch_due"
)

// Notice is a mail to send.
type Notice struct {
	Kind Kind
	To   string
	// Name is the product, company or meter that it is about.
	Name string
	Link string
	// Until is when access, the invitation or the period ends, if that is still ahead.
	Until time.Time
	// Used and Limit are a meter's, in words.
	Used, Limit string

	// Variant picks another wording of the kind.
	Variant string
	// User is the recipient, if they have an account. Language applies where they have not chosen one.
	User, Language string
	// Product is the id of the product that Name is of.
	Product string
	// Amount is what was paid or is owed, and Price what each Interval costs, both in minor units of Currency.
	Amount, Price      int64
	Currency, Interval string
	// LastCharge is that of a cancelled subscription which fills a minimum term.
	LastCharge time.Time
	Inviter    string
	// Seats is the quantity of a price that is per seat.
	Seats int64
}

// Informs reports whether a mail only tells of what the account page shows too. Such mail does not wait for a mail server to be set up.
func (k Kind) Informs() bool {
	return slices.Contains([]Kind{Purchase, Change, Cancellation, TrialEnding, RenewalComing, AccessEnded, SwitchDue}, k)
}
