package accounts

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Current returns user itself, or a fresh record if the clock has outdated its billing fields.
func (s *Service) Current(app core.App, user *core.Record) (*core.Record, error) {
	reviewAt := user.GetDateTime(fieldReview).Time()
	if !Outdated(reviewAt, user.GetDateTime(fieldReset).Time(), s.Now()) {
		return user, nil
	}
	// Everyone comes here when the month turns, so they share their commits.
	write := s.turns.Write
	if app.IsTransactional() {
		write = store.WriteAlone
	}
	var turned map[string]any
	err := write(app, func(tx core.App) (err error) {
		if !rules.Due(reviewAt, s.Now()) {
			turned, err = s.turnMonth(tx, user.Id)
		}
		if err != nil || turned != nil {
			return err
		}
		return s.Refresh(tx, user.Id)
	})
	switch {
	case err != nil:
		return nil, err
	case turned == nil:
		return FindUser(app, user.Id)
	}
	s.turnOthersSoon()
	fresh := user.Fresh()
	for field, value := range turned {
		fresh.SetRaw(field, value)
	}
	s.markApplied(fresh)
	return fresh, nil
}
