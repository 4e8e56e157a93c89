package adoption

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/engine/rules"
)

// What earlier integrations wrote as a status.
var (
	payingStatuses = []string{"pro", "active", "paid", "premium", "lifetime", "subscribed", "past_due"}
	trialStatuses  = []string{"trial", "trialing", "on_trial"}
	lapsedStatuses = []string{"cancelled", "canceled", "expired", "ended", "unpaid", "paused"}
	unpaidStatuses = []string{"", "free", "none", "inactive", "incomplete", "incomplete_expired"}
)

// claim is what one record says of a user's plan: their own, or a row of the app's subscriptions.
type claim struct {
	user, field, status, tier string
	periodEnd, trialEnd       time.Time
	cancelled                 bool
	// mirrored says that the status is Stripe's own, where canceled means that it is over.
	mirrored bool
}

// outcome is what a claim gives.
type outcome struct {
	// plan is empty if there never was one. It gives access until ends, unless it is over.
	plan string
	ends time.Time
	over bool
	// renewsAt is kept for the app to read, and ends nothing.
	renewsAt time.Time

	frozen, trial, forLife bool
	// claimed says that the status reads as paying.
	claimed bool
	// unclear says why the admin must map the status.
	unclear string
}

func (o outcome) live() bool { return o.plan != "" && !o.over }

// value is what the admin maps: the status with the tier, as in active/gold, or the one that there is.
func (c claim) value() string { return strings.Trim(c.status+"/"+c.tier, "/") }

func (c claim) plan() string {
	if lower := strings.ToLower(c.tier); lower == "pro" || slices.Contains(unpaidStatuses, lower) || slices.Contains(trialStatuses, lower) {
		return "pro"
	}
	return c.tier
}

// judge decides one claim. paidUntil is from the field that the admin has named, and outranks the status.
// linked says that the user has a customer at a provider, whose word will replace this.
func judge(c claim, mapped map[string]string, paidUntil time.Time, linked bool, now time.Time) outcome {
	value, tier := strings.ToLower(cmp.Or(c.status, c.tier)), strings.ToLower(c.tier)
	target := cmp.Or(mapped[strings.ToLower(c.value())], mapped[value])
	isMapped := target != ""
	isTrial := slices.Contains(trialStatuses, value) || isMapped && strings.Contains(value, "trial") || slices.Contains(payingStatuses, value) && slices.Contains(trialStatuses, tier)
	o := outcome{plan: c.plan(), trial: isTrial, forLife: value == "lifetime" || strings.EqualFold(c.tier, "lifetime")}
	paying := o.trial || slices.Contains(payingStatuses, value)
	o.claimed = paying || c.status != "" && !slices.Contains(lapsedStatuses, value) && !slices.Contains(unpaidStatuses, strings.ToLower(c.tier))

	switch {
	case target == rules.StatusFree:
		return outcome{claimed: o.claimed}
	case target == rules.StatusFrozen, !isMapped && value == rules.StatusFrozen:
		return outcome{frozen: true}
	case target == rules.StatusCancelled, !isMapped && slices.Contains(lapsedStatuses, value):
		runsOut := isMapped || strings.HasPrefix(value, "cancel") && !c.mirrored
		o.ends = cmp.Or(paidUntil, c.periodEnd)
		o.over = !o.ends.After(now) || paidUntil.IsZero() && !runsOut
		return o
	case isMapped:
		o.plan, o.claimed = target, true
	case paying && !o.trial && tier != "" && slices.Contains(unpaidStatuses, tier):
		return outcome{unclear: "reads as both paying and not"}
	case paying, value == "" && !paidUntil.IsZero():
	case slices.Contains(unpaidStatuses, value):
		return outcome{claimed: o.claimed}
	default:
		return outcome{unclear: "may or may not mean paying"}
	}

	// A period's end alone proves nothing: the renewal may simply not have been written down.
	switch {
	case o.forLife:
	case o.trial:
		o.ends = cmp.Or(paidUntil, c.trialEnd, c.periodEnd)
	case c.cancelled:
		o.ends = cmp.Or(paidUntil, c.periodEnd)
	default:
		o.ends = paidUntil
	}
	if o.ends.IsZero() && !o.forLife && c.periodEnd.After(now) {
		o.renewsAt = c.periodEnd
	}
	if o.trial && o.ends.IsZero() && !isMapped && !linked {
		return outcome{unclear: "is a trial without an end date"}
	}
	o.over = rules.Due(o.ends, now)
	return o
}

// outranks picks among the outcomes of one user.
func (o outcome) outranks(other outcome) bool {
	switch {
	case o.frozen != other.frozen:
		return o.frozen
	case o.live() != other.live():
		return o.live()
	case (o.plan == "") != (other.plan == ""):
		return o.plan != ""
	default:
		return cmp.Or(o.ends, rules.Forever).After(cmp.Or(other.ends, rules.Forever))
	}
}

func (o outcome) describe() (plan, term string) {
	switch {
	case o.unclear != "":
		return "?", ""
	case o.frozen:
		return rules.FreePlan, "frozen"
	case !o.live():
		return rules.FreePlan, ""
	case !o.ends.IsZero():
		return o.plan, "until their date"
	case o.forLife:
		return o.plan, "for life"
	default:
		return o.plan, "until their subscription is read"
	}
}
