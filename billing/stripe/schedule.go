package stripe

import (
	"context"
	"errors"
	"hash/crc32"
	"strconv"

	api "github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/form"

	"github.com/pockettill/pockettill/billing/provider"
)

var errMerchantsSchedule = &provider.Error{Subject: "subscription", Code: "agreed_terms",
	Message: "This subscription has a schedule or an end date that was agreed with the seller. Ask them to change it."}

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
	values.Add("period_end", strconv.FormatInt(sub.CurrentPeriodEnd, 10))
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
		Metadata: changes.metadata(sub),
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
