package sales

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/store"
)

// refundDoubt is how long a refund that no read has shown yet holds up another of the same payment.
const refundDoubt = time.Hour

var errRefundUnconfirmed = rules.Refuse("payment", "refund_unconfirmed",
	"A refund of this payment was asked for, and the provider has not confirmed it yet. It is not sent twice. Look at the provider; if it is not there, start a new refund after an hour.")

// RefundRequest names what an admin gives back.
type RefundRequest struct {
	Payment string
	// Amount is 0 for all that is left.
	Amount int64
	// Refunded, if set, is what the admin saw as refunded already. The request is refused if that has changed.
	Refunded *int64
}

// Refund gives back all or a part of a payment, through its provider.
func (s *Service) Refund(ctx context.Context, a Action, request RefundRequest) ([]string, error) {
	return s.actThere(ctx, a, func(ctx context.Context) ([]string, error) {
		taken, known, err := s.recall(s.app, a, fmt.Sprint("refund ", request.Payment, " ", request.Amount))
		if err != nil || taken.Done {
			return nil, err
		}
		p, err := s.freshPayment(ctx, a.User, request.Payment)
		if err != nil {
			return nil, err
		}
		refunder, refunds := s.providers[p.Provider].(provider.Refunder)
		_, repeats := refunder.(interface{ RepeatsRefundsSafely() })
		switch {
		case !refunds:
			return nil, rules.Refuse("payment", "not_supported", "This server cannot refund through %s. Do it there.", p.Provider)
		case known && p.Refunded >= taken.RefundedAfter:
			return nil, s.finish(s.app, a, taken, "")
		case known && !repeats:
			return nil, errRefundUnconfirmed
		}
		refund, all, err := s.planRefund(a, p, request)
		if err == nil {
			err = refunder.CheckRefund(refund)
		}
		if err != nil {
			return nil, err
		}
		effects, err := s.refundEffects(p, all, refund)
		if err != nil || a.Preview {
			return effects, err
		}
		if !known {
			if err := s.announceRefund(a, taken, p, refund); err != nil {
				return nil, err
			}
		}
		return effects, s.sendRefund(ctx, a, taken, p, func() error { return refunder.Refund(ctx, refund) })
	})
}

// freshPayment reads first, since staff may have refunded it at the provider.
func (s *Service) freshPayment(ctx context.Context, userID, id string) (*rules.Payment, error) {
	p, err := Payments.First(s.app, "id = ? AND user = ?", id, userID)
	if err != nil || p == nil {
		return nil, cmp.Or(err, error(rules.NotFound("payment")))
	}
	if _, err := s.sync(ctx, p.Provider, p.Reference, syncOptions{poll: true}); err != nil {
		return nil, err
	}
	return Payments.First(s.app, "id = ?", id)
}

// planRefund also gives all payments of the same customer.
func (s *Service) planRefund(a Action, p *rules.Payment, request RefundRequest) (refund provider.Refund, all []rules.Payment, err error) {
	left := p.Amount - p.Refunded
	refund = provider.Refund{Key: security.SHA256(a.Key)[:32], Reference: p.Reference, Payment: p.ProviderID, Amount: cmp.Or(request.Amount, left), Currency: p.Currency}
	unseen, err := store.Value[bool](s.app, "SELECT 1 FROM _billing_actions WHERE user = ? AND payment = ? AND key != ? AND refunded_after > ? AND at > ?",
		a.User, p.ID, a.Key, p.Refunded, s.now().Add(-refundDoubt))
	switch {
	case err != nil:
		return refund, nil, err
	case unseen:
		return refund, nil, errRefundUnconfirmed
	case request.Refunded != nil && *request.Refunded != p.Refunded:
		return refund, nil, rules.Refuse("refunded", "stale_form", "%s of this payment has been refunded by now. Look again before you refund more.", money.Say(p.Refunded, p.Currency))
	case p.Disputed:
		return refund, nil, rules.Refuse("payment", "refund_refused", "This payment is disputed, so its money has been taken back already.")
	case left <= 0:
		return refund, nil, rules.Refuse("payment", "refund_refused", "Nothing is left of this payment.")
	case refund.Amount < 1 || refund.Amount > left:
		return refund, nil, rules.Invalid("amount", "The amount can be up to the %s that is left of this payment.", money.Say(left, p.Currency))
	}
	all, err = Payments.Where(s.app, byReference, p.Provider, p.Reference)
	chargeOf := func(p *rules.Payment) string { return strings.SplitN(p.ProviderID, "/", 2)[0] }
	refund.Rest, refund.Only = refund.Amount == left, len(all) == 1
	refund.Shared = collect.Find(all, func(other *rules.Payment) bool {
		return other.ID != p.ID && chargeOf(other) == chargeOf(p) && other.PaidAt.Equal(p.PaidAt)
	}) != nil
	return refund, all, err
}

