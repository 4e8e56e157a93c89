package polar

import (
	"cmp"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type customer struct {
	base
	Email, Name, ExternalID, Card string
	// Balance is credit from a change, which later orders use up.
	Balance int64
	Deleted time.Time
}

type session struct {
	base
	Token, Customer, ReturnURL string
}

func (s *StandIn) findCustomer(match func(*customer) bool) *customer {
	for c := range s.Customers.All() {
		if c.Deleted.IsZero() && match(c) {
			return c
		}
	}
	return nil
}

func (s *StandIn) customerByID(id string) *customer {
	if c := s.Customers.Get(id); c != nil && c.Deleted.IsZero() {
		return c
	}
	return nil
}

func (s *StandIn) customerByEmail(email string) *customer {
	return s.findCustomer(func(c *customer) bool { return strings.EqualFold(c.Email, email) })
}

func (s *StandIn) checkEmail(email string, owner *customer) *apiError {
	if world.CheckEmail(email) != nil || strings.HasSuffix(email, ".invalid") {
		return invalid("email", "The domain name does not accept email.")
	}
	if other := s.customerByEmail(email); other != nil && other != owner {
		return invalid("email", "A customer with this email address already exists.")
	}
	return nil
}

func (s *StandIn) createCustomer(r request) (object, *apiError) {
	c := &customer{base: s.newBase(r.body.object("metadata")), Email: r.body.text("email"), Name: r.body.text("name"), ExternalID: r.body.text("external_id")}
	if refusal := s.checkEmail(c.Email, nil); refusal != nil {
		return nil, refusal
	}
	if c.ExternalID != "" && s.findCustomer(func(other *customer) bool { return other.ExternalID == c.ExternalID }) != nil {
		return nil, invalid("external_id", "A customer with this external ID already exists.")
	}
	return s.Customers.Put(c.ID, c).render(s), nil
}

func (s *StandIn) customerByExternalID(r request) (object, *apiError) {
	if c := s.findCustomer(func(c *customer) bool { return c.ExternalID == r.id }); c != nil {
		return c.render(s), nil
	}
	return nil, notFound()
}

func (s *StandIn) updateCustomer(r request) (object, *apiError) {
	c := s.customerByID(r.id)
	if c == nil {
		return nil, notFound()
	}
	email := cmp.Or(r.body.text("email"), c.Email)
	if refusal := s.checkEmail(email, c); refusal != nil {
		return nil, refusal
	}
	c.Email, c.Modified = email, s.w.Now
	s.emit(c.render(s), "customer.updated")
	return c.render(s), nil
}

func (s *StandIn) deleteCustomer(r request) (object, *apiError) {
	c := s.customerByID(r.id)
	if c == nil {
		return nil, notFound()
	}
	for sub := range s.Subs.All() {
		if sub.Customer == c.ID && sub.Status != "canceled" {
			s.end(sub)
		}
	}
	c.Deleted, c.ExternalID = s.w.Now, ""
	s.emit(c.render(s), "customer.deleted")
	return nil, nil
}

func (s *StandIn) createSession(r request) (object, *apiError) {
	c := s.customerByID(r.body.text("customer_id"))
	if c == nil {
		return nil, invalid("customer_id", "Customer does not exist.")
	}
	made := &session{base: s.newBase(nil), Token: "polar_cst_" + s.w.Code(32), Customer: c.ID, ReturnURL: r.body.text("return_url")}
	s.Sessions.Put(made.Token, made)
	return made.stamped(object{"token": made.Token, "expires_at": stamp(made.Created.Add(time.Hour)), "return_url": orNull(made.ReturnURL),
		"customer_portal_url": s.w.URL + "/polar/portal/" + made.Token, "customer_id": c.ID, "customer": c.render(s)}, ""), nil
}

func (c *customer) filters() map[string]string {
	if !c.Deleted.IsZero() {
		return nil
	}
	return map[string]string{"email": c.Email}
}

func (c *customer) render(*StandIn) object {
	return c.base.render(object{"external_id": orNull(c.ExternalID), "email": c.Email, "email_verified": false, "type": "individual", "name": orNull(c.Name),
		"organization_id": organizationID, "default_payment_method_id": orNull(c.Card), "deleted_at": stamp(c.Deleted)},
		"billing_name billing_address tax_id first_user_event_at avatar_url")
}
