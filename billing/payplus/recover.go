package payplus

import (
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// recover rebuilds the record of a purchase that this database does not have, as after restoring a backup.
// It leaves the record empty for the terminal's other business, and for a purchase that it reports as a problem.
func (s *session) recover() (problems []string, err error) {
	found, err := s.transactions(s.ctx, object{"more_info": s.reference})
	if err != nil {
		return nil, err
	}
	for _, t := range found {
		if t.Type != "charge" || !t.approved() || t.Reference != s.reference || t.Price == "" {
			continue
		}
		price, known, err := s.host.Price(t.Price)
		if err != nil {
			return nil, err
		}
		if !known {
			return []string{"The charge " + t.UID + " of " + money.Label(t.Amount, t.Currency) + " is for the user " + t.User + " and a price that billing_prices lacks. " +
				"Add a row with the id " + t.Price + " and replay this event, or refund it."}, nil
		}
		price.Amount, price.Currency = t.Amount, t.Currency
		return nil, s.update(func(b *purchase) {
			b.Reference, b.User, b.Page = s.reference, t.User, t.Page
			b.Terms = []terms{newTerms(price, provider.Product{Slug: price.Slug, Name: price.Slug})}
		})
	}
	return nil, nil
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
