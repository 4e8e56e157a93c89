package stripe_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func created(w *World, path string) (forms []url.Values) {
	for _, request := range w.Box.Requests() {
		if request.Method == "POST" && request.Path == path {
			form, _ := url.ParseQuery(request.Body)
			forms = append(forms, form)
		}
	}
	return forms
}

func TestADoubleClickMakesOneCustomerAndOneSession(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	Equal(t, "statuses", AtOnce(10, func(int) *Reply { return u.Checkout("pro-monthly") }), map[int]int{200: 10})
	Equal(t, "customers", len(created(w, "/v1/customers")), 1)
	Equal(t, "sessions", len(created(w, "/v1/checkout/sessions")), 1)
}

func TestChoosingAnotherPlanClosesTheFirstCheckout(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	first := u.Checkout("pro-monthly").OK()
	u.Buy("pro-yearly")
	if _, err := w.Box.Pay(first.Value("url"), sandbox.Payment{Email: u.Email}); err == nil {
		t.Fatal("both checkouts could be paid")
	}
	u.Get("/api/billing/checkout/" + first.Value("id")).Has("status=expired")
	u.Me().Has("tokens=1200")
}

func TestASecondPlanIsRefusedEvenBeforeTheWebhook(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Pay("pro-monthly")
	for _, price := range []string{"pro-yearly", "basic-digistore", "pro-payplus"} {
		refused := u.Checkout(price).Refused(409, "subscription.already_subscribed")
		refused.Has("data.subscription.params.subscription=" + u.Me().Value("subscriptions.0.id"))
	}
}

func TestALostAnswerLeavesOneCustomerAndOnePayableSession(t *testing.T) {
	for _, path := range []string{"/v1/customers", "/v1/checkout/sessions"} {
		w := New(t)
		u := w.SignUp("user")
		w.Box.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true, Path: path})
		u.Checkout("pro-monthly").Refused(502, "provider.provider_unavailable")
		w.Box.SetFaults(sandbox.Faults{})
		u.Buy("pro-monthly")
		u.Is("pro", "pro")
		atStripe(w).Get("/v1/customers").Has("data.#=1")
		atStripe(w).Get("/v1/checkout/sessions").Has("data.#=1")
	}
}

func TestARateLimitIsWaitedOut(t *testing.T) {
	w := New(t)
	w.Box.SetFaults(sandbox.Faults{Status: 429, Times: 1, Path: "/v1/checkout/sessions"})
	w.SignUp("user").Checkout("pro-monthly").OK()
}

func TestTheStatusIsRightBeforeTheWebhook(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	started := u.Post("/api/stripe/checkout", nil).OK()
	status := "/api/billing/checkout/" + started.Value("sessionId")
	u.Get(status).OK().Has("status=open", "product=pro")
	w.SignUp("other").Get(status).Refused(404, "checkout.not_found")
	back := w.Pay(started.Value("url"), sandbox.Payment{Email: u.Email})
	Contains(t, "the return", back, "&session_id="+started.Value("sessionId"))
	u.Get(status).OK().Has("status=paid")
	u.Is("pro", "pro")
	u.Get("/api/billing/checkout/cs_test_unknown").Refused(404, "checkout.not_found")
}

func TestCheckoutOptions(t *testing.T) {
	w := New(t, func(w *World) { w.Config.ReturnURLs = []string{"https://shop.example.com", "myapp://"} })
	u := w.SignUp("user")
	checkout := func(body Body) url.Values {
		body["price"] = "pro-monthly"
		u.Post("/api/billing/checkout", body).OK()
		forms := created(w, "/v1/checkout/sessions")
		return forms[len(forms)-1]
	}
	form := checkout(Body{"locale": "de-AT", "returnUrl": "https://shop.example.com/done?a=1#top"})
	Equal(t, "locale", form.Get("locale"), "de")
	Equal(t, "promotion codes", form.Get("allow_promotion_codes"), true)
	Equal(t, "cancel URL", form.Get("cancel_url"), "https://shop.example.com/done?a=1&cancelled=1#top")
	Contains(t, "success URL", form.Get("success_url"), "&session_id={CHECKOUT_SESSION_ID}#top")

	form = checkout(Body{"locale": "he", "returnUrl": "myapp://paid"})
	Equal(t, "a locale that Stripe lacks", form.Has("locale"), false)
	Contains(t, "success URL for an app", form.Get("success_url"), w.URL+"/checkout/success?checkout=")

	for _, foreign := range []string{"https://evil.example.com", "https://shop.example.com.evil.example", "//evil.example.com", `/\evil.example.com`,
		"https://shop.example.com@evil.example.com", "http://shop.example.com", "javascript:alert(1)", "otherapp://x", "https://shop.example.com/" + strings.Repeat("a", 2000)} {
		u.Post("/api/billing/checkout", Body{"price": "pro-monthly", "returnUrl": foreign}).Refused(400, "returnUrl.invalid_return_url")
	}
	u.Checkout("nothing").Refused(400, "price.unknown_price")
	u.Post("/api/stripe/checkout", Body{"priceId": "price_of_someone_else"}).Refused(400, "price.unknown_price")
	w.EditCatalog("billing_prices", "pro-yearly", Body{"active": false}).OK()
	u.Checkout("pro-yearly").Refused(400, "price.unknown_price")
}

func TestThePortalWorksOnAnAccountWithoutAConfiguration(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Post("/api/billing/portal", nil).Refused(404, "subscription.not_found")
	u.Buy("pro-monthly")
	for range 2 {
		w.Guest.Get(u.Post("/api/billing/portal", nil).OK().Value("url")).OK()
	}
	Equal(t, "configurations", len(created(w, "/v1/billing_portal/configurations")), 1)
}
