package billing

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	// recheck is the type of the events that billing sends itself in place of a webhook.
	recheck = "recheck"
	// With doubling delays of at most maxRetryDelay, maxAttempts span about three days.
	maxAttempts   = 84
	maxRetryDelay = time.Hour
)

// Receive stores a verified event. Once it returns nil, the event will be applied or will fail visibly.
func (s *Service) Receive(provider string, received Event) error {
	row := s.newEvent(provider, received.Type, received.ID)
	row.Reference, row.Payload, row.Reason = received.Reference, received.Payload, received.Problem
	if received.Problem != "" {
		row.Status, row.Reference = eventFlagged, ""
	} else if received.Reference == "" {
		// Nothing will read the payload, and no user's deletion could find it.
		row.Status, row.Payload = eventDone, ""
	}
	return s.writes.Write(s.app, func(tx core.App) error { return s.addEvent(tx, row) })
}

func (s *Service) newEvent(provider, eventType, eventID string) *event {
	id, now := store.OrderedID(), s.now()
	return &event{ID: id, Provider: provider, EventID: cmp.Or(eventID, id), Type: eventType, Status: eventPending, ReceivedAt: now, NextAttempt: now}
}

func (s *Service) addEvent(tx core.App, row *event) error {
	added, err := events.InsertNew(tx, row)
	if err == nil && !added {
		// Only a repeat may be dropped, not a clash of random ids.
		repeat, err := store.Value[bool](tx, "SELECT 1 FROM billing_events WHERE provider = ? AND event_id = ?", row.Provider, row.EventID)
		if err == nil && !repeat {
			return fmt.Errorf("the event id %s is taken", row.ID)
		}
		return err
	}
	if err == nil && row.Status == eventPending {
		store.AfterCommit(tx, s.wakeWorkers)
	}
	return err
}

// note keeps a sentence for a user's timeline.
func (s *Service) note(tx core.App, provider, eventType, userID, text string) error {
	row := s.newEvent(provider, eventType, "")
	row.User, row.Status, row.Reason = userID, eventDone, text
	return s.addEvent(tx, row)
}

// dropOldPayload is for the events that pruning passed over because they were not settled yet.
const dropOldPayload = "payload = iif(received_at <= ?, '', payload)"

func (s *Service) finish(tx core.App, applied []event) error {
	for _, e := range applied {
		if err := store.Run(tx, "UPDATE billing_events SET status = 'done', reason = '', attempts = attempts + 1, "+dropOldPayload+" WHERE id = ?", s.now().Add(-payloadLife), e.ID); err != nil {
			return err
		}
	}
	return nil
}

// postpone schedules the next attempt of the events that are due, or gives up on them.
func (s *Service) postpone(failed []event, cause error) error {
	now := s.now()
	return store.Write(s.app, func(tx core.App) error {
		for _, e := range failed {
			if e.Status != eventPending || e.NextAttempt.After(now) {
				continue
			}
			if e.Attempts++; e.Attempts >= maxAttempts {
				e.Status = eventFailed
			}
			delay := min(time.Second<<min(e.Attempts, 20), maxRetryDelay)
			err := store.Run(tx, "UPDATE billing_events SET status = ?, attempts = ?, next_attempt = ?, reason = ? WHERE id = ? AND status = 'pending'",
				e.Status, e.Attempts, now.Add(delay), explain(cause), e.ID)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// explain gives an admin the cause behind an error that users see in general words.
func explain(err error) string {
	if shown, ok := err.(*Error); ok && shown.cause != nil {
		err = shown.cause
	}
	return fmt.Sprintf("%.1000s", err)
}

// flag shows a reference's problem on one event, and clears the problems that it no longer has.
func (s *Service) flag(tx core.App, provider, reference, problem string, applied []event) error {
	err := store.Run(tx, "UPDATE billing_events SET status = 'done', reason = '' WHERE "+byReference+" AND status = 'flagged' AND reason != ?",
		provider, reference, problem)
	if err != nil || problem == "" {
		return err
	}
	shown, err := events.First(tx, byReference+" AND status IN ('flagged', 'dismissed') AND reason = ?", provider, reference, problem)
	if err != nil || shown != nil {
		return err
	}
	if len(applied) > 0 {
		return store.Run(tx, "UPDATE billing_events SET status = 'flagged', reason = ? WHERE id = ?", problem, applied[0].ID)
	}
	row := s.newEvent(provider, recheck, "")
	row.Reference, row.Status, row.Reason = reference, eventFlagged, problem
	return s.addEvent(tx, row)
}

// Replay applies a stored event again, by its record id or the provider's id, and returns how it stands afterwards.
// A dry run only returns how it stands.
func (s *Service) Replay(ctx context.Context, id string, dryRun bool) (status, reason string, err error) {
	e, err := s.findEvent(id)
	if err != nil {
		return "", "", err
	}
	if e.Reference == "" || dryRun {
		return e.Status, e.Reason, nil
	}
	if err := store.Run(s.app, "UPDATE billing_events SET status = 'pending', attempts = 0, next_attempt = ? WHERE id = ?", s.now(), e.ID); err != nil {
		return "", "", err
	}
	if err := s.work(ctx, job{e.Provider, e.Reference}); err != nil {
		return "", "", err
	}
	if e, err = s.findEvent(e.ID); err != nil {
		return "", "", err
	}
	// The problem may be shown on another event of the same customer.
	if other, err := events.First(s.app, byReference+" AND status = 'flagged'", e.Provider, e.Reference); err != nil {
		return "", "", err
	} else if other != nil && e.Status == eventDone {
		e = other
	}
	return e.Status, e.Reason, nil
}

// Dismiss takes a failed or flagged event off the admin's list.
func (s *Service) Dismiss(id string) error {
	e, err := s.findEvent(id)
	if err != nil {
		return err
	}
	return store.Run(s.app, "UPDATE billing_events SET status = 'dismissed', "+dropOldPayload+" WHERE id = ? AND status != 'done'", s.now().Add(-payloadLife), e.ID)
}

func (s *Service) findEvent(id string) (*event, error) {
	e, err := events.First(s.app, "id = ?", id)
	for _, provider := range sortedKeys(s.config.Mirrors) {
		if e == nil && err == nil {
			e, err = events.First(s.app, "provider = ? AND event_id = ?", provider, id)
		}
	}
	if e == nil && err == nil {
		return nil, notFound("event")
	}
	return e, err
}
