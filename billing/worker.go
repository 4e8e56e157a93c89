package billing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	workers = 8
	// jobTimeout also bounds how long a provider call can still be under way after its intent was stored.
	jobTimeout = 2 * time.Minute
)

var backgroundContext = context.Background()

// job is all that is pending for one reference, which a single read settles.
type job struct {
	Provider  string `db:"provider"`
	Reference string `db:"reference"`
}

// Start applies events in the background until Stop.
func (s *Service) Start() {
	ctx, stop := context.WithCancel(backgroundContext)
	s.stop = stop
	s.running.Go(func() { s.dispatch(ctx) })
}

// Stop ends the background work and waits for it. What is cut short stays pending.
func (s *Service) Stop() {
	if s.stop != nil {
		s.stop()
	}
	s.running.Wait()
}

func (s *Service) wakeWorkers() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Service) background(failure string, work func() error) {
	go func() {
		if err := recovered(work); err != nil {
			s.app.Logger().Error(failure, "error", err)
		}
	}()
}

func recovered(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return work()
}

func (s *Service) dueJobs() ([]job, error) {
	return store.List[job](s.app, "SELECT provider, reference FROM billing_events WHERE status = 'pending' AND next_attempt <= ? ORDER BY next_attempt LIMIT 256", s.now())
}

func (s *Service) dispatch(ctx context.Context) {
	busy, finished := map[job]bool{}, make(chan job, workers)
	// The tick finds retries, and what another process has stored.
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	var queue []job
	for {
		if len(queue) == 0 && len(busy) < workers {
			var err error
			if queue, err = s.dueJobs(); err != nil {
				s.app.Logger().Error("Billing could not read its inbox", "error", err)
			}
		}
		for len(queue) > 0 && len(busy) < workers {
			next := queue[0]
			if queue = slices.DeleteFunc(queue, func(j job) bool { return j == next }); busy[next] {
				continue
			}
			busy[next] = true
			s.running.Go(func() {
				if err := s.work(ctx, next); err != nil && ctx.Err() == nil {
					s.app.Logger().Error("Billing could not update its inbox", "error", err)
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
		case <-s.wake:
		case <-tick.C:
		}
	}
}

// Settle does now all that has fallen due, and returns when it is done. It suits tests and a clock that has jumped.
func (s *Service) Settle(ctx context.Context) error {
	if err := s.Sweep(ctx); err != nil {
		return err
	}
	for {
		jobs, err := s.dueJobs()
		if err != nil || len(jobs) == 0 {
			return err
		}
		for _, j := range jobs {
			if err := s.work(ctx, j); err != nil {
				return err
			}
		}
	}
}

// work tries a job once. A failure of the job is stored with its events; the error is about storing it.
func (s *Service) work(parent context.Context, j job) error {
	ctx, cancel := context.WithTimeout(parent, jobTimeout)
	defer cancel()
	unlock, err := s.locks.lock(parent, "job/"+j.Provider+"/"+j.Reference)
	if err != nil {
		return err
	}
	defer unlock()
	pending, err := events.Where(s.app, byReference+" AND status = 'pending' ORDER BY rowid", j.Provider, j.Reference)
	if err != nil || !slices.ContainsFunc(pending, func(e event) bool { return due(e.NextAttempt, s.now()) }) {
		return err
	}

	failure := recovered(func() error {
		if j.Provider == internal {
			if err := s.runTask(ctx, &pending[0]); err != nil {
				return err
			}
			return s.finish(s.app, pending)
		}
		reference, err := s.resolve(ctx, j.Provider, j.Reference)
		if err != nil {
			return err
		}
		if reference == "" {
			return store.Run(s.app, "UPDATE billing_events SET status = 'done', reason = '', payload = '' WHERE "+byReference+" AND status = 'pending'", j.Provider, j.Reference)
		}
		if reference != j.Reference {
			if err := s.refile(j, reference); err != nil {
				return err
			}
		}
		_, err = s.sync(ctx, j.Provider, reference, syncOptions{onlyIfPending: true})
		return err
	})
	if failure == nil || parent.Err() != nil {
		return parent.Err()
	}
	s.app.Logger().Warn("A billing event will be retried", "provider", j.Provider, "reference", j.Reference, "error", explain(failure))
	return s.postpone(pending, failure)
}

func (s *Service) resolve(ctx context.Context, providerName, id string) (string, error) {
	provider := s.providers[providerName]
	if provider == nil {
		return "", errors.New("the provider " + providerName + " is not set up")
	}
	if resolver, ok := provider.(Resolver); ok {
		reference, err := resolver.Resolve(ctx, id)
		return reference, unavailable(err)
	}
	return id, nil
}

// refile moves a job's events to the customer that its reference has turned out to belong to.
func (s *Service) refile(j job, reference string) error {
	return store.Write(s.app, func(tx core.App) error {
		if err := store.Run(tx, "DELETE FROM billing_customers WHERE "+byReference+" AND standing = 'empty'", j.Provider, j.Reference); err != nil {
			return err
		}
		return store.Run(tx, "UPDATE billing_events SET reference = ? WHERE "+byReference, reference, j.Provider, j.Reference)
	})
}
