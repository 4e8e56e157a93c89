package accounts

import (
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Grant gives a plan or an add-on without payment.
type Grant struct {
	// User is an id or an e-mail address.
	User    string
	Product string
	// Until is when the grant ends; zero is never.
	Until time.Time
	// Revoke ends the grant of the product instead.
	Revoke bool
	// By is recorded as who did it.
	By     string
	DryRun bool
	// Seats is how many to grant of a product that is sold per seat. 0 gives the product's own seats.
	Seats int64
}

// Grant replaces the user's earlier grant of a plan, or of the same add-on. It returns the user's id.
func (s *Service) Grant(grant Grant) (string, error) { return s.GrantIn(s.app, grant) }

// GrantIn is Grant inside the transaction of app, if it is in one.
func (s *Service) GrantIn(app core.App, grant Grant) (string, error) {
	user, err := lookUpUser(app, grant.User)
	if err != nil {
		return "", err
	}
	err = store.Write(app, func(tx core.App) error {
		c, a, err := s.CurrentAccess(tx, user.Id)
		if err != nil {
			return err
		}
		product := c.ProductBySlug(grant.Product)
		if product == nil || product == c.Free || product.Kind == provider.TokenPack {
			return rules.Invalid("product", "billing_products has no paid plan or add-on with the slug %q.", grant.Product)
		}
		if grant.Seats < 0 || grant.Seats > rules.MaxSeats || grant.Seats > 0 && !c.SoldPerSeat(product.ID) {
			return rules.Invalid("seats", "Seats are from 1 to %d, and only for a product that has a price per seat.", rules.MaxSeats)
		}
		text := fmt.Sprintf("%s granted %s", grant.By, product.Name)
		if grant.Seats > 1 {
			text += fmt.Sprintf(" for %d seats", grant.Seats)
		}
		if !grant.Until.IsZero() {
			text += " until " + s.Day(grant.Until.Add(-time.Millisecond))
		}
		granted := a.FindHolding(func(h *rules.Holding) bool { return h.Provider == rules.Manual && h.Live && h.Item == product })
		switch {
		case !grant.Revoke:
			err = s.grant(tx, user.Id, product, grant.Until, grant.Seats)
		case granted == nil:
			err = rules.Invalid("product", "This user has no grant of %s.", product.Slug)
		default:
			text = fmt.Sprintf("%s ended the grant of %s", grant.By, product.Name)
			err = s.endGrants(tx, &a, product)
		}
		if err != nil {
			return err
		}
		if grant.DryRun {
			return store.ErrDryRun
		}
		if err := s.Note(tx, AboutAdmin, user.Id, text+"."); err != nil {
			return err
		}
		return s.Refresh(tx, user.Id)
	})
	if err == store.ErrDryRun {
		err = nil
	}
	return user.Id, err
}

func (s *Service) grant(tx core.App, userID string, product *provider.Product, until time.Time, seats int64) error {
	if rules.Due(until, s.Now()) {
		return rules.Invalid(fieldPeriodEnd, "The end of a grant must be in the future, or empty for no end.")
	}
	_, a, err := s.CurrentAccess(tx, userID)
	if err != nil {
		return err
	}
	if err := s.endGrants(tx, &a, product); err != nil {
		return err
	}
	return Subscriptions.Save(tx, &rules.Subscription{User: userID, Product: product.ID, Provider: rules.Manual, Status: provider.Active,
		StartedAt: s.Now(), PeriodEnd: until, HadAccess: true, Quantity: seats})
}

func (s *Service) endGrants(tx core.App, a *rules.Access, like *provider.Product) error {
	for _, h := range a.Holdings {
		if h.Provider == rules.Manual && h.Live && h.CompetesWith(like) {
			h.Status, h.EndsAt = provider.Ended, s.Now()
			if err := Subscriptions.Save(tx, h.Subscription); err != nil {
				return err
			}
		}
	}
	return nil
}

// SetHold freezes an account, or lifts that, and reports whether it changed anything.
func (s *Service) SetHold(tx core.App, userID string, on bool) (changed bool, err error) {
	held, err := Subscriptions.First(tx, "user = ? AND status = 'hold'", userID)
	switch {
	case err != nil || on == (held != nil):
		return false, err
	case on:
		err = s.putOnHold(tx, userID)
	default:
		_, err = liftHold(tx, userID)
	}
	if err != nil {
		return false, err
	}
	return true, s.Refresh(tx, userID)
}

func (s *Service) putOnHold(tx core.App, userID string) error {
	return Subscriptions.Save(tx, &rules.Subscription{User: userID, Provider: rules.Manual, Status: rules.Hold, StartedAt: s.Now()})
}

func liftHold(tx core.App, userID string) (lifted bool, err error) {
	removed, err := store.Exec(tx, "DELETE FROM billing_subscriptions WHERE user = ? AND status = 'hold'", userID)
	return removed > 0, err
}
