package rules

import (
	"math"
	"time"
)

// Forever is the end of what has none.
var Forever = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

const averageMonth = time.Duration(365.25 / 12 * 24 * float64(time.Hour))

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
