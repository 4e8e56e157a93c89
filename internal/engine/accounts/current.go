package accounts

import (
	"errors"
	"maps"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/types"

	"github.com/pockettill/pockettill/internal/collect"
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
			turned, err = s.turnMonth(tx, user)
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
	fresh := user.Fresh()
	for field, value := range turned {
		fresh.SetRaw(field, value)
	}
	s.markApplied(fresh)
	return fresh, nil
}

// turnMonth is Refresh for an account of which only the month has ended. It returns the billing fields that it has set,
// or nil if there is more to do: something else is due, or the user has had tokens that lapse.
func (s *Service) turnMonth(tx core.App, user *core.Record) (map[string]any, error) {
	end := s.nextMonth()
	turned, err := store.Exec(tx, `UPDATE _billing_accounts SET resets_at = ?1 WHERE user = ?2 AND resets_at <= ?3 AND (review_at = '' OR review_at > ?3)
		AND NOT EXISTS (SELECT 1 FROM _billing_lots WHERE user = ?2)`, end, user.Id, s.Now())
	if err != nil || turned == 0 {
		return nil, err
	}
	used, err := s.counters.UsedByField(tx, user.Id, end)
	reset, timeErr := types.ParseDateTime(end)
	if err := errors.Join(err, timeErr); err != nil {
		return nil, err
	}
	changes := map[string]any{fieldReset: reset}
	for field, count := range used {
		changes[field] = float64(count)
	}
	values := updateStamps(user)
	maps.Copy(values, changes)
	fields, args := collect.SortedKeys(values), []any{}
	for _, field := range fields {
		args = append(args, values[field])
	}
	s.Touch(tx, user.Id)
	return changes, store.Run(tx, "UPDATE {{users}} SET `"+strings.Join(fields, "` = ?, `")+"` = ? WHERE id = ?", append(args, user.Id)...)
}
