package stripe

import (
	"errors"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// outcome is how an attempt to take money goes.
type outcome string

// The values are charge statuses.
const (
	succeeds  outcome = "succeeded"
	fails     outcome = "failed"
	processes outcome = "pending"
)

const debitDelay = 3 * day

var retryDelays = []int64{3 * day, 5 * day, 7 * day}

// collect takes an open invoice's money, unless the invoice is one that is sent to the customer.
func (s *StandIn) collect(inv *invoice, result outcome) {
	if inv.AmountDue == 0 {
		s.invoicePaid(inv)
	} else if inv.DueDate == 0 {
		s.charge(inv, result)
	}
}

// charge makes one attempt at an invoice.
func (s *StandIn) charge(inv *invoice, result outcome) {
	inv.NextAttempt = 0
	if inv.Intent == "" {
		pi := &intent{
			record: s.newRecord("pi", nil),
			Amount: inv.AmountDue, Currency: inv.Currency, Customer: inv.Customer, Invoice: inv.ID,
			Price: inv.Lines[len(inv.Lines)-1].Item.Price,
		}
		inv.Intent = s.Intents.Put(pi.ID, pi).ID
	}
	inv.Attempts++
	s.Intents.Get(inv.Intent).Amount = inv.AmountDue
	s.attempt(s.Intents.Get(inv.Intent), s.Customers.Get(inv.Customer).Email, result)
	switch result {
	case succeeds:
		s.invoicePaid(inv)
	case fails:
		s.invoiceFailed(inv)
	}
}

func (s *StandIn) invoicePaid(inv *invoice) {
	inv.Status, inv.PaidAt, inv.NextAttempt = "paid", s.now(), 0
	sub := s.Subs.Get(inv.Subscription)
	if sub.awaits(inv) {
		s.apply(sub, sub.Pending.Change)
		sub.Pending = nil
		s.emit("customer.subscription.pending_update_applied", sub)
	}
	s.recover(sub, inv)
	s.emit("invoice.paid", inv)
	if !inv.OutOfBand {
		s.emit("invoice.payment_succeeded", inv)
	}
}

// recover makes a subscription active when an invoice is settled in any way. Stripe looks at the latest alone.
func (s *StandIn) recover(sub *subscription, settled *invoice) {
	if sub != nil && sub.Status == "past_due" && (settled.ID == sub.Invoices[len(sub.Invoices)-1] || len(s.overdue(sub)) == 0) {
		sub.Status = "active"
	}
}

func (s *StandIn) invoiceFailed(inv *invoice) {
	sub := s.Subs.Get(inv.Subscription)
	if sub == nil || inv.DueDate != 0 {
		s.emit("invoice.payment_failed", inv)
		return
	}
	retried := sub.live() && !sub.awaits(inv) && inv.Reason != "subscription_create"
	if retried {
		sub.Status = "past_due"
		if inv.Failures < int64(len(retryDelays)) {
			inv.NextAttempt = s.now() + retryDelays[inv.Failures]
			s.wake(inv.NextAttempt, inv.ID)
		}
	}
	inv.Failures++
	s.emit("invoice.payment_failed", inv)
	if inv.Reason == "subscription_create" {
		s.void(inv) // a first debit has bounced, and the subscription stays active
	} else if retried && inv.NextAttempt == 0 {
		s.end(sub, "payment_failed")
	}
}

func (sub *subscription) awaits(inv *invoice) bool {
	return sub != nil && sub.Pending != nil && sub.Pending.Invoice == inv.ID
}

func (s *StandIn) void(inv *invoice) {
	inv.Status, inv.VoidedAt, inv.NextAttempt = "void", s.now(), 0
	s.Customers.Get(inv.Customer).Balance += inv.StartingBalance - inv.EndingBalance
	if pi := s.Intents.Get(inv.Intent); pi != nil {
		if ch := s.Charges.Get(pi.latestCharge()); ch.Status == processes {
			s.conclude(ch, fails)
		}
		pi.Status = "canceled"
	}
	s.emit("invoice.voided", inv)
}

func (s *StandIn) writeOff(inv *invoice) {
	inv.Status, inv.WrittenOffAt, inv.NextAttempt = "uncollectible", s.now(), 0
	s.emit("invoice.marked_uncollectible", inv)
}

func (s *StandIn) invoiceDue(inv *invoice) {
	sub := s.Subs.Get(inv.Subscription)
	if sub == nil {
		return
	}
	defer s.watchSubscription(sub)()
	reached := func(at int64) bool { return at != 0 && at <= s.now() }
	switch {
	case reached(inv.FinalizesAt):
		s.collectRenewal(inv, sub)
	case reached(inv.NextAttempt):
		s.charge(inv, sub.outcome(s.w.RetryFails(s.payer(sub))))
	case reached(inv.DueDate) && inv.Status == "open" && sub.Status == "active":
		sub.Status = "past_due"
	}
}

// overdue returns the invoices that wait for another attempt.
func (s *StandIn) overdue(sub *subscription) (invoices []*invoice) {
	for inv := range s.Invoices.Each(sub.Invoices) {
		if inv.NextAttempt != 0 {
			invoices = append(invoices, inv)
		}
	}
	return invoices
}

func (s *StandIn) collectOverdue(sub *subscription) {
	for _, inv := range s.overdue(sub) {
		report := s.watchSubscription(sub)
		s.collect(inv, succeeds)
		report()
	}
}

// Retry collects the payer's failed renewals.
func (s *StandIn) Retry(email string) {
	for sub := range s.Subs.All() {
		if world.Matches(email, s.payer(sub)) {
			s.collectOverdue(sub)
		}
	}
}

func (s *StandIn) payable(inv *invoice) bool {
	pi := s.Intents.Get(inv.Intent)
	return (inv.Status == "open" || inv.Status == "uncollectible") && (pi == nil || pi.Status != "processing")
}

// payInvoice is the buyer on the hosted invoice page.
func (s *StandIn) payInvoice(inv *invoice, p world.Payment) error {
	switch {
	case inv.Status == "void":
		return world.ErrExpired
	case !s.payable(inv):
		return world.ErrPaid
	case p.Method == world.DeclinedCard:
		if inv.DueDate != 0 {
			s.charge(inv, fails)
		}
		return world.ErrDeclined
	case p.Method == world.SEPA:
		return world.ErrNoSEPA
	}
	sub := s.Subs.Get(inv.Subscription)
	defer s.watchSubscription(sub)()
	s.w.Decline(s.Customers.Get(inv.Customer).Email, false)
	s.charge(inv, succeeds)
	return nil
}

// Settle ends the payer's processing debits.
func (s *StandIn) Settle(email string, ok bool) error {
	err := errors.New("no payment is processing")
	for ch := range s.Charges.All() {
		if ch.Status == processes && world.Matches(email, ch.Email) {
			s.settle(ch, ok)
			err = nil
		}
	}
	return err
}

func (s *StandIn) settle(ch *charge, ok bool) {
	pi := s.Intents.Get(ch.Intent)
	cs, result, finish := s.Sessions.Get(pi.Session), fails, s.invoiceFailed
	if ok {
		result, finish = succeeds, s.invoicePaid
	}
	s.conclude(ch, result)
	if inv := s.Invoices.Get(pi.Invoice); inv != nil {
		defer s.watchSubscription(s.Subs.Get(inv.Subscription))()
		finish(inv)
		cs = s.Sessions.Get(inv.Session)
	}
	if cs != nil {
		if ok {
			s.sessionPaid(cs)
		}
		s.emit("checkout.session.async_payment_"+string(result), cs)
	}
}
