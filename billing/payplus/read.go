package payplus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// session works on one purchase's record.
type session struct {
	*adapter
	purchase
	ctx       context.Context
	reference string
	dryRun    bool
	// receipts are the invoices seen in this read, by transaction. Billing keeps them, and the record, which outlives its user, does not.
	receipts map[string]string
}

func (p *adapter) open(ctx context.Context, reference string) (*session, error) {
	s := &session{adapter: p, ctx: ctx, reference: reference}
	if err := p.host.Load(purchaseKey(reference), &s.purchase); err != nil {
		return nil, err
	}
	if s.forCard() {
		return nil, fmt.Errorf("payplus: there is no record of the purchase %s", reference)
	}
	return s, nil
}

// update changes the stored record, which another process may have changed since it was read.
func (s *session) update(change func(*purchase)) error {
	if s.dryRun {
		change(&s.purchase)
		return nil
	}
	var stored purchase
	err := s.host.Update(purchaseKey(s.reference), "", &stored, func() error {
		stored.Reference = s.reference
		change(&stored)
		return nil
	})
	if err == nil {
		s.purchase = stored
	}
	return err
}

// index lets Resolve find this purchase by another id.
func (s *session) index(key string) error {
	var references []string
	if err := s.host.Load(key, &references); err != nil || s.dryRun || slices.Contains(references, s.reference) {
		return err
	}
	return s.host.Update(key, "", &references, func() error {
		addOnce(&references, s.reference)
		return nil
	})
}

// Read enters the callbacks, asks PayPlus for what they leave open, and brings the recurring order in line.
// What is known is applied even when a call fails.
func (p *adapter) Read(ctx context.Context, source provider.Source) (provider.Facts, error) {
	if strings.HasPrefix(source.Reference, customerKey("")) {
		return p.readCustomer(ctx, source)
	}
	if strings.Contains(source.Reference, "/") {
		return provider.Facts{Problems: []string{"PayPlus reported a transaction for " + source.Reference + ", which several purchases share. Find it at PayPlus, and adjust the user by hand."}}, nil
	}
	s := &session{adapter: p, ctx: ctx, reference: source.Reference, dryRun: source.DryRun}
	if err := p.host.Load(purchaseKey(s.reference), &s.purchase); err != nil {
		return provider.Facts{}, err
	}
	if s.Reference == "" {
		problems, err := s.recover()
		if err != nil || s.Reference == "" {
			return provider.Facts{Problems: problems}, err
		}
		source.Poll = true
	}
	heard := heardIn(source)
	repeats := s.repeats(heard, p.host.Now())
	if err := s.enter(heard); err != nil {
		return provider.Facts{}, err
	}
	unfinished := s.lookUpVoids(repeats)
	unfinished = errors.Join(unfinished, s.settle(source.Poll, heard))
	// Without a lookup, a page that has closed would pass for unpaid, and its buyer could pay again.
	if unfinished != nil && s.first() == nil && len(s.Problems) == 0 {
		return provider.Facts{}, unfinished
	}
	facts := s.facts(p.host.Now(), s.receipts)
	facts.Unfinished = unfinished
	return facts, nil
}

func (s *session) enter(transactions []transaction) error {
	if len(transactions) == 0 {
		return nil
	}
	if s.receipts == nil {
		s.receipts = map[string]string{}
	}
	for _, t := range transactions {
		s.receipts[t.UID] = cmp.Or(t.Receipt, s.receipts[t.UID])
	}
	err := s.update(func(b *purchase) {
		for _, t := range transactions {
			b.see(t, s.host.Now())
		}
	})
	for i := 0; err == nil && i < len(s.Customers) && !s.forCard(); i++ {
		err = s.index(customerKey(s.Customers[i]))
	}
	return err
}

func (s *session) settle(poll bool, heard []transaction) error {
	if s.first() == nil || !s.CardKept {
		if err := s.lookUpPayment(); err != nil {
			return err
		}
	}
	if s.first() == nil {
		return nil
	}
	var failure error
	if s.Terms[0].Months > 0 {
		known := s.Order.UID
		failure = s.syncOrder(poll)
		// An order that has just been found may have renewed already.
		poll = poll || known != s.Order.UID && !s.host.Now().Before(s.Order.Start)
		if known != s.Order.UID {
			failure = errors.Join(failure, s.enter(heard))
		}
	}
	if poll && failure == nil {
		failure = s.poll()
	}
	if failure == nil && s.Order.UID != "" && !s.dryRun {
		failure = s.maintainOrder()
	}
	return failure
}

