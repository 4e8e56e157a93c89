// Package inbox is a durable queue with retries. It knows nothing of billing: handlers are registered by kind,
// and each kind has workers of its own, so that a slow one holds up no other.
package inbox

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/locks"
	"github.com/pockettill/pockettill/internal/store"
)

// The statuses of a message.
const (
	Pending   = "pending"
	Done      = "done"
	Failed    = "failed"    // its retries have run out
	Flagged   = "flagged"   // it waits for an admin
	Dismissed = "dismissed" // an admin has seen it
)

const (
	// With doubling delays of at most maxRetryDelay, maxAttempts span about three days.
	maxAttempts   = 84
	maxRetryDelay = time.Hour
	// payloadLife is how long a settled message keeps its payload, which holds personal data.
	payloadLife = 90 * 24 * time.Hour
	// dropOldPayload is for the messages that pruning passed over because they were not settled yet.
	dropOldPayload = "payload = iif(received_at <= ?, '', payload)"
	byJob          = "provider = ? AND reference = ?"
)

// Message is a row of a queue. The columns have the names that billing_events was released with.
type Message struct {
	ID string `db:"id"`
	// Kind picks the handler and its workers.
	Kind string `db:"provider"`
	// Key makes a repeat harmless: the table's unique index stores it once.
	Key  string `db:"event_id"`
	Type string `db:"type"`
	// Subject is what the message is about.
	Subject     string    `db:"reference"`
	User        string    `db:"user"`
	Status      string    `db:"status"`
	Reason      string    `db:"reason"`
	Attempts    int       `db:"attempts"`
	ReceivedAt  time.Time `db:"received_at"`
	NextAttempt time.Time `db:"next_attempt"`
	Payload     string    `db:"payload"`
}

// Job is all that is pending about one subject. It is handled in one go, and by one worker at a time.
type Job struct {
	Kind    string `db:"provider"`
	Subject string `db:"reference"`
}

// Queue is one table of messages, with the handlers that work it off.
type Queue struct {
	Table store.Table[Message]

	app   core.App
	now   func() time.Time
	lanes map[string]*lane
	locks locks.Keyed[Job]
}

// New returns a queue on a table that has Message's columns.
func New(app core.App, table string, now func() time.Time) *Queue {
	return &Queue{Table: store.NewTable[Message](table), app: app, now: now, lanes: map[string]*lane{}}
}

// NewMessage returns a message that is due at once. Without a key it is never taken for a repeat.
func (q *Queue) NewMessage(job Job, messageType, key string) *Message {
	id, now := store.OrderedID(), q.now()
	return &Message{ID: id, Kind: job.Kind, Subject: job.Subject, Key: cmp.Or(key, id), Type: messageType,
		Status: Pending, ReceivedAt: now, NextAttempt: now}
}

// Add stores a message as part of tx, unless it is a repeat.
func (q *Queue) Add(tx core.App, m *Message) error {
	added, err := q.Table.InsertNew(tx, m)
	if err != nil {
		return err
	}
	if added {
		if m.Status == Pending {
			store.AfterCommit(tx, q.lane(m.Kind).wakeUp)
		}
		return nil
	}
	// Only a repeat may be dropped, not a clash of random ids.
	clash, err := q.Table.First(tx, "id = ?", m.ID)
	if clash != nil {
		return fmt.Errorf("the message id %s is taken", m.ID)
	}
	return err
}

// Waiting returns a job's messages that have not been handled, oldest first.
func (q *Queue) Waiting(job Job) ([]Message, error) {
	return q.Table.Where(q.app, byJob+" AND status IN ('pending', 'failed') ORDER BY rowid", job.Kind, job.Subject)
}

// Finish marks messages as handled. A handler calls it in the transaction that stores their effect.
func (q *Queue) Finish(tx core.App, handled []Message) error {
	for _, m := range handled {
		err := q.update(tx, "status = 'done', reason = '', attempts = attempts + 1, "+dropOldPayload+" WHERE id = ?", q.now().Add(-payloadLife), m.ID)
		if err != nil {
			return err
		}
	}
	return nil
}

// Drop settles a job that has turned out to be about nothing.
func (q *Queue) Drop(job Job) error {
	return q.update(q.app, "status = 'done', reason = '', payload = '' WHERE "+byJob+" AND status = 'pending'", job.Kind, job.Subject)
}

// Refile moves a job's messages to another subject.
func (q *Queue) Refile(tx core.App, job Job, subject string) error {
	return q.update(tx, "reference = ? WHERE "+byJob, subject, job.Kind, job.Subject)
}

// postpone schedules the next attempt of the messages that are due, or gives up on them.
func (q *Queue) postpone(failed []Message, cause error) error {
	now := q.now()
	return store.Write(q.app, func(tx core.App) error {
		for _, m := range failed {
			if m.NextAttempt.After(now) {
				continue
			}
			m.Attempts++
			if m.Attempts >= maxAttempts {
				m.Status = Failed
			}
			delay := min(time.Second<<min(m.Attempts, 20), maxRetryDelay)
			err := q.update(tx, "status = ?, attempts = ?, next_attempt = ?, reason = ? WHERE id = ? AND status = 'pending'",
				m.Status, m.Attempts, now.Add(delay), fmt.Sprintf("%.1000s", cause), m.ID)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (q *Queue) update(app core.App, change string, args ...any) error {
	return store.Run(app, "UPDATE "+q.Table.Name+" SET "+change, args...)
}