// announceRefund stores the intent before the call, so that a lost answer is never followed by a blind repeat.
func (s *Service) announceRefund(a Action, taken *takenAction, p *rules.Payment, refund provider.Refund) error {
	taken.Payment, taken.RefundedAfter = p.ID, p.Refunded+refund.Amount
	return store.Write(s.app, func(tx core.App) error {
		text := fmt.Sprintf("%s asked for a refund of %s for %s.", a.Admin, money.Say(refund.Amount, p.Currency), p.Description)
		return errors.Join(takenActions.Put(tx, taken), s.accounts.Note(tx, accounts.AboutAdmin, a.User, text))
	})
}

func (s *Service) sendRefund(ctx context.Context, a Action, taken *takenAction, p *rules.Payment, send func() error) error {
	var refusal *provider.Error
	failure := s.act(ctx, &rules.Subscription{Provider: p.Provider, Reference: p.Reference}, func() error {
		err := send()
		refusal, _ = err.(*provider.Error)
		return err
	})
	if refusal != nil {
		err := store.Write(s.app, func(tx core.App) error {
			return errors.Join(store.Run(tx, "DELETE FROM _billing_actions WHERE key = ?", a.Key), s.accounts.Note(tx, accounts.AboutAdmin, a.User, "That refund was refused. "+refusal.Message))
		})
		return cmp.Or(err, failure)
	}
	arrived, err := store.Value[bool](s.app, "SELECT refunded >= ? FROM billing_payments WHERE id = ?", taken.RefundedAfter, p.ID)
	if err != nil || failure != nil && !arrived {
		return cmp.Or(err, failure)
	}
	return s.finish(s.app, a, taken, "")
}

// refundEffects puts the refund through the rules that will apply to it.
func (s *Service) refundEffects(p *rules.Payment, all []rules.Payment, refund provider.Refund) ([]string, error) {
	effects := []string{fmt.Sprintf("%s of the %s paid on %s goes back to the buyer. This cannot be undone.",
		money.Say(refund.Amount, p.Currency), money.Say(p.Amount, p.Currency), s.accounts.Day(p.PaidAt))}
	if refund.Shared {
		effects = append(effects, "It was charged together with other items, and the provider refunds the charge. Unless the amount fits this item alone, it is spread over them all.")
	}
	after := collect.Find(all, func(other *rules.Payment) bool { return other.ID == p.ID })
	after.Refunded += refund.Amount
	lost, err := s.accounts.MonthlyTokensLost(s.app, after)
	if err != nil {
		return nil, err
	}
	lost += p.TokensKept() - after.TokensKept()
	if lost > 0 {
		effects = append(effects, fmt.Sprintf("%d tokens are taken back, even if they have been spent.", lost))
	}
	if p.MonthlyTokens > 0 {
		effects = append(effects, "Tokens that have lapsed are not taken back. Those of the months to come shrink with the payment.")
	}

	c, before, err := s.accounts.CurrentAccess(s.app, p.User)
	if err != nil {
		return nil, err
	}
	subs, err := accounts.Subscriptions.Where(s.app, "user = ? ORDER BY rowid", p.User)
	sub := collect.Find(subs, func(sub *rules.Subscription) bool {
		return sub.Provider == p.Provider && sub.ProviderID == p.Subscription
	})
	if err != nil || sub == nil {
		return effects, err
	}
	wasFrozen := sub.Frozen
	rules.ApplyReversals(sub, all, s.now())
	if sub.Frozen && !wasFrozen {
		effects = append(effects, p.Description+" gives no access for the period that this paid for.")
	}
	access := s.accounts.Derive(c, subs)
	effects = append(effects, planEffect(&before, &access)...)
	if access.Seats() < before.Seats() {
		effects = append(effects, fmt.Sprintf("The seats go from %d to %d.", before.Seats(), access.Seats()))
		if sub.Renews && sub.PaidPrice != "" {
			effects = append(effects, "Take them off the subscription at "+rules.ProviderName(sub.Provider)+" too, without proration. Until then, the buyer can add none.")
		}
	}
	if sub.Renews {
		effects = append(effects, "This does not ask for the subscription to stop. If it still renews afterwards and should not, cancel it.")
	}
	return effects, nil
}