// lookUpPayment asks for the page's or the stored card's transaction, and keeps the card that it was made with.
func (s *session) lookUpPayment() error {
	var found []transaction
	if s.Page != "" {
		reply, err := s.post(s.ctx, "PaymentPages/ipn", object{"payment_request_uid": s.Page})
		if err == nil {
			found = append(found, readTransaction(reply.At("data")))
		} else if !notFound(err) {
			return err
		}
	}
	// The page's lookup gives one transaction, which may be a refund or a declined try.
	if !slices.ContainsFunc(found, func(t transaction) bool { return t.approved() && t.Type != "refund" }) && (len(found) > 0 || s.Page == "" || s.first() != nil) {
		more, err := s.transactions(s.ctx, object{"more_info": s.reference})
		if err != nil {
			return err
		}
		found = append(found, more...)
	}
	// Two requests have been known to get one page id, so the reference must fit too.
	found = slices.DeleteFunc(found, func(t transaction) bool { return t.UID == "" || t.Reference != "" && t.Reference != s.reference })
	if err := s.enter(found); err != nil {
		return err
	}
	for _, t := range found {
		if t.approved() && t.Type != "refund" && !s.CardKept && (s.forCard() || s.first() != nil) {
			return s.keepCard(t)
		}
	}
	if s.first() != nil && !s.CardKept {
		return errors.New("payplus: the payment does not show in lookups yet")
	}
	return nil
}

func (s *session) keepCard(t transaction) error {
	var stored card
	t.At = cmp.Or(t.At, s.host.Now())
	if t.Token != "" && !s.dryRun {
		err := s.host.Update(cardKey(s.User), s.User, &stored, func() error {
			if !t.At.Before(stored.At) {
				stored.Token, stored.Customer, stored.At = t.Token, t.Customer, t.At
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	for _, reference := range stored.Orders {
		if err := s.host.Prompt(reference); err != nil {
			return err
		}
	}
	return s.update(func(b *purchase) { b.CardKept = true })
}

func (p *adapter) transactions(ctx context.Context, filter object) (list []transaction, err error) {
	reply, err := p.post(ctx, "Transactions/View", filter)
	if notFound(err) {
		return nil, nil
	}
	for _, row := range rows(reply) {
		list = append(list, readTransaction(row))
	}
	return list, err
}

// poll recovers the renewals, failures, refunds and voids whose callbacks were missed.
func (s *session) poll() error {
	for _, customer := range s.Customers {
		if err := s.readReports(customer); err != nil {
			return err
		}
		found, err := s.transactions(s.ctx, object{"customer_uid": customer})
		if err != nil {
			return err
		}
		if err := s.promptUnknown(found); err != nil {
			return err
		}
		claimed, err := s.claimRefunds(customer, found)
		if err != nil {
			return err
		}
		own := slices.DeleteFunc(found, func(t transaction) bool { return !s.concerns(t) })
		if err := s.enter(append(own, claimed...)); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) readReports(customer string) error {
	now, currency := s.host.Now(), s.Terms[0].Currency
	if s.Order.UID == "" || now.Before(s.Order.Start) {
		return nil
	}
	for _, report := range []string{"Failures", "Charged"} {
		found, err := s.list(s.ctx, "RecurringPaymentsReports/"+report, url.Values{"terminal_uid": {s.config.TerminalUID},
			"currency_code": {currency}, "customer_uid": {customer}, "from_date": {formatDay(s.Order.Start)}, "till_date": {formatDay(now)}})
		if err != nil {
			return err
		}
		err = s.update(func(b *purchase) {
			for _, row := range found {
				due := parseTime(row.Text("date_to_charge"))
				at := cmp.Or(parseTime(row.Text("execution_date")), parseTime(row.Text("date_of_failure")), due)
				if amount, _ := money.Parse(row.Text("amount"), currency); row.Text("recurring_uid") == b.Order.UID && !at.IsZero() {
					b.seeRenewal(charge{ReportUID: row.Text("uid"), At: at, Due: due, Amount: amount}, currency, report == "Charged")
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
