package billing

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// The billing fields of users.
const (
	fieldStatus    = "subscription_status"
	fieldTier      = "subscription_tier"
	fieldPeriodEnd = "current_period_end"
	fieldCancel    = "cancel_at_period_end"
	fieldReset     = "monthly_reset_date"
	fieldTokens    = "token_balance"
	fieldFeatures  = "billing_features"
	fieldAccount   = "billing_account"
	fieldReview    = "billing_review_at"
	fieldSnapshot  = "billing_snapshot"
)

func findUser(app core.App, id string) (*core.Record, error) {
	user, err := app.FindRecordById(usersCollection, id)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, notFound("user")
	}
	return user, err
}

// accountID is the one place where a company member resolves to the owner.
func accountID(user, owner string) string {
	if owner != "" {
		return owner
	}
	return user
}

func (s *Service) accessOf(app core.App, c *catalog, account string) (access, error) {
	subs, err := subscriptions.Where(app, "user = ? ORDER BY rowid", account)
	return derive(c, subs, s.now(), s.config.Grace), err
}

// currentAccess reads the catalog afresh, for decisions that are stored or that move money.
func (s *Service) currentAccess(app core.App, account string) (*catalog, access, error) {
	c, err := loadCatalog(app)
	if err != nil {
		return nil, access{}, err
	}
	a, err := s.accessOf(app, c, account)
	return c, a, err
}

func due(at, now time.Time) bool { return !at.IsZero() && !now.Before(at) }

// Current returns user itself, or a fresh record if the clock has outdated its billing fields.
func (s *Service) Current(app core.App, user *core.Record) (*core.Record, error) {
	now := s.now()
	if !due(user.GetDateTime(fieldReview).Time(), now) && now.Before(user.GetDateTime(fieldReset).Time()) {
		return user, nil
	}
	if err := store.Write(app, func(tx core.App) error { return s.refresh(tx, user.Id) }); err != nil {
		return nil, err
	}
	return findUser(app, user.Id)
}

func (s *Service) currentUser(app core.App, id string) (*core.Record, error) {
	user, err := findUser(app, id)
	if err != nil {
		return nil, err
	}
	return s.Current(app, user)
}

// refresh derives the billing fields of a user, and of everyone in the same company.
func (s *Service) refresh(tx core.App, userID string) error {
	c, err := loadCatalog(tx)
	if err != nil {
		return err
	}
	return s.refreshWith(tx, c, userID)
}

func (s *Service) refreshWith(tx core.App, c *catalog, userID string) error {
	membership, err := members.First(tx, "user = ?", userID)
	if err != nil {
		return err
	}
	if membership != nil {
		userID = membership.Owner
	}
	shared, err := s.accessOf(tx, c, userID)
	if err != nil {
		return err
	}
	if err := s.writeAccess(tx, userID, "", &shared); err != nil {
		return err
	}

	company, err := members.Where(tx, "owner = ? ORDER BY rowid", userID)
	if err != nil {
		return err
	}
	freeSeats := shared.seats() - 1
	for _, m := range company {
		own, err := s.accessOf(tx, c, m.User)
		if err != nil {
			return err
		}
		switch {
		case own.any(func(h *holding) bool { return h.live }) != nil:
			// What someone has paid for must apply, so a purchase of their own takes them out of the company.
			if err = store.Run(tx, "DELETE FROM billing_members WHERE id = ?", m.ID); err == nil {
				err = s.writeAccess(tx, m.User, "", &own)
			}
		case freeSeats > 0 && !own.onHold:
			freeSeats--
			err = s.writeAccess(tx, m.User, userID, &shared)
		default:
			err = s.writeAccess(tx, m.User, "", &own)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) writeAccess(tx core.App, userID, owner string, a *access) error {
	user, err := findUser(tx, userID)
	if err != nil {
		return err
	}
	before := s.billingValues(user)
	periodEnd, cancelled := a.periodEnd()
	user.Set(fieldStatus, a.status)
	user.Set(fieldTier, a.plan.Slug)
	user.Set(fieldPeriodEnd, periodEnd)
	user.Set(fieldCancel, cancelled)
	user.Set(fieldFeatures, a.features())
	user.Set(fieldAccount, owner)
	user.Set(fieldReview, a.reviewAt)
	s.turnMonth(user)
	if owner == "" {
		if err := s.mirrorIDs(tx, user, a); err != nil {
			return err
		}
	}

	after := s.billingValues(user)
	if len(changedFields(before, after)) == 0 && a.reviewAt.Equal(user.Original().GetDateTime(fieldReview).Time()) {
		return nil
	}
	if err := saveUser(tx, user); err != nil {
		return err
	}
	var told []string
	for _, part := range [][2]string{{fieldStatus, "The status"}, {fieldTier, "The plan"}, {fieldFeatures, "The features"}} {
		if field := part[0]; before[field] != after[field] {
			told = append(told, fmt.Sprintf("%s went from %s to %s.", part[1], before[field], after[field]))
		}
	}
	if len(told) == 0 {
		return nil
	}
	fire(s, tx, &s.accessChanged, &AccessEvent{User: userID, Status: a.status, Plan: a.plan.Slug, PreviousStatus: before[fieldStatus], PreviousPlan: before[fieldTier]})
	return s.note(tx, internal, "access", userID, strings.ReplaceAll(strings.Join(told, " "), "{}", "none"))
}

func saveUser(tx core.App, user *core.Record) error {
	return store.SaveRecord(tx, user.IgnoreUnchangedFields(true))
}

func (s *Service) mirrorFields() (fields []string) {
	for _, provider := range sortedKeys(s.config.Mirrors) {
		if mirror := s.config.Mirrors[provider]; mirror != (Mirror{}) {
			fields = append(fields, mirror.CustomerField, mirror.SubscriptionField)
		}
	}
	return fields
}

// mirrorIDs shows each provider's live plan, or else the latest purchase there.
func (s *Service) mirrorIDs(tx core.App, user *core.Record, a *access) error {
	owned, err := customers.Where(tx, "user = ? ORDER BY rowid", user.Id)
	if err != nil || len(owned) == 0 {
		return err
	}
	weight := func(h *holding) (w int) {
		if h.live {
			w += 2
		}
		if h.product.Kind == Plan {
			w++
		}
		return w
	}
	for provider, mirror := range s.config.Mirrors {
		payer := find(owned, func(c *customer) bool { return c.Provider == provider && !c.Deleted })
		if mirror == (Mirror{}) || find(owned, func(c *customer) bool { return c.Provider == provider }) == nil {
			continue
		}
		var shown *holding
		for i := range a.holdings {
			if h := &a.holdings[i]; h.Provider == provider && (shown == nil || weight(h) >= weight(shown)) {
				shown = h
			}
		}
		if shown != nil {
			id, _, _ := strings.Cut(shown.ProviderID, "/")
			user.Set(mirror.SubscriptionField, id)
			if theirs := find(owned, func(c *customer) bool { return c.Provider == provider && c.Reference == shown.Reference && !c.Deleted }); theirs != nil {
				payer = theirs
			}
		}
		if payer == nil {
			user.Set(mirror.CustomerField, "")
		} else if payer.ProviderID != "" {
			user.Set(mirror.CustomerField, payer.ProviderID)
		}
	}
	return nil
}
