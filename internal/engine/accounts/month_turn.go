package accounts

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/types"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

const turnBatch = 100

// turnMonth is Refresh for an account of which only the month has ended. It returns the billing fields that it has set,
// or nil if there is more to do: something else is due, or the user has had, or may get, tokens that lapse.
func (s *Service) turnMonth(tx core.App, userID string) (map[string]any, error) {
	end := s.nextMonth()
	turned, err := store.Exec(tx, `UPDATE _billing_accounts SET resets_at = ?1 WHERE user = ?2 AND resets_at <= ?3 AND (review_at = '' OR review_at > ?3)
		AND NOT EXISTS (SELECT 1 FROM _billing_lots WHERE user = ?2) AND NOT `+freeAllowance, end, userID, s.Now())
	if err != nil || turned == 0 {
		return nil, err
	}
	used, err := s.counters.UsedByField(tx, userID, end)
	reset, timeErr := types.ParseDateTime(end)
	if err := errors.Join(err, timeErr); err != nil {
		return nil, err
	}
	changes := map[string]any{fieldReset: reset}
	for field, count := range used {
		changes[field] = float64(count)
	}

	fields, args := collect.SortedKeys(changes), []any{}
	for _, field := range fields {
		args = append(args, changes[field])
	}
	s.Touch(tx, userID)
	return changes, store.Run(tx, "UPDATE {{users}} SET `"+strings.Join(fields, "` = ?, `")+"` = ? WHERE id = ?", append(args, userID)...)
}

func (s *Service) turnOthersSoon() {
	select {
	case s.monthEnded <- struct{}{}:
	default:
	}
}

// RunMonthTurns turns everyone's month once a request has found its own over, until ctx ends. Nothing depends on it,
// but a commit for each hundred accounts is far cheaper than one for each user's first request.
func (s *Service) RunMonthTurns(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.monthEnded:
		}
		if err := s.turnMonths(ctx); err != nil {
			s.app.Logger().Error("Billing could not reset some counters ahead of their users' next requests", "error", err.Error())
		}
	}
}

func (s *Service) turnMonths(ctx context.Context) (failure error) {
	for last := ""; ctx.Err() == nil; {
		batch, err := store.List[string](s.app, `SELECT user FROM _billing_accounts a WHERE user > ? AND resets_at <= ?
			AND NOT EXISTS (SELECT 1 FROM _billing_lots WHERE user = a.user) ORDER BY user LIMIT ?`, last, s.Now(), turnBatch)
		if err != nil || len(batch) == 0 {
			return errors.Join(failure, err)
		}
		last = batch[len(batch)-1]
		err = store.Write(s.app, func(tx core.App) error {
			for _, userID := range batch {
				if _, err := s.turnMonth(tx, userID); err != nil {
					return err
				}
			}
			return nil
		})
		failure = cmp.Or(failure, err)
	}
	return failure
}
