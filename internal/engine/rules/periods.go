package rules

import (
	"math"
	"time"
)

// Forever is the end of what has none.
var Forever = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

const averageMonth = time.Duration(365.25 / 12 * 24 * float64(time.Hour))

// drift is how far short months and providers' rounding can move a renewal.
const drift = 4 * 24 * time.Hour

// WholeMonths rounds a span to months.
func WholeMonths(from, to time.Time) int64 {
	return max(int64(math.Round(float64(to.Sub(from))/float64(averageMonth))), 0)
}

// NextMonth is when the calendar month of now ends.
func NextMonth(now time.Time, location *time.Location) time.Time {
	year, month, _ := now.In(location).Date()
	start := time.Date(year, month+1, 1, 0, 0, 0, 0, location)
	// Where daylight saving skips midnight, Date may answer with the evening before.
	if start.Day() != 1 {
		start = start.Add(time.Hour)
	}
	return start.UTC()
}

// Due reports whether a time is set and has come.
func Due(at, now time.Time) bool { return !at.IsZero() && !now.Before(at) }

// Earlier is min for times.
func Earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

// Later is max for times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// NextDay is when the day of now ends.
func NextDay(now time.Time, location *time.Location) time.Time {
	year, month, day := now.In(location).Date()
	start := time.Date(year, month, day+1, 0, 0, 0, 0, location)
	if start.Day() == day {
		start = start.Add(time.Hour)
	}
	return start.UTC()
}

// Cycle is the monthly rhythm of an account: that of its plan, or on the free plan that of its sign-up.
type Cycle struct{ anchor, since time.Time }

// CycleOf finds it. A plan that renews has the day of its renewal, and any other the day of its start.
func CycleOf(a *Access, signedUp time.Time) Cycle {
	switch best := a.Best; {
	case best == nil:
		return Cycle{signedUp, signedUp}
	case best.PeriodEnd.IsZero() || best.Provider == Manual:
		return Cycle{best.StartedAt, best.StartedAt}
	default:
		return Cycle{best.PeriodEnd, best.StartedAt}
	}
}

// turn is the cycle's day in a month, or that month's last.
func (c Cycle) turn(year int, month time.Month) time.Time {
	anchor := c.anchor.UTC()
	lastDay := time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
	return time.Date(year, month, min(anchor.Day(), lastDay), anchor.Hour(), anchor.Minute(), anchor.Second(), 0, time.UTC)
}

// After is the first turn that is later than a time.
func (c Cycle) After(t time.Time) time.Time {
	year, month, _ := t.UTC().Date()
	if turn := c.turn(year, month); turn.After(t) {
		return turn
	}
	return c.turn(year, month+1)
}

// End is when a period ends that was begun with another end. After a change of plan it runs on to the new cycle's turn,
// so that no change brings a fresh allowance early.
func (c Cycle) End(planned time.Time) time.Time {
	const shortestMonth = 27 * 24 * time.Hour
	over := !planned.After(c.since)
	drifted := planned.Add(-shortestMonth).After(c.since) && !c.After(planned.Add(-drift)).After(planned)
	if over || drifted {
		return planned
	}
	return c.After(planned.Add(-time.Second))
}
