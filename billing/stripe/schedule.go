package stripe

import (
	"context"
	"errors"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"

	api "github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/form"

	"github.com/pockettill/pockettill/billing/provider"
)

// Metadata of the schedules that are made here.
const (
	// keyFrom lists the prices that the subscription is meant to leave.
	keyFrom = "pockettill_from"
	// keyBasis tells what the subscription was like when its next phase was written.
	keyBasis = "pockettill_basis"
)

var errMerchantsSchedule = &provider.Error{Subject: "subscription", Code: "agreed_terms",
	Message: "This subscription has a schedule or an end date that was agreed with the seller. Ask them to change it."}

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

// planned is what has been asked for here and still applies. A price that has been left by other means drops out.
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

// keepPlanCurrent follows an upgrade, or a change by staff, into the next phase, which would otherwise undo it.
func (p *Provider) keepPlanCurrent(ctx context.Context, sub *api.Subscription, shelf *shelf) error {
	if !isOurs(sub.Schedule) || ended(sub) {
		return nil
	}
	changes, written := shelf.planned(sub), sub.Schedule.Metadata[keyBasis]
	if shelf.err != nil || len(changes) > 0 && (written == "" || written == basis(sub)) {
		return shelf.err
	}
	return p.schedule(ctx, sub, changes)
}

// basis is a digest of all that a phase takes over from its subscription.
func basis(sub *api.Subscription) string {
	values := &form.Values{}
	form.AppendTo(values, phaseOf(sub, &api.SubscriptionSchedulePhase{}, nil))
	return strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(values.Encode()))), 16)
}

// schedule has a plan carried out when the period ends, in place of any earlier one.
func (p *Provider) schedule(ctx context.Context, sub *api.Subscription, changes plan) (err error) {
	switch {
	case isMerchants(sub.Schedule):
		return errMerchantsSchedule
	case len(changes) == 0:
		return p.release(ctx, sub)
	case changes.staying(sub) == 0:
		return p.cancelAll(ctx, sub)
	case sub.Schedule == nil:
		if sub.Schedule, err = p.api.SubscriptionSchedules.New(&api.SubscriptionScheduleParams{Params: api.Params{Context: ctx}, FromSubscription: &sub.ID}); err != nil {
			sub.Schedule = nil
			return err
		}
	}
	running := runningPhase(sub.Schedule)
	if running == nil {
		return errors.New("the subscription's schedule has no phase")
	}
	// An update replaces every phase and unsets what it leaves out, so the running one is restated in full.
	current, next := phaseOf(sub, running, nil), phaseOf(sub, running, changes)
	current.StartDate, current.EndDate = &running.StartDate, &sub.CurrentPeriodEnd
	if sub.Status == api.SubscriptionStatusTrialing {
		current.TrialEnd = &sub.TrialEnd
	}
	next.Iterations, next.ProrationBehavior = new(int64(1)), new("none")
	updated, err := p.api.SubscriptionSchedules.Update(sub.Schedule.ID, &api.SubscriptionScheduleParams{
		Params: api.Params{Context: ctx}, EndBehavior: new("release"), ProrationBehavior: new("none"),
		Phases:   []*api.SubscriptionSchedulePhaseParams{current, next},
		Metadata: map[string]string{keyFrom: strings.Join(slices.Sorted(maps.Keys(changes)), ","), keyBasis: basis(sub)},
	})
	if err == nil {
		sub.Schedule = updated
	}
	return err
}

func runningPhase(schedule *api.SubscriptionSchedule) *api.SubscriptionSchedulePhase {
	for _, phase := range schedule.Phases {
		if schedule.CurrentPhase == nil || phase.StartDate == schedule.CurrentPhase.StartDate {
			return phase
		}
	}
	return nil
}

// release drops a subscription's schedule, and leaves the subscription as it is.
func (p *Provider) release(ctx context.Context, sub *api.Subscription) error {
	if sub.Schedule == nil {
		return nil
	}
	params := &api.SubscriptionScheduleReleaseParams{Params: api.Params{Context: ctx}}
	if sub.CancelAt != 0 {
		params.PreserveCancelDate = new(true)
	}
	_, err := p.api.SubscriptionSchedules.Release(sub.Schedule.ID, params)
	if err == nil {
		sub.Schedule = nil
	}
	return err
}
