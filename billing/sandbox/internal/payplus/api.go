package payplus

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v5"
)

type object = map[string]any

// slug is PayPlus's way to name an error.
type slug string

func (s slug) Error() string { return string(s) }

// errNoPage is the one refusal that comes as a bare slug, with HTTP 422.
const errNoPage = slug("can-not-find-payment-page")

type request struct {
	body  json.RawMessage
	query url.Values
	uid   string
}

// Mount adds the API and the hosted page.
func (s *StandIn) Mount(e *echo.Echo, api, pages echo.MiddlewareFunc) {
	for route, h := range map[string]func(request) (object, error){
		"POST PaymentPages/generateLink":                s.generateLink,
		"POST PaymentPages/ipn":                         s.lookUp,
		"POST Transactions/View":                        s.viewTransactions,
		"POST Transactions/Charge":                      s.chargeToken,
		"POST Transactions/RefundByTransactionUID":      s.refundByUID,
		"POST TransactionReports/TransactionsHistory":   s.history(false),
		"POST TransactionReports/CancelledTransactions": s.history(true),
		"POST Token/Remove/:uid":                        s.removeToken,
		"POST Products/Add":                             s.addProduct,
		"GET Products/View":                             s.viewProducts,
		"POST RecurringPayments/Add":                    s.addOrder,
		"POST RecurringPayments/Update/:uid":            s.updateOrder,
		"POST RecurringPayments/DeleteRecurring/:uid":   s.deleteOrder,
		"POST RecurringPayments/:uid/Valid":             s.setValid,
		"GET RecurringPayments/View":                    s.viewOrders,
		"GET RecurringPayments/:uid/ViewRecurring":      s.viewOrder,
		"GET RecurringPaymentsReports/Charged":          s.report(true),
		"GET RecurringPaymentsReports/Failures":         s.report(false),
	} {
		method, path, _ := strings.Cut(route, " ")
		e.Add(method, "/payplus/api/v1.0/"+path, serve(h), api)
	}
	e.Match([]string{http.MethodGet, http.MethodPost}, "/payplus/page/:uid", s.paymentPage, pages)
	e.GET("/payplus/invoice/:uid", s.invoicePage, pages)
}

// Mutates reports whether a call can change anything. The lookups and reports of transactions are POSTs.
func (*StandIn) Mutates(r *http.Request) bool {
	return r.Method == http.MethodPost && !strings.HasSuffix(r.URL.Path, "/ipn") && !strings.HasSuffix(r.URL.Path, "/View") &&
		!strings.Contains(r.URL.Path, "/TransactionReports/")
}

// Outage is the body of a 429 or 500.
func (*StandIn) Outage(status int) any { return object{"message": http.StatusText(status)} }

func serve(h func(request) (object, error)) echo.HandlerFunc {
	return func(c *echo.Context) error {
		r := c.Request()
		if r.Header.Get("api-key") == "" && r.Header.Get("Authorization") == "" {
			return c.JSON(http.StatusUnprocessableEntity, object{"message": "The API key is missing"})
		}
		if !authorized(r.Header) {
			return c.JSON(http.StatusForbidden, object{"message": "Forbidden"})
		}
		call := request{query: r.URL.Query(), uid: c.Param("uid")}
		_ = json.NewDecoder(r.Body).Decode(&call.body) // refused by read, where a body is needed
		reply, err := h(call)
		if err == errNoPage {
			return c.String(http.StatusUnprocessableEntity, err.Error())
		} else if err != nil {
			reply = object{"results": object{"status": "error", "code": 1, "description": err.Error()}, "data": object{}}
		}
		return c.JSON(http.StatusOK, reply)
	}
}

// authorized takes the documented headers, or the one that the vendor's plugins send.
func authorized(h http.Header) bool {
	keys := map[string]string{"api_key": h.Get("api-key"), "secret_key": h.Get("secret-key")}
	_ = json.Unmarshal([]byte(h.Get("Authorization")), &keys)
	return keys["api_key"] == APIKey && keys["secret_key"] == SecretKey
}

func success(data any) object { return envelope("results", data) }

// envelope takes its key, because some calls answer with a singular "result".
func envelope(key string, data any) object {
	return object{key: object{"status": "success", "code": 0, "description": "operation has been success"}, "data": data}
}
