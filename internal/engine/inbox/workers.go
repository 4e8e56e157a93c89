package inbox

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pockettill/pockettill/internal/background"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

// JobTimeout is how long a handler may take.
const JobTimeout = 2 * time.Minute

// OtherKinds stands for every kind that has no handler of its own. Each queue needs a handler for it.
const OtherKinds = ""

// Handler tries a job once, and calls Finish for what it has settled. An error has the job retried, and is shown as the reason.
type Handler func(ctx context.Context, job Job, pending []Message) error

type lane struct {
	handle  Handler
	workers int
	wake    chan struct{}
}

func (l *lane) wakeUp() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Handle gives a kind its handler and workers. It is called before anything is added or run.
func (q *Queue) Handle(kind string, workers int, handle Handler) {
	q.lanes[kind] = &lane{handle: handle, workers: workers, wake: make(chan struct{}, 1)}
}

func (q *Queue) lane(kind string) *lane { return cmp.Or(q.lanes[kind], q.lanes[OtherKinds]) }

// Run works the queue off until ctx ends, and returns when its workers have. What is cut short stays pending.
func (q *Queue) Run(ctx context.Context) {
	var running sync.WaitGroup
	for kind := range q.lanes {
		running.Go(func() { q.dispatch(ctx, kind, &running) })
	}
	running.Wait()
}

func (q *Queue) dueJobs(kind string) ([]Job, error) {
	due := "SELECT provider, reference FROM " + q.Table.Name + " WHERE status = 'pending' AND next_attempt <= ? AND "
	const oldestFirst = " ORDER BY next_attempt LIMIT 256"
	if kind != OtherKinds {
		return store.List[Job](q.app, due+"provider = ?"+oldestFirst, q.now(), kind)
	}
	handled := "\n" + strings.Join(collect.SortedKeys(q.lanes), "\n") + "\n"
	return store.List[Job](q.app, due+"NOT instr(?, char(10) || provider || char(10))"+oldestFirst, q.now(), handled)
}

func (q *Queue) dispatch(ctx context.Context, kind string, running *sync.WaitGroup) {
	l := q.lanes[kind]
	busy, finished := map[Job]bool{}, make(chan Job, l.workers)
	// The tick finds retries, and what another process has stored.
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	var waiting []Job
	for {
		if len(waiting) == 0 && len(busy) < l.workers {
			var err error
			if waiting, err = q.dueJobs(kind); err != nil {
				q.app.Logger().Error("A queue could not be read", "queue", q.Table.Name, "error", err)
			}
		}
		for len(waiting) > 0 && len(busy) < l.workers {
			next := waiting[0]
			waiting = slices.DeleteFunc(waiting, func(job Job) bool { return job == next })
			if busy[next] {
				continue
			}
			busy[next] = true
			running.Go(func() {
				if err := q.work(ctx, next); err != nil && ctx.Err() == nil {
					q.app.Logger().Error("A queue could not be updated", "queue", q.Table.Name, "error", err)
					// The job is still due, so a failing database would be asked without pause.
					time.Sleep(time.Second)
				}
				finished <- next
			})
		}
		select {
		case <-ctx.Done():
			return
		case done := <-finished:
			delete(busy, done)
		case <-l.wake:
		case <-tick.C:
		}
	}
}

// WorkOnce tries the jobs that are due, one after another, and reports whether there were any.
func (q *Queue) WorkOnce(ctx context.Context) (worked bool, err error) {
	for _, kind := range collect.SortedKeys(q.lanes) {
		jobs, err := q.dueJobs(kind)
		if err != nil {
			return worked, err
		}
		for _, job := range jobs {
			if err := q.work(ctx, job); err != nil {
				return worked, err
			}
			worked = true
		}
	}
	return worked, nil
}

// work tries a job once. A failure of the job is stored with its messages; the error is about storing it.
func (q *Queue) work(parent context.Context, job Job) error {
	unlock, err := q.locks.Lock(parent, job)
	if err != nil {
		return err
	}
	defer unlock()
	pending, err := q.Table.Where(q.app, byJob+" AND status = 'pending' ORDER BY rowid", job.Kind, job.Subject)
	isDue := func(m Message) bool { return !m.NextAttempt.After(q.now()) }
	if err != nil || !slices.ContainsFunc(pending, isDue) {
		return err
	}

	ctx, cancel := context.WithTimeout(parent, JobTimeout)
	defer cancel()
	failure := background.Recovered(func() error { return q.lane(job.Kind).handle(ctx, job, pending) })
	if failure == nil || parent.Err() != nil {
		return parent.Err()
	}
	q.app.Logger().Warn("A queued job will be retried", "queue", q.Table.Name, "kind", job.Kind, "subject", job.Subject, "error", failure.Error())
	return q.postpone(pending, failure)
}
