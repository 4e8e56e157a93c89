// Package background runs the app's code where it can neither delay nor crash its caller.
package background

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	// parallel bounds the ordered work, since each JavaScript hook that runs takes a runtime of its own.
	parallel = 16
	// patience is how long ordered work may hold up what comes after it.
	patience = 3 * time.Second
)

// Runner runs work that nobody waits for, except a shutdown.
type Runner struct {
	report func(error)
	slots  chan struct{}

	mu sync.Mutex
	// last is closed when the newest work of a key has had its turn.
	last    map[string]chan struct{}
	running int
	idle    chan struct{}
}

// NewRunner returns a runner that hands errors and panics to report.
func NewRunner(report func(error)) *Runner {
	return &Runner{report: report, slots: make(chan struct{}, parallel), last: map[string]chan struct{}{}}
}

// Go runs work at once.
func (r *Runner) Go(work func() error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.running == 0 {
		r.idle = make(chan struct{})
	}
	r.running++
	go func() {
		defer r.finish()
		if err := Recovered(work); err != nil {
			r.report(err)
		}
	}()
}

func (r *Runner) finish() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.running--
	if r.running == 0 {
		close(r.idle)
	}
}

// WouldWait reports whether ordered work of a key could not start at once.
func (r *Runner) WouldWait(key string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last[key] != nil || len(r.slots) == parallel
}

// InOrder runs work after the earlier work of the same key, unless that hangs.
func (r *Runner) InOrder(key string, work func() error) {
	turn := make(chan struct{})
	r.mu.Lock()
	previous := r.last[key]
	r.last[key] = turn
	r.mu.Unlock()

	r.Go(func() error {
		if previous != nil {
			<-previous
		}
		r.slots <- struct{}{}
		makeWay := sync.OnceFunc(func() {
			<-r.slots
			close(turn)
			r.mu.Lock()
			defer r.mu.Unlock()
			if r.last[key] == turn {
				delete(r.last, key)
			}
		})
		defer makeWay()
		defer time.AfterFunc(patience, makeWay).Stop()
		return work()
	})
}

// Wait returns once nothing runs, with what that has started in turn, or when ctx ends.
func (r *Runner) Wait(ctx context.Context) error {
	r.mu.Lock()
	idle := r.idle
	r.mu.Unlock()
	if idle == nil {
		return nil
	}
	select {
	case <-idle:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Recovered turns a panic of work into its error.
func Recovered(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return work()
}
