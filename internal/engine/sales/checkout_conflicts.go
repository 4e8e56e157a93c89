package sales

import (
	"context"
	"slices"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// makeWay sees to it that a signed-in purchase cannot be paid twice, and completes the order.
// It returns an earlier checkout when that one is the answer.
func (s *Service) makeWay(ctx context.Context, wanted *checkout, order *provider.Order) (*checkout, error) {
	buyer, err := s.accounts.Entitlement(s.app, order.User)
	if err != nil {
		return nil, err
	}
	if buyer.Seated() {
		return nil, rules.ErrOwnerOnly
	}
	user, err := accounts.FindUser(s.app, order.User)
	if err != nil {
		return nil, err
	}
	order.Email, order.Name, order.Verified = user.Email(), user.GetString("name"), user.Verified()

	// What is stored may be a webhook behind, so ask first.
	if err := s.syncBeforeBuying(ctx, order); err != nil {
		return nil, err
	}
	c, a, err := s.accounts.CurrentAccess(s.app, order.User)
	if err != nil {
		return nil, err
	}
	if a.OnHold {
		return nil, rules.ErrOnHold
	}
	rivals, err := s.rivalCheckouts(c, order)
	if err != nil {
		return nil, err
	}
	if paying := collect.Find(rivals, func(r *checkout) bool { return r.Status == provider.CheckoutProcessing }); paying != nil && order.Product.Kind != provider.TokenPack {
		return nil, rules.Refuse("checkout", "payment_processing", "An earlier payment for this is still being processed. Wait for its result.").
			With(map[string]any{"checkout": paying.ID})
	}
	unreachable, err := store.List[string](s.app, "SELECT id FROM billing_subscriptions WHERE user = ? AND NOT ("+notMissing+")", order.User)
	if err != nil {
		return nil, err
	}
	if h := s.inTheWay(&a, order, unreachable); h != nil {
		if err := s.replaceFailing(ctx, h, order); err != nil {
			return nil, err
		}
		return s.makeWay(ctx, wanted, order)
	}
	_, givesTrials := s.providers[order.Price.Provider].(provider.TrialGiver)
	if givesTrials && !buyer.Own.TrialUsed && !a.HadTrial() && order.Price.Interval != provider.Once {
		order.TrialDays = order.Price.TrialDays
	}
	wanted.Trial = order.TrialDays > 0
	return s.closeRivals(ctx, wanted, order, rivals)
}

// replaceFailing ends an add-on that is off for a failed renewal when it is subscribed to again, so that the
// provider cannot collect that renewal as well. Any other subscription stays in the way.
func (s *Service) replaceFailing(ctx context.Context, h *rules.Holding, order *provider.Order) error {
	inTheWay := rules.Refuse("subscription", "already_subscribed",
		"You have %s already. Change, resume or cancel that subscription on your account page instead of buying another.", h.Item.Name).
		With(map[string]any{"subscription": h.ID})
	if h.Failing() {
		inTheWay.Message = "The last payment for your " + h.Item.Name + " failed. Update the card, or cancel it first, on your account page."
	}
	if !s.canStop(h.Subscription, rules.Replaced) || !order.StoredCard || h.Live || !h.Failing() {
		return inTheWay
	}
	// The provider's own retry may just have succeeded.
	if _, err := s.sync(ctx, h.Provider, h.Reference, syncOptions{poll: true}); err != nil {
		return err
	}
	if fresh, err := accounts.Subscriptions.First(s.app, "id = ?", h.ID); err != nil || fresh == nil || !fresh.Failing() {
		return err
	}
	if err := s.stop(ctx, h.Subscription, rules.Replaced, true); err != nil {
		return err
	}
	if still, err := accounts.Subscriptions.First(s.app, "id = ? AND renews", h.ID); err != nil || still == nil {
		return err
	}
	return inTheWay
}

// syncBeforeBuying reads the account's customers at the order's provider, and wherever a rival checkout is open.
func (s *Service) syncBeforeBuying(ctx context.Context, order *provider.Order) error {
	const ownCustomers = "user = ? AND provider = ? AND NOT deleted AND provider_customer_id = reference ORDER BY rowid"
	var stale []inbox.Job
	if _, opens := s.providers[order.Price.Provider].(provider.Opener); opens {
		owned, err := accounts.Customers.Where(s.app, ownCustomers, order.User, order.Price.Provider)
		if err != nil {
			return err
		}
		for _, c := range owned {
			stale = append(stale, inbox.Job{Kind: c.Provider, Subject: c.Reference})
		}
	}
	c, err := s.accounts.Catalog(s.app)
	if err != nil {
		return err
	}
	rivals, err := s.rivalCheckouts(c, order)
	if err != nil {
		return err
	}
	for _, rival := range rivals {
		j := inbox.Job{Kind: rival.Provider, Subject: rival.Reference}
		if j.Subject != "" && s.providers[j.Kind] != nil && !slices.Contains(stale, j) {
			stale = append(stale, j)
		}
	}
	for _, j := range stale {
		if _, err := s.sync(ctx, j.Kind, j.Subject, syncOptions{}); err != nil {
			return err
		}
	}
	first, err := accounts.Customers.First(s.app, "NOT gift AND NOT missing AND "+ownCustomers, order.User, order.Price.Provider)
	if first != nil {
		order.Reference = first.Reference
	}
	return err
}

// rivalCheckouts are the account's unfinished checkouts for the same product, for any plan, or with a trial.
func (s *Service) rivalCheckouts(c *rules.Catalog, order *provider.Order) ([]checkout, error) {
	unfinished, err := Checkouts.Where(s.app, `(status IN ('open', 'processing') OR status = 'failed' AND url != '' AND expires_at > ?2) AND (user = ?1
		OR (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?1)) ORDER BY rowid DESC`, order.User, s.now())
	return slices.DeleteFunc(unfinished, func(other checkout) bool {
		price := c.Price(other.Price)
		if price == nil || c.Product(price.ProductID) == nil || other.Reference == "" && rules.Due(other.ExpiresAt, s.now()) {
			return true
		}
		secondTrial := other.Trial && other.Status == provider.CheckoutOpen && order.Price.TrialDays > 0
		return !secondTrial && !rules.Compete(c.Product(price.ProductID), &order.Product)
	}), err
}

// inTheWay returns the subscription that the order would duplicate.
func (s *Service) inTheWay(a *rules.Access, order *provider.Order, unreachable []string) *rules.Holding {
	return a.FindHolding(func(h *rules.Holding) bool {
		beingEnded := h.Status == provider.Failed && rules.NeverPaid.Allows(h.Subscription)
		if h.Provider == rules.Manual || h.Frozen || beingEnded || slices.Contains(unreachable, h.ID) || !h.CompetesWith(&order.Product) {
			return false
		}
		covers := h.Live && h.Item.Rank >= order.Product.Rank
		if order.Price.Interval == provider.Once {
			return covers && h.ForLife()
		}
		_, changes := s.providers[h.Provider].(provider.Changer)
		return h.Renews || covers || changes && a.Resumable(h)
	})
}

func (s *Service) closeRivals(ctx context.Context, wanted *checkout, order *provider.Order, rivals []checkout) (reusable *checkout, err error) {
	for i := range rivals {
		rival := &rivals[i]
		expirer, expires := s.providers[rival.Provider].(provider.Expirer)
		// Where pages cannot be closed, one with a declined try can still be paid.
		if rival.Status == provider.CheckoutProcessing || rival.Status == provider.CheckoutFailed && (expires || rival.ProviderID == "") {
			continue
		}
		// A page that cannot be closed is used again whatever its return URL, rather than left payable beside a new one.
		alike := rival.ReturnURL == wanted.ReturnURL && rival.Locale == wanted.Locale && rival.Trial == wanted.Trial
		sameOrder := rival.Price == wanted.Price && rival.Seats == wanted.Seats && rival.User == wanted.User
		payable := rival.URL != "" && s.now().Before(rival.ExpiresAt)
		if reusable == nil && sameOrder && payable && (alike || !expires && rival.Reference != "") {
			reusable, rival.Status = rival, provider.CheckoutOpen
			continue
		}
		if !expires || rival.ProviderID == "" {
			if rival.URL == "" && rival.ProviderID == "" {
				rival.Status = provider.CheckoutExpired
				err = Checkouts.Save(s.app, rival)
			}
		} else {
			err = s.expire(ctx, expirer, rival, order)
		}
		if err != nil {
			return nil, err
		}
	}
	return reusable, nil
}

func (s *Service) expire(ctx context.Context, expirer provider.Expirer, rival *checkout, order *provider.Order) error {
	if err := expirer.Expire(ctx, rival.ProviderID); err != nil {
		return rules.Unavailable(err)
	}
	closed, err := s.refreshCheckout(ctx, rival.ID)
	if err != nil {
		return err
	}
	// The buyer may have paid it in another tab just now.
	if closed.Status != provider.CheckoutExpired && closed.Status != provider.CheckoutFailed && order.Product.Kind != provider.TokenPack {
		return rules.Refuse("checkout", "payment_processing", "An earlier checkout for this has just been completed.").With(map[string]any{"checkout": rival.ID})
	}
	return nil
}
