package sales

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

type syncOptions struct {
	poll, dryRun, onlyIfPending bool
	// before runs first, under the same lock.
	before func() error
	// problem, if set, is told what the admin would be shown.
	problem *string
}

var errOvertaken = errors.New("another process applied a read of this customer in the meantime")

// sync is the one way in for money: it reads a reference's state, applies it in one transaction,
// and returns what changed.
func (s *Service) sync(ctx context.Context, seller, reference string, options syncOptions) ([]string, error) {
	adapter := s.providers[seller]
	if adapter == nil {
		return nil, noProvider(seller)
	}
	unlock, err := s.lockReference(ctx, seller, reference)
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
		changes, err := s.readAndApply(ctx, adapter, reference, options)
		if !errors.Is(err, errOvertaken) || try == tries {
			return changes, err
		}
	}
}

func (s *Service) readAndApply(ctx context.Context, adapter provider.Provider, reference string, options syncOptions) ([]string, error) {
	name := adapter.Name()
	revision, err := store.Value[int64](s.app, "SELECT revision FROM billing_customers WHERE "+byReference, name, reference)
	if err != nil {
		return nil, err
	}
	job := inbox.Job{Kind: name, Subject: reference}
	waiting, err := s.Events.Waiting(job)
	if err != nil || options.onlyIfPending && len(waiting) == 0 {
		return nil, err
	}
	source := provider.Source{Reference: reference, Poll: options.poll, DryRun: options.dryRun}
	for _, e := range waiting {
		if e.Type == Recheck {
			source.Poll = true
		} else if e.Payload != "" {
			source.Events = append(source.Events, provider.StoredEvent{ID: e.ID, Type: e.Type, Payload: e.Payload, ReceivedAt: e.ReceivedAt})
		}
	}
	facts, err := adapter.Read(ctx, source)
	if err != nil {
		return nil, rules.Unavailable(err)
	}

	update := &customerUpdate{Service: s, seller: name, reference: reference, now: s.now(), announced: len(source.Events) > 0}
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
			return store.ErrDryRun
		}
		if facts.Unfinished != nil {
			return s.keepPending(tx, job, waiting)
		}
		if err := s.Events.Finish(tx, waiting); err != nil {
			return err
		}
		if update.customer.Standing == accounts.StandingAbandoned {
			if err := store.Run(tx, "UPDATE billing_events SET payload = '' WHERE "+byReference+" AND status = 'done'", name, reference); err != nil {
				return err
			}
		}
		return s.Events.Flag(tx, job, problem, waiting, Recheck)
	})
	if err != nil && !errors.Is(err, store.ErrDryRun) {
		return nil, err
	}
	// A caller who is waiting has what it needs; the inbox retries the rest.
	if options.onlyIfPending || options.poll {
		return update.changes, rules.Unavailable(facts.Unfinished)
	}
	return update.changes, nil
}

// keepPending makes sure that an unfinished read has an event to be retried by.
func (s *Service) keepPending(tx core.App, job inbox.Job, waiting []inbox.Message) error {
	if slices.ContainsFunc(waiting, func(m inbox.Message) bool { return m.Status == inbox.Pending }) {
		return nil
	}
	return s.Events.Add(tx, s.Events.NewMessage(job, Recheck, ""))
}
