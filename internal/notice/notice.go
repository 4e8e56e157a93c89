// Package notice says what billing mails, and sends it within a deadline.
package notice

import "time"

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
}
