package sales

import (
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
		if now {
			deed = "cancelled " + h.Item.Name + " at once"
		}
		// The line is written first, so that it is there even if the provider's answer is lost.
		err = store.Write(s.app, func(tx core.App) error {
			if known {
				return nil
			}
			return errors.Join(takenActions.Put(tx, taken), s.accounts.Note(tx, accounts.AboutAdmin, a.User, a.Admin+" "+deed+"."))
		})
		if err == nil {
			err = s.stopFor(ctx, h.Subscription, now)
		}
		if err != nil {
			return err
		}
		return s.finish(s.app, a, taken, "")
	})
	return effects, err
}

func (s *Service) stopFor(ctx context.Context, sub *rules.Subscription, now bool) error {
	if now {
		if err := store.Run(s.app, "UPDATE billing_subscriptions SET cut_off_at = ? WHERE id = ?", s.now(), sub.ID); err != nil {
			return err
		}
	}
	if sub.Renews {
		return s.stop(ctx, sub, rules.AdminAsked, now)
	}
	_, err := s.reread(ctx, sub)
	return err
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
	_, keepsTerms := s.providers[h.Provider].(interface{ KeepsMinimumTerms() })
	effects := []string{h.Item.Name + " ends now, and is not charged again.", "Nothing is refunded."}
	if !now && (keepsTerms || !h.Failing()) {
		effects = []string{fmt.Sprintf("%s lasts until %s, and then is not charged again.", h.Item.Name, s.accounts.Day(h.PeriodEnd))}
		if keepsTerms {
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
