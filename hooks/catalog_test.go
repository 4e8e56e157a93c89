package hooks_test

import (
	"slices"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestACatalogEditThatWouldBreakBillingIsRefused(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	remove := func(collection, slug string) *Reply {
		return w.Admin.Delete("/api/collections/" + collection + "/records/" + w.SQL("SELECT id FROM "+collection+" WHERE slug = ?", slug))
	}
	Contains(t, "the reason", remove("billing_products", "free").Is(400).Value("message"), "free plan")
	Contains(t, "the reason", remove("billing_prices", "pro-monthly").Is(400).Value("message"), "in use")
	remove("billing_products", "pro").Is(400)
	remove("billing_products", "basic").Is(400)
	remove("billing_prices", "pro-yearly").Is(204)

	for _, edit := range []Body{{"slug": "gratis"}, {"active": false}, {"kind": "addon"}, {"quotas": nil}, {"quotas": Body{"links": 1, "link": 10}}} {
		w.EditCatalog("billing_products", "free", edit).Is(400)
	}
	for _, quotas := range []string{`[10]`, `{"links":"ten"}`, `{"links":1.5}`, `{"links":-2}`, `{"links":null}`, `10`} {
		w.EditCatalog("billing_products", "pro", Body{"quotas": quotas}).Refused(400, "quotas.invalid_value")
	}
	w.EditCatalog("billing_products", "pro", Body{"features": `["a"]`}).Refused(400, "features.invalid_value")
	for _, edit := range []Body{{"provider_price_id": "price_other"}, {"interval": "year"}, {"currency": "euros"}, {"amount": -1}} {
		w.EditCatalog("billing_prices", "pro-monthly", edit).Is(400)
	}
	w.EditCatalog("billing_prices", "tokens-100", Body{"provider": "strype"}).Refused(400, "provider.invalid_value")
	w.EditCatalog("billing_prices", "pro-payplus", Body{"trial_days": 14}).Refused(400, "trial_days.invalid_value")

	w.Admin.Delete("/api/collections/usage_logs").Is(400)
	w.Admin.Patch("/api/collections/billing_events", Body{"name": "events"}).Is(400)
	fields := w.Admin.Get("/api/collections/users").Body()["fields"].([]any)
	w.Admin.Patch("/api/collections/users", Body{"fields": append(fields, Body{"name": "nickname", "type": "text"})}).OK()
	w.Admin.Patch("/api/collections/users", Body{"fields": slices.DeleteFunc(fields, func(f any) bool { return f.(Body)["name"] == "billing_snapshot" })}).Is(400)

	w.EditCatalog("billing_products", "pro", Body{"active": false, "features": Body{"api": true}}).OK()
	w.Pass(31 * Day)
	u.Is("pro", "pro")
	u.Record().Has("billing_features.api=true")
	w.Healthy()
}

func TestARuleCanRequireAFeature(t *testing.T) {
	w := New(t)
	w.Admin.Post("/api/collections", Body{"name": "reports", "createRule": "@request.auth.billing_features.csv_export = true"}).OK()
	u := w.SignUp("user")
	create := func() *Reply { return u.Post("/api/collections/reports/records", Body{}) }
	create().Is(400)
	u.Buy("csv-export-monthly")
	create().OK()
	u.Manage("cancel", nil).OK()
	w.Box.Advance(30 * Day)
	create().Is(400)
}

func TestWithoutKeysFreeUsersAndGrantsWork(t *testing.T) {
	w := New(t, func(w *World) { w.Config.Env = map[string]string{} })
	u := w.SignUp("user")
	u.Links(10)
	w.Guest.Get("/api/billing/catalog").OK().Has("products.#=10", "products.9.slug=lifetime", "products.9.prices.#=0", "demo=")
	Contains(t, "the reason", u.Checkout("pro-monthly").Refused(503, "provider.no_provider").Value("message"), "No payment provider is set up")
	w.Guest.Post("/api/stripe/checkout", nil).Refused(503, "provider.no_provider")
	w.Guest.Post("/api/stripe/webhook", "{}").Is(503)
	w.Admin.Patch(u.Path(), Body{"subscription_status": "pro"}).OK()
	u.Links(1)
}

func TestPriceVariablesKeepTheirPricesAndStripesAmountWins(t *testing.T) {
	w := New(t)
	early := w.SignUp("early")
	early.Buy("pro-monthly")
	w.Box.AddStripePrice("price_new", 1200, "usd", "month")
	w.Box.AddStripePrice("price_team", 300000, "jpy", "year")
	w.Config.Env["STRIPE_PRICE_MONTHLY"], w.Config.Env["PRICE_TEAM_YEARLY"] = "price_new", "price_team"
	for range 2 {
		w.Restart()
	}
	w.Deliver()
	Equal(t, "the new prices", w.SQL("SELECT group_concat(slug || ' ' || amount || currency, ', ') FROM billing_prices WHERE provider_price_id IN ('price_new', 'price_team')"),
		"pro-monthly 1200USD, team-yearly 300000JPY")
	late := w.SignUp("late")
	late.Buy("pro-monthly")
	w.Pass(31 * Day)
	early.Is("pro", "pro").Has("tokens=200")
	Equal(t, "charges", [][]int64{early.Amounts(), late.Amounts()}, [][]int64{{999, 999}, {1200, 1200}})
	w.Healthy()
}
