package stripe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type invoice struct {
	record
	Customer, Email, Subscription, Session string
	Number, Status, Reason, Currency       string
	Discount, Intent, Revises              string
	SubscriptionMetadata                   map[string]string

	Lines                           []line
	Subtotal, Total, AmountDue      int64
	StartingBalance, EndingBalance  int64
	PeriodStart, PaidAt, VoidedAt   int64
	Attempts, Failures, NextAttempt int64

	DaysUntilDue, DueDate, FinalizesAt int64
	WrittenOffAt                       int64
	CreditedBefore, CreditedAfter      int64
	OutOfBand                          bool
}

type line struct {
	Item               item
	Description        string
	Amount, Start, End int64
	Proration          bool
	// Off is what the invoice's discount takes off.
	Off int64
	levy
}

func (s *StandIn) periodLines(sub *subscription, items []item, start, end int64) (lines []line) {
	for _, it := range items {
		description := fmt.Sprintf("%d × %s", it.Quantity, s.productName(it.Price))
		lines = append(lines, line{Item: it, Description: description, Amount: s.amount(it, sub.Currency), Start: start, End: end})
	}
	return lines
}

// prorationLine charges (sign 1) or credits (sign -1) the rest of a period, after any discount.
func (s *StandIn) prorationLine(sub *subscription, it item, from, end, sign int64) line {
	start := world.AddMonths(time.Unix(end, 0).UTC(), -world.Months(s.interval([]item{it}))).Unix()
	if end == sub.PeriodEnd && !sub.Flexible {
		start = sub.PeriodStart
	}
	amount := share(s.discounted(s.amount(it, sub.Currency), s.couponAt(sub.Discount, from)), end-from, end-start)
	description := map[int64]string{-1: "Unused time on ", 1: "Remaining time on "}[sign] + s.productName(it.Price)
	return line{Item: it, Description: description, Amount: sign * amount, Start: from, End: end, Proration: true}
}

// draft adds up an invoice, waiting prorations first, and changes nothing.
func (s *StandIn) draft(sub *subscription, reason string, lines ...line) *invoice {
	inv := &invoice{
		record:   record{Created: s.now()},
		Customer: sub.Customer, Email: s.payer(sub), Subscription: sub.ID, SubscriptionMetadata: sub.Metadata,
		Status: "draft", Reason: reason, Currency: sub.Currency, Discount: sub.Discount, DaysUntilDue: sub.DaysUntilDue,
		Lines: slices.Concat(sub.Prorations, lines), PeriodStart: s.now(),
	}
	for i := range inv.Lines {
		l := &inv.Lines[i]
		if !l.Proration {
			l.Off = l.Amount - s.discounted(l.Amount, s.couponAt(sub.Discount, l.Start))
		}
		l.levy = s.levy(sub.taxing, l.Item, l.Amount-l.Off)
	}
	return s.addUp(inv)
}

func (s *StandIn) addUp(inv *invoice) *invoice {
	inv.Subtotal, inv.Total, inv.StartingBalance = 0, 0, s.Customers.Get(inv.Customer).Balance
	for _, l := range inv.Lines {
		inv.Subtotal += l.Amount
		inv.Total += l.Amount - l.Off + l.added()
	}
	inv.AmountDue, inv.EndingBalance = max(inv.Total+inv.StartingBalance, 0), min(inv.Total+inv.StartingBalance, 0)
	return inv
}

// keep stores a draft.
func (s *StandIn) keep(inv *invoice) *invoice {
	cus := s.Customers.Get(inv.Customer)
	inv.ID = s.newID("in")
	cus.Invoices = append(cus.Invoices, inv.ID)
	if sub := s.Subs.Get(inv.Subscription); sub != nil {
		sub.Prorations, sub.Invoices = nil, append(sub.Invoices, inv.ID)
	}
	return s.Invoices.Put(inv.ID, inv)
}

