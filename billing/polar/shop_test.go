package polar_test

import (
	"context"
	"encoding/json"
	"net/url"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// shop is a world that sells Basic with a trial, Pro, Lifetime, a pack and an add-on through Polar.
type shop struct {
	*World
	// staff call Polar's API as its dashboard does.
	staff *Client
}

func openShop(t *testing.T) (*shop, *User) {
	w := New(t, underSpec(t))
	w.MakePrice("polar", "basic", "basic-polar", 500, "month", Body{"trialDays": 14})
	w.MakePrice("polar", "pro", "pro-polar", 1200, "month")
	w.MakePrice("polar", "pro", "pro-polar-yearly", 12000, "year")
	w.MakePrice("polar", "lifetime", "lifetime-polar", 24000, "once")
	w.MakePrice("polar", "tokens-100", "tokens-polar", 1000, "once", Body{"taxBehavior": "exclusive"})
	w.MakePrice("polar", "csv-export", "csv-polar", 300, "month")
	env := w.Config.Env
	staff := &Client{T: t, URL: env["POLAR_API_URL"] + "/v1", Token: "Bearer " + env["POLAR_ACCESS_TOKEN"], HTTP: NewHTTPClient()}
	t.Cleanup(staff.HTTP.CloseIdleConnections)
	return &shop{w, staff}, w.SignUp("ada").Verify()
}

func (s *shop) adapter() *polar.Provider {
	return s.Engine().Sales().Provider(polar.Name).(*polar.Provider)
}

func (s *shop) productID(price string) string {
	return s.SQL("SELECT provider_price_id FROM billing_prices WHERE slug = ?", price)
}

func (s *shop) customerID(email string) string {
	return s.staff.Get("/customers/?email=" + url.QueryEscape(email)).OK().Value("items.0.id")
}

// edit changes a user's latest subscription at Polar.
func (s *shop) edit(u *User, aim Body) {
	s.T.Helper()
	subs := s.Box.Subscriptions(u.Email)
	s.staff.Patch("/subscriptions/"+subs[len(subs)-1].ID, aim).OK()
	s.Deliver()
}

// buyByLink pays a checkout that the app did not start, with whatever address the buyer types. It returns the checkout's id.
func (s *shop) buyByLink(price, email string, metadata Body) string {
	s.T.Helper()
	link := s.staff.Post("/checkouts/", Body{"products": []string{s.productID(price)}, "metadata": metadata}).Is(201)
	s.Pay(link.Value("url"), sandbox.Payment{Email: email})
	s.Deliver()
	return link.Value("id")
}

// hourlyCheck is the scheduled reconcile.
func (s *shop) hourlyCheck() {
	s.T.Helper()
	s.Box.Advance(time.Hour)
	s.Must(s.Till.Reconcile(context.Background(), billing.Reconciliation{Provider: polar.Name, Recent: true, Rate: 1e6}))
	s.Deliver()
}

func (s *shop) finding(check string) *Reply {
	s.T.Helper()
	var setup struct{ Findings []Body }
	s.Must(json.Unmarshal([]byte(s.Admin.Get("/api/billing/admin/setup").OK().Text), &setup))
	for _, finding := range setup.Findings {
		if text, _ := json.Marshal(finding); finding["check"] == check {
			return JSON(s.T, string(text))
		}
	}
	s.T.Fatalf("doctor has no check %q", check)
	return nil
}
