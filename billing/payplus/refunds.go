package payplus

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// A refund does not name its charge, and its more_info is whatever the person who made it typed.
// So one that names no purchase is held against all that its customer has paid on this terminal.

func looseRefundsKey(customer string) string { return "refunds/" + customer }

func (t *transaction) stands(kind string) bool { return t.Type == kind && t.approved() && !t.Voided }

// sharesReference reports whether two transactions carry the same order, page or text.
func (t *transaction) sharesReference(other transaction) bool {
	equal := func(a, b string) bool { return a != "" && a == b }
	return equal(t.Order, other.Order) || equal(t.Reference, other.Reference) || equal(t.Page, other.Page) || equal(t.Note, other.Note)
}

// placement is what a refund has turned out to be for. With neither field set, it is the terminal's other business.
type placement struct {
	purchase string
	unclear  bool
}

// place finds the purchase that a refund is for, and sets its Undoes where only one charge can be meant.
func (p *adapter) place(ctx context.Context, refund *transaction, history []transaction) (placement, error) {
	possible := slices.DeleteFunc(slices.Clone(history), func(t transaction) bool {
		return !t.stands("charge") || t.At.After(refund.At) || t.Amount < refund.Amount || t.Currency != cmp.Or(refund.Currency, t.Currency)
	})
	named := slices.DeleteFunc(slices.Clone(possible), func(t transaction) bool { return !refund.sharesReference(t) })
	if len(named) > 0 {
		possible = named[:1]
	}
	var ours []string
	for _, t := range possible {
		reference, err := p.Resolve(ctx, t.leads())
		if err != nil {
			return placement{}, err
		}
		if ourReference.MatchString(reference) {
			ours = append(ours, reference)
		}
	}
	switch {
	case len(possible) > 0 && len(ours) == 0:
		return placement{}, nil
	case len(possible) != 1:
		return placement{unclear: true}, nil
	case len(named) == 0:
		refund.Undoes = possible[0].UID
	}
	return placement{purchase: ours[0]}, nil
}

// claimRefunds picks this purchase's refunds from those that do not name it, and has the unclear ones shown to the admin.
func (s *session) claimRefunds(customer string, history []transaction) (own []transaction, err error) {
	unclear := false
	for _, refund := range history {
		if refund.Type != "refund" || !refund.approved() || s.concerns(refund) {
			continue
		}
		placed, err := s.place(s.ctx, &refund, history)
		if err != nil {
			return nil, err
		}
		if placed.purchase == s.reference {
			own = append(own, refund)
		}
		unclear = unclear || placed.unclear && !refund.Voided
	}
	if unclear && !s.dryRun {
		err = s.host.Prompt(customerKey(customer))
	}
	return own, err
}

// readCustomer hands each of a customer's refunds to its purchase, and reports those that could be for several or none.
func (p *adapter) readCustomer(ctx context.Context, source provider.Source) (facts provider.Facts, err error) {
	customer := strings.TrimPrefix(source.Reference, customerKey(""))
	refunds, err := p.keepLooseRefunds(customer, source)
	if err != nil {
		return facts, err
	}
	history, err := p.transactions(ctx, object{"customer_uid": customer})
	if err != nil {
		return facts, err
	}
	looking := &session{adapter: p, ctx: ctx, dryRun: source.DryRun}
	if err := looking.promptUnknown(history); err != nil {
		return facts, err
	}
	for _, t := range history {
		if t.Type == "refund" && t.approved() {
			refunds = append(slices.DeleteFunc(refunds, t.is), t)
		}
	}
	for _, refund := range refunds {
		placed, err := p.place(ctx, &refund, history)
		if err == nil && placed.purchase != "" && !source.DryRun {
			err = p.handOver(ctx, refund, placed.purchase)
		}
		if err != nil {
			return facts, err
		}
		if placed.unclear && !refund.Voided {
			facts.Problems = append(facts.Problems, "PayPlus's refund "+refund.UID+" of "+money.Label(refund.Amount, refund.Currency)+" to its customer "+customer+
				" does not say which payment it is for. Find it at PayPlus, adjust the user by hand, then dismiss this event.")
		}
	}
	return facts, nil
}

// keepLooseRefunds stores the callbacks' refunds, since lookups may not show them, and returns all that are stored.
func (p *adapter) keepLooseRefunds(customer string, source provider.Source) (refunds []transaction, err error) {
	heard := slices.DeleteFunc(heardIn(source), func(t transaction) bool { return !t.stands("refund") })
	add := func() error {
		for _, refund := range heard {
			refund.At, refund.Receipt = cmp.Or(refund.At, p.host.Now()), ""
			if !slices.ContainsFunc(refunds, refund.is) {
				refunds = append(refunds, refund)
			}
		}
		return nil
	}
	if len(heard) > 0 && !source.DryRun {
		err = p.host.Update(looseRefundsKey(customer), "", &refunds, add)
		return refunds, err
	}
	err = p.host.Load(looseRefundsKey(customer), &refunds)
	if err == nil {
		err = add()
	}
	return refunds, err
}

// handOver enters a refund in its purchase's record, and has that read. A purchase without a record finds it when it is recovered.
func (p *adapter) handOver(ctx context.Context, refund transaction, reference string) error {
	s := &session{adapter: p, ctx: ctx, reference: reference}
	err := p.host.Load(purchaseKey(reference), &s.purchase)
	if err != nil || slices.ContainsFunc(s.Refunds, refund.is) {
		return err
	}
	if s.Reference != "" {
		err = s.enter([]transaction{refund})
	}
	if err != nil {
		return err
	}
	return p.host.Prompt(reference)
}
