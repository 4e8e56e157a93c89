package stripe

import (
	"cmp"
	"strconv"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const (
	localeSpec = "locale:auto|bg|cs|da|de|el|en|en-GB|es|es-419|et|fi|fil|fr|fr-CA|hr|hu|id|it|ja|ko|lt|lv|ms|mt|nb|nl|" +
		"pl|pt|pt-BR|ro|ru|sk|sl|sv|th|tr|vi|zh|zh-HK|zh-TW "
	sessionSpec = localeSpec + `mode:payment|subscription success_url cancel_url customer customer_email
		customer_creation:always|if_required client_reference_id line_items[][price] line_items[][quantity]:int
		metadata[*] subscription_data[metadata][*] subscription_data[trial_period_days]:int subscription_data[description]
		payment_intent_data[metadata][*] payment_intent_data[description] allow_promotion_codes:bool
		payment_method_types[] payment_method_collection:always|if_required billing_address_collection:auto|required
		expires_at:int managed_payments[enabled]:bool automatic_tax[enabled]:bool tax_id_collection[enabled]:bool
		customer_update[address]:auto|never customer_update[name]:auto|never invoice_creation[enabled]:bool`
)

type session struct {
	record
	Mode, Status, PaymentStatus   string
	SuccessURL, CancelURL, Locale string
	Reference, PaymentLink        string
	Customer, CustomerCreation    string
	CustomerEmail, PayerEmail     string
	Subscription, Invoice, Intent string

	Items          []item
	Methods        []string
	PassedMetadata map[string]string // for the subscription or payment intent
	TrialDays      int64
	AllowCodes     bool
	Coupon         string
	ExpiresAt      int64
	Invoiced       bool // a single payment gets an invoice
	taxing
}

func (s *StandIn) sessionURL(cs *session) string { return s.w.URL + "/stripe/checkout/" + cs.ID }

func (s *StandIn) sessionCurrency(cs *session) string {
	return s.Prices.Get(cs.Items[0].Price).Currency
}

// sessionLine is what one item costs today.
func (s *StandIn) sessionLine(cs *session, it item) line {
	l := line{Item: it, Description: s.productName(it.Price), Start: s.now(), End: s.now()}
	if cs.TrialDays == 0 || s.Prices.Get(it.Price).Interval == "" {
		l.Amount = s.amount(it, s.sessionCurrency(cs))
	}
	l.Off = l.Amount - s.discounted(l.Amount, cs.Coupon)
	l.levy = s.levy(cs.taxing, it, l.Amount-l.Off)
	return l
}

type totals struct{ subtotal, off, tax, total int64 }

func (s *StandIn) sessionTotals(cs *session, items ...item) (sum totals) {
	for _, it := range items {
		l := s.sessionLine(cs, it)
		sum = totals{sum.subtotal + l.Amount, sum.off + l.Off, sum.tax + l.Tax, sum.total + l.Amount - l.Off + l.added()}
	}
	return sum
}

func (cs *session) render(s *StandIn) object {
	sum := s.sessionTotals(cs, cs.Items...)
	o := cs.with("checkout.session", object{
		"mode": cs.Mode, "status": cs.Status, "payment_status": cs.PaymentStatus, "ui_mode": "hosted", "url": nil,
		"success_url": cs.SuccessURL, "cancel_url": orNull(cs.CancelURL), "locale": orNull(cs.Locale), "expires_at": cs.ExpiresAt,
		"client_reference_id": orNull(cs.Reference), "payment_link": orNull(cs.PaymentLink),
		"customer": orNull(cs.Customer), "customer_creation": orNull(cs.CustomerCreation),
		"customer_email": orNull(cs.CustomerEmail), "customer_details": nil,
		"subscription": orNull(cs.Subscription), "invoice": orNull(cs.Invoice), "payment_intent": orNull(cs.Intent),
		"currency": s.sessionCurrency(cs), "amount_subtotal": sum.subtotal, "amount_total": sum.total,
		"automatic_tax": object{"enabled": cs.AutomaticTax || cs.Managed}, "invoice_creation": nil,
		"total_details":         object{"amount_discount": sum.off, "amount_shipping": 0, "amount_tax": sum.tax},
		"allow_promotion_codes": orNull(cs.AllowCodes), "payment_method_types": cs.Methods,
	})
	if cs.Mode == "payment" {
		o["invoice_creation"] = object{"enabled": cs.Invoiced}
	}
	if cs.Status == "open" {
		o["url"] = s.sessionURL(cs)
	}
	if email := cmp.Or(cs.PayerEmail, s.lockedEmail(cs)); email != "" {
		o["customer_details"] = object{"email": email, "name": nil, "tax_exempt": "none"}
	}
	return o
}

// lockedEmail is the address that the buyer cannot change, if there is one.
func (s *StandIn) lockedEmail(cs *session) string {
	if cus := s.Customers.Get(cs.Customer); cus != nil {
		return cus.Email
	}
	return cs.CustomerEmail
}

func (s *StandIn) sessionItems(cs *session) (items []object) {
	for i, it := range cs.Items {
		pr := s.Prices.Get(it.Price)
		sum := s.sessionTotals(cs, it)
		items = append(items, object{
			"id": "li_" + cs.ID[len("cs_test_"):] + strconv.Itoa(i), "object": "item", "description": s.productName(it.Price),
			"price": pr.render(s), "quantity": it.Quantity, "currency": pr.Currency,
			"amount_subtotal": sum.subtotal, "amount_discount": sum.off, "amount_tax": sum.tax, "amount_total": sum.total,
		})
	}
	return items
}

func (s *StandIn) createSession(p params) (object, *apiError) {
	if refusal := cmp.Or(s.checkSession(p), checkSessionTax(p)); refusal != nil {
		return nil, refusal
	}
	items, refusal := s.readSessionItems(p)
	if refusal != nil {
		return nil, refusal
	}
	cs := &session{
		record: s.newRecord("cs_test", p.metadata("metadata", nil)),
		Mode:   p.Get("mode"), SuccessURL: p.Get("success_url"), CancelURL: p.Get("cancel_url"), Locale: p.Get("locale"),
		Reference: p.Get("client_reference_id"), Customer: p.Get("customer"), CustomerEmail: p.Get("customer_email"),
		CustomerCreation: p.Get("customer_creation"), Items: items, Methods: p.list("payment_method_types"),
		PassedMetadata: p.metadata("subscription_data[metadata]", p.metadata("payment_intent_data[metadata]", nil)),
		TrialDays:      p.int("subscription_data[trial_period_days]"),
		AllowCodes:     p.bool("allow_promotion_codes"), ExpiresAt: p.int("expires_at"),
		taxing: sessionTaxing(p), Invoiced: p.bool("invoice_creation[enabled]") || p.bool("managed_payments[enabled]"),
	}
	s.open(cs)
	return cs.render(s), nil
}

func (s *StandIn) checkSession(p params) *apiError {
	const trial = "subscription_data[trial_period_days]"
	subscribes, lifetime := p.Get("mode") == "subscription", p.int("expires_at")-s.now()
	switch {
	case !p.Has("mode"):
		return required("mode")
	case !p.Has("success_url"):
		return required("success_url")
	case !world.IsWebURL(p.Get("success_url")):
		return invalid("success_url", "Not a valid URL").withCode("url_invalid")
	case p.Has("cancel_url") && !world.IsWebURL(p.Get("cancel_url")):
		return invalid("cancel_url", "Not a valid URL").withCode("url_invalid")
	case p.Has("customer") && p.Has("customer_email"):
		return invalid("customer", "You may only specify one of these parameters: customer, customer_email.")
	case p.Has("customer") && p.Has("customer_creation"):
		return invalid("customer", "You may only specify one of these parameters: customer, customer_creation.")
	case p.Has("customer_email") && world.CheckEmail(p.Get("customer_email")) != nil:
		return invalid("customer_email", "Invalid email address: %s", p.Get("customer_email")).withCode("email_invalid")
	case subscribes && p.Has("customer_creation"):
		return invalid("customer_creation", "`customer_creation` can only be used in `payment` mode.")
	case subscribes && p.hasUnder("payment_intent_data"):
		return invalid("payment_intent_data", "You can not pass `payment_intent_data` in `subscription` mode.")
	case !subscribes && p.hasUnder("subscription_data"):
		return invalid("subscription_data", "You can not pass `subscription_data` in `payment` mode.")
	case p.Has(trial) && (p.int(trial) < 1 || p.int(trial) > 730):
		return invalid(trial, "The trial must last from 1 to 730 days.")
	case len(p.Get("client_reference_id")) > 200:
		return invalid("client_reference_id", "Invalid string: must be at most 200 characters.")
	case p.Has("expires_at") && (lifetime < hour/2 || lifetime > day):
		return invalid("expires_at", "The `expires_at` timestamp must be from 30 minutes to 24 hours after Checkout Session creation.")
	case p.Has("customer"):
		_, refusal := s.liveCustomer(p.Get("customer"), "customer")
		return refusal
	}
	return nil
}

func sessionTaxing(p params) taxing {
	return taxing{AutomaticTax: p.bool("automatic_tax[enabled]"), Managed: p.bool("managed_payments[enabled]")}
}

func checkSessionTax(p params) *apiError {
	managed, known := p.bool("managed_payments[enabled]"), p.Has("customer")
	for _, key := range []string{"automatic_tax", "tax_id_collection", "customer_update", "invoice_creation", "payment_method_types"} {
		if managed && p.hasUnder(key) {
			return invalid(key, "Unsupported parameter: %s. It cannot be used with Managed Payments.", key)
		}
	}
	switch {
	case managed && p.version < basil:
		return invalid("managed_payments", "Managed Payments needs API version 2025-03-31.basil or later.")
	case p.hasUnder("customer_update") && !known:
		return invalid("customer_update", "`customer_update` can only be used with `customer`.")
	case p.bool("automatic_tax[enabled]") && known && p.Get("customer_update[address]") != "auto":
		return invalid("customer_update", "Automatic tax calculation requires a valid address on the Customer. Set customer_update[address] to 'auto'.")
	case p.bool("tax_id_collection[enabled]") && known && p.Get("customer_update[name]") != "auto":
		return invalid("customer_update", "Tax ID collection requires updating the business name. Set customer_update[name] to 'auto'.")
	case p.hasUnder("invoice_creation") && p.Get("mode") != "payment":
		return invalid("invoice_creation", "You can only enable invoice creation when `mode` is set to `payment`.")
	}
	return nil
}

func (s *StandIn) readSessionItems(p params) ([]item, *apiError) {
	items, refusal := s.readItems(p, "line_items")
	refusal = cmp.Or(p.require("line_items[0][price]"), refusal)
	if refusal != nil {
		return nil, refusal
	}
	for i, it := range items {
		prefix := index("line_items", i)
		if refusal := cmp.Or(p.require(prefix+"[quantity]"), s.checkTaxable(sessionTaxing(p), it, prefix)); refusal != nil {
			return nil, refusal
		}
	}
	recurring, _ := s.splitItems(items)
	switch subscribes, cus := p.Get("mode") == "subscription", s.Customers.Get(p.Get("customer")); {
	case subscribes && len(recurring) == 0:
		return nil, invalid("line_items", "You must provide at least one recurring price in `subscription` mode when using prices.")
	case !subscribes && len(recurring) > 0:
		return nil, invalid("line_items", "You specified `payment` mode but passed a recurring price.")
	case subscribes && cus != nil && s.billedInOtherCurrency(cus, s.Prices.Get(items[0].Price).Currency):
		return nil, invalid("line_items", "You cannot combine currencies on a single customer.")
	case subscribes:
		return items, s.checkItems(&subscription{Currency: s.Prices.Get(items[0].Price).Currency}, recurring, "line_items")
	}
	return items, nil
}

func (s *StandIn) splitItems(items []item) (recurring, once []item) {
	for _, it := range items {
		if s.Prices.Get(it.Price).Interval == "" {
			once = append(once, it)
		} else {
			recurring = append(recurring, it)
		}
	}
	return recurring, once
}

func (s *StandIn) billedInOtherCurrency(cus *customer, currency string) bool {
	for sub := range s.Subs.Each(cus.Subs) {
		if sub.live() && sub.Currency != currency {
			return true
		}
	}
	return false
}

func (s *StandIn) open(cs *session) {
	cs.Status, cs.PaymentStatus = "open", "unpaid"
	cs.ExpiresAt = cmp.Or(cs.ExpiresAt, s.now()+day)
	if cs.Mode == "subscription" && cs.Customer == "" {
		cs.CustomerCreation = "always"
	} else if cs.Customer == "" {
		cs.CustomerCreation = cmp.Or(cs.CustomerCreation, "if_required")
	}
	if len(cs.Methods) == 0 {
		cs.Methods = []string{"card", "sepa_debit"}
	}
	s.Sessions.Put(cs.ID, cs)
	if cus := s.Customers.Get(cs.Customer); cus != nil {
		cus.Sessions = append(cus.Sessions, cs.ID)
	}
	s.wake(cs.ExpiresAt, cs.ID)
}

func (s *StandIn) expire(cs *session) {
	cs.Status = "expired"
	s.emit("checkout.session.expired", cs)
}

func (s *StandIn) expireSession(p params) (object, *apiError) {
	cs := s.Sessions.Get(p.id)
	if cs == nil {
		return nil, noSuch("checkout.session", p.id, "id")
	}
	if cs.Status != "open" {
		return nil, invalid("", `Only Checkout Sessions with a status in ["open"] can be expired. This Checkout Session has a status of %q.`, cs.Status)
	}
	s.expire(cs)
	return cs.render(s), nil
}

func (s *StandIn) listSessions(p params) (object, *apiError) {
	ids, refusal := s.scope(p, s.Sessions.IDs, func(c *customer) []string { return c.Sessions })
	if refusal != nil {
		return nil, refusal
	}
	if pi := s.Intents.Get(p.Get("payment_intent")); pi != nil && pi.Session != "" {
		ids = []string{pi.Session}
	} else if sub := s.Subs.Get(p.Get("subscription")); sub != nil {
		ids = s.Customers.Get(sub.Customer).Sessions
	} else if p.Has("payment_intent") {
		ids = nil
	}
	return list(s, p, &s.Sessions, ids, func(cs *session) bool {
		return p.passes("customer", cs.Customer) && p.passes("payment_intent", cs.Intent) &&
			p.passes("subscription", cs.Subscription) && p.passes("status", cs.Status)
	})
}

func (s *StandIn) listSessionItems(p params) (object, *apiError) {
	cs := s.Sessions.Get(p.id)
	if cs == nil {
		return nil, noSuch("checkout.session", p.id, "id")
	}
	return pageOf(p, s.sessionItems(cs)), nil
}
