package hooks_test

import (
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// The limits are those of docs/configuration.md.
func TestInputPastItsLimitIsRefusedAndNamed(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	ada := w.SignUp("ada")
	ada.BuySeats("team-monthly", 2)
	AddMeter(w.Admin, Body{"name": "calls", "kind": "reported"}, 5)
	long := func(limit int) string { return strings.Repeat("x", limit+1) }
	action := "POST /api/billing/admin/customers/" + ada.ID
	site := "PATCH " + Records("billing_site") + "/" + w.SQL("SELECT id FROM billing_site")
	pro := w.SQL("SELECT id FROM billing_products WHERE slug = 'pro'")
	hold := func(field string, value any) Body {
		body := Body{"user": ada.ID, "amount": 1, "key": "k"}
		body[field] = value
		return body
	}
	for _, c := range []struct {
		caller       *Client
		route, field string
		body         Body
	}{
		{w.Admin, "POST /api/billing/tokens/hold", "amount", hold("amount", 1_000_000_001)},
		{w.Admin, "POST /api/billing/tokens/hold", "key", hold("key", long(200))},
		{w.Admin, "POST /api/billing/tokens/hold", "description", hold("description", long(500))},
		{w.Admin, "POST /api/billing/tokens/hold", "seconds", hold("seconds", 7*24*3600+1)},
		{w.Admin, "POST /api/billing/tokens/hold", "seconds", hold("seconds", 18446744074)},
		{w.Admin, "POST /api/billing/tokens/settle", "amount", hold("amount", 1_000_000_001)},
		{w.SignUp("bob").Client, "POST /api/billing/checkout", "seats", Body{"price": "team-monthly", "seats": 1001}},
		{ada.Client, "POST /api/billing/subscriptions/" + ada.Me().Value("subscriptions.0.id") + "/change", "seats", Body{"seats": 1001}},
		{ada.Client, "POST /api/billing/usage", "amount", Body{"meter": "calls", "amount": 1_000_000_001, "key": "k"}},
		{ada.Client, "POST /api/billing/usage", "key", Body{"meter": "calls", "amount": 1, "key": long(200)}},
		{ada.Client, "GET /api/billing/usage?meter=calls&days=91", "days", nil},
		{ada.Client, "GET /api/links/" + ada.Link().Value("id") + "/clicks?days=91", "days", nil},
		{ada.Client, "POST /api/billing/language", "language", Body{"language": long(200)}},
		{w.Admin, "GET /api/billing/admin/customers?search=" + long(200), "search", nil},
		{w.Admin, action + "/tokens", "reason", Body{"amount": 1, "key": "k", "reason": long(500)}},
		{w.Admin, action + "/tokens", "key", Body{"amount": 1, "key": long(100)}},
		{w.Admin, action + "/grant", "seats", Body{"product": "team", "key": "k", "seats": 1001}},
		{w.Admin, "POST " + Records("billing_meters"), "name", Body{"name": long(50), "kind": "reported"}},
		{w.Admin, "POST " + Records("billing_meters"), "label", Body{"name": "more", "label": long(80), "kind": "reported"}},
		{w.Admin, site, "headline", Body{"headline": long(200)}},
		{w.Admin, site, "terms_url", Body{"terms_url": "/" + long(2000)}},
		{w.Admin, "POST " + Records("billing_mails"), "subject", Body{"kind": "change", "subject": long(200)}},
		{w.Admin, "POST " + Records("billing_mails"), "body", Body{"kind": "change", "body": long(5000)}},
		{w.Admin, "POST " + Records("billing_translations"), "name", Body{"product": pro, "language": "de", "name": long(200)}},
		{w.Admin, "PATCH " + Records("billing_products") + "/" + pro, "benefits", Body{"benefits": long(5000)}},
		{w.Admin, "POST " + Records("billing_link_blocks"), "note", Body{"host": "a.example", "note": long(5000)}},
	} {
		method, address, _ := strings.Cut(c.route, " ")
		if reply := c.caller.Do(method, address, c.body); reply.Status != 400 || reply.Value("data."+c.field+".message") == "" {
			t.Errorf("%.80s with too much in %s: got %d %.200s", c.route, c.field, reply.Status, reply.Text)
		}
	}
	w.Admin.Post("/api/billing/tokens/hold", hold("description", long(64<<10))).Is(413)
	w.Guest.Post("/api/polar/webhook", long(1<<20)).Is(413)
}
