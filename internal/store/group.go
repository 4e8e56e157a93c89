package store

import (
	"errors"
	"runtime"
	"sync"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/background"
)

const maxGroup = 64

// Group commits the writes that are waiting for SQLite's one writer together.
// Nobody waits for a group to fill, and nobody is answered before the commit.
type Group struct {
	mu      sync.Mutex
	waiting []*groupWrite
	led     bool
}

type groupWrite struct {
	fn   func(tx core.App) error
	err  error
	lead chan bool
}

type refusal struct{ error }

// Refuse marks an error of a grouped write that has changed nothing, so the rest of its group can commit.
func Refuse(err error) error { return refusal{err} }

// Cause returns the error that Refuse was given.
func Cause(err error) error {
	var refused refusal
	if errors.As(err, &refused) {
		return refused.error
	}
	return err
}

// Write runs fn in a transaction that it may share. Its failure is its own, and another's can make it run again.
func (g *Group) Write(app core.App, fn func(tx core.App) error) error {
	write := &groupWrite{fn: fn, lead: make(chan bool, 1)}
	g.mu.Lock()
	g.waiting = append(g.waiting, write)
	first := !g.led
	g.led = true
	g.mu.Unlock()

	if first || <-write.lead {
		g.commit(app, write)
	}
	return Cause(write.err)
}

func (g *Group) commit(app core.App, leader *groupWrite) {
	// On a busy machine this lets requests that are ready to run join in. On an idle one it returns at once.
	runtime.Gosched()
	g.mu.Lock()
	size := min(len(g.waiting), maxGroup)
	batch := g.waiting[:size:size]
	g.waiting = g.waiting[size:]
	g.mu.Unlock()

	settle(app, batch)

	for _, write := range batch {
		if write != leader {
			write.lead <- false
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.led = len(g.waiting) > 0
	if g.led {
		g.waiting[0].lead <- true
	}
}

// settle commits a batch. When one write fails, all is rolled back, and the others run again without it.
func settle(app core.App, batch []*groupWrite) {
	if len(batch) == 0 {
		return
	}
	const notStarted = -1
	suspect := notStarted
	err := Write(app, func(tx core.App) error {
		for i, write := range batch {
			suspect = i
			// A panic in one write must not leave the others waiting.
			write.err = background.Recovered(func() error { return write.fn(tx) })
			if write.err != nil && !errors.As(write.err, new(refusal)) {
				return write.err
			}
		}
		// A commit that fails names no write, so halving finds it.
		suspect = len(batch) / 2
		return nil
	})
	switch {
	case err == nil:
	case suspect == notStarted || len(batch) == 1:
		for _, write := range batch {
			write.err = err
		}
	default:
		settle(app, batch[:suspect])
		settle(app, batch[suspect:suspect+1])
		settle(app, batch[suspect+1:])
	}
}
