package stripe

import (
	"cmp"
	"slices"
)

// testClock is the time of its customers' subscriptions. Only a call moves it.
type testClock struct {
	record
	Frozen int64
	Agenda []appointment
}

type appointment struct {
	At int64
	ID string
}

func (c *testClock) render(*StandIn) object {
	o := c.with("test_helpers.test_clock", object{"frozen_time": c.Frozen, "status": "ready"})
	delete(o, "metadata")
	return o
}

func (s *StandIn) createClock(p params) (object, *apiError) {
	if !p.Has("frozen_time") {
		return nil, required("frozen_time")
	}
	c := &testClock{record: s.newRecord("clock", nil), Frozen: p.int("frozen_time")}
	return s.Clocks.Put(c.ID, c).render(s), nil
}

func (s *StandIn) advanceClock(p params) (object, *apiError) {
	c, until := s.Clocks.Get(p.id), p.int("frozen_time")
	if c == nil {
		return nil, noSuch("test clock", p.id, "id")
	} else if until <= c.Frozen {
		return nil, invalid("frozen_time", "A test clock can only move forward.")
	}
	defer s.onClock(c.ID)()
	for {
		slices.SortStableFunc(c.Agenda, func(a, b appointment) int { return cmp.Compare(a.At, b.At) })
		if len(c.Agenda) == 0 || c.Agenda[0].At > until {
			c.Frozen = until
			return c.render(s), nil
		}
		next := c.Agenda[0]
		c.Frozen, c.Agenda = max(c.Frozen, next.At), c.Agenda[1:]
		s.Due(next.ID)
	}
}

// onClock makes a test clock the time until the returned function is called. An empty id is real time.
func (s *StandIn) onClock(id string) func() {
	before := s.clock
	s.clock = s.Clocks.Get(id)
	return func() { s.clock = before }
}

// clockOf finds the test clock of the subscription that a call is about.
func (s *StandIn) clockOf(p params) string {
	id := cmp.Or(p.id, p.Get("subscription"), p.Get("from_subscription"), p.Get("invoice"))
	if sched := s.Schedules.Get(id); sched != nil {
		id = sched.Subscription
	} else if inv := s.Invoices.Get(id); inv != nil {
		id = inv.Subscription
	}
	if sub := s.Subs.Get(id); sub != nil {
		return sub.Clock
	}
	return ""
}
