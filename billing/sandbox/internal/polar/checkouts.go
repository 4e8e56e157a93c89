package polar

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type checkout struct {
	base
	Secret, Status, Customer, SuccessURL, ReturnURL, Locale string
	Price                                                   price
	Discount                                                *discount
	Seats, TrialDays                                        int64
}

var errOneSubscription = errors.New("you already have an active subscription")

func (c *checkout) expires() time.Time { return c.Created.Add(world.Day) }

func (s *StandIn) createCheckout(r request) (object, *apiError) {
	in := r.body
	item := s.Products.Get(fmt.Sprint(in.first("products")))
	switch {
	case item == nil || item.Archived:
		return nil, invalid("products", "Product does not exist or is archived.")
	case in.has("currency") && in.text("currency") != item.Price.Currency:
		return nil, invalid("products", "Product is not available in the specified currency.")
	case in.has("customer_id") && s.customerByID(in.text("customer_id")) == nil:
		return nil, invalid("customer_id", "Customer does not exist.")
	case in.has("seats") && (!item.Price.PerSeat || in.int("seats") < 1):
		return nil, invalid("seats", "Seats can only be set for seat-based pricing.")
	}
	c := &checkout{base: s.newBase(in.object("metadata")), Secret: "polar_c_" + s.w.Code(32), Status: "open", Customer: in.text("customer_id"),
		SuccessURL: cmp.Or(in.text("success_url"), s.w.URL), ReturnURL: in.text("return_url"), Locale: in.text("locale"), Price: item.Price}
	if item.Price.PerSeat {
		c.Seats = max(in.int("seats"), 1)
	}
	if in["allow_trial"] != false && in.text("trial_interval") == "day" && item.Interval != "" {
		c.TrialDays = in.int("trial_interval_count")
	}
	s.w.Wake(c.expires(), world.Polar, c.ID)
	return s.Checkouts.Put(c.ID, c).render(s), nil
}

func (s *StandIn) checkoutBySecret(secret string) *checkout {
	for c := range s.Checkouts.All() {
		if c.Secret == secret {
			return c
		}
	}
	return nil
}

// Pay does what a buyer does on the hosted page.
func (s *StandIn) Pay(pageURL *url.URL, p world.Payment) (string, error) {
	c := s.checkoutBySecret(path.Base(pageURL.Path))
	if c == nil {
		return "", world.ErrUnknown
	}
	// An address that is typed joins the customer who has it, unverified.
	payer := cmp.Or(s.Customers.Get(c.Customer), s.customerByEmail(p.Email), &customer{base: s.newBase(nil), Email: p.Email})
	if err := s.checkPayment(c, payer, p); err != nil {
		return "", err
	}
	s.Customers.Put(payer.ID, payer)
	s.w.Decline(payer.Email, false)
	payer.Card = cmp.Or(payer.Card, s.newID())
	c.Customer, c.Discount, c.Modified = payer.ID, s.Discounts[p.PromotionCode], s.w.Now
	c.Status = "confirmed"
	s.emit(c.render(s), "checkout.updated")

	if s.Products.Get(c.Price.Product).Interval == "" {
		o := &order{base: s.newBase(c.Metadata), Customer: payer.ID, Price: c.Price, Checkout: c.ID, Reason: "purchase", Seats: c.Seats, Discount: c.Discount}
		o.Items = []item{{base: s.newBase(nil), PriceID: c.Price.ID, Amount: c.Price.cost(c.Seats)}}
		s.issue(o)
		s.collect(o)
	} else {
		s.subscribe(c)
	}
	c.Status = "succeeded"
	s.emit(c.render(s), "checkout.updated")
	return strings.ReplaceAll(c.SuccessURL, "{CHECKOUT_ID}", c.ID), nil
}

func (s *StandIn) checkPayment(c *checkout, payer *customer, p world.Payment) error {
	switch {
	case c.Status == "expired" || !payer.Deleted.IsZero():
		return world.ErrExpired
	case c.Status != "open":
		return world.ErrPaid
	case p.Method == world.SEPA:
		return world.ErrNoSEPA
	case p.PromotionCode != "" && s.Discounts[p.PromotionCode] == nil:
		return errors.New("this discount code does not exist")
	case p.Method == world.DeclinedCard:
		return world.ErrDeclined
	}
	for sub := range s.Subs.All() {
		if sub.Customer == payer.ID && sub.billable() && s.Products.Get(c.Price.Product).Interval != "" && !s.Settings.MultipleSubscriptions {
			return errOneSubscription
		}
	}
	return world.CheckEmail(payer.Email)
}

func (c *checkout) filters() map[string]string {
	return map[string]string{"customer_id": c.Customer, "status": c.Status}
}

func (c *checkout) render(s *StandIn) object {
	item := without(s.Products.Get(c.Price.Product).render(s), "metadata", "attached_custom_fields")
	amount, hasTrial := c.Price.cost(c.Seats), c.TrialDays > 0
	net := amount - c.Discount.off(amount)
	shown := c.base.render(object{
		"payment_processor": "stripe", "status": c.Status, "client_secret": c.Secret, "url": s.w.URL + "/polar/checkout/" + c.Secret,
		"expires_at": stamp(c.expires()), "success_url": c.SuccessURL, "return_url": orNull(c.ReturnURL), "locale": orNull(c.Locale),
		"amount": amount, "seats": orNull(c.Seats), "discount_amount": amount - net, "net_amount": net, "total_amount": net, "currency": c.Price.Currency,
		"allow_trial": hasTrial, "organization_id": organizationID, "product_id": c.Price.Product, "product_price_id": c.Price.ID,
		"discount_id": c.Discount.id(), "discount": c.Discount.render(false), "allow_discount_codes": true, "require_billing_address": false,
		"is_discount_applicable": true, "is_free_product_price": amount == 0, "is_payment_required": net > 0 && !hasTrial,
		"is_payment_setup_required": hasTrial, "is_payment_form_required": net > 0, "customer_id": orNull(c.Customer), "is_business_customer": false,
		"payment_processor_metadata": object{}, "customer_metadata": object{}, "attached_custom_fields": []any{},
		"products": []object{item}, "product": item, "product_price": c.Price.render(s), "prices": object{c.Price.Product: item["prices"]},
		"billing_address_fields": object{"country": "required", "state": "disabled", "city": "disabled", "postal_code": "disabled", "line1": "disabled", "line2": "disabled"},
	}, `embed_origin tax_amount tax_behavior active_trial_interval active_trial_interval_count trial_end trial_interval trial_interval_count customer_name
		customer_email customer_ip_address customer_billing_name customer_billing_address customer_tax_id payment_method_type external_customer_id subscription_id`)
	if hasTrial {
		shown["trial_interval"], shown["trial_interval_count"] = "day", c.TrialDays
		shown["active_trial_interval"], shown["active_trial_interval_count"] = "day", c.TrialDays
	}
	if payer := s.Customers.Get(c.Customer); payer != nil {
		shown["customer_email"] = payer.Email
	}
	return shown
}
