package billing

import (
	"cmp"
	"time"

	"github.com/pocketbase/pocketbase/core"
)

// own saves a customer as a user's, and gives that user all that the customer has bought. It is safe to repeat.
func (s *Service) own(tx core.App, catalog *catalog, c *customer, userID string) error {
	newlyOwned := c.User == ""
	c.User, c.Standing = userID, standingOwned
	if err := customers.Save(tx, c); err != nil {
		return err
	}
	subs, err := subscriptions.Where(tx, byReference, c.Provider, c.Reference)
	if err != nil {
		return err
	}
	for _, sub := range subs {
		if sub.User == "" || sub.Gift != c.Gift {
			sub.User, sub.Gift = userID, c.Gift
			if err := subscriptions.Save(tx, &sub); err != nil {
				return err
			}
		}
	}
	if err := s.ownPayments(tx, catalog, c); err != nil {
		return err
	}
	if err := s.endAdoption(tx, catalog, userID, subs); err != nil {
		return err
	}
	if err := s.refreshWith(tx, catalog, userID); err != nil {
		return err
	}
	if err := s.followUp(tx, catalog, userID); err != nil {
		return err
	}
	s.announce(tx, userID)
	if !newlyOwned {
		return nil
	}

	followers, err := customers.Where(tx, "standing = 'unclaimed' AND provider = ? AND follows = ? AND follows != ''", c.Provider, c.Reference)
	for i := 0; err == nil && i < len(followers); i++ {
		err = s.own(tx, catalog, &followers[i], userID)
	}
	return err
}

// endAdoption ends an adopted grant once the subscription that it stood in for is known.
// One that was over before billing was installed cannot be that.
func (s *Service) endAdoption(tx core.App, c *catalog, userID string, subs []subscription) error {
	grant, err := subscriptions.First(tx, "user = ? AND adopted AND status = 'active'", userID)
	if err != nil || grant == nil {
		return err
	}
	installed, err := installedAt(tx)
	successor := find(subs, func(sub *subscription) bool {
		product := c.product(sub.Product)
		end := cmp.Or(sub.EndsAt, sub.PeriodEnd, forever)
		return sub.HadAccess && product != nil && product.Kind == Plan && (sub.Renews || end.After(installed)) &&
			(sub.Renews || !sub.Frozen)
	})
	if err != nil || successor == nil {
		return err
	}
	grant.Status = Ended
	if err := subscriptions.Save(tx, grant); err != nil {
		return err
	}
	return s.note(tx, internal, "access", userID, "The subscription "+successor.ProviderID+" took over from the plan that was kept from before PocketTill.")
}

func (s *Service) ownPayments(tx core.App, catalog *catalog, c *customer) error {
	paid, err := payments.Where(tx, byReference+" ORDER BY rowid", c.Provider, c.Reference)
	if err != nil {
		return err
	}
	for _, p := range paid {
		if p.User != "" && p.tokensKept() == p.TokensPosted {
			continue
		}
		if product := catalog.product(p.Product); p.User == "" && product != nil {
			fire(s, tx, &s.paymentReceived, &PaymentEvent{ID: p.ID, User: c.User, Provider: p.Provider,
				Product: product.Slug, Amount: p.Amount, Currency: p.Currency})
		}
		p.User = c.User
		if err := s.postTokens(tx, &p); err != nil {
			return err
		}
		if err := payments.Save(tx, &p); err != nil {
			return err
		}
	}
	return nil
}

// followUp queues what an account's subscriptions call for: mail, and stopping charges that buy nothing.
func (s *Service) followUp(tx core.App, c *catalog, userID string) error {
	a, err := s.accessOf(tx, c, userID)
	if err != nil {
		return err
	}
	// An import can bring failures from long ago, which nobody should be mailed about.
	const recent = 45 * 24 * time.Hour
	for i := range a.holdings {
		h := &a.holdings[i]
		about := task{Subscription: h.ID}
		twin := a.any(func(other *holding) bool {
			return other.ID < h.ID && other.Renews && other.live && other.competesWith(h.product)
		})
		switch {
		case !h.Renews:
		case h.Status == Failed:
			err = s.enqueue(tx, taskTerminate, h.ID, userID, about)
		case a.supersededBy(h) != nil:
			err = s.queueStop(tx, h)
		case h.failing() && s.now().Sub(h.PastDueSince) < recent:
			err = s.enqueue(tx, taskMailFailure, h.ID+"/"+h.PastDueSince.Format(time.DateOnly), userID, about)
		case h.live && twin != nil && a.supersededBy(twin) == nil:
			err = s.enqueue(tx, taskMailDouble, h.ID+"/"+twin.ID, userID, about)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// queueStop stops again what is resumed at the provider. Where only a mail can ask for that, one a period will do.
func (s *Service) queueStop(tx core.App, h *holding) error {
	occasion := h.PeriodEnd.Format(time.DateOnly)
	if _, cancels := s.providers[h.Provider].(Canceller); cancels {
		waiting, err := events.First(tx, "user = ? AND user != '' AND type = ? AND status IN ('pending', 'failed') AND instr(event_id, ?)", h.User, taskStopRenewal, h.ID)
		if err != nil || waiting != nil {
			return err
		}
		occasion = core.GenerateDefaultRandomId()
	}
	return s.enqueue(tx, taskStopRenewal, h.ID+"/"+occasion, h.User, task{Subscription: h.ID})
}

// competesWith reports whether having both would be paying for the same thing twice.
func (p *Product) competesWith(other *Product) bool {
	return p != nil && other != nil && (p.ID == other.ID || p.Kind == Plan && other.Kind == Plan)
}

func (h *holding) competesWith(product *Product) bool { return h.product.competesWith(product) }

func (h *holding) forLife() bool { return h.Provider != manual && h.live && h.until.Equal(forever) }

// supersededBy returns the purchase that makes renewing h pointless: one for life, or,
// once h was refunded, its twin or one made after it.
func (a *access) supersededBy(h *holding) *holding {
	return a.any(func(other *holding) bool {
		if other.ID == h.ID || other.Provider == manual || !other.live || !other.competesWith(h.product) {
			return false
		}
		covers := other.product.Rank >= h.product.Rank
		return covers && other.forLife() || h.Frozen && (covers && other.Renews || !other.StartedAt.Before(h.StartedAt))
	})
}
