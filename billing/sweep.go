package billing

import (
	"context"
	"errors"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	sweepBatch = 200
	// payloadLife is how long an applied event keeps its payload, which holds personal data.
	payloadLife = 90 * 24 * time.Hour
	// stuckAfter is how long an event may be retried before it counts as stuck.
	stuckAfter = time.Hour
)

// Sweep does what the clock has made due. Each step follows an index, and writes in short transactions.
func (s *Service) Sweep(ctx context.Context) error {
	s.sweeping.Lock()
	defer s.sweeping.Unlock()
	return errors.Join(s.reviewUsers(ctx), s.promptReads(ctx), s.claimOverdue(), s.prunePayloads(ctx), s.reportStuck())
}

func (s *Service) reviewUsers(ctx context.Context) error {
	var failures error
	// Users whose save fails stay due; the offset steps over them.
	for failed := 0; ctx.Err() == nil; {
		ids, err := store.List[string](s.app, `SELECT id FROM users WHERE billing_review_at != '' AND billing_review_at <= ?
			ORDER BY billing_review_at LIMIT ? OFFSET ?`, s.now(), sweepBatch, failed)
		if err != nil || len(ids) == 0 {
			return errors.Join(failures, err)
		}
		for _, id := range ids {
			if err := store.Write(s.app, func(tx core.App) error { return s.refresh(tx, id) }); err != nil {
				failed, failures = failed+1, err
			}
		}
	}
	return ctx.Err()
}

// promptReads stands in for webhooks that should have come by now.
func (s *Service) promptReads(ctx context.Context) error {
	for ctx.Err() == nil {
		overdue, err := customers.Where(s.app, "next_read != '' AND next_read <= ? LIMIT ?", s.now(), sweepBatch)
		if err != nil || len(overdue) == 0 {
			return err
		}
		err = store.Write(s.app, func(tx core.App) error {
			for _, c := range overdue {
				// The read sets the next time. This one only counts if it never succeeds.
				if err := store.Run(tx, "UPDATE billing_customers SET next_read = ? WHERE id = ?", s.now().Add(7*24*time.Hour), c.ID); err != nil {
					return err
				}
				if s.providers[c.Provider] == nil {
					continue
				}
				row := s.newEvent(c.Provider, recheck, "")
				row.Reference = c.Reference
				if err := s.addEvent(tx, row); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// prunePayloads walks the inbox once, in order of arrival. Rows stay, so a repeat is still recognised.
func (s *Service) prunePayloads(ctx context.Context) error {
	type stored struct {
		ID         string    `db:"id"`
		ReceivedAt time.Time `db:"received_at"`
	}
	cutoff := s.now().Add(-payloadLife)
	for ctx.Err() == nil {
		from, err := store.Param[string](s.app, "pruned")
		if err != nil {
			return err
		}
		from = from[min(len(from), 1):]
		batch, err := store.List[stored](s.app, "SELECT id, received_at FROM billing_events WHERE id > ? ORDER BY id LIMIT ?", from, sweepBatch)
		if err != nil {
			return err
		}
		to := ""
		for _, e := range batch {
			if e.ReceivedAt.After(cutoff) {
				break
			}
			to = e.ID
		}
		if to == "" {
			return nil
		}
		err = store.Write(s.app, func(tx core.App) error {
			if err := store.Run(tx, "UPDATE billing_events SET payload = '' WHERE id > ? AND id <= ? AND status NOT IN ('pending', 'failed')", from, to); err != nil {
				return err
			}
			// The prefix keeps SQLite from reading an id as a number.
			return store.SetParam(tx, "pruned", "#"+to)
		})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (s *Service) countStuck() (int64, error) {
	return store.Value[int64](s.app, `SELECT (SELECT count(*) FROM billing_events WHERE status = 'failed' OR status = 'flagged')
		+ (SELECT count(*) FROM billing_events WHERE status = 'pending' AND attempts > 0 AND received_at <= ?)`, s.now().Add(-stuckAfter))
}

// reportStuck mails the superusers once, and again only after the inbox has been clear.
func (s *Service) reportStuck() error {
	stuck, err := s.countStuck()
	if err != nil {
		return err
	}
	reported, err := store.Param[int64](s.app, "stuck_reported")
	if err != nil || (stuck > 0) == (reported > 0) {
		return err
	}
	if stuck > 0 {
		admins, err := store.List[string](s.app, "SELECT email FROM _superusers WHERE email != ?", core.DefaultInstallerEmail)
		if err != nil {
			return err
		}
		// One address that bounces must not have the others mailed every minute.
		delivered := false
		for _, email := range admins {
			failure := s.notify(Notice{Kind: NoticeStuckEvents, To: email, Link: s.config.AppURL() + "/admin"})
			delivered, err = delivered || failure == nil, errors.Join(err, failure)
		}
		if !delivered {
			return err
		}
	}
	return store.SetParam(s.app, "stuck_reported", stuck)
}
