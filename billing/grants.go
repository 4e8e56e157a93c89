package billing

import (
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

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
}

// Grant replaces the user's earlier grant of a plan, or of the same add-on. It returns the user's id.
func (s *Service) Grant(grant Grant) (string, error) {
	user, err := s.lookUpUser(grant.User)
	if err != nil {
		return "", err
	}
	err = store.Write(s.app, func(tx core.App) error {
		c, a, err := s.currentAccess(tx, user.Id)
		if err != nil {
			return err
		}
		product := c.productBySlug(grant.Product)
		if product == nil || product == c.free || product.Kind == TokenPack {
			return invalid("product", "billing_products has no paid plan or add-on with the slug %q.", grant.Product)
		}
		text := fmt.Sprintf("%s granted %s", grant.By, product.Slug)
		if !grant.Until.IsZero() {
			text += " until " + grant.Until.UTC().Format(time.RFC3339)
		}
		if !grant.Revoke {
			err = s.grant(tx, user.Id, product, grant.Until)
		} else if a.any(func(h *holding) bool { return h.Provider == manual && h.live && h.product == product }) == nil {
			return invalid("product", "This user has no grant of %s.", product.Slug)
		} else {
			text, err = fmt.Sprintf("%s ended the grant of %s", grant.By, product.Slug), s.endGrants(tx, &a, product)
		}
		if err != nil {
			return err
		}
		if grant.DryRun {
			return errDryRun
		}
		if err := s.note(tx, manual, "admin.edit", user.Id, text+"."); err != nil {
			return err
		}
		return s.refresh(tx, user.Id)
	})
	if err == errDryRun {
		err = nil
	}
	return user.Id, err
}

func (s *Service) grant(tx core.App, userID string, product *Product, until time.Time) error {
	if due(until, s.now()) {
		return invalid(fieldPeriodEnd, "The end of a grant must be in the future, or empty for no end.")
	}
	_, a, err := s.currentAccess(tx, userID)
	if err != nil {
		return err
	}
	if err := s.endGrants(tx, &a, product); err != nil {
		return err
	}
	return subscriptions.Save(tx, &subscription{User: userID, Product: product.ID, Provider: manual, Status: Active,
		StartedAt: s.now(), PeriodEnd: until, HadAccess: true})
}

func (s *Service) endGrants(tx core.App, a *access, like *Product) error {
	for _, h := range a.holdings {
		if h.Provider == manual && h.live && h.competesWith(like) {
			h.Status, h.EndsAt = Ended, s.now()
			if err := subscriptions.Save(tx, h.subscription); err != nil {
				return err
			}
		}
	}
	return nil
}

// WriteRow lets an admin's direct change to a grant, or removal of a member, take effect. All else in
// billing's records mirrors a provider or the ledger, and is refused.
func (s *Service) WriteRow(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	name, was := record.Collection().Name, record.Original()
	switch {
	case name == members.Name && deleting:
	case name == ledger.Name:
		return refuse("amount", "read_only", "The ledger cannot be edited. Edit the user's token_balance to post an adjustment.")
	case name != subscriptions.Name:
		return refuse("id", "read_only", "%s is kept by billing and cannot be edited. The page /admin has the repairs.", name)
	case record.GetString("provider") != manual || !record.IsNew() && was.GetString("provider") != manual:
		return refuse("provider", "read_only", "Only rows with the provider manual can be edited. Change this subscription at its provider.")
	case !deleting && (record.GetString("user") == "" || record.GetString("status") == "" || record.GetBool("renews")):
		return invalid("user", "A grant needs a user and a status, and does not renew.")
	}
	return store.Write(app, func(tx core.App) error {
		if err := write(tx); err != nil {
			return err
		}
		affected := map[string]bool{record.GetString("user"): true, was.GetString("user"): true, was.GetString("owner"): true}
		delete(affected, "")
		editor, _ := record.GetRaw(keyEditor).(string)
		for id := range affected {
			if err := s.note(tx, manual, "admin.edit", id, fmt.Sprintf("%s edited the row %s of %s.", editorName(editor), record.Id, name)); err != nil {
				return err
			}
			if err := s.refresh(tx, id); err != nil {
				return err
			}
		}
		return nil
	})
}

// SignEdit names the admin behind a record's next save, for the timeline.
func SignEdit(record *core.Record, admin string) { record.SetRaw(keyEditor, admin) }

func editorName(editor string) string {
	if editor == "" {
		return "Server code"
	}
	return editor
}
