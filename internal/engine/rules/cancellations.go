package rules

// StopReason is why billing stops a subscription at its provider. There are no others.
type StopReason string

// The reasons to stop a subscription.
const (
	Asked       StopReason = "asked"
	AdminAsked  StopReason = "admin_asked"
	UserDeleted StopReason = "user_deleted"
	Replaced    StopReason = "replaced"
	NeverPaid   StopReason = "never_paid"
)

// Allows reports whether a reason is enough. What the merchant sold elsewhere is not billing's to tidy away.
func (r StopReason) Allows(sub *Subscription) bool {
	switch r {
	case Asked, AdminAsked, UserDeleted:
		return true
	case Replaced, NeverPaid:
		return !sub.Foreign
	default:
		return false
	}
}

// Words completes the sentence "It was stopped, because".
func (r StopReason) Words() string {
	return map[StopReason]string{Asked: "the user asked for that", AdminAsked: "an admin asked for that", UserDeleted: "its user was deleted",
		Replaced: "another purchase replaced it", NeverPaid: "its first payment failed"}[r]
}
