package payplus

import (
	"strings"
	"time"
	_ "time/tzdata" // Israel must be known on machines without a zone database.
)

var israel, _ = time.LoadLocation("Asia/Jerusalem")

// lastSafeDay is in every month. What PayPlus does with a later day in a short month is not documented.
const lastSafeDay = 28

// dayOf is the start of at's day in Israel.
func dayOf(at time.Time) time.Time {
	year, month, day := at.In(israel).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, israel)
}

// monthsAfter is the billing day that many months after at's.
func monthsAfter(at time.Time, months int) time.Time {
	year, month, day := at.In(israel).Date()
	return time.Date(year, month+time.Month(months), min(day, lastSafeDay), 0, 0, 0, 0, israel)
}

// earliestStart is the first billing day that PayPlus accepts: never today.
func earliestStart(now time.Time) time.Time {
	day := dayOf(now).AddDate(0, 0, 1)
	for day.Day() > lastSafeDay {
		day = day.AddDate(0, 0, 1)
	}
	return day
}

// dueOnOrBefore is the last day of a schedule that is not after at, or its start.
func dueOnOrBefore(start time.Time, months int, at time.Time) time.Time {
	due := start
	for months > 0 && !monthsAfter(due, months).After(at) {
		due = monthsAfter(due, months)
	}
	return due
}

func formatDay(day time.Time) string { return day.In(israel).Format(time.DateOnly) }

// parseTime reads callbacks' moments and reports' days. What it cannot read is zero.
func parseTime(text string) time.Time {
	for _, layout := range []string{time.DateTime, time.RFC3339, time.DateOnly, "02/01/2006", "02/01/2006 15:04:05", "02/01/2006 15:04"} {
		if at, err := time.ParseInLocation(layout, strings.TrimSpace(text), israel); err == nil && at.Year() >= 2000 && at.Year() < 3000 {
			return at
		}
	}
	return time.Time{}
}
