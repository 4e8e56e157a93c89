package accounts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const reviewBatch = 200

// place is what one person of a team, or a user without one, gets.
type place struct {
	user, owner string
	access      *rules.Access
	// leaves is set for a member who has a purchase of their own. What someone has paid for must apply.
	leaves bool
}

// seat decides for a user, and for everyone in the same team. Seats go to those who joined first.
func (s *Service) seat(app core.App, c *rules.Catalog, userID string) ([]place, error) {
	owner, err := ownerOf(app, userID)
	if err != nil {
		return nil, err
	}
	shared, err := s.AccessOf(app, c, owner)
	if err != nil {
		return nil, err
	}
	joined, err := membersOf(app, owner)
	if err != nil {
		return nil, err
	}
	places := []place{{user: owner, access: &shared}}
	freeSeats := shared.Seats() - 1
	for _, id := range joined {
		own, err := s.AccessOf(app, c, id)
		if err != nil {
			return nil, err
		}
		p := place{user: id, access: &own, leaves: own.FindHolding(func(h *rules.Holding) bool { return h.Live }) != nil}
		if !p.leaves && freeSeats > 0 && !own.OnHold {
			freeSeats--
			p.owner, p.access = owner, &shared
		}
		places = append(places, p)
	}
	return places, nil
}

// Refresh derives and stores the account of a user, and of everyone in the same team.
func (s *Service) Refresh(tx core.App, userID string) error {
	c, err := LoadCatalog(tx)
	if err != nil {
		return err
	}
	return s.RefreshWith(tx, c, userID)
}

// RefreshWith is Refresh for a caller that has read the catalog in tx.
func (s *Service) RefreshWith(tx core.App, c *rules.Catalog, userID string) error {
	places, err := s.seat(tx, c, userID)
	if err != nil {
		return err
	}
	for _, p := range places {
		if p.leaves {
			if err := store.Run(tx, "DELETE FROM billing_members WHERE user = ?", p.user); err != nil {
				return err
			}
		}
		if err := s.storeAccess(tx, c, p); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) refreshAll(tx core.App, userIDs []string) error {
	for _, id := range userIDs {
		if err := s.Refresh(tx, id); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) storeAccess(tx core.App, c *rules.Catalog, p place) error {
	nextLapse, err := s.lapseHolds(tx, p.user, s.Now())
	if err != nil {
		return err
	}
	before, err := s.Load(tx, p.user)
	if err != nil {
		return err
	}
	after := *before
	after.Owner, after.Status, after.Plan = p.owner, p.access.Status, p.access.Plan.Slug
	after.Features = spellFeatures(p.access.Features())
	after.PeriodEnd, after.Cancelled = p.access.PeriodEnd()
	after.ReviewAt, after.ResetsAt = p.access.ReviewAt, s.Period(before)
	after.reviewBy(nextLapse)
	own := p.access
	if p.owner != "" {
		own = nil
	}
	if err := s.refreshWallet(tx, c, &after, own); err != nil {
		return err
	}
	if !accounts.Same(before, &after) {
		if err := accounts.Put(tx, &after); err != nil {
			return err
		}
	}
	if err := s.writeCopy(tx, &after, p.access); err != nil {
		return err
	}

	if err := s.mailEnding(tx, c, before, p); err != nil {
		return err
	}

	features := respellFeatures(before.Features)
	if before.Status == after.Status && before.Plan == after.Plan && features == after.Features {
		return nil
	}
	Fire(tx, &s.AccessChanged, &AccessEvent{User: p.user, Status: after.Status, Plan: after.Plan, PreviousStatus: before.Status, PreviousPlan: before.Plan})
	switch was := cmp.Or(c.ProductBySlug(before.Plan), &provider.Product{Name: before.Plan}); {
	case before.Plan != after.Plan && p.owner != "":
		return s.Note(tx, AboutAccess, p.user, fmt.Sprintf("Moved from %s to %s, through a company.", was.Name, p.access.Plan.Name))
	case before.Plan != after.Plan:
		return s.Note(tx, AboutAccess, p.user, fmt.Sprintf("Moved from %s to %s.", was.Name, p.access.Plan.Name))
	case features != after.Features:
		return s.Note(tx, AboutAccess, p.user, "The features are now: "+cmp.Or(strings.Join(collect.SortedKeys(p.access.Features()), ", "), "none")+".")
	default:
		// What changes only the status is told where it happens.
		return nil
	}
}

// ReviewDue refreshes the accounts whose access the clock has changed, each in a short transaction.
func (s *Service) ReviewDue(ctx context.Context) error {
	type due struct {
		At   string `db:"review_at"`
		User string `db:"user"`
	}
	var failures error
	// Each batch starts after the last, so an account that stays due cannot hold up the others.
	for last := (due{}); ctx.Err() == nil; {
		batch, err := store.List[due](s.app, `SELECT review_at, user FROM _billing_accounts WHERE review_at != '' AND review_at <= ? AND (review_at, user) > (?, ?)
			AND EXISTS (SELECT 1 FROM {{users}} WHERE id = _billing_accounts.user) ORDER BY review_at, user LIMIT ?`, s.Now(), last.At, last.User, reviewBatch)
		if err != nil || len(batch) == 0 {
			return errors.Join(failures, err)
		}
		for _, account := range batch {
			if err := store.Write(s.app, func(tx core.App) error { return s.Refresh(tx, account.User) }); err != nil {
				failures = err
			}
		}
		last = batch[len(batch)-1]
	}
	return ctx.Err()
}

// ReviewHolders makes the accounts due that an edit of a product affects.
func (s *Service) ReviewHolders(tx core.App, product *provider.Product) error {
	const holders = "(SELECT user FROM billing_subscriptions WHERE product = ?3 AND user != '')"
	for _, statement := range []string{
		"UPDATE _billing_accounts SET review_at = ?1 WHERE plan = ?2 OR user IN " + holders + " OR owner IN " + holders,
		"UPDATE {{users}} SET billing_review_at = ?1 WHERE subscription_tier = ?2 OR id IN " + holders + " OR billing_account IN " + holders,
	} {
		if err := store.Run(tx, statement, s.Now(), product.Slug, product.ID); err != nil {
			return err
		}
	}
	return nil
}
