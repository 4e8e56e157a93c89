package tilltest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/sandbox"
)

// Staff are the merchant's people, at work in Stripe's dashboard. Paths are those of Stripe's API, after /v1/.
type Staff struct {
	T       T
	client  *Client
	deliver func()
}

// Staff opens the dashboard.
func (w *World) Staff() *Staff {
	staff := StaffAt(w.T, w.Box)
	staff.deliver = w.Deliver
	return staff
}

// StaffAt opens the dashboard of a sandbox whose app runs by itself.
func StaffAt(t T, box *sandbox.Sandbox) *Staff {
	client := &Client{T: t, URL: box.URL(), HTTP: NewHTTPClient(), Token: "Bearer sk_test_staff"}
	t.Cleanup(client.HTTP.CloseIdleConnections)
	return &Staff{t, client, func() { box.Flush() }}
}

// Get reads an object or a list.
func (s *Staff) Get(path string) *Reply { return s.client.Get("/v1/" + path) }

// Form posts name=value pairs.
func (s *Staff) Form(path string, pairs ...string) *Reply {
	return s.client.Do(http.MethodPost, "/v1/"+path, strings.Join(pairs, "&"), "Content-Type", "application/x-www-form-urlencoded")
}

// Act posts, lets the webhooks arrive, and returns the id of what was made or changed.
func (s *Staff) Act(path string, pairs ...string) string {
	s.T.Helper()
	id := s.Form(path, pairs...).OK().Value("id")
	s.deliver()
	return id
}

// Customer makes one that names the user.
func (s *Staff) Customer(u *User, pairs ...string) string {
	s.T.Helper()
	return s.Act("customers", append(pairs, "email="+u.Email, "metadata[user_id]="+u.ID)...)
}

// Subscribe sells prices to a new customer of the user's, and returns the subscription's id.
// Arguments with an equals sign are further parameters.
func (s *Staff) Subscribe(u *User, prices ...string) string {
	s.T.Helper()
	var pairs []string
	for i, price := range prices {
		if !strings.Contains(price, "=") {
			price = fmt.Sprintf("items[%d][price]=%s", i, price)
		}
		pairs = append(pairs, price)
	}
	if !slices.ContainsFunc(pairs, func(pair string) bool { return strings.HasPrefix(pair, "customer=") }) {
		pairs = append(pairs, "customer="+s.Customer(u))
	}
	return s.Act("subscriptions", pairs...)
}

// Subscription reads one.
func (s *Staff) Subscription(id string) *Reply {
	s.T.Helper()
	return s.Get("subscriptions/" + id).OK()
}

// LatestInvoice reads a subscription's.
func (s *Staff) LatestInvoice(subscription string) *Reply {
	s.T.Helper()
	return s.Get("invoices/" + s.Subscription(subscription).Value("latest_invoice")).OK()
}

// AddStripePrice puts a product on sale both at Stripe and here. Its id there is price_ and the slug.
func (w *World) AddStripePrice(product, slug string, amount int, interval string) {
	w.T.Helper()
	id := "price_" + strings.ReplaceAll(slug, "-", "_")
	w.Box.AddStripePrice(id, int64(amount), "eur", interval)
	w.AddPrice(product, slug, "stripe", id, amount, interval)
}

// Holding is the user's newest subscription to a product, as me shows it.
func (u *User) Holding(product string) *Reply {
	u.T.Helper()
	var me struct{ Subscriptions []json.RawMessage }
	u.World.Must(json.Unmarshal([]byte(u.Me().Text), &me))
	for _, raw := range me.Subscriptions {
		if holding := JSON(u.T, string(raw)); holding.Value("product") == product {
			return holding
		}
	}
	u.T.Fatalf("%s has no subscription to %s: %s", u.Email, product, u.Me().Text)
	return nil
}

// ManageOf is Manage for the subscription to a product.
func (u *User) ManageOf(product, action string, body Body) *Reply {
	u.T.Helper()
	return u.Post("/api/billing/subscriptions/"+u.Holding(product).Value("id")+"/"+action, body)
}
