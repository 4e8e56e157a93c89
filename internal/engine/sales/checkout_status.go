package sales

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// CheckoutStatus asks the provider how a checkout stands. It takes the checkout's own id or the provider's.
// A signed-in user's checkout is shown to that user alone; viewer is empty for a guest.
func (s *Service) CheckoutStatus(ctx context.Context, viewer, id string) (*CheckoutState, error) {
	if id == latestID && viewer != "" {
		return s.latestCheckout(viewer)
	}
	known, err := s.findCheckout(id)
	if err != nil {
		return nil, err
	}
	if known != nil && known.User != "" && known.User != viewer {
		return nil, rules.NotFound("checkout")
	}
	asked := fmt.Sprintf("%.100s", id)
	if known != nil {
		asked = known.ID + "/" + string(known.Status)
	}
	row := known
	if s.polls.allow(asked, s.now()) {
		if row, err = s.refreshCheckout(ctx, id); err != nil {
			return nil, err
		}
	}
	if row == nil || row.User != "" && row.User != viewer {
		return nil, rules.NotFound("checkout")
	}
	return s.checkoutState(row)
}

// latestID is asked for when a provider's thank-you page names no checkout.
const latestID = "latest"

// latestCheckout is paid once a new order of the user's has arrived, unless they have opened an order form since.
// While there is neither, it is open and has no id. No provider is asked, as there is nothing to ask by.
func (s *Service) latestCheckout(userID string) (*CheckoutState, error) {
	arrived, err := accounts.Customers.First(s.app, `user = ? AND first_seen > ? AND EXISTS (SELECT 1 FROM billing_payments p
		WHERE p.reference = billing_customers.reference AND p.provider = billing_customers.provider) ORDER BY rowid DESC`, userID, s.now().Add(-checkoutLife))
	if err != nil {
		return nil, err
	}
	openedSince := s.now().Add(-checkoutLife)
	if arrived != nil {
		openedSince = arrived.FirstSeen
	}
	row, err := Checkouts.First(s.app, "user = ? AND status = 'open' AND reference = '' AND url != '' AND expires_at >= ? ORDER BY rowid DESC",
		userID, openedSince.Add(checkoutLife))
	if err == nil && row == nil && arrived != nil {
		row, err = s.checkoutOf(arrived)
	}
	if err != nil {
		return nil, err
	}
	return s.checkoutState(cmp.Or(row, &checkout{User: userID, Status: provider.CheckoutOpen}))
}

// checkoutOf is the checkout that a paying customer came by, or a stand-in if they bought without one.
func (s *Service) checkoutOf(c *accounts.Customer) (*checkout, error) {
	row, err := Checkouts.First(s.app, byReference+" AND user = ? AND status = 'paid' ORDER BY rowid DESC", c.Provider, c.Reference, c.User)
	if err != nil || row != nil {
		return row, err
	}
	payment, err := Payments.First(s.app, byReference+" ORDER BY rowid", c.Provider, c.Reference)
	if err != nil || payment == nil {
		return nil, err
	}
	return &checkout{User: c.User, Price: payment.Price, Status: provider.CheckoutPaid}, nil
}

// CheckoutReturn reads a checkout whose buyer has come back through this server, and gives the page to go on to.
func (s *Service) CheckoutReturn(ctx context.Context, id string) (string, error) {
	row, err := s.findCheckout(id)
	if err != nil {
		return "", err
	}
	if row == nil {
		return s.config.PagesURL() + accountPage, nil
	}
	// The next page asks again, so a failed read must not strand the buyer here.
	if _, err := s.refreshCheckout(ctx, row.ID); err != nil {
		s.app.Logger().Warn("A checkout could not be read on the buyer's return", "checkout", row.ID, "error", rules.Explain(err))
	}
	success, _ := s.checkoutPages(row)
	return success, nil
}

func (s *Service) findCheckout(id string) (*checkout, error) {
	if id == "" {
		return nil, rules.NotFound("checkout")
	}
	// A provider may hand the id back with more after it.
	return Checkouts.First(s.app, "id = substr(?1, 1, 15) OR provider_checkout_id = ?1", id)
}

func (s *Service) refreshCheckout(ctx context.Context, id string) (*checkout, error) {
	row, err := s.findCheckout(id)
	if err != nil || row != nil && row.Status == provider.CheckoutPaid {
		return row, err
	}
	// An id that billing has never seen may be a purchase begun at the provider, such as a payment link.
	for name, adapter := range s.providers {
		_, resolves := adapter.(provider.Resolver)
		if row != nil && row.Provider != name || row == nil && !resolves {
			continue
		}
		lead := id
		if row != nil {
			lead = cmp.Or(row.Reference, row.ProviderID)
		}
		if lead == "" {
			continue
		}
		reference, err := s.resolve(ctx, name, lead)
		if err == nil && reference != "" {
			_, err = s.sync(ctx, name, reference, syncOptions{})
		}
		// A payment in process is a true answer even while the provider is away.
		if err != nil && (row == nil || row.Status != provider.CheckoutProcessing) {
			return nil, err
		}
	}
	row, err = s.findCheckout(id)
	if err == nil && row == nil {
		return nil, rules.NotFound("checkout")
	}
	return row, err
}

func (s *Service) checkoutState(row *checkout) (*CheckoutState, error) {
	state := &CheckoutState{ID: row.ID, ProviderID: row.ProviderID, URL: row.URL, Status: row.Status, ReturnURL: row.ReturnURL}
	if row.Status == provider.CheckoutOpen && rules.Due(row.ExpiresAt, s.now()) {
		state.Status = provider.CheckoutExpired
	}
	c, err := s.accounts.Catalog(s.app)
	if err != nil {
		return nil, err
	}
	if price := c.Price(row.Price); price != nil && c.Product(price.ProductID) != nil {
		state.Product = c.Product(price.ProductID).Slug
	}
	if row.User == "" && (row.Status == provider.CheckoutPaid || row.Status == provider.CheckoutProcessing) {
		payer, err := accounts.Customers.First(s.app, byReference, row.Provider, row.Reference)
		if err != nil {
			return nil, err
		}
		state.Claimable = payer != nil && payer.Standing == accounts.StandingUnclaimed
	}
	return state, nil
}
