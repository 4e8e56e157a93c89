package limits

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	day = 24 * time.Hour
	// keyLife outlasts any retry, and a month's period.
	keyLife = 35 * day
	// logLife lets a month be compared with the same one a year before.
	logLife = 400 * day

	pruneBatch = 1000
)

// Prune removes what is past its retention, a batch at a time.
func (s *Service) Prune(ctx context.Context) error {
	now := s.accounts.Now()
	// Receipts are in the order of their time, so only the first need a look.
	err := s.pruneAll(ctx, "SELECT 1 FROM _billing_reports WHERE rowid = (SELECT min(rowid) FROM _billing_reports) AND at < ?1",
		"DELETE FROM _billing_reports WHERE rowid < (SELECT min(rowid) FROM _billing_reports) + ?2 AND at < ?1", now.Add(-keyLife))
	retired, listErr := store.List[int64](s.app, "SELECT id FROM _billing_counts WHERE meter IS NULL")
	for i := 0; err == nil && i < len(retired); i++ {
		err = cmp.Or(
			s.pruneAll(ctx, "SELECT 1 FROM _billing_held WHERE count = ?1 LIMIT 1",
				"DELETE FROM _billing_held WHERE count = ?1 AND (level, node) IN (SELECT level, node FROM _billing_held WHERE count = ?1 LIMIT ?2)", retired[i]),
			s.pruneAll(ctx, "SELECT 1 FROM _billing_files WHERE count = ?1 LIMIT 1",
				"DELETE FROM _billing_files WHERE count = ?1 AND record IN (SELECT record FROM _billing_files WHERE count = ?1 LIMIT ?2)", retired[i]))
		if err == nil {
			err = store.Run(s.app, "DELETE FROM _billing_counts WHERE id = ?", retired[i])
		}
	}
	return errors.Join(err, listErr, s.pruneLogs(ctx, now))
}

// pruneAll removes batches for as long as a read finds something due, so that an idle sweep does not take the writer.
func (s *Service) pruneAll(ctx context.Context, find, remove string, args ...any) error {
	for ctx.Err() == nil {
		if due, err := store.Value[bool](s.app, find, args...); err != nil || !due {
			return err
		}
		if err := store.Run(s.app, remove, append(slices.Clone(args), pruneBatch)...); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// pruneLogs goes through the users once a day, since the logs are indexed by them. Rows from before billing are the app's own.
func (s *Service) pruneLogs(ctx context.Context, now time.Time) error {
	installed, err := accounts.InstalledAt(s.app)
	last, lastErr := store.Param[time.Time](s.app, "logs.pruned")
	cutoff := now.Add(-logLife)
	if err = errors.Join(err, lastErr); err != nil || now.Sub(last) < day || cutoff.Before(installed) {
		return err
	}
	const users = "user IN (SELECT user FROM _billing_accounts WHERE user > ?1 AND user <= ?2)"
	const oldLogs = "FROM {{logs}} WHERE " + users + " AND timestamp >= ?3 AND timestamp < ?4"
	for after := ""; ; {
		upTo, err := store.Value[string](s.app, "SELECT max(user) FROM (SELECT user FROM _billing_accounts WHERE user > ? ORDER BY user LIMIT 200)", after)
		if err != nil || upTo == "" {
			return errors.Join(err, store.SetParam(s.app, "logs.pruned", now))
		}
		if err := cmp.Or(
			s.pruneAll(ctx, "SELECT 1 "+oldLogs+" LIMIT 1", "DELETE FROM {{logs}} WHERE rowid IN (SELECT rowid "+oldLogs+" LIMIT ?5)", after, upTo, installed, cutoff),
			store.Run(s.app, "DELETE FROM _billing_usage WHERE "+users+" AND period < ?3", after, upTo, cutoff),
			store.Run(s.app, "DELETE FROM _billing_days WHERE "+users+" AND day < ?3", after, upTo, s.dayOf(cutoff)),
		); err != nil {
			return err
		}
		after = upTo
	}
}
