package sales

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// customerUpdate stores one read of one reference.
type customerUpdate struct {
	*Service
	tx                core.App
	seller, reference string
	now               time.Time

	catalog  *rules.Catalog
	customer *accounts.Customer
	subs     []rules.Subscription
	payments []rules.Payment
	// underWay is when the youngest unfinished checkout expires.
	underWay  time.Time
	completed *checkout

	changes, problems []string

	// announced says that the provider has sent word, as it does not for an import.
	announced bool
	installed time.Time
	// knownPayments is how many of payments were stored before this read.
	knownPayments int
	letters       []notice.Notice
	story         []line
	// settlesSwitch says that a plan was bought or resumed, so the user waits for no other.
	settlesSwitch bool
}

func (u *customerUpdate) apply(revision int64, facts provider.Facts) (err error) {
	if u.catalog, err = accounts.LoadCatalog(u.tx); err != nil {
		return err
	}
	if u.customer, err = accounts.Customers.First(u.tx, byReference, u.seller, u.reference); err != nil {
		return err
	}
	if u.customer == nil {
		u.customer = &accounts.Customer{Provider: u.seller, Reference: u.reference, Standing: accounts.StandingEmpty, FirstSeen: u.now}
	}
	c := u.customer
	if c.Revision != revision {
		return errOvertaken
	}
	c.Revision++
	c.ProviderID = cmp.Or(facts.Customer.ID, c.ProviderID)
	c.Follows = cmp.Or(facts.Customer.Follows, c.Follows)
	c.Deleted = c.Deleted || facts.Customer.Deleted
	c.Missing = facts.Customer.Missing
	if c.Standing != accounts.StandingAbandoned {
		c.Email = cmp.Or(strings.ToLower(strings.TrimSpace(facts.Customer.Email)), c.Email)
	}
	u.problems = facts.Problems
	if u.installed, err = accounts.InstalledAt(u.tx); err != nil {
		return err
	}

	if err := u.applyCheckouts(facts.Checkouts); err != nil {
		return err
	}
	if err := u.applyPurchases(facts); err != nil {
		return err
	}
	if err := u.balance(facts); err != nil {
		return err
	}
	c.NextRead = u.nextRead(facts.ReadAgain)

	switch c.Standing {
	case accounts.StandingAbandoned:
		if err := u.terminateAll(u.tx, u.subs); err != nil {
			return err
		}
	case accounts.StandingOwned:
		return u.deliver(c.User, false)
	default:
		owner, err := u.findOwner(facts.Customer.Hints)
		if err != nil {
			return err
		}
		if owner != "" {
			u.changed("linked to user %s", owner)
			return u.deliver(owner, facts.Customer.Unproven)
		}
		if err := cmp.Or(u.keepUnclaimed(), u.tell()); err != nil {
			return err
		}
	}
	return accounts.Customers.Save(u.tx, c)
}

// deliver gives the purchases to their user, and notes what that does to the user's access.
func (u *customerUpdate) deliver(userID string, unproven bool) error {
	before, err := u.accounts.Load(u.tx, userID)
	if err != nil {
		return err
	}
	email, err := store.Value[string](u.tx, "SELECT lower(email) FROM {{users}} WHERE id = ?", userID)
	if err != nil {
		return err
	}
	u.customer.Gift = (u.customer.Gift || unproven) && u.customer.Email != email
	if err := u.keepStory(userID); err != nil {
		return err
	}
	if err := u.own(u.tx, u.catalog, u.customer, userID); err != nil {
		return err
	}
	if err := u.tell(); err != nil {
		return err
	}
	after, err := u.accounts.Load(u.tx, userID)
	if err == nil && (after.Status != before.Status || after.Plan != before.Plan) {
		u.changed("user %s: %s (%s) → %s (%s)", userID, before.Status, before.Plan, after.Status, after.Plan)
	}
	return err
}

func (u *customerUpdate) changed(format string, args ...any) {
	u.changes = append(u.changes, fmt.Sprintf(format, args...))
}

// priceOf finds a fact's price, and tells the admin when the catalog lacks it.
func (u *customerUpdate) priceOf(key string) *provider.Price {
	price := u.catalog.Sold(u.seller, key)
	if price == nil {
		u.problem("No row of billing_prices has the provider %s and the provider_price_id %.80q. Add one, then replay this event.", u.seller, key)
	}
	return price
}

