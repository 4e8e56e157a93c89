package payplus

import "testing"

func FuzzDates(f *testing.F) {
	for _, text := range []string{"2031-01-31 23:59:59", "29/02/2032", "2030-03-29 02:30:00", "2030-12-31T22:30:00Z", "0000-00-00"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at := parseTime(text)
		if at.IsZero() {
			return
		}
		start, next := earliestStart(at), monthsAfter(at, 1)
		if !start.After(at) || start.Day() > lastSafeDay {
			t.Fatalf("%q: an order would start on %v", text, start)
		}
		if next.Month() != at.In(israel).Month()%12+1 || next.Day() > lastSafeDay || !dueOnOrBefore(next, 1, monthsAfter(next, 14)).Equal(monthsAfter(next, 14)) {
			t.Fatalf("%q: the next charge would be on %v", text, next)
		}
	})
}
