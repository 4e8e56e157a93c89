package stripe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

type invoice struct {
	record
	Customer, Email, Subscription, Session string
	Number, Status, Reason, Currency       string
	Coupon, Intent                         string
	SubscriptionMetadata                   map[string]string

	Lines                           []line
	Subtotal, Total, AmountDue      int64
	StartingBalance, EndingBalance  int64
	PeriodStart, PaidAt, VoidedAt   int64
	Attempts, Failures, NextAttempt int64
}

type line struct {
	Item               item
	Description        string
	Amount, Start, End int64
	Proration          bool
}

func (s *StandIn) periodLine(it item, start, end int64) line {
	description := fmt.Sprintf("%d × %s", it.Quantity, s.productName(it.Price))
	return line{Item: it, Description: description, Amount: s.amount(it), Start: start, End: end}
}

// prorationLine charges (sign 1) or credits (sign -1) the rest of the period, after any discount.
func (s *StandIn) prorationLine(sub *subscription, it item, from, sign int64) line {
	amount := share(s.discounted(s.amount(it), sub.Coupon), sub.PeriodEnd-from, sub.PeriodEnd-sub.PeriodStart)
	description := map[int64]string{-1: "Unused time on ", 1: "Remaining time on "}[sign] + s.productName(it.Price)
	return line{Item: it, Description: description, Amount: sign * amount, Start: from, End: sub.PeriodEnd, Proration: true}
}

// draft adds up an invoice, waiting prorations first, and changes nothing.
func (s *StandIn) draft(sub *subscription, reason string, lines ...line) *invoice {
	cus := s.Customers.Get(sub.Customer)
	inv := &invoice{
		record:   record{Created: s.now()},
		Customer: cus.ID, Email: cus.Email, Subscription: sub.ID, SubscriptionMetadata: sub.Metadata,
		Status: "draft", Reason: reason, Currency: s.Prices.Get(sub.Item.Price).Currency, Coupon: sub.Coupon,
		Lines: slices.Concat(sub.Prorations, lines), StartingBalance: cus.Balance, PeriodStart: s.now(),
	}
	for _, l := range inv.Lines {
		inv.Subtotal += l.Amount
		inv.Total += l.Amount - s.lineDiscount(inv, l)
	}
	inv.AmountDue, inv.EndingBalance = max(inv.Total+cus.Balance, 0), min(inv.Total+cus.Balance, 0)
	return inv
}

func (s *StandIn) lineDiscount(inv *invoice, l line) int64 {
	if l.Proration {
		return 0
	}
	return l.Amount - s.discounted(l.Amount, inv.Coupon)
}

// issue finalises an invoice, using up the customer's credit.
func (s *StandIn) issue(sub *subscription, reason string, lines ...line) *invoice {
	cus, inv := s.Customers.Get(sub.Customer), s.draft(sub, reason, lines...)
	inv.ID, inv.Status = s.newID("in"), "open"
	cus.Balance, cus.Invoices = inv.EndingBalance, append(cus.Invoices, inv.ID)
	sub.Prorations, sub.Invoices = nil, append(sub.Invoices, inv.ID)
	inv.Number = fmt.Sprintf("%s-%04d", cus.ID[4:12], len(cus.Invoices))
	return s.Invoices.Put(inv.ID, inv)
}

func (s *StandIn) invoiceURL(inv *invoice) string { return s.w.URL + "/stripe/invoice/" + inv.ID }

func (inv *invoice) render(s *StandIn) object {
	var paid int64
	if inv.Status == "paid" {
		paid = inv.AmountDue
	}
	o := inv.with("invoice", object{
		"customer": inv.Customer, "customer_email": orNull(inv.Email), "subscription": inv.Subscription,
		"subscription_details": object{"metadata": inv.SubscriptionMetadata},
		"number":               orNull(inv.Number), "status": inv.Status, "billing_reason": inv.Reason, "currency": inv.Currency,
		"collection_method": "charge_automatically", "discount": s.renderDiscount(inv.Coupon),
		"lines":    pageOf(params{path: "/v1/invoices/" + cmp.Or(inv.ID, "upcoming") + "/lines"}, s.invoiceLines(inv)),
		"subtotal": inv.Subtotal, "total": inv.Total, "starting_balance": inv.StartingBalance, "ending_balance": inv.EndingBalance,
		"amount_due": inv.AmountDue, "amount_paid": paid, "amount_remaining": inv.AmountDue - paid, "paid": inv.Status == "paid",
		"attempted": inv.Attempts > 0 || inv.Status == "paid", "attempt_count": inv.Attempts, "next_payment_attempt": orNull(inv.NextAttempt),
		"period_start": inv.PeriodStart, "period_end": inv.Created,
		"payment_intent": orNull(inv.Intent), "charge": nil, "hosted_invoice_url": nil,
	})
	transitions := object{"finalized_at": nil, "paid_at": orNull(inv.PaidAt), "voided_at": orNull(inv.VoidedAt), "marked_uncollectible_at": nil}
	if o["status_transitions"] = transitions; inv.Status != "draft" {
		o["hosted_invoice_url"], transitions["finalized_at"] = s.invoiceURL(inv), inv.Created
	}
	if pi := s.Intents.Get(inv.Intent); pi != nil {
		o["charge"] = pi.latestCharge()
	}
	return o
}

func (s *StandIn) invoiceLines(inv *invoice) (lines []object) {
	for i, l := range inv.Lines {
		pr := s.Prices.Get(l.Item.Price)
		o := record{ID: fmt.Sprintf("il_%s%d", strings.TrimPrefix(inv.ID, "in_"), i), Metadata: inv.SubscriptionMetadata}.with("line_item", object{
			"type": "subscription", "description": l.Description, "amount": l.Amount, "currency": inv.Currency,
			"price": pr.render(s), "plan": pr.plan(), "quantity": l.Item.Quantity,
			"period": object{"start": l.Start, "end": l.End}, "proration": l.Proration, "discountable": !l.Proration,
			"subscription": inv.Subscription, "subscription_item": s.Subs.Get(inv.Subscription).ItemID,
			"discount_amounts": []object{},
		})
		delete(o, "created")
		if l.Proration {
			o["type"], o["metadata"] = "invoiceitem", object{}
		}
		if off := s.lineDiscount(inv, l); off > 0 {
			o["discount_amounts"] = []object{{"amount": off, "discount": "di_" + inv.Coupon}}
		}
		lines = append(lines, o)
	}
	return lines
}

func (s *StandIn) listInvoices(p params) (object, *apiError) {
	ids, refusal := s.scope(p, s.Invoices.IDs, func(c *customer) []string { return c.Invoices })
	if refusal != nil {
		return nil, refusal
	}
	if p.Has("subscription") {
		sub := s.Subs.Get(p.Get("subscription"))
		if sub == nil {
			return nil, noSuch("subscription", p.Get("subscription"), "subscription")
		}
		ids = sub.Invoices
	}
	return list(s, p, &s.Invoices, ids, func(inv *invoice) bool {
		return p.passes("status", inv.Status) && p.passes("customer", inv.Customer)
	})
}

func (s *StandIn) listInvoiceLines(p params) (object, *apiError) {
	inv := s.Invoices.Get(p.id)
	if inv == nil {
		return nil, noSuch("invoice", p.id, "id")
	}
	return pageOf(p, s.invoiceLines(inv)), nil
}
