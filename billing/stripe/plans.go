package stripe

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	api "github.com/stripe/stripe-go/v76"
)

// Metadata of the schedules that are made here.
const (
	// keyFrom lists the prices that the subscription is meant to leave.
	keyFrom = "pockettill_from"
	// keyTo lists what each becomes, with a dash for nothing.
	keyTo = "pockettill_to"
	// keyDue is the end of the period in which that was asked for.
	keyDue = "pockettill_due"
	// keyBasis tells what the subscription was like when its next phase was written.
	keyBasis = "pockettill_basis"
)

// plan says what becomes of some of a subscription's prices when its period ends: another price, or "" for nothing.
type plan map[string]string

// nextPhase is the phase that starts with the next period, if one does.
func nextPhase(sub *api.Subscription) *api.SubscriptionSchedulePhase {
	if sub.Schedule == nil || ended(sub) {
		return nil
	}
	for _, phase := range sub.Schedule.Phases {
		if phase.StartDate == sub.CurrentPeriodEnd && len(phase.Items) > 0 {
			return phase
		}
	}
	return nil
}

// nextPrice is an item's price in the next period, or "" if it is not in it.
func (s *shelf) nextPrice(sub *api.Subscription, item *api.SubscriptionItem) string {
	if isOurs(sub.Schedule) && sub.Schedule.Metadata[keyTo] != "" {
		return s.askedFor(sub, item.Price.ID)
	}
	phase, items := nextPhase(sub), itemsOf(sub)
	if phase == nil || isOurs(sub.Schedule) && !slices.Contains(leaving(sub), item.Price.ID) {
		return item.Price.ID
	}
	var arriving []string
	for _, planned := range phase.Items {
		switch {
		case planned.Price == nil:
		case planned.Price.ID == item.Price.ID:
			return item.Price.ID
		case !slices.ContainsFunc(items, func(other *api.SubscriptionItem) bool { return other.Price.ID == planned.Price.ID }):
			arriving = append(arriving, planned.Price.ID)
		}
	}
	for _, price := range arriving {
		if s.rivals(price, item.Price.ID) || !isOurs(sub.Schedule) && s.slot(price) == "" && len(arriving) == 1 {
			return price
		}
	}
	return ""
}

// askedFor goes by the metadata, since the phases fall behind when staff move the period or the price.
// A downgrade lapses when its price is left by other means, but a cancellation follows the item.
func (s *shelf) askedFor(sub *api.Subscription, price string) string {
	from, to := leaving(sub), strings.Split(sub.Schedule.Metadata[keyTo], ",")
	due, _ := strconv.ParseInt(sub.Schedule.Metadata[keyDue], 10, 64)
	for i := 0; sub.CurrentPeriodStart < due && !ended(sub) && i < min(len(from), len(to)); i++ {
		moved := s.rivals(from[i], price) && !slices.ContainsFunc(itemsOf(sub), func(item *api.SubscriptionItem) bool { return item.Price.ID == from[i] })
		switch {
		case to[i] == "-" && (from[i] == price || moved):
			return ""
		case from[i] == price:
			return to[i]
		}
	}
	return price
}

func (changes plan) metadata(sub *api.Subscription) map[string]string {
	from := slices.Sorted(maps.Keys(changes))
	var to []string
	for _, price := range from {
		to = append(to, cmp.Or(changes[price], "-"))
	}
	return map[string]string{keyFrom: strings.Join(from, ","), keyTo: strings.Join(to, ","),
		keyDue: strconv.FormatInt(sub.CurrentPeriodEnd, 10), keyBasis: basis(sub)}
}

func isOurs(schedule *api.SubscriptionSchedule) bool {
	return schedule != nil && schedule.Metadata[keyFrom] != ""
}

func leaving(sub *api.Subscription) []string {
	return strings.Split(sub.Schedule.Metadata[keyFrom], ",")
}

// isMerchants reports whether someone else's schedule has anything still to do.
func isMerchants(schedule *api.SubscriptionSchedule) bool {
	if schedule == nil || isOurs(schedule) || len(schedule.Phases) == 0 {
		return false
	}
	last := schedule.Phases[len(schedule.Phases)-1]
	return schedule.EndBehavior == api.SubscriptionScheduleEndBehaviorCancel || schedule.CurrentPhase == nil || last.StartDate > schedule.CurrentPhase.StartDate
}

// planned is what has been asked for here and still applies.
func (s *shelf) planned(sub *api.Subscription) plan {
	changes := plan{}
	for _, item := range itemsOf(sub) {
		if next := s.nextPrice(sub, item); isOurs(sub.Schedule) && next != item.Price.ID {
			changes[item.Price.ID] = next
		}
	}
	return changes
}

// staying counts the items that a plan leaves on the subscription.
func (changes plan) staying(sub *api.Subscription) (count int) {
	for _, item := range itemsOf(sub) {
		if next, planned := changes[item.Price.ID]; !planned || next != "" {
			count++
		}
	}
	return count
}
