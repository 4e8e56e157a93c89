package sales

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// CancelFor cancels a user's subscription, at the end of its period or now. It refunds nothing.
func (s *Service) CancelFor(ctx context.Context, a Action, subscriptionID string, now bool) (effects []string, err error) {
	err = s.manage(ctx, a.User, subscriptionID, func(ctx context.Context, _ *rules.Catalog, access *rules.Access, h *rules.Holding) error {
		taken, known, err := s.recall(s.app, a, fmt.Sprint("cancel ", subscriptionID, now))
		switch {
		case err != nil || taken.Done:
			return err
		case h.Provider == rules.Manual:
			return rules.Invalid("subscription", "This is a grant. End it with the action grant and revoke.")
		case h.Renews && !s.canStop(h.Subscription, rules.AdminAsked):
			return notSupported(h)
		case !known && !h.Renews && (!now || !h.Live):
			return errNotRunning
		}
		effects = s.cancelEffects(access, h, now)
		if a.Preview {
			return nil
		}
		deed := "cancelled " + h.Item.Name + " for the end of its period"
		if s.endsAtOnce(h.Subscription, now) {
			deed = "cancelled " + h.Item.Name + " at once"
		}
		// The line is written first, so that it is there even if the provider's answer is lost.
		err = store.Write(s.app, func(tx core.App) error {
			if known {
				return nil
			}
			return errors.Join(takenActions.Put(tx, taken), s.accounts.Note(tx, accounts.AboutAdmin, a.User, a.Admin+" "+deed+"."))
		})
		if err != nil {
			return err
		}
		if failure := s.stopFor(ctx, h.Subscription, now); failure != nil {
			return cmp.Or(s.dropCutOff(a, h.ID), failure)
		}
		return s.finish(s.app, a, taken, "")
	})
	return effects, err
}

func (s *Service) stopFor(ctx context.Context, sub *rules.Subscription, now bool) error {
	var cutOff time.Time
	if now {
		cutOff = s.now()
	}
	if err := store.Run(s.app, "UPDATE billing_subscriptions SET cut_off_at = ? WHERE id = ?", cutOff, sub.ID); err != nil {
		return err
	}
	if sub.Renews {
		return s.stop(ctx, sub, rules.AdminAsked, now)
	}
	_, err := s.reread(ctx, sub)
	return err
}

// dropCutOff follows a failed call. A cut-off that stayed would take the paid days from a later, ordinary cancellation.
func (s *Service) dropCutOff(a Action, subscriptionID string) error {
	return store.Write(s.app, func(tx core.App) error {
		running, err := store.Exec(tx, "UPDATE billing_subscriptions SET cut_off_at = ? WHERE id = ? AND status != ?", time.Time{}, subscriptionID, provider.Ended)
		if err != nil || running == 0 {
			return err
		}
		return s.accounts.Note(tx, accounts.AboutAdmin, a.User, "The provider did not confirm that cancellation.")
	})
}

// applyCutOff ends what an admin has cancelled at once, where the provider would let its paid days run out.
func applyCutOff(sub *rules.Subscription, now time.Time) {
	switch {
	case sub.CutOffAt.IsZero():
	case !sub.Renews:
		sub.Status, sub.CancelAtPeriodEnd, sub.EndsAt = provider.Ended, false, sub.CutOffAt
	case now.Sub(sub.CutOffAt) > inbox.JobTimeout:
		// The cancellation failed, or was undone at the provider. Whoever is charged keeps their access.
		sub.CutOffAt = time.Time{}
	}
}

func (s *Service) cancelEffects(access *rules.Access, h *rules.Holding, now bool) []string {
	effects := []string{h.Item.Name + " ends now, and is not charged again.", "Nothing is refunded."}
	if !s.endsAtOnce(h.Subscription, now) {
		effects = []string{fmt.Sprintf("%s lasts until %s, and then is not charged again.", h.Item.Name, s.accounts.Day(h.PeriodEnd))}
		if !h.Live {
			effects = []string{h.Item.Name + " gives no access now, and is not charged again."}
		}
		if s.keepsTerms(h.Subscription) {
			effects = append(effects, "If it has a minimum term, it runs and is charged until that ends.")
		}
	}
	_, wholeOrders := s.providers[h.Provider].(interface{ StopsWholeOrders() })
	for _, other := range access.Holdings {
		switch {
		case other.ID == h.ID || !other.Renews:
		case wholeOrders && h.Renews && other.Provider == h.Provider && other.Reference == h.Reference:
			effects = append(effects, other.Item.Name+" is in the same order, and is cancelled with it.")
		default:
			effects = append(effects, other.Item.Name+" goes on being charged.")
		}
	}
	return effects
}
