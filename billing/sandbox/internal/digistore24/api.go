package digistore24

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type object = map[string]any

const (
	codeBadKey    = 2
	codeBadParams = 3
	codeNotFound  = 4
	codeForbidden = 8
)

type apiError struct {
	code    int
	message string
}

// Mount adds the API and the hosted pages.
func (s *StandIn) Mount(e *echo.Echo, api, pages echo.MiddlewareFunc) {
	methods := []string{http.MethodGet, http.MethodPost}
	e.Match(methods, "/digistore24/api/call/*", s.serve, api)
	e.Match(methods, "/digistore24/product/:id", s.orderForm, pages)
	e.Match(methods, "/digistore24/stop/:order/:key", s.buyerPage(s.stopPage), pages)
	e.Match(methods, "/digistore24/renew/:order/:key", s.buyerPage(s.renewPage), pages)
	e.GET("/digistore24/receipt/:order/:key", s.buyerPage(s.receiptPage), pages)
	e.GET("/digistore24/invoice/:order/:key/:transaction", s.buyerPage(s.invoicePage), pages)
}

// Mutates reports whether a call can change anything.
func (*StandIn) Mutates(r *http.Request) bool {
	return strings.Contains(r.URL.Path, "/stopRebilling") || strings.Contains(r.URL.Path, "/startRebilling") || strings.Contains(r.URL.Path, "/refund")
}

// Outage is the body of a 429 or 500.
func (*StandIn) Outage(status int) any {
	return object{"api_version": "1.2", "result": "error", "message": http.StatusText(status), "code": status}
}

// serve answers with HTTP 200, errors too.
func (s *StandIn) serve(c *echo.Context) error {
	reply := object{"api_version": "1.2", "current_time": local(s.w.Now, time.DateTime), "timezone": berlin.String()}
	if data, refusal := s.call(c); refusal != nil {
		reply["result"], reply["code"], reply["message"] = "error", refusal.code, refusal.message
	} else {
		reply["result"], reply["data"] = "success", data
	}
	return c.JSON(http.StatusOK, reply)
}

func (s *StandIn) call(c *echo.Context) (object, *apiError) {
	r := c.Request()
	if r.Header.Get("X-DS-API-KEY") != APIKey {
		return nil, &apiError{codeBadKey, "The API key is invalid."}
	}
	if r.ParseForm() != nil {
		return nil, &apiError{codeBadParams, "The parameters are not form-encoded."}
	}
	switch name, _, _ := strings.Cut(c.Param("*"), "/"); name {
	case "getPurchase":
		return s.getPurchase(r.Form)
	case "stopRebilling":
		return s.stopRebilling(r.Form)
	case "startRebilling":
		return s.startRebilling(r.Form)
	case "refundTransaction":
		return s.refundTransaction(r.Form)
	case "refundPartially":
		return s.refundPartially(r.Form)
	case "listPurchases":
		return s.listPurchases(r.Form)
	case "listTransactions":
		return s.listTransactions(r.Form)
	case "listRebillingStatusChanges":
		return s.listStatusChanges(r.Form)
	case "getProduct":
		return s.getProduct(r.Form)
	case "getUserInfo":
		return object{"user_id": vendorID, "user_name": vendorName, "granted_roles": "user,merchant", "granted_roles_msg": "User,Vendor"}, nil
	default:
		return nil, &apiError{codeBadParams, "Invalid API function: " + name}
	}
}

func (s *StandIn) findOrder(id string) (*order, *apiError) {
	if id == "" {
		return nil, &apiError{codeBadParams, "The parameter purchase_id is missing."}
	}
	if o := s.Orders.Get(id); o != nil {
		return o, nil
	}
	if slices.ContainsFunc(s.Commissions, func(c commission) bool { return c.Order == id }) {
		return nil, &apiError{codeForbidden, "Access denied to purchase " + id}
	}
	return nil, &apiError{codeNotFound, "Purchase not found: " + id}
}

// getPurchase gives one purchase bare, and several keyed by id.
func (s *StandIn) getPurchase(form url.Values) (object, *apiError) {
	ids, found := strings.Split(form.Get("purchase_id"), ","), object{}
	for _, id := range ids {
		o, refusal := s.findOrder(strings.TrimSpace(id))
		if refusal != nil {
			return nil, refusal
		}
		if len(ids) == 1 {
			return s.purchase(o, true), nil
		}
		found[o.ID] = s.purchase(o, true)
	}
	return found, nil
}

func (s *StandIn) findSubscription(form url.Values) (*order, *apiError) {
	o, refusal := s.findOrder(form.Get("purchase_id"))
	if refusal == nil && o.Months == 0 {
		return nil, &apiError{codeBadParams, "The purchase has no recurring payments."}
	}
	return o, refusal
}

func (s *StandIn) stopRebilling(form url.Values) (object, *apiError) {
	o, refusal := s.findSubscription(form)
	if refusal != nil {
		return nil, refusal
	}
	forced := isSet(form, "force")
	modified := !o.cancelled() || forced && o.rebilling()
	if modified {
		refundable := s.w.Now.Before(o.Created.Add(refundDays * world.Day))
		s.w.NoteStop(world.Digistore24, o.ID, o.Email)
		if forced || refundable && !isSet(form, "ignore_refund_possibility") {
			s.stopNow(o)
		} else {
			s.stop(o, "by_operator")
		}
	}
	reply, now := rebillingState(o, modified), s.cancelledNow(o)
	reply["is_cancelled_now"], reply["is_cancelled_later"] = yesNo(now), yesNo(!now)
	reply["code"], reply["can_cancel_before"] = "stopped_now", ""
	if !now {
		reply["code"], reply["can_cancel_before"] = "stopped_later", local(o.earliestEnd(), time.DateOnly)
	}
	return reply, nil
}

func (s *StandIn) startRebilling(form url.Values) (object, *apiError) {
	o, refusal := s.findSubscription(form)
	if refusal != nil {
		return nil, refusal
	}
	modified := o.resumable()
	if modified {
		s.resume(o)
	}
	return rebillingState(o, modified), nil
}

func rebillingState(o *order, modified bool) object {
	state := object{"modified": yesNo(modified), "note": "", "billing_status": o.Status, "rebilling_active": yesNo(o.rebilling()), "next_payment_at": ""}
	if o.rebilling() {
		state["next_payment_at"] = local(o.PaidUntil, time.DateTime)
	}
	return state
}

func (s *StandIn) getProduct(form url.Values) (object, *apiError) {
	p := s.Products.Get(form.Get("product_id"))
	if p == nil {
		return nil, &apiError{codeNotFound, "Product not found: " + cmp.Or(form.Get("product_id"), "no product_id")}
	}
	return object{"id": p.ID, "name": p.Name, "name_intern": p.Name, "currency": p.Currency, "is_active": "Y", "is_deleted": "N"}, nil
}

func isSet(form url.Values, key string) bool {
	return slices.Contains([]string{"y", "1", "true"}, strings.ToLower(form.Get(key)))
}
