package sales

import (
	"cmp"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// own saves a customer as a user's, and gives that user all that the customer has bought. It is safe to repeat.
func (s *Service) own(tx core.App, catalog *rules.Catalog, c *accounts.Customer, userID string) error {
	newlyOwned := c.User == ""
	c.User, c.Standing = userID, accounts.StandingOwned
	if err := accounts.Customers.Save(tx, c); err != nil {
		return err
	}
	subs, err := accounts.Subscriptions.Where(tx, byReference, c.Provider, c.Reference)
	if err != nil {
		return err
	}
	for _, sub := range subs {
		if sub.User == "" || sub.Gift != c.Gift {
			sub.User, sub.Gift = userID, c.Gift
			if err := accounts.Subscriptions.Save(tx, &sub); err != nil {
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
	if err := s.accounts.RefreshWith(tx, catalog, userID); err != nil {
		return err
	}
	if err := s.followUp(tx, catalog, userID); err != nil {
		return err
	}
	s.accounts.Touch(tx, userID)
	if !newlyOwned {
		return nil
	}

	followers, err := accounts.Customers.Where(tx, "standing = 'unclaimed' AND provider = ? AND follows = ? AND follows != ''", c.Provider, c.Reference)
	for i := 0; err == nil && i < len(followers); i++ {
		err = s.own(tx, catalog, &followers[i], userID)
	}
	return err
}

// endAdoption ends an adopted grant once the subscription that it stood in for is known.
// One that was over before billing was installed cannot be that.
func (s *Service) endAdoption(tx core.App, c *rules.Catalog, userID string, subs []rules.Subscription) error {
	grant, err := accounts.Subscriptions.First(tx, "user = ? AND adopted AND status = 'active'", userID)
	if err != nil || grant == nil {
		return err
	}
	installed, err := accounts.InstalledAt(tx)
	successor := collect.Find(subs, func(sub *rules.Subscription) bool {
		product := c.Product(sub.Product)
		end := cmp.Or(sub.EndsAt, sub.PeriodEnd, rules.Forever)
		return sub.HadAccess && product != nil && product.Kind == provider.Plan && (sub.Renews || end.After(installed)) &&
			(sub.Renews || !sub.Frozen)
	})
	if err != nil || successor == nil {
		return err
	}
	grant.Status = provider.Ended
	if err := accounts.Subscriptions.Save(tx, grant); err != nil {
		return err
	}
	return s.accounts.Note(tx, accounts.AboutAccess, userID, "The subscription "+successor.ProviderID+" took over from the plan that was kept from before PocketTill.")
}

func (s *Service) ownPayments(tx core.App, catalog *rules.Catalog, c *accounts.Customer) error {
	paid, err := Payments.Where(tx, byReference+" ORDER BY rowid", c.Provider, c.Reference)
	if err != nil {
		return err
	}
	for _, p := range paid {
		if p.User != "" && p.TokensKept() == p.TokensPosted {
			continue
		}
		if product := catalog.Product(p.Product); p.User == "" && product != nil {
			accounts.Fire(tx, &s.PaymentReceived, &PaymentEvent{ID: p.ID, User: c.User, Provider: p.Provider,
				Product: product.Slug, Amount: p.Amount, Currency: p.Currency})
		}
		p.User = c.User
		if err := s.postTokens(tx, &p); err != nil {
			return err
		}
		if err := Payments.Save(tx, &p); err != nil {
			return err
		}
	}
	return nil
}

// followUp queues what an account's subscriptions call for: mail, and stopping charges that buy nothing.
func (s *Service) followUp(tx core.App, c *rules.Catalog, userID string) error {
	a, err := s.accounts.AccessOf(tx, c, userID)
	if err != nil {
		return err
	}
	// An import can bring failures from long ago, which nobody should be mailed about.
	const recent = 45 * 24 * time.Hour
	installed, err := accounts.InstalledAt(tx)
	if err != nil {
		return err
	}
	sinceInstalled := func(at time.Time) bool { return !at.Before(installed) }
	for i := range a.Holdings {
		h := &a.Holdings[i]
		twin := a.FindHolding(func(other *rules.Holding) bool {
			return other.ID < h.ID && other.Renews && other.Live && other.CompetesWith(h.Item)
		})
		switch {
		case !h.Renews:
		case h.Status == provider.Failed && !rules.NeverPaid.Allows(h.Subscription):
		case h.Status == provider.Failed:
			err = s.enqueue(tx, taskAbout(h.Subscription, taskTerminate, ""))
		case a.SupersededBy(h) != nil && h.LastCharge.IsZero():
			err = s.queueStop(tx, h, a.SupersededBy(h))
		case h.Failing() && s.now().Sub(h.PastDueSince) < recent && sinceInstalled(h.PastDueSince):
			err = s.enqueue(tx, taskAbout(h.Subscription, taskMailFailure, h.PastDueSince.Format(time.DateOnly)))
		case h.Live && twin != nil && a.SupersededBy(twin) == nil && sinceInstalled(rules.Later(h.StartedAt, twin.StartedAt)):
			err = s.enqueue(tx, taskAbout(h.Subscription, taskMailDouble, twin.ID))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// postTokens brings the ledger in line with a payment. Posting the difference makes repeats and order harmless.
func (s *Service) postTokens(tx core.App, p *rules.Payment) error {
	move := rules.Move{Amount: p.TokensKept() - p.TokensPosted, Type: "plan", Description: p.Description}
	switch {
	case move.Amount == 0:
		return nil
	case move.Amount < 0:
		move.Type = "reversal"
	case p.Subscription == "" || p.Reason == provider.ForPurchase:
		move.Type = "purchase"
	}
	p.TokensPosted += move.Amount
	_, err := s.accounts.Post(tx, p.User, move)
	return err
}
