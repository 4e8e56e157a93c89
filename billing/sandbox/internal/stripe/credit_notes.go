package stripe

import "github.com/pockettill/pockettill/billing/sandbox/internal/world"

const creditNoteSpec = "invoice amount:int refund_amount:int credit_amount:int out_of_band_amount:int"

type creditNote struct {
	record
	Invoice, Type, Refund string
	Amount, OutOfBand     int64
}

func (n *creditNote) render(s *StandIn) object {
	inv := s.Invoices.Get(n.Invoice)
	return n.with("credit_note", object{
		"invoice": inv.ID, "customer": inv.Customer, "currency": inv.Currency, "amount": n.Amount, "total": n.Amount,
		"type": n.Type, "status": "issued", "refund": orNull(n.Refund), "out_of_band_amount": orNull(n.OutOfBand),
	})
}

func (s *StandIn) createCreditNote(p params) (object, *apiError) {
	inv, refusal := s.invoiceIn(p.Get("invoice"), "open", "paid")
	if refusal != nil {
		return nil, refusal
	}
	n := &creditNote{record: s.newRecord("cn", nil), Invoice: inv.ID, Type: "pre_payment", Amount: p.int("amount"), OutOfBand: p.int("out_of_band_amount")}
	if n.Amount < 1 || n.Amount > inv.Total-inv.CreditedBefore-inv.CreditedAfter || inv.Status == "open" && n.Amount > inv.AmountDue {
		return nil, invalid("amount", "The amount must be from 1 to what is left of the invoice.")
	}
	if inv.Status == "paid" {
		refusal = s.creditPaid(inv, n, p)
	} else {
		defer s.watchSubscription(s.Subs.Get(inv.Subscription))()
		inv.CreditedBefore, inv.AmountDue = inv.CreditedBefore+n.Amount, inv.AmountDue-n.Amount
		if inv.AmountDue == 0 {
			s.invoicePaid(inv)
		}
	}
	if refusal != nil {
		return nil, refusal
	}
	s.emit("credit_note.created", s.CreditNotes.Put(n.ID, n))
	return n.render(s), nil
}

func (s *StandIn) creditPaid(inv *invoice, n *creditNote, p params) *apiError {
	if p.int("refund_amount")+p.int("credit_amount")+n.OutOfBand != n.Amount {
		return invalid("amount", "The sum of refund_amount, credit_amount and out_of_band_amount must equal the credit note's amount.")
	}
	if amount := p.int("refund_amount"); amount > 0 {
		var booked *world.Charge
		if pi := s.Intents.Get(inv.Intent); pi != nil {
			booked = s.w.Ledger.Get(pi.latestCharge())
		}
		if booked == nil || amount > booked.Amount-booked.Refunded {
			return invalid("refund_amount", "The invoice has no charge with that much left to refund.")
		}
		n.Refund = s.refund(booked, amount, nil).ID
	}
	s.Customers.Get(inv.Customer).Balance -= p.int("credit_amount")
	n.Type, inv.CreditedAfter = "post_payment", inv.CreditedAfter+n.Amount
	return nil
}

func (s *StandIn) listCreditNotes(p params) (object, *apiError) {
	return list(s, p, &s.CreditNotes, s.CreditNotes.IDs, func(n *creditNote) bool { return p.passes("invoice", n.Invoice) })
}
