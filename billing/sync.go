package billing

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

type syncOptions struct {
	poll, dryRun, onlyIfPending bool
	// before runs first, under the same lock.
	before func() error
	// problem, if set, is told what the admin would be shown.
	problem *string
}

var (
	errOvertaken = errors.New("another process applied a read of this customer in the meantime")
	errDryRun    = errors.New("dry run")
)

// sync is the one way in for money: it reads a reference's state, applies it in one transaction,
// and returns what changed.
func (s *Service) sync(ctx context.Context, providerName, reference string, options syncOptions) ([]string, error) {
	provider := s.providers[providerName]
	if provider == nil {
		return nil, noProvider(providerName)
	}
	unlock, err := s.lockReference(ctx, providerName, reference)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if options.before != nil {
		if err := options.before(); err != nil {
			return nil, err
		}
	}
	const tries = 5
	for try := 1; ; try++ {
		changes, err := s.readAndApply(ctx, provider, reference, options)
		if !errors.Is(err, errOvertaken) || try == tries {
			return changes, err
		}
	}
}

func (s *Service) readAndApply(ctx context.Context, provider Provider, reference string, options syncOptions) ([]string, error) {
	name := provider.Name()
	revision, err := store.Value[int64](s.app, "SELECT revision FROM billing_customers WHERE "+byReference, name, reference)
	if err != nil {
		return nil, err
	}
	waiting, err := events.Where(s.app, byReference+" AND status IN ('pending', 'failed') ORDER BY rowid", name, reference)
	if err != nil || options.onlyIfPending && len(waiting) == 0 {
		return nil, err
	}
	source := Source{Reference: reference, Poll: options.poll, DryRun: options.dryRun}
	for _, e := range waiting {
		if e.Type == recheck {
			source.Poll = true
		} else if e.Payload != "" {
			source.Events = append(source.Events, StoredEvent{ID: e.ID, Type: e.Type, Payload: e.Payload, ReceivedAt: e.ReceivedAt})
		}
	}
	facts, err := provider.Read(ctx, source)
	if err != nil {
		return nil, unavailable(err)
	}

	update := &customerUpdate{Service: s, provider: name, reference: reference, now: s.now()}
	err = store.Write(s.app, func(tx core.App) error {
		update.tx = tx
		if err := update.apply(revision, facts); err != nil {
			return err
		}
		problem := fmt.Sprintf("%.1000s", strings.Join(update.problems, " "))
		if options.problem != nil {
			*options.problem = problem
		}
		if options.dryRun {
			return errDryRun
		}
		if facts.Unfinished != nil {
			return s.keepPending(tx, name, reference, waiting)
		}
		if err := s.finish(tx, waiting); err != nil {
			return err
		}
		if update.customer.Standing == standingAbandoned {
			if err := store.Run(tx, "UPDATE billing_events SET payload = '' WHERE "+byReference+" AND status = 'done'", name, reference); err != nil {
				return err
			}
		}
		return s.flag(tx, name, reference, problem, waiting)
	})
	if err != nil && !errors.Is(err, errDryRun) {
		return nil, err
	}
	// A caller who is waiting has what it needs; the inbox retries the rest.
	if options.onlyIfPending || options.poll {
		return update.changes, unavailable(facts.Unfinished)
	}
	return update.changes, nil
}

// keepPending makes sure that an unfinished read has an event to be retried by.
func (s *Service) keepPending(tx core.App, provider, reference string, waiting []event) error {
	if find(waiting, func(e *event) bool { return e.Status == eventPending }) != nil {
		return nil
	}
	row := s.newEvent(provider, recheck, "")
	row.Reference = reference
	return s.addEvent(tx, row)
}

func noProvider(name string) *Error {
	if name == "" {
		return refuse("provider", "no_provider", "No payment provider is set up on this server.")
	}
	return refuse("provider", "no_provider", "The payment provider %s is not set up on this server.", name)
}
