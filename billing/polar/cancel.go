package polar

import (
	"context"
	"net/http"
	"net/url"

	"github.com/pockettill/pockettill/billing/provider"
)

func (p *Provider) subscription(ctx context.Context, id string) (subscription, error) {
	return get[subscription](ctx, p, "subscriptions/", id)
}

// update has one aim, as Polar takes no more in a call.
func (p *Provider) update(ctx context.Context, id string, aim body) (subscription, error) {
	return one[subscription](ctx, p, http.MethodPatch, "subscriptions/"+url.PathEscape(id), aim)
}

func unlessCanceledAlready(err error) error {
	if refusalOf(err).name == "AlreadyCanceledSubscription" {
		return nil
	}
	return err
}

// Cancel implements provider.Canceller.
func (p *Provider) Cancel(ctx context.Context, target provider.Target) error {
	sub, err := p.subscription(ctx, target.ID)
	switch {
	case err != nil || sub.ended() || sub.CancelAtPeriodEnd:
		return err
	case sub.Status == "paused":
		// Polar would answer that it is cancelled already, and charge again when the pause ends. It has no paid days to keep.
		return p.Terminate(ctx, target)
	}
	_, err = p.update(ctx, sub.ID, body{"cancel_at_period_end": true})
	return unlessCanceledAlready(err)
}

// Resume implements provider.Canceller.
func (p *Provider) Resume(ctx context.Context, target provider.Target) error {
	sub, err := p.subscription(ctx, target.ID)
	if err == nil && (sub.CancelAtPeriodEnd || sub.ended()) {
		_, err = p.update(ctx, sub.ID, body{"cancel_at_period_end": false})
	}
	if refusalOf(err).status == http.StatusGone {
		return refuse("subscription", "not_running", "This subscription has ended, so it cannot be resumed.")
	}
	return err
}

// Terminate implements provider.Canceller.
func (p *Provider) Terminate(ctx context.Context, target provider.Target) error {
	return unlessCanceledAlready(p.call(ctx, http.MethodDelete, "subscriptions/"+url.PathEscape(target.ID), nil, nil))
}
