package billing

import (
	"context"
	"slices"
)

// makeWay sees to it that a signed-in purchase cannot be paid twice, and completes the order.
// It returns an earlier checkout when that one is the answer.
func (s *Service) makeWay(ctx context.Context, wanted *checkout, order *Order) (*checkout, error) {
	user, err := s.currentUser(s.app, order.User)
	if err != nil {
		return nil, err
	}
	if user.GetString(fieldAccount) != "" {
		return nil, errOwnerOnly
	}
	order.Email, order.Name = user.Email(), user.GetString("name")

	// What is stored may be a webhook behind, so ask first.
	if err := s.syncBeforeBuying(ctx, order); err != nil {
		return nil, err
	}
	c, a, err := s.currentAccess(s.app, order.User)
	if err != nil {
		return nil, err
	}
	if a.onHold {
		return nil, errFrozen
	}
	rivals, err := s.rivalCheckouts(c, order)
	if err != nil {
		return nil, err
	}
	if paying := find(rivals, func(r *checkout) bool { return r.Status == CheckoutProcessing }); paying != nil && order.Product.Kind != TokenPack {
		return nil, refuse("checkout", "payment_processing", "An earlier payment for this is still being processed. Wait for its result.").
			with(map[string]any{"checkout": paying.ID})
	}
	if h := s.inTheWay(&a, order); h != nil {
		if err := s.replaceFailing(ctx, h, order); err != nil {
			return nil, err
		}
		return s.makeWay(ctx, wanted, order)
	}
	if _, givesTrials := s.providers[order.Price.Provider].(TrialGiver); givesTrials && a.trialAvailable() && order.Price.Interval != Once {
		order.TrialDays = order.Price.TrialDays
	}
	wanted.Trial = order.TrialDays > 0
	return s.closeRivals(ctx, wanted, order, rivals)
}

// replaceFailing ends an add-on that is off for a failed renewal when it is subscribed to again, so that the
// provider cannot collect that renewal as well. Any other subscription stays in the way.
func (s *Service) replaceFailing(ctx context.Context, h *holding, order *Order) error {
	inTheWay := refuse("subscription", "already_subscribed",
		"You have %s already. Change, resume or cancel that subscription on your account page instead of buying another.", h.product.Name).
		with(map[string]any{"subscription": h.ID})
	if h.failing() {
		inTheWay.Message = "The last payment for your " + h.product.Name + " failed. Update the card, or cancel it first, on your account page."
	}
	canceller, cancels := s.providers[h.Provider].(Canceller)
	if !cancels || !order.StoredCard || h.live || !h.failing() {
		return inTheWay
	}
	// The provider's own retry may just have succeeded.
	if _, err := s.sync(ctx, h.Provider, h.Reference, syncOptions{poll: true}); err != nil {
		return err
	}
	if fresh, err := subscriptions.First(s.app, "id = ?", h.ID); err != nil || fresh == nil || !fresh.failing() {
		return err
	}
	if err := s.act(ctx, h.subscription, func() error { return canceller.Terminate(ctx, h.target()) }); err != nil {
		return err
	}
	if still, err := subscriptions.First(s.app, "id = ? AND renews", h.ID); err != nil || still == nil {
		return err
	}
	return inTheWay
}

// syncBeforeBuying reads the account's customers at the order's provider, and wherever a rival checkout is open.
func (s *Service) syncBeforeBuying(ctx context.Context, order *Order) error {
	const ownCustomers = "user = ? AND provider = ? AND NOT deleted AND provider_customer_id = reference ORDER BY rowid"
	var stale []job
	if _, opens := s.providers[order.Price.Provider].(Opener); opens {
		owned, err := customers.Where(s.app, ownCustomers, order.User, order.Price.Provider)
		if err != nil {
			return err
		}
		for _, c := range owned {
			stale = append(stale, job{c.Provider, c.Reference})
		}
	}
	c, err := s.catalog()
	if err != nil {
		return err
	}
	rivals, err := s.rivalCheckouts(c, order)
	if err != nil {
		return err
	}
	for _, rival := range rivals {
		if j := (job{rival.Provider, rival.Reference}); j.Reference != "" && s.providers[j.Provider] != nil && !slices.Contains(stale, j) {
			stale = append(stale, j)
		}
	}
	for _, j := range stale {
		if _, err := s.sync(ctx, j.Provider, j.Reference, syncOptions{}); err != nil {
			return err
		}
	}
	first, err := customers.First(s.app, "NOT gift AND "+ownCustomers, order.User, order.Price.Provider)
	if first != nil {
		order.Reference = first.Reference
	}
	return err
}

