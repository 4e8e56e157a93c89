package polar

import (
	"errors"
	"net/http"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type refund struct {
	base
	Order, Customer, Reason string
	Amount, Tax             int64
}

type dispute struct {
	base
	Order, Status string
}

// Refund gives back an amount that includes its tax.
func (s *StandIn) Refund(c *world.Charge, amount int64) {
	o := s.Orders.Get(c.ID)
	net, tax := o.refundable()
	if amount < net+tax {
		tax = part(amount, o.Tax, o.Total)
	}
	s.refund(o, amount-tax, tax, "customer_request")
}

func (s *StandIn) createRefund(r request) (object, *apiError) {
	o, amount := s.Orders.Get(r.body.text("order_id")), r.body.int("amount")
	if o == nil {
		return nil, invalid("order_id", "Order not found")
	}
	net, tax := o.refundable()
	switch {
	case net == 0 || s.w.Ledger.Get(o.ID).Disputed:
		return nil, failure(http.StatusForbidden, "RefundedAlready", "Order is already fully refunded.")
	case amount < 1 || amount > net:
		return nil, invalid("amount", "Refund amount exceeds the refundable amount.")
	case amount < net:
		tax = part(amount, o.Tax, o.Total-o.Tax)
	}
	return s.refund(o, amount, tax, r.body.text("reason")).render(s), nil
}

// refund leaves the subscription running.
func (s *StandIn) refund(o *order, net, tax int64, reason string) *refund {
	made := &refund{base: s.newBase(nil), Order: o.ID, Customer: o.Customer, Reason: reason, Amount: net, Tax: tax}
	s.w.Ledger.Get(o.ID).Refunded += net + tax
	o.Refunded, o.RefundedTax, o.Status, o.Modified = o.Refunded+net, o.RefundedTax+tax, "partially_refunded", s.w.Now
	if o.Refunded+o.RefundedTax >= o.due() {
		o.Status = "refunded"
	}
	s.emit(s.Refunds.Put(made.ID, made).render(s), "refund.created")
	s.emit(o.render(s), "order.updated", "order.refunded")
	return made
}

// Dispute opens one, of which no webhook tells.
func (s *StandIn) Dispute(c *world.Charge) {
	c.Disputed = true
	made := &dispute{base: s.newBase(nil), Order: c.ID, Status: "needs_response"}
	s.Disputes.Put(made.ID, made)
}

// CloseDispute decides one, and revokes its subscription whoever has won.
func (s *StandIn) CloseDispute(c *world.Charge, won bool) error {
	for d := range s.Disputes.All() {
		if d.Order != c.ID || d.Status != "needs_response" {
			continue
		}
		d.Status, d.Modified, c.Disputed = "lost", s.w.Now, !won
		if won {
			d.Status = "won"
		}
		if sub := s.Subs.Get(c.Subscription); sub != nil && sub.Status != "canceled" {
			s.end(sub)
		}
		return nil
	}
	return errors.New("it has no open dispute")
}

func (r *refund) filters() map[string]string {
	return map[string]string{"order_id": r.Order, "customer_id": r.Customer}
}

func (r *refund) render(s *StandIn) object {
	o := s.Orders.Get(r.Order)
	return r.base.render(object{"status": "succeeded", "reason": r.Reason, "amount": r.Amount, "tax_amount": r.Tax, "currency": o.Price.Currency,
		"organization_id": organizationID, "order_id": o.ID, "subscription_id": orNull(o.Subscription), "customer_id": o.Customer, "revoke_benefits": false}, "dispute")
}

func (d *dispute) filters() map[string]string {
	return map[string]string{"order_id": d.Order, "status": d.Status}
}

func (d *dispute) render(s *StandIn) object {
	o, closed := s.Orders.Get(d.Order), d.Status != "needs_response"
	return d.stamped(object{"status": d.Status, "resolved": closed, "closed": closed, "amount": o.Total - o.Tax, "tax_amount": o.Tax, "currency": o.Price.Currency,
		"past_due": false, "order_id": o.ID, "payment_id": o.ID, "customer": s.Customers.Get(o.Customer).render(s)}, "reason evidence_due_by case_id")
}
