package sandbox

import (
	"sync/atomic"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type clock struct {
	frozen bool
	nanos  atomic.Int64 // since 1970 if frozen, else ahead of real time
}

func (c *clock) set(t time.Time) {
	if c.frozen {
		c.nanos.Store(t.UnixNano())
	} else {
		c.nanos.Store(int64(time.Until(t)))
	}
}

// Now is the sandbox's time, in UTC. It takes no lock, so an app can use it as its clock.
func (s *Sandbox) Now() time.Time {
	nanos := s.clock.nanos.Load()
	if s.clock.frozen {
		return time.Unix(0, nanos).UTC()
	}
	return time.Now().Add(time.Duration(nanos)).UTC()
}

// Advance moves the clock forward, plays all that falls due, in order and each
// at its own time, and queues the webhooks.
func (s *Sandbox) Advance(d time.Duration) {
	s.change(func() {
		s.clock.nanos.Add(int64(max(d, 0)))
		s.playUntil(s.Now())
	})
}

func (s *Sandbox) playUntil(end time.Time) {
	if s.world.PlayUntil(end, func(task world.Task) { s.standIns[task.Provider].Due(task.ID) }) {
		s.unsaved = true
	}
}

// keepTime plays what real time makes due while nobody calls, and saves changes.
func (s *Sandbox) keepTime() {
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-s.stopped:
			return
		case <-ticker.C:
			s.read(func() {})
			_ = s.save() // tried again on the next tick, and reported by Close
		}
	}
}