// rivalCheckouts are the account's unfinished checkouts for the same product, for any plan, or with a trial.
func (s *Service) rivalCheckouts(c *catalog, order *Order) ([]checkout, error) {
	unfinished, err := checkouts.Where(s.app, `(status IN ('open', 'processing') OR status = 'failed' AND url != '' AND expires_at > ?2) AND (user = ?1
		OR (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?1)) ORDER BY rowid DESC`, order.User, s.now())
	return slices.DeleteFunc(unfinished, func(other checkout) bool {
		price := c.price(other.Price)
		if price == nil || c.product(price.ProductID) == nil || other.Reference == "" && due(other.ExpiresAt, s.now()) {
			return true
		}
		secondTrial := other.Trial && other.Status == CheckoutOpen && order.Price.TrialDays > 0
		return !secondTrial && !c.product(price.ProductID).competesWith(&order.Product)
	}), err
}

// inTheWay returns the subscription that the order would duplicate.
func (s *Service) inTheWay(a *access, order *Order) *holding {
	return a.any(func(h *holding) bool {
		if h.Provider == manual || h.Frozen || h.Status == Failed || !h.competesWith(&order.Product) {
			return false
		}
		covers := h.live && h.product.Rank >= order.Product.Rank
		if order.Price.Interval == Once {
			return covers && h.forLife()
		}
		_, changes := s.providers[h.Provider].(Changer)
		return h.Renews || covers || changes && a.resumable(h)
	})
}

func (s *Service) closeRivals(ctx context.Context, wanted *checkout, order *Order, rivals []checkout) (reusable *checkout, err error) {
	for i := range rivals {
		rival := &rivals[i]
		expirer, expires := s.providers[rival.Provider].(Expirer)
		// Where pages cannot be closed, one with a declined try can still be paid.
		if rival.Status == CheckoutProcessing || rival.Status == CheckoutFailed && (expires || rival.ProviderID == "") {
			continue
		}
		// A page that cannot be closed is used again whatever its return URL, rather than left payable beside a new one.
		alike := rival.ReturnURL == wanted.ReturnURL && rival.Locale == wanted.Locale && rival.Trial == wanted.Trial
		if reusable == nil && rival.URL != "" && rival.Price == wanted.Price && rival.User == wanted.User &&
			s.now().Before(rival.ExpiresAt) && (alike || !expires && rival.Reference != "") {
			reusable, rival.Status = rival, CheckoutOpen
			continue
		}
		if !expires || rival.ProviderID == "" {
			if rival.URL == "" && rival.ProviderID == "" {
				rival.Status = CheckoutExpired
				err = checkouts.Save(s.app, rival)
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

func (s *Service) expire(ctx context.Context, expirer Expirer, rival *checkout, order *Order) error {
	if err := expirer.Expire(ctx, rival.ProviderID); err != nil {
		return unavailable(err)
	}
	closed, err := s.refreshCheckout(ctx, rival.ID)
	if err != nil {
		return err
	}
	// The buyer may have paid it in another tab just now.
	if closed.Status != CheckoutExpired && closed.Status != CheckoutFailed && order.Product.Kind != TokenPack {
		return refuse("checkout", "payment_processing", "An earlier checkout for this has just been completed.").with(map[string]any{"checkout": rival.ID})
	}
	return nil
}
