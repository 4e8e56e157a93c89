package sales

import (
	"context"
	"errors"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	// Recheck is the type of the events that billing sends itself in place of a webhook.
	Recheck = "recheck"

	promptBatch = 200
)

// Receive stores a verified event. Once it returns nil, the event will be applied or will fail visibly.
func (s *Service) Receive(seller string, received provider.Event) error {
	m := s.Events.NewMessage(inbox.Job{Kind: seller, Subject: received.Reference}, received.Type, received.ID)
	m.Payload, m.Reason = received.Payload, received.Problem
	if received.Problem != "" {
		m.Status, m.Subject = inbox.Flagged, ""
	} else if received.Reference == "" {
		// Nothing will read the payload, and no user's deletion could find it.
		m.Status, m.Payload = inbox.Done, ""
	}
	return s.writes.Write(s.app, func(tx core.App) error { return s.Events.Add(tx, m) })
}

// applyEvents settles all that is pending for one reference with a single read.
func (s *Service) applyEvents(ctx context.Context, job inbox.Job, pending []inbox.Message) error {
	if job.Subject == provider.CatalogReference {
		if _, err := s.readPrices(ctx, job.Kind, false); err != nil {
			return err
		}
		return s.Events.Finish(s.app, pending)
	}
	reference, err := s.resolve(ctx, job.Kind, job.Subject)
	if err != nil {
		return err
	}
	if reference == "" {
		return s.Events.Drop(job)
	}
	if reference != job.Subject {
		if err := s.refile(job, reference); err != nil {
			return err
		}
	}
	_, err = s.sync(ctx, job.Kind, reference, syncOptions{onlyIfPending: true})
	return err
}

func (s *Service) resolve(ctx context.Context, seller, id string) (string, error) {
	adapter := s.providers[seller]
	if adapter == nil {
		return "", errors.New("the provider " + seller + " is not set up")
	}
	if resolver, ok := adapter.(provider.Resolver); ok {
		reference, err := resolver.Resolve(ctx, id)
		return reference, rules.Unavailable(err)
	}
	return id, nil
}

// refile moves a job's events to the customer that its reference has turned out to belong to.
func (s *Service) refile(job inbox.Job, reference string) error {
	return store.Write(s.app, func(tx core.App) error {
		if err := store.Run(tx, "DELETE FROM billing_customers WHERE "+byReference+" AND standing = 'empty'", job.Kind, job.Subject); err != nil {
			return err
		}
		return s.Events.Refile(tx, job, reference)
	})
}

// PromptReads stands in for webhooks that should have come by now.
func (s *Service) PromptReads(ctx context.Context) error {
	for ctx.Err() == nil {
		overdue, err := accounts.Customers.Where(s.app, "next_read != '' AND next_read <= ? LIMIT ?", s.now(), promptBatch)
		if err != nil || len(overdue) == 0 {
			return err
		}
		err = store.Write(s.app, func(tx core.App) error {
			for _, c := range overdue {
				// The read sets the next time. This one only counts if it never succeeds.
				if err := store.Run(tx, "UPDATE billing_customers SET next_read = ? WHERE id = ?", s.now().Add(7*24*time.Hour), c.ID); err != nil {
					return err
				}
				if s.providers[c.Provider] == nil {
					continue
				}
				prompt := s.Events.NewMessage(inbox.Job{Kind: c.Provider, Subject: c.Reference}, Recheck, "")
				if err := s.Events.Add(tx, prompt); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}
