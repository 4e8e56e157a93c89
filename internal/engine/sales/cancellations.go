package sales

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// stop is the only way in which billing cancels at a provider. It stores the reason before it calls.
// With now set, the subscription ends at once, and otherwise with its paid period.
func (s *Service) stop(ctx context.Context, sub *rules.Subscription, reason rules.StopReason, now bool) error {
	canceller, cancels := s.providers[sub.Provider].(provider.Canceller)
	if !cancels || !reason.Allows(sub) {
		return fmt.Errorf("this server cannot cancel at %s: cancel %s there, then dismiss this event", sub.Provider, sub.ProviderID)
	}
	if err := s.storeStop(sub, reason); err != nil {
		return err
	}
	return s.act(ctx, sub, func() error {
		if s.endsAtOnce(sub, now) {
			target := sub.Target()
			target.Whole = reason == rules.UserDeleted
			return canceller.Terminate(ctx, target)
		}
		return canceller.Cancel(ctx, sub.Target())
	})
}

func (s *Service) keepsTerms(sub *rules.Subscription) bool {
	_, keeps := s.providers[sub.Provider].(interface{ KeepsMinimumTerms() })
	return keeps
}

// endsAtOnce is true of one that is unpaid too, or the provider would go on trying to collect.
// But a failed payment is no way out of a minimum term.
func (s *Service) endsAtOnce(sub *rules.Subscription, now bool) bool {
	return now || sub.Failing() && !s.keepsTerms(sub)
}

func (s *Service) storeStop(sub *rules.Subscription, reason rules.StopReason) error {
	return store.Write(s.app, func(tx core.App) error {
		first, err := store.Exec(tx, "INSERT OR IGNORE INTO _billing_cancellations (subscription, reason, at) VALUES (?, ?, ?)", sub.ID, reason, s.now())
		// An admin's action has a line of its own, with their name.
		if err != nil || sub.User == "" || reason == rules.AdminAsked || first == 0 && reason != rules.Asked {
			return err
		}
		name, err := store.Value[string](tx, "SELECT name FROM billing_products WHERE id = ?", sub.Product)
		if err != nil {
			return err
		}
		return s.accounts.Note(tx, accounts.AboutAccess, sub.User, fmt.Sprintf("Stopping the charges for %s, because %s.", name, reason.Words()))
	})
}

// canStop reports whether this server can, and may, stop a subscription for a reason.
func (s *Service) canStop(sub *rules.Subscription, reason rules.StopReason) bool {
	_, cancels := s.providers[sub.Provider].(provider.Canceller)
	return cancels && reason.Allows(sub)
}

// reread gives a subscription as its provider has it now.
func (s *Service) reread(ctx context.Context, sub *rules.Subscription) (*rules.Subscription, error) {
	if _, err := s.sync(ctx, sub.Provider, sub.Reference, syncOptions{}); err != nil {
		return nil, err
	}
	fresh, err := accounts.Subscriptions.First(s.app, "id = ?", sub.ID)
	return cmp.Or(fresh, sub), err
}

// terminate ends a deleted user's subscription, or one whose first payment has failed, if that is still so.
func (s *Service) terminate(ctx context.Context, sub *rules.Subscription) error {
	if sub.User == "" {
		return s.stop(ctx, sub, rules.UserDeleted, true)
	}
	sub, err := s.reread(ctx, sub)
	if err != nil || sub.Status != provider.Failed || !sub.Renews || !rules.NeverPaid.Allows(sub) {
		return err
	}
	return s.stop(ctx, sub, rules.NeverPaid, true)
}

// queueStop has a replaced subscription stopped, and again if it is resumed at the provider.
// Where billing cannot or may not do that, the user is asked by mail, once a period.
func (s *Service) queueStop(tx core.App, h, successor *rules.Holding) error {
	if !s.canStop(h.Subscription, rules.Replaced) {
		installed, err := accounts.InstalledAt(tx)
		if imported := successor.StartedAt.Before(installed); err != nil || imported {
			return err
		}
		ask := taskAbout(h.Subscription, taskStopRenewal, h.PeriodEnd.Format(time.DateOnly))
		ask.ByMail = true
		return s.enqueue(tx, ask)
	}
	waiting, err := s.Tasks.Table.First(tx, "user = ? AND user != '' AND type = ? AND status IN ('pending', 'failed') AND instr(event_id, ?)", h.User, taskStopRenewal, h.ID)
	if err != nil || waiting != nil {
		return err
	}
	return s.enqueue(tx, taskAbout(h.Subscription, taskStopRenewal, core.GenerateDefaultRandomId()))
}

// StoppedWithoutReason finds the subscriptions that were stopped since a time although no reason allowed it.
func (s *Service) StoppedWithoutReason(since time.Time) (providerIDs []string, err error) {
	stops, err := store.List[struct {
		Reason     rules.StopReason `db:"reason"`
		ProviderID string           `db:"id"`
		Foreign    bool             `db:"foreign"`
	}](s.app, `SELECT c.reason, s.provider_subscription_id, s.made_elsewhere FROM _billing_cancellations c
		JOIN billing_subscriptions s ON s.id = c.subscription WHERE c.at >= ?`, since)
	for _, stop := range stops {
		if !stop.Reason.Allows(&rules.Subscription{Foreign: stop.Foreign}) {
			providerIDs = append(providerIDs, stop.ProviderID)
		}
	}
	return providerIDs, err
}
