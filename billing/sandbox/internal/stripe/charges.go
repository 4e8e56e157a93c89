package stripe

import (
	"errors"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type intent struct {
	record
	Customer, Invoice, Session, Price, Currency, Status string

	Amount  int64
	Charges []string
}

func (pi *intent) latestCharge() string { return pi.Charges[len(pi.Charges)-1] }

func (pi *intent) render(*StandIn) object {
	o := pi.with("payment_intent", object{
		"amount": pi.Amount, "amount_received": 0, "currency": pi.Currency, "status": pi.Status,
		"customer": orNull(pi.Customer), "invoice": orNull(pi.Invoice), "latest_charge": pi.latestCharge(),
	})
	if pi.Status == "succeeded" {
		o["amount_received"] = pi.Amount
	}
	return o
}

type charge struct {
	record
	Intent, Email, Method, Dispute string

	Status  outcome
	Refunds []string
}

func (s *StandIn) refunded(ch *charge) int64 {
	if booked := s.w.Ledger.Get(ch.ID); booked != nil {
		return booked.Refunded
	}
	return 0
}

func (ch *charge) render(s *StandIn) object {
	pi := s.Intents.Get(ch.Intent)
	o := ch.with("charge", object{
		"amount": pi.Amount, "amount_captured": pi.Amount, "amount_refunded": s.refunded(ch), "currency": pi.Currency,
		"customer": orNull(pi.Customer), "invoice": orNull(pi.Invoice), "payment_intent": pi.ID,
		"status": string(ch.Status), "paid": ch.Status == succeeds, "captured": ch.Status != fails,
		"refunded": s.refunded(ch) == pi.Amount, "disputed": ch.Dispute != "", // stays true after a win
		"billing_details": object{"email": ch.Email}, "payment_method_details": object{"type": ch.Method},
		"receipt_url": nil, "failure_code": nil, "failure_message": nil,
	})
	switch ch.Status {
	case succeeds:
		o["receipt_url"] = s.w.URL + "/stripe/receipt/" + ch.ID
	case fails:
		o["amount_captured"], o["failure_code"], o["failure_message"] = 0, "card_declined", "Your card was declined."
	}
	return o
}

// attempt makes a charge for a payment intent.
func (s *StandIn) attempt(pi *intent, email string, result outcome) {
	ch := &charge{record: s.newRecord("ch", pi.Metadata), Intent: pi.ID, Email: email, Method: "card"}
	if result == processes {
		ch.ID, ch.Method = s.newID("py"), "sepa_debit" // Stripe's prefix for all but cards
		s.wake(s.now()+debitDelay, ch.ID)
	}
	s.Charges.Put(ch.ID, ch)
	pi.Charges = append(pi.Charges, ch.ID)
	if cus := s.Customers.Get(pi.Customer); cus != nil {
		cus.Charges = append(cus.Charges, ch.ID)
	}
	s.conclude(ch, result)
}

func (s *StandIn) conclude(ch *charge, result outcome) {
	pi := s.Intents.Get(ch.Intent)
	ch.Status = result
	pi.Status = map[outcome]string{succeeds: "succeeded", processes: "processing", fails: "requires_payment_method"}[result]
	if result == succeeds {
		booked := world.Charge{Provider: world.Stripe, ID: ch.ID, Email: ch.Email, Item: pi.Price, Currency: pi.Currency, Amount: pi.Amount}
		if inv := s.Invoices.Get(pi.Invoice); inv != nil {
			booked.Subscription = inv.Subscription
		}
		s.w.Book(booked)
	}
	s.emit("charge."+string(result), ch)
}

// createIntent is a payment that staff take by hand, for no price and without an invoice.
func (s *StandIn) createIntent(p params) (object, *apiError) {
	refusal, email := p.require("amount", "currency", "confirm"), p.Get("receipt_email")
	if refusal == nil && p.Has("customer") {
		var cus *customer
		cus, refusal = s.liveCustomer(p.Get("customer"), "customer")
		if refusal == nil {
			email = cus.Email
		}
	}
	if refusal != nil {
		return nil, refusal
	}
	pi := &intent{record: s.newRecord("pi", nil), Amount: p.int("amount"), Currency: p.Get("currency"), Customer: p.Get("customer")}
	s.attempt(s.Intents.Put(pi.ID, pi), email, succeeds)
	return pi.render(s), nil
}

func (s *StandIn) listCharges(p params) (object, *apiError) {
	ids, refusal := s.scope(p, s.Charges.IDs, func(c *customer) []string { return c.Charges })
	if refusal != nil {
		return nil, refusal
	}
	if p.Has("payment_intent") {
		pi := s.Intents.Get(p.Get("payment_intent"))
		if pi == nil {
			return nil, noSuch("payment_intent", p.Get("payment_intent"), "payment_intent")
		}
		ids = pi.Charges
	}
	return list(s, p, &s.Charges, ids, nil)
}

// namedCharge finds the charge that a call names directly or by its payment intent.
func (s *StandIn) namedCharge(p params) (*charge, *apiError) {
	if pi := s.Intents.Get(p.Get("payment_intent")); pi != nil {
		return s.Charges.Get(pi.latestCharge()), nil
	} else if p.Has("payment_intent") {
		return nil, noSuch("payment_intent", p.Get("payment_intent"), "payment_intent")
	}
	if ch := s.Charges.Get(p.Get("charge")); ch != nil {
		return ch, nil
	}
	return nil, noSuch("charge", p.Get("charge"), "charge")
}

type refund struct {
	record
	Charge string
	Amount int64
}

func (r *refund) render(s *StandIn) object {
	pi := s.Intents.Get(s.Charges.Get(r.Charge).Intent)
	return r.with("refund", object{"charge": r.Charge, "payment_intent": pi.ID, "amount": r.Amount, "currency": pi.Currency, "status": "succeeded"})
}

// Refund gives back an amount that has been checked.
func (s *StandIn) Refund(booked *world.Charge, amount int64) { s.refund(booked, amount, nil) }

func (s *StandIn) refund(booked *world.Charge, amount int64, metadata map[string]string) *refund {
	ch, r := s.Charges.Get(booked.ID), &refund{s.newRecord("re", metadata), booked.ID, amount}
	booked.Refunded += amount
	ch.Refunds = append(ch.Refunds, r.ID)
	s.emit("charge.refunded", ch)
	return s.Refunds.Put(r.ID, r)
}

func (s *StandIn) listRefunds(p params) (object, *apiError) {
	return list(s, p, &s.Refunds, s.Refunds.IDs, func(r *refund) bool { return p.passes("charge", r.Charge) })
}

func (s *StandIn) createRefund(p params) (object, *apiError) {
	ch, refusal := s.namedCharge(p)
	if refusal != nil {
		return nil, refusal
	}
	booked := s.w.Ledger.Get(ch.ID)
	switch {
	case booked == nil:
		return nil, invalid("charge", "Charge %s has not succeeded, so it cannot be refunded.", ch.ID)
	case booked.Disputed:
		return nil, invalid("charge", "Charge %s has been charged back; cannot issue a refund.", ch.ID).withCode("charge_disputed")
	case booked.Refunded == booked.Amount:
		return nil, invalid("charge", "Charge %s has already been refunded.", ch.ID).withCode("charge_already_refunded")
	}
	amount, err := booked.Refundable(p.int("amount"))
	if err != nil || p.Get("amount") == "0" {
		return nil, invalid("amount", "The refund must be from 1 to the unrefunded amount of the charge.")
	}
	return s.refund(booked, amount, p.metadata("metadata", nil)).render(s), nil
}

type dispute struct {
	record
	Charge, Status string
	Amount         int64
}

func (d *dispute) render(s *StandIn) object {
	pi := s.Intents.Get(s.Charges.Get(d.Charge).Intent)
	return d.with("dispute", object{
		"charge": d.Charge, "payment_intent": pi.ID, "amount": d.Amount, "currency": pi.Currency,
		"status": d.Status, "reason": "fraudulent", "is_charge_refundable": d.Status == "won",
	})
}

// Dispute opens a dispute over what is left of a charge.
func (s *StandIn) Dispute(booked *world.Charge) error {
	ch := s.Charges.Get(booked.ID)
	if ch.Dispute != "" {
		return errors.New("it has been disputed before")
	}
	d := &dispute{s.newRecord("dp", nil), ch.ID, "needs_response", booked.Amount - booked.Refunded}
	ch.Dispute, booked.Disputed = s.Disputes.Put(d.ID, d).ID, true
	s.emit("charge.dispute.created", d)
	s.emit("charge.dispute.funds_withdrawn", d)
	return nil
}

// CloseDispute decides a charge's open dispute.
func (s *StandIn) CloseDispute(booked *world.Charge, won bool) error {
	d := s.Disputes.Get(s.Charges.Get(booked.ID).Dispute)
	if d == nil || d.Status != "needs_response" {
		return errors.New("it has no open dispute")
	}
	d.Status = "lost"
	if won {
		d.Status, booked.Disputed = "won", false
		s.emit("charge.dispute.funds_reinstated", d)
	}
	s.emit("charge.dispute.closed", d)
	return nil
}

func (s *StandIn) listDisputes(p params) (object, *apiError) {
	ids := s.Disputes.IDs
	if p.Has("charge") || p.Has("payment_intent") {
		ch, refusal := s.namedCharge(p)
		if refusal != nil {
			return nil, refusal
		}
		ids = nil
		if ch.Dispute != "" {
			ids = []string{ch.Dispute}
		}
	}
	return list(s, p, &s.Disputes, ids, nil)
}
