package inbox

import (
	"cmp"
	"context"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// stuckAfter is how long a message may be retried before it counts as stuck.
const stuckAfter = time.Hour

// Flag shows a job's problem on one message, and clears the problems that it no longer has. An empty problem is none.
// The message is the first of handled, or else a new one of the type given.
func (q *Queue) Flag(tx core.App, job Job, problem string, handled []Message, newType string) error {
	err := q.update(tx, "status = 'done', reason = '' WHERE "+byJob+" AND status = 'flagged' AND reason != ?", job.Kind, job.Subject, problem)
	if err != nil || problem == "" {
		return err
	}
	shown, err := q.Table.First(tx, byJob+" AND status IN ('flagged', 'dismissed') AND reason = ?", job.Kind, job.Subject, problem)
	if err != nil || shown != nil {
		return err
	}
	if len(handled) > 0 {
		return q.update(tx, "status = 'flagged', reason = ? WHERE id = ?", problem, handled[0].ID)
	}
	m := q.NewMessage(job, newType, "")
	m.Status, m.Reason = Flagged, problem
	return q.Add(tx, m)
}

// WasDismissed reports whether an admin has already seen this problem of a job.
func (q *Queue) WasDismissed(job Job, problem string) (bool, error) {
	m, err := q.Table.First(q.app, byJob+" AND status = 'dismissed' AND reason = ?", job.Kind, job.Subject, problem)
	return m != nil, err
}

// Replay handles a message again, now, and returns it as it then stands.
// If its job's problem is shown on another message, it returns that one.
func (q *Queue) Replay(ctx context.Context, m *Message) (*Message, error) {
	if err := q.update(q.app, "status = 'pending', attempts = 0, next_attempt = ? WHERE id = ?", q.now(), m.ID); err != nil {
		return nil, err
	}
	if err := q.work(ctx, Job{m.Kind, m.Subject}); err != nil {
		return nil, err
	}
	after, err := q.Table.First(q.app, "id = ?", m.ID)
	if err != nil || after == nil || after.Status != Done {
		return cmp.Or(after, m), err
	}
	flagged, err := q.Table.First(q.app, byJob+" AND status = 'flagged'", after.Kind, after.Subject)
	return cmp.Or(flagged, after), err
}

// Dismiss takes a message off the admin's list, and stops its retries.
func (q *Queue) Dismiss(id string) error {
	return q.update(q.app, "status = 'dismissed', "+dropOldPayload+" WHERE id = ? AND status != 'done'", q.now().Add(-payloadLife), id)
}

// Troubled returns the newest messages that have failed or are flagged, and the newest that are being retried.
// A negative limit returns all.
func (q *Queue) Troubled(limit int) ([]Message, error) {
	const newest = " ORDER BY received_at DESC LIMIT ?"
	givenUp, err := q.Table.Where(q.app, "(status = 'failed' OR status = 'flagged')"+newest, limit)
	if err != nil {
		return nil, err
	}
	retried, err := q.Table.Where(q.app, "status = 'pending' AND attempts > 0"+newest, limit)
	return append(givenUp, retried...), err
}

// CountStuck counts the messages that have failed, are flagged, or have been retried for an hour.
func (q *Queue) CountStuck() (int64, error) {
	count := "(SELECT count(*) FROM " + q.Table.Name
	return store.Value[int64](q.app, "SELECT "+count+" WHERE status = 'failed' OR status = 'flagged') + "+
		count+" WHERE status = 'pending' AND attempts > 0 AND received_at <= ?)", q.now().Add(-stuckAfter))
}