// finalize opens a draft, using up the customer's credit.
func (s *StandIn) finalize(inv *invoice) *invoice {
	cus := s.Customers.Get(inv.Customer)
	cus.Balance = s.addUp(inv).EndingBalance
	inv.Status, inv.FinalizesAt, inv.Number = "open", 0, fmt.Sprintf("%s-%04d", cus.ID[4:12], slices.Index(cus.Invoices, inv.ID)+1)
	if inv.DaysUntilDue > 0 {
		inv.DueDate = s.now() + inv.DaysUntilDue*day
		s.wake(inv.DueDate, inv.ID)
		s.emit("invoice.finalized", inv)
	}
	return inv
}

func (s *StandIn) issue(sub *subscription, reason string, lines ...line) *invoice {
	return s.finalize(s.keep(s.draft(sub, reason, lines...)))
}

func (s *StandIn) invoiceURL(inv *invoice) string { return s.w.URL + "/stripe/invoice/" + inv.ID }

func (inv *invoice) render(s *StandIn) object {
	var paid, tax int64
	if inv.Status == "paid" && !inv.OutOfBand {
		paid = inv.AmountDue
	}
	for _, l := range inv.Lines {
		tax += l.Tax
	}
	o := inv.with("invoice", object{
		"customer": inv.Customer, "customer_email": orNull(inv.Email), "subscription": orNull(inv.Subscription),
		"subscription_details": object{"metadata": inv.SubscriptionMetadata},
		"number":               orNull(inv.Number), "status": inv.Status, "billing_reason": inv.Reason, "currency": inv.Currency,
		"collection_method": collectionMethod(inv.DaysUntilDue), "due_date": orNull(inv.DueDate), "discount": s.renderDiscount(inv.Discount),
		"tax": orNull(tax), "paid_out_of_band": inv.OutOfBand, "auto_advance": inv.FinalizesAt+inv.NextAttempt != 0, "from_invoice": nil,
		"pre_payment_credit_notes_amount": inv.CreditedBefore, "post_payment_credit_notes_amount": inv.CreditedAfter,
		"lines":    pageOf(params{path: "/v1/invoices/" + cmp.Or(inv.ID, "upcoming") + "/lines"}, s.invoiceLines(inv)),
		"subtotal": inv.Subtotal, "total": inv.Total, "starting_balance": inv.StartingBalance, "ending_balance": inv.EndingBalance,
		"amount_due": inv.AmountDue, "amount_paid": paid, "amount_remaining": inv.AmountDue - paid, "paid": inv.Status == "paid",
		"attempted": inv.Attempts > 0 || inv.Status == "paid", "attempt_count": inv.Attempts, "next_payment_attempt": orNull(inv.NextAttempt),
		"period_start": inv.PeriodStart, "period_end": inv.Created,
		"payment_intent": orNull(inv.Intent), "charge": nil, "hosted_invoice_url": nil,
	})
	transitions := object{"finalized_at": nil, "paid_at": orNull(inv.PaidAt), "voided_at": orNull(inv.VoidedAt), "marked_uncollectible_at": orNull(inv.WrittenOffAt)}
	o["status_transitions"] = transitions
	if inv.Status != "draft" {
		o["hosted_invoice_url"], transitions["finalized_at"] = s.invoiceURL(inv), inv.Created
	}
	if inv.Revises != "" {
		o["from_invoice"] = object{"action": "revision", "invoice": inv.Revises}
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
			"subscription": orNull(inv.Subscription), "subscription_item": orNull(l.Item.ID),
			"discount_amounts": []object{}, "tax_amounts": []object{},
		})
		delete(o, "created")
		if l.Proration || pr.Interval == "" {
			o["type"], o["metadata"] = "invoiceitem", object{}
		}
		if l.Off > 0 {
			o["discount_amounts"] = []object{{"amount": l.Off, "discount": inv.Discount}}
		}
		if l.Rate != "" {
			o["tax_amounts"] = []object{{"amount": l.Tax, "inclusive": l.Inclusive, "tax_rate": l.Rate}}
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
