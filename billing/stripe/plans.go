package stripe

import (
	"cmp"
	"fmt"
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
	// keyQuantities lists the quantity that each has and is to have, as in 5>3, with a dash for one that stays.
	keyQuantities = "pockettill_quantities"
	// keyDue is the end of the period in which that was asked for.
	keyDue = "pockettill_due"
	// keyBasis tells what the subscription was like when its next phase was written.
	keyBasis = "pockettill_basis"
)

// plan says what becomes of some of a subscription's items when its period ends, by their prices.
type plan map[string]sequel

// sequel is an item in the next period.
type sequel struct {
	// price is "" for an item that ends.
	price string
	// quantity is 0 for one that stays as it is.
	quantity int64
}

func unchanged(item *api.SubscriptionItem) sequel { return sequel{price: item.Price.ID} }

// becomes is the sequel of an item that is to have a price and a quantity, either of which it may have already.
func becomes(item *api.SubscriptionItem, price string, quantity int64) sequel {
	if quantity == item.Quantity {
		quantity = 0
	}
	return sequel{price, quantity}
}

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

// next is an item's sequel.
func (s *shelf) next(sub *api.Subscription, item *api.SubscriptionItem) sequel {
	if isOurs(sub.Schedule) && sub.Schedule.Metadata[keyTo] != "" {
		return s.askedFor(sub, item)
	}
	phase, items := nextPhase(sub), itemsOf(sub)
	if phase == nil || isOurs(sub.Schedule) && !slices.Contains(leaving(sub), item.Price.ID) {
		return unchanged(item)
	}
	var arriving []sequel
	for _, planned := range phase.Items {
		switch {
		case planned.Price == nil:
		case planned.Price.ID == item.Price.ID:
			return becomes(item, item.Price.ID, planned.Quantity)
		case !slices.ContainsFunc(items, func(other *api.SubscriptionItem) bool { return other.Price.ID == planned.Price.ID }):
			arriving = append(arriving, becomes(item, planned.Price.ID, planned.Quantity))
		}
	}
	for _, next := range arriving {
		if s.rivals(next.price, item.Price.ID) || !isOurs(sub.Schedule) && s.slot(next.price) == "" && len(arriving) == 1 {
			return next
		}
	}
	return sequel{}
}

// askedFor goes by the metadata, since the phases fall behind when staff move the period or the price.
// A downgrade lapses when its price is left by other means, but a cancellation and a number of seats follow the item.
func (s *shelf) askedFor(sub *api.Subscription, item *api.SubscriptionItem) sequel {
	price, metadata := item.Price.ID, sub.Schedule.Metadata
	from, to, quantities := leaving(sub), strings.Split(metadata[keyTo], ","), strings.Split(metadata[keyQuantities], ",")
	due, _ := strconv.ParseInt(metadata[keyDue], 10, 64)
	for i := 0; sub.CurrentPeriodStart < due && !ended(sub) && i < min(len(from), len(to)); i++ {
		moved := s.rivals(from[i], price) && !slices.ContainsFunc(itemsOf(sub), func(other *api.SubscriptionItem) bool { return other.Price.ID == from[i] })
		var quantity int64
		if i < len(quantities) {
			quantity = quantityAsked(item, quantities[i])
		}
		switch {
		case to[i] == "-" && (from[i] == price || moved):
			return sequel{}
		case from[i] == price && s.perSeat(price) && !s.perSeat(to[i]):
			return becomes(item, to[i], 1)
		case from[i] == price:
			return becomes(item, to[i], quantity)
		case moved && s.perSeat(price) && s.perSeat(to[i]):
			return becomes(item, price, quantity)
		}
	}
	return unchanged(item)
}

// quantityAsked reads an entry of keyQuantities. A number of seats lapses once the item has been given another.
func quantityAsked(item *api.SubscriptionItem, entry string) int64 {
	had, wanted, _ := strings.Cut(entry, ">")
	if had != strconv.FormatInt(item.Quantity, 10) {
		return 0
	}
	quantity, _ := strconv.ParseInt(wanted, 10, 64)
	return quantity
}

func (changes plan) metadata(sub *api.Subscription) map[string]string {
	var from, to, quantities []string
	for _, item := range itemsOf(sub) {
		next, planned := changes[item.Price.ID]
		if !planned {
			continue
		}
		quantity := "-"
		if next.quantity > 0 {
			quantity = fmt.Sprintf("%d>%d", item.Quantity, next.quantity)
		}
		from, to, quantities = append(from, item.Price.ID), append(to, cmp.Or(next.price, "-")), append(quantities, quantity)
	}
	return map[string]string{keyFrom: strings.Join(from, ","), keyTo: strings.Join(to, ","), keyQuantities: strings.Join(quantities, ","),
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
		if next := s.next(sub, item); isOurs(sub.Schedule) && next != unchanged(item) {
			changes[item.Price.ID] = next
		}
	}
	return changes
}

// staying counts the items that a plan leaves on the subscription.
func (changes plan) staying(sub *api.Subscription) (count int) {
	for _, item := range itemsOf(sub) {
		if next, planned := changes[item.Price.ID]; !planned || next.price != "" {
			count++
		}
	}
	return count
}
