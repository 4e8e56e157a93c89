package accounts

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// PocketBase never exports or stores keys with this prefix.
const (
	keyEditor        = "@pbInternalBillingEditor"
	keyOnlyShown     = "@pbInternalBillingOnlyShown"
	keyBaseline      = "@pbInternalBillingBaseline"
	keyRequested     = "@pbInternalBillingRequestedValues"
	keyUnknownStatus = "@pbInternalBillingUnknownStatus"
)

// saveFunc makes the write of a user, and is given the record that it replaces.
type saveFunc = func(tx core.App, stored *core.Record) error

// WriteUser saves a user through write without losing or forging billing state: the billing fields keep their
// stored values, and those that the caller changed are applied as an admin's edit in the same transaction.
func (s *Service) WriteUser(app core.App, user *core.Record, write saveFunc) error {
	wanted := user.Clone()
	undo := func() {
		s.copyBilling(user, wanted)
		user.SetRaw(keyBaseline, wanted.GetRaw(keyBaseline))
		user.SetRaw(fieldSnapshot, wanted.GetRaw(fieldSnapshot))
	}
	err := store.WriteAlone(app, func(tx core.App) error {
		stored, err := s.storedUser(tx, user)
		if err != nil {
			return err
		}
		baseline, err := s.baselineOf(tx, wanted, stored)
		if err != nil {
			return err
		}
		s.copyBilling(user, stored)
		if err := s.writeProfile(tx, user, stored, write); err != nil {
			return err
		}
		if err := s.noteUnknownStatus(tx, user); err != nil {
			return err
		}
		changed := changedFields(baseline, s.billingValues(wanted))
		if len(changed) == 0 {
			return nil
		}
		if err := markEditMade(tx, wanted); err != nil {
			return err
		}
		// An edit that the caller's transaction takes back is still to be made.
		store.AfterRollback(tx, undo)
		if err := s.untold(tx, user.Id, func() error { return s.applyEdit(tx, wanted, baseline, changed) }); err != nil {
			return err
		}
		stored, err = FindUser(tx, user.Id)
		if err == nil {
			s.copyBilling(user, stored)
		}
		return err
	})
	if err != nil {
		undo()
		return err
	}
	s.markApplied(user)
	return nil
}

// storedUser gives a new user the values that everyone starts with.
func (s *Service) storedUser(tx core.App, user *core.Record) (*core.Record, error) {
	if !user.IsNew() {
		return FindUser(tx, user.Id)
	}
	c, err := LoadCatalog(tx)
	if err != nil {
		return nil, err
	}
	start := core.NewRecord(user.Collection())
	start.Load(map[string]any{fieldStatus: rules.StatusFree, fieldTier: rules.FreePlan,
		fieldFeatures: spellFeatures(c.Free.Features), fieldReset: s.nextMonth()})
	return start, nil
}

func (s *Service) writeProfile(tx core.App, user, stored *core.Record, write saveFunc) error {
	isNew := user.IsNew()
	moves := !isNew && user.Email() != stored.Email()
	if moves {
		if err := RememberTrial(tx, user.Id); err != nil {
			return err
		}
	}
	err := write(tx, stored)
	switch {
	case err == nil && isNew:
		if err := s.open(tx, user); err != nil {
			return err
		}
		return s.awaitAllowance(tx, user)
	case err == nil && moves:
		return inheritTrial(tx, user.Id, user.Email())
	default:
		return err
	}
}

func (s *Service) copyBilling(to, from *core.Record) {
	for field := range s.billingValues(from) {
		to.SetRaw(field, from.GetRaw(field))
	}
	to.SetRaw(fieldReview, from.GetRaw(fieldReview))
	to.Set(fieldSnapshot, "")
}
