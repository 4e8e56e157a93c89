package world

import (
	"container/heap"
	"time"
)

// Task asks a stand-in to look at one of its objects. Tasks are never
// withdrawn, so the stand-in checks whether anything is still due.
type Task struct {
	At       time.Time
	Serial   int64
	Provider string
	ID       string
}

// Wake puts an object on the agenda.
func (w *World) Wake(at time.Time, provider, id string) {
	heap.Push(&w.Agenda, Task{At: at, Serial: w.Next(), Provider: provider, ID: id})
}

// PlayUntil runs the tasks due by end, each at its own time, and reports whether there were any.
func (w *World) PlayUntil(end time.Time, run func(Task)) (played bool) {
	for len(w.Agenda) > 0 && !w.Agenda[0].At.After(end) {
		task := heap.Pop(&w.Agenda).(Task)
		if task.At.After(w.Now) {
			w.Now = task.At.UTC()
		}
		run(task)
		played = true
	}
	w.Now = end
	if w.failingRenewals {
		w.failingRenewals, w.FailNextRenewal = false, false
	}
	return played
}

// AddMonths keeps t's day of the month, or takes the last day of a shorter month.
func AddMonths(t time.Time, months int) time.Time {
	year, month, day := t.Date()
	month += time.Month(months)
	last := time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
	return time.Date(year, month, min(day, last), t.Hour(), t.Minute(), t.Second(), 0, t.Location())
}

// Months returns the length of "month", "quarter", "half_year" or "year", and 0 for anything else.
func Months(interval string) int {
	return map[string]int{"month": 1, "quarter": 3, "half_year": 6, "year": 12}[interval]
}

type agenda []Task

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(x any)   { *a = append(*a, x.(Task)) }

func (a agenda) Less(i, j int) bool {
	if a[i].At.Equal(a[j].At) {
		return a[i].Serial < a[j].Serial
	}
	return a[i].At.Before(a[j].At)
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
