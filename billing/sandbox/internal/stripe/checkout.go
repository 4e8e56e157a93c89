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

// Pay pays a Checkout Session or an open invoice.
func (s *StandIn) Pay(page *url.URL, p world.Payment) (string, error) {
	id := path.Base(page.Path)
	if cs := s.Sessions.Get(id); cs != nil {
		return s.paySession(cs, p)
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
	if _, total := s.sessionTotals(cs, cs.Items...); cs.CustomerCreation == "always" || total == 0 {
		cus := &customer{record: s.newRecord("cus", nil), Sessions: []string{cs.ID}}
		s.setEmail(cus, cs.PayerEmail)
		cs.Customer = s.addCustomer(cus).ID
	}
}

func (s *StandIn) buy(cs *session, result outcome) {
	_, total := s.sessionTotals(cs, cs.Items...)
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
	if s.attempt(pi, cs.PayerEmail, result); result == succeeds {
		cs.PaymentStatus = "paid"
	}
}

func (s *StandIn) subscribe(cs *session, result outcome) {
	sub := &subscription{
		record:   s.newRecord("sub", cs.PassedMetadata),
		Customer: cs.Customer, ItemID: s.newID("si"), Item: cs.Items[0], Coupon: cs.Coupon,
		Status: "incomplete", SEPA: result == processes, Anchor: s.now(),
	}
	cus := s.Customers.Get(cs.Customer)
	cus.Subs, cus.Currency = append(cus.Subs, sub.ID), s.Prices.Get(sub.Item.Price).Currency
	cs.Subscription = s.Subs.Put(sub.ID, sub).ID

	if cs.TrialDays > 0 {
		sub.Status, sub.TrialStart, sub.TrialEnd = "trialing", s.now(), s.now()+cs.TrialDays*day
		sub.Anchor = sub.TrialEnd
	}
	s.startPeriod(sub)
	first := s.periodLine(sub.Item, sub.PeriodStart, sub.PeriodEnd)
	if cs.TrialDays > 0 {
		first.Amount, first.Description = 0, "Trial period for "+s.productName(sub.Item.Price)
	}
	inv := s.issue(sub, "subscription_create", first)
	inv.Session, cs.Invoice = cs.ID, inv.ID
	s.emit("customer.subscription.created", sub)

	defer s.watchSubscription(sub)()
	if sub.Status == "incomplete" {
		sub.Status = "active" // even while a debit is processing
	}
	s.collect(inv, result)
	if inv.Total == 0 && cs.TrialDays == 0 {
		cs.PaymentStatus = "no_payment_required"
	} else if inv.Status == "paid" {
		cs.PaymentStatus = "paid"
	}
}
