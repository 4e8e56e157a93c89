package stripe

import (
	"slices"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const customerSpec = "email name description phone preferred_locales[] metadata[*]"

type customer struct {
	record
	Email, Name, Description, Phone string

	Locales  []string
	Currency string
	Clock    string
	Card     string
	Balance  int64 // negative is credit
	Deleted  bool

	Sessions, Subs, Invoices, Charges []string
}

func (c *customer) render(*StandIn) object {
	if c.Deleted {
		return object{"id": c.ID, "object": "customer", "deleted": true}
	}
	return c.with("customer", object{
		"email": orNull(c.Email), "name": orNull(c.Name), "description": orNull(c.Description), "phone": orNull(c.Phone),
		"preferred_locales": append([]string{}, c.Locales...), "currency": orNull(c.Currency), "balance": c.Balance,
		"test_clock": orNull(c.Clock), "invoice_settings": object{"default_payment_method": orNull(c.Card)},
	})
}

func (s *StandIn) liveCustomer(id, param string) (*customer, *apiError) {
	if cus := s.Customers.Get(id); cus != nil && !cus.Deleted {
		return cus, nil
	}
	return nil, noSuch("customer", id, param)
}

func (s *StandIn) addCustomer(cus *customer) *customer {
	s.Customers.Put(cus.ID, cus)
	s.emit("customer.created", cus)
	return cus
}

func (s *StandIn) setEmail(cus *customer, email string) {
	if email == cus.Email {
		return
	}
	byEmail := s.CustomersByEmail
	byEmail[cus.Email] = slices.DeleteFunc(byEmail[cus.Email], func(id string) bool { return id == cus.ID })
	cus.Email = email
	if email != "" {
		byEmail[email] = append(byEmail[email], cus.ID)
	}
}

func (s *StandIn) editCustomer(cus *customer, p params) *apiError {
	if email := p.Get("email"); email != "" && world.CheckEmail(email) != nil {
		return invalid("email", "Invalid email address: %s", email).withCode("email_invalid")
	}
	if p.Has("email") {
		s.setEmail(cus, p.Get("email"))
	}
	p.set(&cus.Name, "name")
	p.set(&cus.Description, "description")
	p.set(&cus.Phone, "phone")
	if p.hasUnder("preferred_locales") {
		cus.Locales = p.list("preferred_locales")
	}
	cus.Metadata = p.metadata("metadata", cus.Metadata)
	return nil
}

func (s *StandIn) createCustomer(p params) (object, *apiError) {
	cus := &customer{record: s.newRecord("cus", nil), Clock: p.Get("test_clock")}
	if cus.Clock != "" && s.Clocks.Get(cus.Clock) == nil {
		return nil, noSuch("test clock", cus.Clock, "test_clock")
	}
	if refusal := s.editCustomer(cus, p); refusal != nil {
		return nil, refusal
	}
	return s.addCustomer(cus).render(s), nil
}

func (s *StandIn) updateCustomer(p params) (object, *apiError) {
	cus, refusal := s.liveCustomer(p.id, "id")
	if refusal != nil {
		return nil, refusal
	}
	defer s.watch("customer.updated", cus)()
	if refusal := s.editCustomer(cus, p); refusal != nil {
		return nil, refusal
	}
	return cus.render(s), nil
}

func (s *StandIn) deleteCustomer(p params) (object, *apiError) {
	cus, refusal := s.liveCustomer(p.id, "id")
	if refusal != nil {
		return nil, refusal
	}
	for sub := range s.Subs.Each(cus.Subs) {
		if sub.live() {
			s.end(sub, "cancellation_requested")
		}
	}
	for cs := range s.Sessions.Each(cus.Sessions) {
		if cs.Status == "open" {
			s.expire(cs)
		}
	}
	s.emit("customer.deleted", cus)
	cus.Deleted = true
	return cus.render(s), nil
}

func (s *StandIn) listCustomers(p params) (object, *apiError) {
	ids := s.Customers.IDs
	if p.Has("email") {
		ids = s.CustomersByEmail[p.Get("email")] // case-sensitive, as at Stripe
	}
	return list(s, p, &s.Customers, ids, func(c *customer) bool { return !c.Deleted })
}
