package billing

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/store"
)

// claimHeadStart is how long a claim has before a verified address wins without its user signing in.
const claimHeadStart = time.Hour

// keepUnclaimed marks a purchase that has found no user, and has its buyer mailed once.
func (u *customerUpdate) keepUnclaimed() error {
	c := u.customer
	if c.Standing == standingUnclaimed || len(u.payments) == 0 && len(u.subs) == 0 && u.completed == nil {
		return nil
	}
	c.Standing, c.FirstSeen = standingUnclaimed, u.now
	c.ClaimCode = "claim_" + security.RandomString(40)
	u.changed("unclaimed purchase of %s", c.Email)

	installed, err := installedAt(u.tx)
	if err != nil {
		return err
	}
	// An import must not mail an account's whole past.
	installed = installed.Truncate(time.Second)
	if find(u.payments, func(p *payment) bool { return p.PaidAt.Before(installed) }) != nil ||
		find(u.subs, func(s *subscription) bool { return s.StartedAt.Before(installed) }) != nil {
		return nil
	}
	return u.enqueue(u.tx, taskMailClaim, c.Provider+"/"+c.Reference, "", task{Provider: c.Provider, Reference: c.Reference})
}

// Claim gives a user the guest purchase that a provider's checkout id or a mailed claim code names.
func (s *Service) Claim(ctx context.Context, userID, code string) error {
	c, err := customers.First(s.app, "claim_code = ? AND claim_code != ''", code)
	if err != nil {
		return err
	}
	if c == nil {
		row, err := s.refreshCheckout(ctx, code)
		if err != nil {
			return err
		}
		if row.Status != CheckoutPaid && row.Status != CheckoutProcessing {
			return refuse("checkout", "not_finished", "This checkout was not completed, so there is nothing to claim.")
		}
		if c, err = customers.First(s.app, byReference, row.Provider, row.Reference); err != nil {
			return err
		} else if c == nil {
			return notFound("checkout")
		}
	}
	return s.give(c.ID, userID, "claimed by its buyer")
}

// Assign gives an unclaimed purchase, by its id in billing_customers, to a user.
func (s *Service) Assign(customerID, user, admin string) error {
	record, err := s.lookUpUser(user)
	if err != nil {
		return err
	}
	return s.give(customerID, record.Id, "assigned by "+admin)
}

func (s *Service) give(customerID, userID, how string) error {
	return store.Write(s.app, func(tx core.App) error {
		c, err := customers.First(tx, "id = ?", customerID)
		switch {
		case err != nil:
			return err
		case c == nil:
			return notFound("purchase")
		case c.User == userID && !c.Gift:
			return nil
		case c.User != "" && c.User != userID || c.Standing == standingAbandoned:
			return errAlreadyClaimed
		}
		// Whoever holds the checkout's id or the mailed link is the payer.
		c.Gift = false
		if err := s.note(tx, internal, "claim", userID, fmt.Sprintf("The purchase %s at %s was %s.", c.Reference, c.Provider, how)); err != nil {
			return err
		}
		catalog, err := loadCatalog(tx)
		if err != nil {
			return err
		}
		return s.own(tx, catalog, c, userID)
	})
}

var errAlreadyClaimed = refuse("checkout", "already_claimed", "This purchase belongs to another account.")

// ClaimByEmail gives a user with a verified address the unclaimed purchases made with it, and reports whether there were any.
func (s *Service) ClaimByEmail(user *core.Record) (bool, error) {
	if !user.Verified() || user.Email() == "" {
		return false, nil
	}
	waiting, err := customers.Where(s.app, "standing = 'unclaimed' AND email = ?", strings.ToLower(user.Email()))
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

// claimOverdue matches the purchases whose head start is over. Two verified users with one address match neither.
func (s *Service) claimOverdue() error {
	type match struct {
		Customer string `db:"customer"`
		User     string `db:"user"`
	}
	matches, err := store.List[match](s.app, `SELECT c.id, min(u.id) FROM billing_customers c
		CROSS JOIN users u ON lower(u.email) = +c.email AND u.verified = TRUE
		WHERE c.standing = 'unclaimed' AND c.email != '' AND c.first_seen <= ? GROUP BY +c.id HAVING count(*) = 1`, s.now().Add(-claimHeadStart))
	for i := 0; err == nil && i < len(matches); i++ {
		err = s.giveByEmail(matches[i].Customer, matches[i].User)
	}
	return err
}

// lookUpUser takes an id or an e-mail address, as admins know one or the other.
func (s *Service) lookUpUser(user string) (*core.Record, error) {
	user = strings.TrimSpace(user)
	if !strings.Contains(user, "@") {
		return s.currentUser(s.app, user)
	}
	id, err := store.Value[string](s.app, "SELECT id FROM users WHERE email = ?1 COLLATE NOCASE ORDER BY email = ?1 DESC", user)
	if err != nil {
		return nil, err
	}
	return s.currentUser(s.app, id)
}
