package stripe

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v5"
)

type handler func(params) (object, *apiError)

// Mount adds the API and the hosted pages.
func (s *StandIn) Mount(e *echo.Echo, api, pages echo.MiddlewareFunc) {
	add := func(route string, h handler, accepts string) {
		method, path, _ := strings.Cut(route, " ")
		e.Add(method, "/v1/"+path, s.serve(h, parseSpec(accepts)), api)
	}
	add("GET account", getAccount, "")

	add("POST customers", s.createCustomer, customerSpec+" test_clock")
	add("GET customers", s.listCustomers, listSpec+"email")
	add("GET customers/:id", retrieve(s, &s.Customers, "customer"), "")
	add("POST customers/:id", s.updateCustomer, customerSpec)
	add("DELETE customers/:id", s.deleteCustomer, "")

	add("POST products", s.createProduct, "id name description active:bool tax_code metadata[*]")
	add("GET products/:id", retrieve(s, &s.Products, "product"), "")
	add("GET products", listAll(s, &s.Products), listSpec)
	add("POST products/:id", s.updateProduct, "active:bool tax_code")
	add("POST prices", s.createPrice, priceSpec+currencySpec)
	add("POST prices/:id", s.updatePrice, currencySpec+"active:bool tax_behavior:inclusive|exclusive|unspecified")
	add("GET prices", s.listPrices, listSpec+"lookup_keys[] product active:bool")
	add("GET prices/:id", retrieve(s, &s.Prices, "price"), "")
	add("POST coupons", s.createCoupon, couponSpec)

	add("POST tax_rates", s.createTaxRate, "display_name percentage:int inclusive:bool")
	add("GET tax_rates/:id", s.getTaxRate, "")
	add("GET tax/settings", getTaxSettings, "")
	add("POST tax/registrations", s.createRegistration, "country:DE active_from:now country_options[de][type]:standard")
	add("GET tax/registrations", listAll(s, &s.Registrations), pagingSpec+"status:active|all")

	add("POST payment_links", s.createPaymentLink, paymentLinkSpec)
	add("POST checkout/sessions", s.createSession, sessionSpec)
	add("GET checkout/sessions", s.listSessions, listSpec+"customer payment_intent subscription status:open|complete|expired")
	add("GET checkout/sessions/:id", retrieve(s, &s.Sessions, "checkout.session"), "")
	add("POST checkout/sessions/:id/expire", s.expireSession, "")
	add("GET checkout/sessions/:id/line_items", s.listSessionItems, pagingSpec)

	add("POST subscriptions", s.createSubscription, newSubscriptionSpec)
	add("GET subscriptions", s.listSubscriptions, listSpec+"customer price "+statusSpec)
	add("GET subscriptions/:id", retrieve(s, &s.Subs, "subscription"), "")
	add("POST subscriptions/:id", s.updateSubscription, subscriptionSpec)
	add("DELETE subscriptions/:id", s.deleteSubscription, "invoice_now:false prorate:false cancellation_details[comment]")

	add("POST subscription_schedules", s.createSchedule, "from_subscription")
	add("GET subscription_schedules", listAll(s, &s.Schedules), listSpec)
	add("GET subscription_schedules/:id", retrieve(s, &s.Schedules, "subscription schedule"), "")
	add("POST subscription_schedules/:id", s.updateSchedule, scheduleSpec)
	add("POST subscription_schedules/:id/release", s.releaseSchedule, "preserve_cancel_date:bool")

	add("GET invoices", s.listInvoices, listSpec+"customer subscription status:draft|open|paid|uncollectible|void")
	add("GET invoices/upcoming", s.upcomingInvoice, upcomingSpec)
	add("GET invoices/:id", retrieve(s, &s.Invoices, "invoice"), "")
	add("POST invoices/create_preview", s.createPreview, previewSpec)
	add("POST invoices", s.createInvoice, newInvoiceSpec)
	add("POST invoiceitems", s.createInvoiceItem, invoiceItemSpec)
	add("POST invoices/:id/finalize", s.onInvoice(s.finalizeInvoice, "draft"), "")
	add("POST invoices/:id/pay", s.onInvoice(s.payByCall, "open", "uncollectible"), "paid_out_of_band:bool")
	add("POST invoices/:id/void", s.onInvoice(s.voidInvoice, "open", "uncollectible"), "")
	add("POST invoices/:id/mark_uncollectible", s.onInvoice(s.markUncollectible, "open"), "")
	add("POST credit_notes", s.createCreditNote, creditNoteSpec)
	add("GET credit_notes", s.listCreditNotes, pagingSpec+"invoice")
	add("GET invoices/:id/lines", s.listInvoiceLines, pagingSpec)

	add("POST payment_intents", s.createIntent, "amount:int currency customer receipt_email confirm:true")
	add("GET payment_intents/:id", retrieve(s, &s.Intents, "payment_intent"), "")
	add("GET charges", s.listCharges, listSpec+"customer payment_intent")
	add("GET charges/:id", retrieve(s, &s.Charges, "charge"), "")
	add("POST refunds", s.createRefund, "charge payment_intent amount:int reason:duplicate|fraudulent|requested_by_customer metadata[*]")
	add("GET refunds", s.listRefunds, listSpec+"charge")
	add("GET disputes", s.listDisputes, listSpec+"charge payment_intent")
	add("GET disputes/:id", retrieve(s, &s.Disputes, "dispute"), "")

	add("POST billing_portal/configurations", s.createPortalConfig, portalConfigSpec)
	add("POST billing_portal/configurations/:id", s.updatePortalConfig, portalConfigSpec)
	add("GET billing_portal/configurations", s.listPortalConfigs, pagingSpec+"active:bool is_default:bool")
	add("POST billing_portal/sessions", s.createPortalSession, "customer configuration return_url "+localeSpec)

	add("POST webhook_endpoints", s.createEndpoint, endpointSpec+"api_version")
	add("GET webhook_endpoints", s.listEndpoints, pagingSpec)
	add("POST webhook_endpoints/:id", s.updateEndpoint, endpointSpec+"disabled:bool")
	add("GET events", s.listEvents, listSpec+"type types[]")
	add("GET events/:id", retrieve(s, &s.Events, "event"), "")

	add("POST test_helpers/test_clocks", s.createClock, "frozen_time:int")
	add("POST test_helpers/test_clocks/:id/advance", s.advanceClock, "frozen_time:int")

	e.RouteNotFound("/v1/*", func(c *echo.Context) error {
		r := c.Request()
		return answer(c, &apiError{status: http.StatusNotFound, message: fmt.Sprintf("Unrecognized request URL (%s: %s).", r.Method, r.URL.Path)})
	}, api)
	s.mountPages(e, pages)
}

