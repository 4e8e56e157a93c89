package sales

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// claimHeadStart is how long a claim has before a verified address wins without its user signing in.
const claimHeadStart = time.Hour

// keepUnclaimed marks a purchase that has found no user, and has its buyer mailed once.
func (u *customerUpdate) keepUnclaimed() error {
	c := u.customer
	if c.Standing == accounts.StandingUnclaimed || len(u.payments) == 0 && len(u.subs) == 0 && u.completed == nil {
		return nil
	}
	c.Standing, c.FirstSeen = accounts.StandingUnclaimed, u.now
	c.ClaimCode = "claim_" + security.RandomString(40)
	u.changed("unclaimed purchase of %s", c.Email)

	// An import must not mail an account's whole past.
	if collect.Find(u.payments, func(p *rules.Payment) bool { return p.PaidAt.Before(u.installed) }) != nil ||
		collect.Find(u.subs, func(s *rules.Subscription) bool { return s.StartedAt.Before(u.installed) }) != nil {
		return nil
	}
	bought := collect.Find(u.letters, func(letter *notice.Notice) bool { return letter.Kind == notice.Purchase })
	return u.enqueue(u.tx, task{Type: taskMailClaim, Key: c.Provider + "/" + c.Reference, Provider: c.Provider, Reference: c.Reference, Notice: bought})
}

// Claim gives a user the guest purchase that a provider's checkout id or a mailed claim code names.
func (s *Service) Claim(ctx context.Context, userID, code string) error {
	c, err := accounts.Customers.First(s.app, "claim_code = ? AND claim_code != ''", code)
	if err != nil {
		return err
	}
	if c == nil {
		row, err := s.refreshCheckout(ctx, code)
		if err != nil {
			return err
		}
		if row.Status != provider.CheckoutPaid && row.Status != provider.CheckoutProcessing {
			return rules.Refuse("checkout", "not_finished", "This checkout was not completed, so there is nothing to claim.")
		}
		if c, err = accounts.Customers.First(s.app, byReference, row.Provider, row.Reference); err != nil {
			return err
		} else if c == nil {
			return rules.NotFound("checkout")
		}
	}
	return s.give(c.ID, userID, "claimed by its buyer")
}

// Assign gives an unclaimed purchase, by its id in billing_customers, to a user.
func (s *Service) Assign(customerID, user, admin string) error {
	record, err := s.accounts.LookUpUser(user)
	if err != nil {
		return err
	}
	return s.give(customerID, record.Id, "assigned by "+admin)
}

func (s *Service) give(customerID, userID, how string) error {
	return store.Write(s.app, func(tx core.App) error {
		c, err := accounts.Customers.First(tx, "id = ?", customerID)
		if err != nil {
			return err
		}
		if c == nil {
			return rules.NotFound("purchase")
		}
		return s.giveTo(tx, c, userID, how)
	})
}

func (s *Service) giveTo(tx core.App, c *accounts.Customer, userID, how string) error {
	switch {
	case c.User == userID && !c.Gift:
		return nil
	case c.User != "" && c.User != userID || c.Standing == accounts.StandingAbandoned:
		return errAlreadyClaimed
	}
	// Whoever holds the checkout's id or the mailed link is the payer.
	c.Gift = false
	if err := s.accounts.Note(tx, accounts.AboutClaim, userID, fmt.Sprintf("The purchase %s at %s was %s.", c.Reference, c.Provider, how)); err != nil {
		return err
	}
	catalog, err := accounts.LoadCatalog(tx)
	if err != nil {
		return err
	}
	return s.own(tx, catalog, c, userID)
}

var errAlreadyClaimed = rules.Refuse("checkout", "already_claimed", "This purchase belongs to another account.")

// ClaimByEmail gives a user with a verified address the unclaimed purchases made with it, and reports whether there were any.
func (s *Service) ClaimByEmail(user *core.Record) (bool, error) {
	if !user.Verified() || user.Email() == "" {
		return false, nil
	}
	waiting, err := accounts.Customers.Where(s.app, "standing = 'unclaimed' AND email = ?", strings.ToLower(user.Email()))
	for i := 0; err == nil && i < len(waiting); i++ {
		err = s.giveByEmail(waiting[i].ID, user.Id)
	}
	return len(waiting) > 0, err
}

func (s *Service) giveByEmail(customerID, userID string) error {
	if err := s.give(customerID, userID, "matched by its verified address"); err != errAlreadyClaimed {
		return err
	}
	return nil
}

// ClaimOverdue matches the purchases whose head start is over. Two verified users with one address match neither.
func (s *Service) ClaimOverdue() error {
	type match struct {
		Customer string `db:"customer"`
		User     string `db:"user"`
	}
	matches, err := store.List[match](s.app, `SELECT c.id, min(u.id) FROM billing_customers c
		CROSS JOIN {{users}} u ON lower(u.email) = +c.email AND u.verified = TRUE
		WHERE c.standing = 'unclaimed' AND c.email != '' AND c.first_seen <= ? GROUP BY +c.id HAVING count(*) = 1`, s.now().Add(-claimHeadStart))
	for i := 0; err == nil && i < len(matches); i++ {
		err = s.giveByEmail(matches[i].Customer, matches[i].User)
	}
	return err
}
