package sales

import (
	"context"
	"errors"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Replay handles a stored event or task again, by its own id or the provider's, and returns how it stands afterwards.
// A dry run only returns how it stands.
func (s *Service) Replay(ctx context.Context, id string, dryRun bool) (status, reason string, err error) {
	queue, m, err := s.findMessage(id)
	if err == nil && m.Subject != "" && !dryRun {
		m, err = queue.Replay(ctx, m)
	}
	if err != nil {
		return "", "", err
	}
	return m.Status, m.Reason, nil
}

// Dismiss takes a failed or flagged event or task off the admin's list.
func (s *Service) Dismiss(id string) error {
	queue, m, err := s.findMessage(id)
	if err != nil {
		return err
	}
	return queue.Dismiss(m.ID)
}

func (s *Service) findMessage(id string) (*inbox.Queue, *inbox.Message, error) {
	for _, queue := range []*inbox.Queue{s.Events, s.Tasks} {
		m, err := queue.Table.First(s.app, "id = ?1 OR event_id = ?1 ORDER BY id = ?1 DESC", id)
		if err != nil || m != nil {
			return queue, m, err
		}
	}
	return nil, nil, rules.NotFound("event")
}

// CountStuck counts the events and tasks that need an admin.
func (s *Service) CountStuck() (int64, error) {
	events, eventsErr := s.Events.CountStuck()
	tasks, tasksErr := s.Tasks.CountStuck()
	return events + tasks, errors.Join(eventsErr, tasksErr)
}

// ReportStuck has the superusers mailed once, and again only after nothing has been stuck.
func (s *Service) ReportStuck() error {
	stuck, err := s.CountStuck()
	if err != nil {
		return err
	}
	reported, err := store.Param[int64](s.app, "stuck_reported")
	if err != nil || (stuck > 0) == (reported > 0) {
		return err
	}
	return store.Write(s.app, func(tx core.App) error {
		if err := store.SetParam(tx, "stuck_reported", stuck); err != nil || stuck == 0 {
			return err
		}
		return s.enqueue(tx, task{Type: taskMailStuck, Key: store.OrderedID()})
	})
}

// WriteEvent takes an admin's, or the app's, direct change to billing_events. Only what is settled may be edited or deleted.
func (s *Service) WriteEvent(app core.App, record *core.Record, _ bool, write func(tx core.App) error) error {
	return store.Write(app, func(tx core.App) error {
		stored, err := s.Events.Table.First(tx, "id = ?", record.Id)
		if err != nil {
			return err
		}
		settled := func(status string) bool { return status == inbox.Done || status == inbox.Dismissed }
		if stored == nil || !settled(stored.Status) || !settled(record.GetString("status")) {
			return rules.Refuse("status", "read_only", "Only an event that is done or dismissed can be changed here. Replay or dismiss the others at /admin.")
		}
		return write(tx)
	})
}