// Mutates reports whether a call can change anything.
func (*StandIn) Mutates(r *http.Request) bool { return r.Method != http.MethodGet }

// Outage is the body of a 429 or 500.
func (*StandIn) Outage(status int) any {
	if status == http.StatusTooManyRequests {
		return (&apiError{code: "rate_limit", message: "Request rate limit exceeded."}).body()
	}
	return (&apiError{kind: "api_error", message: "An unknown error occurred."}).body()
}

func getAccount(params) (object, *apiError) {
	return object{"id": "acct_sandbox", "object": "account", "country": "DE", "default_currency": "eur", "charges_enabled": true}, nil
}

// replay is the first answer given for an idempotency key.
type replay struct {
	At      int64
	Request string
	Status  int
	Body    json.RawMessage
}

func (s *StandIn) serve(h handler, accepts spec) echo.HandlerFunc {
	return func(c *echo.Context) error {
		r := c.Request()
		apiKey := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		if refusal := authorize(apiKey, r.URL.Path); refusal != nil {
			return answer(c, refusal)
		}
		// ParseForm would skip the body of a DELETE.
		body, _ := io.ReadAll(r.Body)
		form, err := url.ParseQuery(r.URL.RawQuery + "&" + string(body))
		if err != nil {
			return answer(c, invalid("", "Invalid request: the parameters are not form-encoded."))
		}
		if refusal := accepts.check(form); refusal != nil {
			return answer(c, refusal)
		}

		key, request := r.Header.Get("Idempotency-Key"), r.URL.Path+"?"+form.Encode()
		if r.Method != http.MethodPost {
			key = ""
		}
		if len(key) > 255 {
			return answer(c, invalid("", "Idempotency keys can be at most 255 characters long."))
		}
		s.Replays.DropOldest(func(old *replay) bool { return old.At+day < s.now() })
		if first := s.Replays.Get(key); first != nil {
			if first.Request != request {
				return answer(c, &apiError{status: http.StatusBadRequest, kind: "idempotency_error",
					message: "Keys for idempotent requests can only be used with the same parameters they were first used with."})
			}
			c.Response().Header().Set("Idempotent-Replayed", "true")
			return c.JSONBlob(first.Status, first.Body)
		}

		status, reply := s.run(h, params{Values: form, id: c.Param("id"), path: r.URL.Path, version: r.Header.Get("Stripe-Version"), staff: apiKey == staffKey})
		data, err := json.Marshal(reply)
		if err != nil {
			return err
		}
		if key != "" {
			s.Replays.Put(key, &replay{s.now(), request, status, data})
		}
		c.Response().Header().Set("Stripe-Version", apiVersion)
		return c.JSONBlob(status, data)
	}
}

func authorize(key, path string) *apiError {
	denied, restricted := strings.CutPrefix(key, restrictedKey)
	switch {
	case restricted && strings.HasPrefix(path+"/", "/v1/"+denied+"/"):
		return &apiError{status: http.StatusForbidden, message: "The provided key does not have the required permissions for this endpoint."}
	case !restricted && key != SecretKey && key != staffKey:
		return &apiError{status: http.StatusUnauthorized, message: "Invalid API Key provided."}
	}
	return nil
}

func (s *StandIn) run(h handler, p params) (int, object) {
	defer s.onClock(s.clockOf(p))()
	reply, refusal := h(p)
	for _, path := range p.list("expand") {
		if refusal == nil {
			refusal = s.expand(reply, path)
		}
	}
	if refusal != nil {
		return refusal.status, refusal.body()
	}
	return http.StatusOK, reply
}
