package sales

import (
	"context"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

var errNotRunning = rules.Refuse("subscription", "not_running", "This subscription is not in a state that allows this.")

func notSupported(h *rules.Holding) error {
	return rules.Refuse("subscription", "not_supported", "This cannot be done here for a purchase through %s. Use the provider's own pages.", h.Provider).
		With(map[string]any{"links": collect.OrEmpty(h.Links)})
}

// act changes a subscription at its provider, then reads the result the ordinary way.
func (s *Service) act(ctx context.Context, sub *rules.Subscription, action func() error) error {
	var failure error
	_, err := s.sync(ctx, sub.Provider, sub.Reference, syncOptions{poll: true, before: func() error {
		// Even a failed call may have taken effect, so the read follows either way.
		failure = rules.Unavailable(action())
		return nil
	}})
	if failure != nil || err != nil {
		if err := s.Receive(sub.Provider, provider.Event{Type: Recheck, Reference: sub.Reference}); err != nil {
			return err
		}
	}
	return failure
}

// manage runs action on one of an owner's subscriptions, as the provider has it now.
func (s *Service) manage(ctx context.Context, userID, subscriptionID string, action func(context.Context, *rules.Catalog, *rules.Access, *rules.Holding) error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), inbox.JobTimeout)
	defer cancel()
	unlock, err := s.lockAccount(ctx, userID)
	if err != nil {
		return err
	}
	defer unlock()
	sub, err := accounts.Subscriptions.First(s.app, "id = ? AND user = ?", subscriptionID, userID)
	if err != nil {
		return err
	}
	if sub == nil {
		return s.missingSubscription(userID)
	}
	if sub.Provider != rules.Manual {
		if _, err := s.sync(ctx, sub.Provider, sub.Reference, syncOptions{}); err != nil {
			return err
		}
	}
	c, a, err := s.accounts.CurrentAccess(s.app, userID)
	if err != nil {
		return err
	}
	h := a.FindHolding(func(h *rules.Holding) bool { return h.ID == subscriptionID })
	if h == nil {
		return rules.NotFound("subscription")
	}
	return action(ctx, c, &a, h)
}

func (s *Service) missingSubscription(userID string) error {
	caller, err := s.accounts.Entitlement(s.app, userID)
	if err != nil {
		return err
	}
	if caller.Seated() {
		return rules.ErrOwnerOnly
	}
	return rules.NotFound("subscription")
}

// Cancel stops a subscription's renewals. What is paid for lasts to the end of its period.
func (s *Service) Cancel(ctx context.Context, userID, subscriptionID string) error {
	return s.manage(ctx, userID, subscriptionID, func(ctx context.Context, _ *rules.Catalog, _ *rules.Access, h *rules.Holding) error {
		switch {
		case h.CancelAtPeriodEnd && !h.Renews, !h.LastCharge.IsZero() && h.Renews:
			return nil
		case !h.Renews:
			return errNotRunning
		case !s.canStop(h.Subscription, rules.Asked):
			return notSupported(h)
		}
		return s.stop(ctx, h.Subscription, rules.Asked, false)
	})
}

// Resume undoes Cancel before the paid period ends, and charges nothing.
func (s *Service) Resume(ctx context.Context, userID, subscriptionID string) error {
	return s.manage(ctx, userID, subscriptionID, func(ctx context.Context, _ *rules.Catalog, a *rules.Access, h *rules.Holding) error {
		canceller, ok := s.providers[h.Provider].(provider.Canceller)
		switch {
		case h.Renews && !h.CancelAtPeriodEnd && h.LastCharge.IsZero():
			return nil
		case a.OnHold:
			return rules.ErrOnHold
		case !a.Resumable(h):
			return errNotRunning
		case !ok:
			return notSupported(h)
		}
		return s.act(ctx, h.Subscription, func() error { return canceller.Resume(ctx, h.Target()) })
	})
}

// Portal gives the provider's page for a subscription's card, or for the account's if none is named.
func (s *Service) Portal(ctx context.Context, userID, subscriptionID, returnURL, locale string) (string, error) {
	back, err := s.portalReturn(returnURL)
	if err != nil {
		return "", err
	}
	subs, err := accounts.Subscriptions.Where(s.app, "user = ?1 AND provider != 'manual' AND NOT gift AND ?2 IN ('', id) AND "+notMissing+
		" ORDER BY status = 'past_due' DESC, renews DESC, rowid DESC", userID, subscriptionID)
	if err != nil {
		return "", err
	}
	if subscriptionID == "" {
		// Someone who has only bought tokens has a customer, and no subscription.
		owned, err := accounts.Customers.Where(s.app, "user = ? AND NOT deleted AND NOT missing AND NOT gift AND provider_customer_id = reference", userID)
		if err != nil {
			return "", err
		}
		for _, c := range owned {
			subs = append(subs, rules.Subscription{Provider: c.Provider, Reference: c.Reference})
		}
	}
	for _, sub := range subs {
		if portal, ok := s.providers[sub.Provider].(provider.Portal); ok {
			url, err := portal.Portal(ctx, sub.Target(), back, locale)
			return url, rules.Unavailable(err)
		}
		if url := sub.Links["card"]; url != "" {
			return url, nil
		}
	}
	if len(s.providers) == 0 {
		return "", noProvider("")
	}
	return "", s.missingSubscription(userID)
}
