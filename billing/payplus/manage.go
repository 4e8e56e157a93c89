package payplus

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

func (p *adapter) Cancel(ctx context.Context, target provider.Target) error {
	return p.ask(ctx, target, wishPause)
}

func (p *adapter) Resume(ctx context.Context, target provider.Target) error {
	return p.ask(ctx, target, wishResume)
}

func (p *adapter) Terminate(ctx context.Context, target provider.Target) error {
	return p.ask(ctx, target, wishDelete)
}

// ask stores the wish first, so that later reads go on with it if this call is cut short.
func (p *adapter) ask(ctx context.Context, target provider.Target, w wish) error {
	s, err := p.open(ctx, target.Reference)
	if err != nil {
		return err
	}
	if s.Order.Deleted && w == wishResume {
		return &provider.Error{Subject: "subscription", Code: "not_running", Message: "The recurring order no longer exists. Subscribe again once the paid period is over."}
	}
	if err := s.update(func(b *purchase) { b.Wish = w }); err != nil {
		return err
	}
	return s.syncOrder(false)
}

func (s *session) grantWish() (err error) {
	w := s.Wish
	switch {
	case w == "":
		return nil
	case s.Order.Deleted:
	case w == wishDelete:
		err = s.deleteOrder(s.Order.UID)
	case w == wishResume && !s.host.Now().Before(s.paidUntil()):
		// A resume that was held up past the billing day would leave that period unpaid.
		return s.update(func(b *purchase) { b.Wish = "" })
	default:
		_, err = s.post(s.ctx, "RecurringPayments/"+url.PathEscape(s.Order.UID)+"/Valid", object{"terminal_uid": s.config.TerminalUID, "valid": w == wishResume})
	}
	if err != nil {
		return err
	}
	return s.update(func(b *purchase) {
		b.Order.PausedThere = false
		b.Order.Paused, b.Order.Deleted = w == wishPause, b.Order.Deleted || w == wishDelete
		if b.Wish == w {
			b.Wish = ""
		}
	})
}

func (s *session) deleteOrder(uid string) error {
	_, err := s.post(s.ctx, "RecurringPayments/DeleteRecurring/"+url.PathEscape(uid), object{"terminal_uid": s.config.TerminalUID})
	if notFound(err) {
		return nil
	}
	return err
}

// maintainOrder deletes a cancelled order whose paid time is long over, and moves a running one to a new card, price or invoices.
func (s *session) maintainOrder() error {
	now, months := s.host.Now(), s.Terms[0].Months
	if s.Order.Deleted || s.Order.PausedThere || s.Order.Paused && now.Before(s.paidUntil().Add(keepPausedFor)) {
		return nil
	}
	if s.Order.Paused {
		if err := s.update(func(b *purchase) { b.Wish = wishDelete }); err != nil {
			return err
		}
		return s.grantWish()
	}
	var stored card
	if err := s.host.Load(cardKey(s.User), &stored); err != nil {
		return err
	}
	offer := s.wanted()
	lacksInvoices := s.config.Invoices && !s.Order.Invoices
	if stored.Token == "" || stored.fingerprint() == s.Order.Card && offer == s.Order.Terms && !lacksInvoices {
		return nil
	}

	// An update names the next charge, which cannot be today, so it would skip one that is still to come today.
	next := s.Order.Start
	if due := dueOnOrBefore(next, months, now); !due.After(now) {
		attempted := func(c charge) bool { return c.Due.Equal(due) }
		if due.Equal(dayOf(now)) && !slices.ContainsFunc(s.Charges, attempted) && !slices.ContainsFunc(s.Failures, attempted) {
			return nil
		}
		next = monthsAfter(due, months)
	}
	body, err := s.orderBody(stored, offer, next)
	if err != nil {
		return err
	}
	current, err := s.viewOrder()
	if err != nil {
		return err
	}
	keepEdits(body, current, s.Order.Terms, offer)
	// The customer is noted first: reports are filed under it as soon as the update has gone through.
	if err := s.update(func(b *purchase) { addOnce(&b.Customers, stored.Customer) }); err != nil {
		return err
	}
	if _, err := s.post(s.ctx, "RecurringPayments/Update/"+url.PathEscape(s.Order.UID), body); err != nil {
		return err
	}
	return s.update(func(b *purchase) {
		b.Order.Card, b.Order.Terms, b.Order.Invoices = stored.fingerprint(), offer, s.config.Invoices
	})
}

// Quote is never immediate: PayPlus has no proration, so a new price starts with the next charge.
func (p *adapter) Quote(ctx context.Context, change provider.Change) (provider.Quote, error) {
	s, err := p.changing(ctx, change)
	if err != nil {
		return provider.Quote{}, err
	}
	return provider.Quote{Currency: change.To.Currency, EffectiveAt: s.paidUntil().In(time.UTC)}, nil
}

// Change stores the new terms. The read that follows it updates the order.
func (p *adapter) Change(ctx context.Context, change provider.Change) error {
	s, err := p.changing(ctx, change)
	if err != nil {
		return err
	}
	offer := newTerms(change.To, change.Product)
	return s.update(func(b *purchase) {
		if b.wanted() != offer {
			b.Terms = append(b.Terms, offer)
		}
	})
}

func (p *adapter) changing(ctx context.Context, change provider.Change) (*session, error) {
	s, err := p.open(ctx, change.Reference)
	switch {
	case err != nil:
		return nil, err
	case s.first() == nil:
		return nil, errors.New("payplus: the purchase is not paid")
	case change.To.Interval.Months() != s.Terms[0].Months:
		return nil, &provider.Error{Subject: "price", Code: "invalid_change", Message: "At PayPlus the interval cannot change. Cancel, and subscribe again when the period is over."}
	}
	return s, nil
}
