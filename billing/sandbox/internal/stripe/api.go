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

	add("POST customers", s.createCustomer, customerSpec)
	add("GET customers", s.listCustomers, listSpec+"email")
	add("GET customers/:id", retrieve(s, &s.Customers, "customer"), "")
	add("POST customers/:id", s.updateCustomer, customerSpec)
	add("DELETE customers/:id", s.deleteCustomer, "")

	add("POST products", s.createProduct, "id name description active:bool tax_code metadata[*]")
	add("GET products/:id", retrieve(s, &s.Products, "product"), "")
	add("POST prices", s.createPrice, priceSpec)
	add("GET prices", s.listPrices, listSpec+"lookup_keys[] product active:bool")
	add("GET prices/:id", retrieve(s, &s.Prices, "price"), "")

	add("POST checkout/sessions", s.createSession, sessionSpec)
	add("GET checkout/sessions", s.listSessions, listSpec+"customer payment_intent subscription status:open|complete|expired")
	add("GET checkout/sessions/:id", retrieve(s, &s.Sessions, "checkout.session"), "")
	add("POST checkout/sessions/:id/expire", s.expireSession, "")
	add("GET checkout/sessions/:id/line_items", s.listSessionItems, pagingSpec)

	add("GET subscriptions", s.listSubscriptions, listSpec+"customer price "+statusSpec)
	add("GET subscriptions/:id", retrieve(s, &s.Subs, "subscription"), "")
	add("POST subscriptions/:id", s.updateSubscription, subscriptionSpec)
	add("DELETE subscriptions/:id", s.deleteSubscription, "invoice_now:false prorate:false cancellation_details[comment]")

	add("POST subscription_schedules", s.createSchedule, "from_subscription")
	add("GET subscription_schedules/:id", retrieve(s, &s.Schedules, "subscription schedule"), "")
	add("POST subscription_schedules/:id", s.updateSchedule, scheduleSpec)
	add("POST subscription_schedules/:id/release", s.releaseSchedule, "preserve_cancel_date:bool")

	add("GET invoices", s.listInvoices, listSpec+"customer subscription status:draft|open|paid|uncollectible|void")
	add("GET invoices/upcoming", s.upcomingInvoice, upcomingSpec)
	add("GET invoices/:id", retrieve(s, &s.Invoices, "invoice"), "")
	add("POST invoices/:id/void", s.voidInvoice, "")
	add("GET invoices/:id/lines", s.listInvoiceLines, pagingSpec)

	add("GET payment_intents/:id", retrieve(s, &s.Intents, "payment_intent"), "")
	add("GET charges", s.listCharges, listSpec+"customer payment_intent")
	add("GET charges/:id", retrieve(s, &s.Charges, "charge"), "")
	add("POST refunds", s.createRefund, "charge payment_intent amount:int reason:duplicate|fraudulent|requested_by_customer metadata[*]")
	add("GET disputes", s.listDisputes, listSpec+"charge payment_intent")
	add("GET disputes/:id", retrieve(s, &s.Disputes, "dispute"), "")

	add("POST billing_portal/configurations", s.createPortalConfig, portalConfigSpec)
	add("GET billing_portal/configurations", s.listPortalConfigs, pagingSpec+"active:bool is_default:bool")
	add("POST billing_portal/sessions", s.createPortalSession, "customer configuration return_url "+localeSpec)

	add("POST webhook_endpoints", s.createEndpoint, endpointSpec+"api_version")
	add("GET webhook_endpoints", s.listEndpoints, pagingSpec)
	add("POST webhook_endpoints/:id", s.updateEndpoint, endpointSpec+"disabled:bool")
	add("GET events", s.listEvents, listSpec+"type types[]")
	add("GET events/:id", retrieve(s, &s.Events, "event"), "")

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
		if r.Header.Get("Authorization") != "Bearer "+SecretKey {
			return answer(c, &apiError{status: http.StatusUnauthorized, message: "Invalid API Key provided."})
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

		status, reply := s.run(h, params{Values: form, id: c.Param("id"), path: r.URL.Path})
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

func (s *StandIn) run(h handler, p params) (int, object) {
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

type apiError struct {
	status                     int
	kind, code, param, message string
}

func (e *apiError) body() object {
	fields := object{"type": "invalid_request_error", "message": e.message}
	for key, value := range map[string]string{"type": e.kind, "code": e.code, "param": e.param} {
		if value != "" {
			fields[key] = value
		}
	}
	return object{"error": fields}
}

func (e *apiError) withCode(code string) *apiError {
	e.code = code
	return e
}

func answer(c *echo.Context, e *apiError) error { return c.JSON(e.status, e.body()) }

func invalid(param, format string, args ...any) *apiError {
	return &apiError{status: http.StatusBadRequest, param: param, message: fmt.Sprintf(format, args...)}
}

func required(param string) *apiError {
	return invalid(param, "Missing required param: %s.", param).withCode("parameter_missing")
}

// noSuch is a 404 for the id in the path, and a 400 for one in a parameter.
func noSuch(kind, id, param string) *apiError {
	e := invalid(param, "No such %s: '%s'", kind, id).withCode("resource_missing")
	if param == "id" {
		e.status = http.StatusNotFound
	}
	return e
}
