package stripe

import (
	"cmp"
	"errors"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// Pay pays a Checkout Session, a Payment Link or an open invoice.
func (s *StandIn) Pay(page *url.URL, p world.Payment) (string, error) {
	id := path.Base(page.Path)
	if cs := s.Sessions.Get(id); cs != nil {
		return s.paySession(cs, p)
	}
	if link := s.Links.Get(id); link != nil {
		return s.paySession(s.visit(link, page.Query().Get("client_reference_id")), p)
	}
	if inv := s.Invoices.Get(id); inv != nil {
		return page.String(), s.payInvoice(inv, p)
	}
	return "", world.ErrUnknown
}

func (cs *session) closed() error {
	return map[string]error{"complete": world.ErrPaid, "expired": world.ErrExpired}[cs.Status]
}

func (cs *session) takesSEPA() bool { return slices.Contains(cs.Methods, "sepa_debit") }

func (s *StandIn) paySession(cs *session, p world.Payment) (string, error) {
	email := cmp.Or(s.lockedEmail(cs), p.Email)
	if err := cmp.Or(cs.closed(), world.CheckEmail(email)); err != nil {
		return "", err
	}
	_, knownCode := s.Coupons[couponID(p.PromotionCode)]
	switch {
	case p.PromotionCode != "" && (!knownCode || !cs.AllowCodes):
		return "", errors.New("this promotion code is not valid")
	case p.Method == world.SEPA && !cs.takesSEPA():
		return "", world.ErrNoSEPA
	case p.Method == world.DeclinedCard:
		return "", world.ErrDeclined
	case p.Method == world.Card:
		s.w.Decline(email, false)
	}
	if p.PromotionCode != "" {
		cs.Coupon = couponID(p.PromotionCode)
	}
	cs.PayerEmail = email
	s.attachCustomer(cs)

	result := succeeds
	if p.Method == world.SEPA {
		result = processes
	}
	if cs.Mode == "subscription" {
		s.subscribe(cs, result)
	} else {
		s.buy(cs, result)
	}
	cs.Status = "complete"
	s.emit("checkout.session.completed", cs)
	return strings.ReplaceAll(cs.SuccessURL, "{CHECKOUT_SESSION_ID}", cs.ID), nil
}

func (s *StandIn) attachCustomer(cs *session) {
	if cus := s.Customers.Get(cs.Customer); cus != nil {
		s.setEmail(cus, cs.PayerEmail)
		return
	}
	if cs.CustomerCreation == "always" || cs.Invoiced || s.sessionTotals(cs, cs.Items...).total == 0 {
		cus := &customer{record: s.newRecord("cus", nil), Sessions: []string{cs.ID}}
		s.setEmail(cus, cs.PayerEmail)
		cs.Customer = s.addCustomer(cus).ID
	}
}

func (s *StandIn) buy(cs *session, result outcome) {
	total := s.sessionTotals(cs, cs.Items...).total
	if total == 0 {
		cs.PaymentStatus = "no_payment_required"
		return
	}
	pr := s.Prices.Get(cs.Items[0].Price)
	pi := &intent{
		record: s.newRecord("pi", cs.PassedMetadata),
		Amount: total, Currency: pr.Currency, Customer: cs.Customer, Session: cs.ID, Price: pr.ID,
	}
	cs.Intent = s.Intents.Put(pi.ID, pi).ID
	s.attempt(pi, cs.PayerEmail, result)
	if result == succeeds {
		s.sessionPaid(cs)
	}
}

// sessionPaid also writes the invoice of a single payment that has asked for one.
func (s *StandIn) sessionPaid(cs *session) {
	cs.PaymentStatus = "paid"
	if cs.Mode != "payment" || !cs.Invoiced {
		return
	}
	inv := &invoice{record: record{Created: s.now()}, Customer: cs.Customer, Email: cs.PayerEmail, Reason: "manual",
		Currency: s.sessionCurrency(cs), Intent: cs.Intent, PeriodStart: s.now()}
	for _, it := range cs.Items {
		inv.Lines = append(inv.Lines, s.sessionLine(cs, it))
	}
	// The payment is made, so the customer's credit stays out of it.
	s.addUp(inv)
	inv.AmountDue, inv.StartingBalance, inv.EndingBalance = inv.Total, 0, 0
	cs.Invoice = s.keep(inv).ID
	s.Intents.Get(cs.Intent).Invoice = inv.ID
	s.invoicePaid(inv)
}

func (s *StandIn) subscribe(cs *session, result outcome) {
	recurring, once := s.splitItems(cs.Items)
	// Payment Links follow Stripe's newest version, in which billing is flexible.
	sub := &subscription{record: s.newRecord("sub", cs.PassedMetadata), Customer: cs.Customer, Items: recurring,
		Currency: s.sessionCurrency(cs), taxing: cs.taxing, Flexible: cs.PaymentLink != ""}
	inv := s.start(sub, cs.Coupon, cs.TrialDays, once, result)
	inv.Session, cs.Subscription, cs.Invoice = cs.ID, sub.ID, inv.ID
	if inv.Total == 0 && cs.TrialDays == 0 {
		cs.PaymentStatus = "no_payment_required"
	} else if inv.Status == "paid" {
		cs.PaymentStatus = "paid"
	}
}
