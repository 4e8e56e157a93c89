package stripe

import (
	"cmp"
	"slices"
	"strings"
)

const (
	newInvoiceSpec = `customer collection_method:charge_automatically|send_invoice days_until_due:int
		from_invoice[action]:revision from_invoice[invoice] metadata[*]`
	invoiceItemSpec = "customer invoice price quantity:int amount:int currency description"
)

// createInvoice makes a draft by hand: an empty one, or a revision of an open one.
func (s *StandIn) createInvoice(p params) (object, *apiError) {
	if p.hasUnder("from_invoice") {
		old, refusal := s.invoiceIn(p.Get("from_invoice[invoice]"), "open", "uncollectible")
		if refusal != nil {
			return nil, refusal
		}
		revision := &invoice{
			record: record{Created: s.now()}, Customer: old.Customer, Email: old.Email, Subscription: old.Subscription, Status: "draft",
			Reason: old.Reason, Currency: old.Currency, Revises: old.ID, Lines: slices.Clone(old.Lines), DaysUntilDue: old.DaysUntilDue,
		}
		return s.keep(s.addUp(revision)).render(s), nil
	}
	cus, refusal := s.liveCustomer(p.Get("customer"), "customer")
	if refusal != nil {
		return nil, refusal
	}
	return s.keep(&invoice{
		record: record{Created: s.now(), Metadata: p.metadata("metadata", nil)}, Customer: cus.ID, Email: cus.Email, Status: "draft", Reason: "manual",
		Currency: cmp.Or(cus.Currency, "eur"), DaysUntilDue: p.int("days_until_due"), PeriodStart: s.now(),
	}).render(s), nil
}

func (s *StandIn) invoiceIn(id string, statuses ...string) (*invoice, *apiError) {
	inv := s.Invoices.Get(id)
	if inv == nil {
		return nil, noSuch("invoice", id, "id")
	}
	if !slices.Contains(statuses, inv.Status) {
		return nil, invalid("", "You can only pass in %s invoices. This invoice is %s.", strings.Join(statuses, " or "), inv.Status)
	}
	return inv, nil
}

// createInvoiceItem adds a line to a draft. For a bare amount, Stripe makes up a price.
func (s *StandIn) createInvoiceItem(p params) (object, *apiError) {
	inv, refusal := s.invoiceIn(p.Get("invoice"), "draft")
	if refusal != nil {
		return nil, refusal
	}
	it := item{Price: p.Get("price"), Quantity: cmp.Or(p.int("quantity"), 1)}
	if !p.Has("price") {
		it.Price = s.makeUpPrice(p)
	}
	if pr := s.Prices.Get(it.Price); pr == nil {
		return nil, noSuch("price", it.Price, "price")
	} else if pr.Interval != "" {
		return nil, invalid("price", "The price specified is set to `type=recurring` but this field only accepts prices with `type=one_time`.")
	}
	l := line{Item: it, Description: cmp.Or(p.Get("description"), s.productName(it.Price)), Amount: s.amount(it, inv.Currency), Start: s.now(), End: s.now()}
	inv.Lines = append(inv.Lines, l)
	s.addUp(inv)
	return object{"id": s.newID("ii"), "object": "invoiceitem", "invoice": inv.ID, "amount": l.Amount, "currency": inv.Currency}, nil
}

func (s *StandIn) makeUpPrice(p params) string {
	pr := &price{record: s.newRecord("price", nil), Product: s.newID("prod"), Amount: p.int("amount"), Currency: cmp.Or(p.Get("currency"), "eur")}
	s.Products.Put(pr.Product, &product{record: record{ID: pr.Product, Created: s.now()}, Name: cmp.Or(p.Get("description"), "One-time item")})
	return s.Prices.Put(pr.ID, pr).ID
}

// onInvoice is a call that acts on an invoice in one of some statuses.
func (s *StandIn) onInvoice(act func(*invoice, params) *apiError, statuses ...string) handler {
	return func(p params) (object, *apiError) {
		inv, refusal := s.invoiceIn(p.id, statuses...)
		if refusal != nil {
			return nil, refusal
		}
		defer s.watchSubscription(s.Subs.Get(inv.Subscription))()
		refusal = act(inv, p)
		return inv.render(s), refusal
	}
}

func (s *StandIn) finalizeInvoice(inv *invoice, _ params) *apiError {
	if old := s.Invoices.Get(inv.Revises); old != nil {
		s.void(old)
	}
	if s.finalize(inv).AmountDue == 0 {
		s.invoicePaid(inv)
	}
	return nil
}

func (s *StandIn) payByCall(inv *invoice, p params) *apiError {
	switch {
	case !s.payable(inv):
		return invalid("", "A payment for this invoice is already being processed.")
	case p.bool("paid_out_of_band"):
		inv.OutOfBand = true
		s.invoicePaid(inv)
	case s.w.Declines(s.Customers.Get(inv.Customer).Email):
		s.charge(inv, fails)
		return declined()
	default:
		s.charge(inv, succeeds)
	}
	return nil
}

// voidInvoice also drops the change that was waiting for it.
func (s *StandIn) voidInvoice(inv *invoice, _ params) *apiError {
	sub := s.Subs.Get(inv.Subscription)
	if sub.awaits(inv) {
		sub.Pending = nil
	}
	s.void(inv)
	s.recover(sub, inv)
	return nil
}

func (s *StandIn) markUncollectible(inv *invoice, _ params) *apiError {
	s.writeOff(inv)
	s.recover(s.Subs.Get(inv.Subscription), inv)
	return nil
}
