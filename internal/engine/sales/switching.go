package sales

import (
	"context"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// PlanSwitch is the way to a plan that the running subscription cannot change to, such as one at another provider.
// It cancels what renews, and keeps the wish until the paid days are over, so that no day is paid for twice.
// Where this server cannot cancel, the wish is kept all the same, and the buyer cancels at the provider.
func (s *Service) PlanSwitch(ctx context.Context, userID, priceSlug string) error {
	buyer, err := s.accounts.Entitlement(s.app, userID)
	if err != nil {
		return err
	}
	price, err := s.priceOnSale(buyer.Catalog, priceSlug)
	switch {
	case err != nil:
		return err
	case buyer.Seated():
		return rules.ErrOwnerOnly
	case buyer.OnHold:
		return rules.ErrOnHold
	case buyer.Catalog.Product(price.ProductID).Kind != provider.Plan:
		return rules.Refuse("price", "invalid_change", "Only a plan can follow another. Use checkout for %s.", price.Slug)
	case buyer.CoversForLife(buyer.Catalog.Product(price.ProductID)),
		buyer.FindHolding(func(h *rules.Holding) bool {
			return h.Price == price.ID && h.Renews && h.Live && !h.Cancelled() && !h.Failing()
		}) != nil:
		return rules.Refuse("subscription", "already_subscribed", "You have this plan already, or one that includes it.")
	}
	for _, h := range buyer.RunningPlans() {
		if h.Renews && s.canStop(h.Subscription, rules.Asked) {
			if err := s.Cancel(ctx, userID, h.ID); err != nil {
				return err
			}
		}
	}
	return s.storeSwitch(userID, price.ID)
}

// DropSwitch forgets the wish. What was cancelled for it stays so until it is resumed.
func (s *Service) DropSwitch(userID string) error { return s.storeSwitch(userID, "") }

func (s *Service) storeSwitch(userID, priceID string) error {
	return store.Write(s.app, func(tx core.App) error {
		s.accounts.Touch(tx, userID)
		return setSwitch(tx, userID, priceID)
	})
}

func setSwitch(tx core.App, userID, priceID string) error {
	return store.Run(tx, "UPDATE _billing_accounts SET switch_price = ? WHERE user = ?", priceID, userID)
}
