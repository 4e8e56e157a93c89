package sales

import (
	"cmp"
	"context"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Purchase is a request to buy.
type Purchase struct {
	// User is the signed-in buyer. A guest has none, and may give an unproven Hint and Email.
	User, Hint, Email string
	// Price is a price's slug.
	Price             string
	ReturnURL, Locale string
	// StoredCard allows charging a stored card without showing a page.
	StoredCard bool
	// Seats is for a price that is per seat. 0 stands for as many as the buyer's team needs.
	Seats int64
}

// CheckoutState is a purchase as its buyer sees it.
type CheckoutState struct {
	ID         string                  `json:"id"`
	ProviderID string                  `json:"-"`
	URL        string                  `json:"-"`
	Status     provider.CheckoutStatus `json:"status"`
	Product    string                  `json:"product"`
	Claimable  bool                    `json:"claimable"`
	ReturnURL  string                  `json:"returnUrl"`
}

// checkoutLife applies where the provider names no expiry.
const checkoutLife = 24 * time.Hour

// Checkout starts a purchase, or returns the one that the same request has started already.
func (s *Service) Checkout(ctx context.Context, purchase Purchase) (*CheckoutState, error) {
	// A buyer who closes the tab must not cut a charge off from its record.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), inbox.JobTimeout)
	defer cancel()
	c, err := accounts.LoadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	price, err := s.priceOnSale(c, purchase.Price)
	if err != nil {
		return nil, err
	}
	row := &checkout{User: purchase.User, Price: price.ID, Provider: price.Provider, Status: provider.CheckoutOpen,
		Locale: purchase.Locale, ExpiresAt: s.now().Add(checkoutLife)}
	if purchase.ReturnURL != "" {
		if row.ReturnURL, err = s.ReturnURL(purchase.ReturnURL); err != nil {
			return nil, err
		}
	}
	order := provider.Order{User: purchase.User, Hint: purchase.Hint, Email: purchase.Email, Price: *price,
		Product: *c.Product(price.ProductID), Locale: purchase.Locale, StoredCard: purchase.StoredCard}

	if order.Seats, err = s.seatsToBuy(c, price, purchase); err != nil {
		return nil, err
	}
	row.Seats = order.Seats
	if purchase.User != "" {
		unlock, err := s.lockAccount(ctx, purchase.User)
		if err != nil {
			return nil, err
		}
		defer unlock()
		if existing, err := s.makeWay(ctx, row, &order); err != nil {
			return nil, err
		} else if existing != nil {
			return s.checkoutState(existing)
		}
	}
	if err := s.startCheckout(ctx, row, order); err != nil {
		return nil, err
	}
	return s.checkoutState(row)
}

func (s *Service) priceOnSale(c *rules.Catalog, slug string) (*provider.Price, error) {
	price := c.PriceBySlug(slug)
	switch {
	case len(s.providers) == 0:
		return nil, noProvider("")
	case price != nil && price.Active && s.providers[price.Provider] == nil:
		return nil, noProvider(price.Provider)
	case price == nil || !s.onSale(c, price):
		return nil, notOnSale(slug)
	}
	return price, nil
}

// startCheckout stores the intent before each call, so that a lost answer can be looked up.
func (s *Service) startCheckout(ctx context.Context, row *checkout, order provider.Order) error {
	adapter := s.providers[row.Provider]
	if err := Checkouts.Save(s.app, row); err != nil {
		return err
	}
	if keyed, ok := adapter.(interface{ KeyMode() string }); ok {
		s.app.Logger().Info("A checkout is starting", "checkout", row.ID, "provider", row.Provider, "key", keyed.KeyMode())
	}
	order.ID = row.ID
	order.SuccessURL, order.CancelURL = s.checkoutPages(row)
	if opener, ok := adapter.(provider.Opener); ok && order.User != "" {
		reference, err := opener.Open(ctx, order)
		if err != nil {
			return rules.Unavailable(err)
		}
		order.Reference, row.Reference = reference, reference
		if err := store.Write(s.app, func(tx core.App) error { return s.expect(tx, row) }); err != nil {
			return err
		}
	}

	unlock, err := s.lockReference(ctx, row.Provider, cmp.Or(row.Reference, row.ID))
	if err != nil {
		return err
	}
	started, err := adapter.Checkout(ctx, order)
	if err == nil {
		row.ProviderID, row.URL, row.Status = started.ProviderID, started.URL, provider.CheckoutOpen
		row.ExpiresAt = cmp.Or(started.ExpiresAt, row.ExpiresAt)
		if started.Status == provider.CheckoutProcessing {
			row.Status, row.URL = provider.CheckoutProcessing, order.SuccessURL
		}
		err = Checkouts.Save(s.app, row)
	} else {
		err = s.blamePrice(ctx, order.Price, err)
	}
	unlock()
	if err != nil || row.Status == provider.CheckoutOpen {
		return err
	}
	// A stored card was charged. Only a read says whether that paid.
	fresh, err := s.refreshCheckout(ctx, row.ID)
	if err == nil {
		*row = *fresh
	}
	return err
}

// expect files a checkout under its reference and has that read soon, in case no webhook comes.
func (s *Service) expect(tx core.App, row *checkout) error {
	c, err := accounts.Customers.First(tx, byReference, row.Provider, row.Reference)
	if err != nil {
		return err
	}
	if c == nil {
		c = &accounts.Customer{Provider: row.Provider, Reference: row.Reference, FirstSeen: s.now()}
		if row.Reference != row.ID {
			c.ProviderID = row.Reference
		}
	}
	if c.User != "" && c.User != row.User || c.Standing == accounts.StandingAbandoned {
		return errAlreadyClaimed
	}
	c.NextRead = s.now().Add(5 * time.Minute)
	if err := Checkouts.Save(tx, row); err != nil {
		return err
	}
	catalog, err := accounts.LoadCatalog(tx)
	if err != nil {
		return err
	}
	return s.own(tx, catalog, c, row.User)
}