func (u *customerUpdate) problem(format string, args ...any) {
	if problem := fmt.Sprintf(format, args...); !slices.Contains(u.problems, problem) {
		u.problems = append(u.problems, problem)
	}
}

func (u *customerUpdate) applyCheckouts(facts []provider.Checkout) error {
	if u.customer.Missing {
		return store.Run(u.tx, "UPDATE billing_checkouts SET status = 'expired' WHERE "+byReference+" AND status IN ('open', 'processing')", u.seller, u.reference)
	}
	for _, fact := range facts {
		row, err := Checkouts.First(u.tx, "provider = ?1 AND (id = ?2 OR provider_checkout_id = ?3 AND ?3 != '') ORDER BY provider_checkout_id = ?3 DESC", u.seller, fact.ID, fact.ProviderID)
		if err != nil {
			return err
		}
		price := u.catalog.Sold(u.seller, fact.Price)
		if row != nil && row.ProviderID != "" && fact.ProviderID != "" && row.ProviderID != fact.ProviderID {
			row = nil
		}
		if row == nil {
			if fact.ProviderID == "" || price == nil || fact.Status == provider.CheckoutExpired {
				continue
			}
			row = &checkout{Provider: u.seller}
		}
		updated := *row
		updated.Reference = u.reference
		updated.ProviderID, updated.URL = cmp.Or(fact.ProviderID, row.ProviderID), cmp.Or(fact.URL, row.URL)
		updated.ExpiresAt = cmp.Or(fact.ExpiresAt, row.ExpiresAt)
		if price != nil {
			updated.Price = price.ID
		} else if fact.Price != "" && fact.Status == provider.CheckoutPaid {
			// It is paid, but gives nothing until the admin has mapped its price.
			fact.Status = provider.CheckoutProcessing
		}
		if row.Status != provider.CheckoutPaid {
			updated.Status = fact.Status
		}
		if row.ID == "" || !Checkouts.Same(row, &updated) {
			if err := Checkouts.Save(u.tx, &updated); err != nil {
				return err
			}
		}
		if price != nil && updated.Status == provider.CheckoutFailed && row.Status != provider.CheckoutFailed {
			u.narrate(accounts.AboutFailure, "Payment declined, %s, for an order of %s.", money.Say(price.Amount, price.Currency), u.catalog.Product(price.ProductID).Name)
		}
		switch updated.Status {
		case provider.CheckoutPaid:
			u.completed = &updated
		case provider.CheckoutProcessing:
			u.completed, u.underWay = &updated, rules.Forever
		case provider.CheckoutOpen:
			u.underWay = rules.Later(u.underWay, updated.ExpiresAt)
		}
	}
	return nil
}

// nextRead is when to ask the provider even if no webhook has come. Waits grow as the matter ages.
func (u *customerUpdate) nextRead(asked time.Time) time.Time {
	const day = 24 * time.Hour
	next := rules.Forever
	if asked.After(u.now) {
		next = asked
	}
	if u.underWay.After(u.now) {
		longest := 2 * time.Hour
		if u.underWay.Equal(rules.Forever) {
			// A debit takes days.
			longest = day / 2
		}
		next = rules.Earlier(next, u.now.Add(min(max(u.now.Sub(u.customer.FirstSeen), 5*time.Minute), longest)))
	}
	for _, sub := range u.subs {
		expected := sub.PeriodEnd
		if sub.Failing() {
			expected = sub.PastDueSince
		} else if !sub.DueAt.IsZero() {
			expected = rules.Earlier(expected, sub.DueAt)
		}
		if !sub.Renews || expected.IsZero() {
			continue
		}
		if overdue := u.now.Sub(expected); overdue < 0 {
			next = rules.Earlier(next, expected)
		} else if overdue < 90*day {
			next = rules.Earlier(next, u.now.Add(min(max(overdue, time.Hour), day)))
		}
	}
	if next.Equal(rules.Forever) {
		return time.Time{}
	}
	return next
}

func (u *customerUpdate) findOwner(hints []string) (string, error) {
	for _, hint := range slices.DeleteFunc(hints, func(hint string) bool { return hint == "" }) {
		owner, err := store.Value[string](u.tx, "SELECT id FROM {{users}} WHERE id = ?1 OR id = (SELECT user FROM billing_checkouts WHERE id = ?1)", hint)
		if err != nil || owner != "" {
			return owner, err
		}
	}
	return store.Value[string](u.tx, "SELECT user FROM billing_customers WHERE "+byReference, u.seller, u.customer.Follows)
}
