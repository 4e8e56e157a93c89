package stripe

import (
	"cmp"
	"context"
	"errors"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// Cancel implements provider.Canceller. The subscription's other items go on.
func (p *Provider) Cancel(ctx context.Context, target provider.Target) error {
	m, err := p.manage(ctx, target)
	if err != nil || ended(m.Subscription) || m.item == nil {
		return explain(err)
	}
	if err := p.dropWaitingUpgrade(ctx, m); err != nil {
		return explain(err)
	}
	changes := m.planned(m.Subscription)
	changes[m.item.Price.ID] = (sequel{})
	if changes.staying(m.Subscription) == 0 {
		return explain(cmp.Or(m.err, p.cancelAll(ctx, m.Subscription)))
	}
	if m.err != nil || m.CancelAt != 0 && m.CancelAt <= m.CurrentPeriodEnd {
		return explain(m.err)
	}
	return explain(p.replan(ctx, m, changes))
}

// replan refuses where a schedule would lift an end date that staff have set.
func (p *Provider) replan(ctx context.Context, m *managed, changes plan) error {
	if m.CancelAt != 0 && len(changes) > 0 {
		return errMerchantsSchedule
	}
	return p.schedule(ctx, m.Subscription, changes)
}

// keyTermsDropped marks a subscription whose cancellation took the place of the merchant's schedule or end date.
// Resuming it would bring it back without them.
const keyTermsDropped = "pockettill_terms_dropped"

// cancelAll releases any schedule first, since Stripe refuses to cancel a subscription that one manages.
func (p *Provider) cancelAll(ctx context.Context, sub *api.Subscription) error {
	if isMerchants(sub.Schedule) || sub.CancelAt > sub.CurrentPeriodEnd {
		mark := &api.SubscriptionParams{Params: api.Params{Context: ctx}, Metadata: map[string]string{keyTermsDropped: "true"}}
		if _, err := p.api.Subscriptions.Update(sub.ID, mark); err != nil {
			return err
		}
	}
	if err := p.release(ctx, sub); err != nil {
		return err
	}
	_, err := p.api.Subscriptions.Update(sub.ID, &api.SubscriptionParams{Params: api.Params{Context: ctx}, CancelAtPeriodEnd: new(true)})
	if err == nil {
		sub.CancelAtPeriodEnd, sub.CancelAt = true, sub.CurrentPeriodEnd
	}
	return err
}

// Resume implements provider.Canceller. The subscription's other items stay cancelled, if they are.
func (p *Provider) Resume(ctx context.Context, target provider.Target) error {
	m, err := p.manage(ctx, target)
	if err != nil || m.item == nil {
		return explain(err)
	}
	changes := m.planned(m.Subscription)
	if m.err != nil {
		return m.err
	}
	if !m.CancelAtPeriodEnd && (m.CancelAt == 0 || m.CancelAt > m.CurrentPeriodEnd) {
		if next, planned := changes[m.item.Price.ID]; planned && next.price == "" {
			delete(changes, m.item.Price.ID)
		}
		return explain(p.replan(ctx, m, changes))
	}

	if isMerchants(m.Schedule) || m.Metadata[keyTermsDropped] != "" {
		return errMerchantsSchedule
	}
	clear(changes)
	for _, other := range itemsOf(m.Subscription) {
		// An item that the catalog lacks could not be resumed by itself, so it comes back with the first that is.
		if other != m.item && m.slot(other.Price.ID) != "" {
			changes[other.Price.ID] = sequel{}
		}
	}
	if err := p.resumeAll(ctx, m.Subscription); err != nil {
		return explain(err)
	}
	if err := p.schedule(ctx, m.Subscription, changes); err != nil {
		// Otherwise the others would be charged again.
		return explain(errors.Join(err, p.cancelAll(ctx, m.Subscription)))
	}
	return nil
}

func (p *Provider) resumeAll(ctx context.Context, sub *api.Subscription) error {
	if err := p.release(ctx, sub); err != nil {
		return err
	}
	params := &api.SubscriptionParams{Params: api.Params{Context: ctx}}
	if sub.CancelAtPeriodEnd {
		params.CancelAtPeriodEnd = new(false)
	} else {
		params.AddExtra("cancel_at", "")
	}
	_, err := p.api.Subscriptions.Update(sub.ID, params)
	if err == nil {
		sub.CancelAtPeriodEnd, sub.CancelAt = false, 0
	}
	return err
}

// Terminate implements provider.Canceller.
func (p *Provider) Terminate(ctx context.Context, target provider.Target) error {
	m, err := p.manage(ctx, target)
	switch {
	case err != nil || ended(m.Subscription) || m.item == nil && !target.Whole:
	case len(itemsOf(m.Subscription)) > 1 && !target.Whole:
		_, err = p.api.Subscriptions.Update(m.ID, &api.SubscriptionParams{Params: api.Params{Context: ctx}, ProrationBehavior: new("none"),
			Items: []*api.SubscriptionItemsParams{{ID: &m.item.ID, Deleted: new(true)}}})
	default:
		_, err = p.api.Subscriptions.Cancel(m.ID, &api.SubscriptionCancelParams{Params: api.Params{Context: ctx}})
	}
	return explain(err)
}
