package payplus

import (
	"cmp"
	"context"
	"net/url"
	"strconv"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// recover rebuilds the record of a purchase that this database does not have, as after restoring a backup.
// It leaves the record empty for the terminal's other business.
func (s *session) recover() error {
	found, err := s.transactions(object{"more_info": s.reference})
	if err != nil {
		return err
	}
	for _, t := range found {
		if t.Type != "charge" || !t.approved() || t.Reference != s.reference || t.Price == "" {
			continue
		}
		price, known, err := s.host.Price(t.Price)
		if err != nil || !known {
			return err
		}
		price.Amount, price.Currency = t.Amount, t.Currency
		return s.update(func(b *purchase) {
			b.Reference, b.User, b.Page = s.reference, t.User, t.Page
			b.Terms = []terms{newTerms(price, provider.Product{Slug: price.Slug, Name: price.Slug})}
		})
	}
	return nil
}

// promptUnknown has a customer's other purchases recovered, which no list may show.
func (s *session) promptUnknown(found []transaction) error {
	for _, t := range found {
		if s.dryRun || t.Type != "charge" || !t.approved() || t.Reference == "" || t.Price == "" {
			continue
		}
		var known purchase
		err := s.host.Load(purchaseKey(t.Reference), &known)
		if err == nil && known.Reference == "" {
			err = s.host.Prompt(t.Reference)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// List gives the purchases behind the terminal's transactions, then, in a full run, behind its recurring orders.
// The cursor is how many orders have been listed.
func (p *adapter) List(ctx context.Context, since time.Time, cursor string) (references []string, next string, err error) {
	if cursor == "" {
		now := p.host.Now()
		s := &session{adapter: p, ctx: ctx}
		found, err := s.transactions(object{"fromDate": formatDay(cmp.Or(since, now.AddDate(0, -3, 0))), "untilDate": formatDay(now)})
		// That dates alone are filter enough is unconfirmed. Without it, orders and the stored purchases remain.
		if err != nil && !refused(err) {
			return nil, "", err
		}
		for _, t := range found {
			references = append(references, t.leads())
		}
		if since.IsZero() {
			next = "0"
		}
		return references, next, nil
	}
	skip, _ := strconv.Atoi(cursor)
	orders, err := p.page(ctx, "RecurringPayments/View", url.Values{"terminal_uid": {p.config.TerminalUID}}, skip)
	for _, order := range orders {
		if reference := order.Text("extra_info"); ourReference.MatchString(reference) {
			references = append(references, reference)
		}
	}
	if len(orders) == pageSize {
		next = strconv.Itoa(skip + pageSize)
	}
	return references, next, err
}
