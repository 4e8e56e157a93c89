package main

import (
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/pockettill/pockettill/internal/store"
)

const turningUsers = 10_000

// monthLoad has each user ask for their state once. Before our side's round, their month has ended.
func (s *site) monthLoad() ([]*workload, error) {
	ids, err := store.List[string](s.app, "SELECT id FROM users ORDER BY random() LIMIT ?", turningUsers)
	if err != nil {
		return nil, err
	}
	users := make([]caller, len(ids))
	for i, id := range ids {
		if users[i], err = s.callerOf(id); err != nil {
			return nil, err
		}
	}
	var asked atomic.Int64
	request := func(out []byte) []byte {
		if next := int(asked.Add(1)); next <= len(users) {
			return httpRequest(out, "GET", "/api/billing/me", users[next-1].header, "")
		}
		return out
	}
	endingAt := func(end time.Time) func() error {
		return func() error {
			asked.Store(0)
			return errors.Join(store.Run(s.app, "UPDATE _billing_accounts SET resets_at = ?", end), store.Run(s.app, "UPDATE users SET monthly_reset_date = ?", end))
		}
	}
	now := time.Now()
	return []*workload{
		{address: s.ours.address, status: http.StatusOK, request: request, before: endingAt(now.Add(-time.Hour)), whole: true},
		{name: "any other request", address: s.ours.address, status: http.StatusOK, request: request, before: endingAt(now.AddDate(0, 1, 0)), whole: true},
	}, nil
}
