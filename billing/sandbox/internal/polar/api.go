package polar

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// versions are those that have not been removed.
var versions = []string{"", "2026-10", "2027-01"}

type apiError struct {
	status int
	body   object
}

func failure(status int, name, detail string) *apiError {
	return &apiError{status, object{"error": name, "detail": detail}}
}

func notFound() *apiError { return failure(http.StatusNotFound, "ResourceNotFound", "Not found") }

func invalid(field, message string) *apiError {
	fault := object{"type": "value_error", "loc": []string{"body", field}, "msg": message}
	return &apiError{http.StatusUnprocessableEntity, object{"error": "PolarRequestValidationError", "detail": []object{fault}}}
}

type request struct {
	id    string
	query url.Values
	body  fields
}

// fields is a request's JSON.
type fields map[string]any

func (w fields) has(key string) bool      { _, has := w[key]; return has }
func (w fields) text(key string) string   { text, _ := w[key].(string); return text }
func (w fields) int(key string) int64     { number, _ := w[key].(float64); return int64(number) }
func (w fields) object(key string) fields { inner, _ := w[key].(map[string]any); return inner }

func (w fields) first(key string) any {
	if list, _ := w[key].([]any); len(list) > 0 {
		return list[0]
	}
	return nil
}

func (w fields) texts(key string) (texts []string) {
	list, _ := w[key].([]any)
	for _, value := range list {
		texts = append(texts, fmt.Sprint(value))
	}
	return texts
}

type handler func(request) (object, *apiError)

// Mount adds the API and the hosted pages.
func (s *StandIn) Mount(e *echo.Echo, api, pages echo.MiddlewareFunc) {
	for route, h := range map[string]handler{
		"GET products/":                lister(s, &s.Products),
		"POST products/":               s.createProduct,
		"GET products/:id":             getter(s, &s.Products),
		"PATCH products/:id":           s.updateProduct,
		"GET customers/":               lister(s, &s.Customers),
		"POST customers/":              s.createCustomer,
		"GET customers/:id":            getter(s, &s.Customers),
		"GET customers/external/:id":   s.customerByExternalID,
		"PATCH customers/:id":          s.updateCustomer,
		"DELETE customers/:id":         s.deleteCustomer,
		"POST customer-sessions/":      s.createSession,
		"GET checkouts/":               lister(s, &s.Checkouts),
		"POST checkouts/":              s.createCheckout,
		"GET checkouts/:id":            getter(s, &s.Checkouts),
		"GET subscriptions/":           lister(s, &s.Subs),
		"GET subscriptions/:id":        getter(s, &s.Subs),
		"PATCH subscriptions/:id":      s.updateSubscription,
		"DELETE subscriptions/:id":     s.revokeSubscription,
		"GET orders/":                  lister(s, &s.Orders),
		"GET orders/:id":               getter(s, &s.Orders),
		"GET refunds/":                 lister(s, &s.Refunds),
		"POST refunds/":                s.createRefund,
		"GET disputes/":                lister(s, &s.Disputes),
		"GET webhooks/endpoints":       lister(s, &s.Endpoints),
		"POST webhooks/endpoints":      s.createEndpoint,
		"PATCH webhooks/endpoints/:id": s.updateEndpoint,
	} {
		method, path, _ := strings.Cut(route, " ")
		e.Add(method, "/polar/v1/"+path, serve(h), api)
	}
	both := []string{http.MethodGet, http.MethodPost}
	e.Match(both, "/polar/checkout/:secret", s.checkoutPage, pages)
	e.Match(both, "/polar/portal/:token", s.portalPage, pages)
}

// Mutates reports whether a call can change anything.
func (*StandIn) Mutates(r *http.Request) bool { return r.Method != http.MethodGet }

// Outage is the body of a failure that is about no object. With 404, it is that of a removed version.
func (*StandIn) Outage(status int) any { return object{"detail": http.StatusText(status)} }

func serve(h handler) echo.HandlerFunc {
	return func(c *echo.Context) error {
		r := c.Request()
		if !slices.Contains(versions, r.Header.Get("Polar-Version")) {
			return c.JSON(http.StatusNotFound, object{"detail": "Not Found"})
		}
		if r.Header.Get("Authorization") != "Bearer "+AccessToken {
			return c.JSON(http.StatusUnauthorized, object{"error": "invalid_token", "error_description": "The access token is invalid."})
		}
		call := request{id: c.Param("id"), query: r.URL.Query()}
		_ = json.NewDecoder(r.Body).Decode(&call.body) // each handler refuses what it lacks
		reply, refusal := h(call)
		switch {
		case refusal != nil:
			return c.JSON(refusal.status, refusal.body)
		case reply == nil:
			return c.NoContent(http.StatusNoContent)
		case r.Method == http.MethodPost:
			return c.JSON(http.StatusCreated, reply)
		default:
			return c.JSON(http.StatusOK, reply)
		}
	}
}

// resource is a pointer to something that the API shows.
type resource[T any] interface {
	*T
	render(*StandIn) object
	// filters are its values for the query parameters of its list. They are nil once it is deleted.
	filters() map[string]string
	stored() base
}

func (b base) stored() base { return b }

func getter[T any, P resource[T]](s *StandIn, table *world.Table[T]) handler {
	return func(r request) (object, *apiError) {
		if row := P(table.Get(r.id)); row != nil && row.filters() != nil {
			return row.render(s), nil
		}
		return nil, notFound()
	}
}

func lister[T any, P resource[T]](s *StandIn, table *world.Table[T]) handler {
	return func(r request) (object, *apiError) {
		limit, _ := strconv.Atoi(cmp.Or(r.query.Get("limit"), "10"))
		number, _ := strconv.Atoi(cmp.Or(r.query.Get("page"), "1"))
		if limit < 1 || number < 1 {
			return nil, invalid("page", "Input should be greater than 0")
		}
		limit = min(limit, 100)
		var rows []P
		for row := range table.All() {
			if passes(r.query, P(row).stored(), P(row).filters()) {
				rows = append(rows, row)
			}
		}
		if strings.HasPrefix(cmp.Or(r.query.Get("sorting"), "-"), "-") {
			slices.Reverse(rows)
		}
		items := []object{}
		for _, row := range rows[min((number-1)*limit, len(rows)):min(number*limit, len(rows))] {
			items = append(items, row.render(s))
		}
		return object{"items": items, "pagination": object{"total_count": len(rows), "max_page": (len(rows) + limit - 1) / limit}}, nil
	}
}

func passes(query url.Values, row base, filters map[string]string) bool {
	for name, wanted := range query {
		value, filtered := filters[name]
		if key, found := strings.CutPrefix(name, "metadata["); found {
			value, filtered = fmt.Sprint(row.Metadata[strings.TrimSuffix(key, "]")]), true
		}
		if filtered && !slices.ContainsFunc(wanted, func(one string) bool { return strings.EqualFold(one, value) }) {
			return false
		}
	}
	after, _ := time.Parse(time.RFC3339, query.Get("created_after"))
	return filters != nil && row.Created.After(after)
}
