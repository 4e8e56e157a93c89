package stripe_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// taxed is a shop with STRIPE_TAX set, after set-up. Tax comes on top of the yearly price only.
func taxed(t *testing.T, mode string) (*World, *User) {
	w := New(t, func(w *World) { w.Config.Env["STRIPE_TAX"], w.Config.Env["STRIPE_PAYMENT_METHODS"] = mode, "card" })
	if mode == "automatic" {
		w.Staff().Act("tax/registrations", "country=DE", "active_from=now", "country_options[de][type]=standard")
	}
	w.EditCatalog("billing_prices", "pro-yearly", Body{"tax_behavior": "exclusive"}).OK()
	w.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
	products, err := w.Till.Catalog()
	w.Must(err)
	for _, product := range products {
		for _, price := range product.Prices {
			if price.Provider == stripe.Name {
				_, _, err := adapter(w).SetUpTax(t.Context(), price, false)
				w.Must(err)
			}
		}
	}
	w.Deliver()
	return w, w.SignUp("user")
}

func TestTaxIsCollectedAndKeptOutOfRevenue(t *testing.T) {
	for _, mode := range []string{"automatic", "managed"} {
		t.Run(mode, func(t *testing.T) {
			w, u := taxed(t, mode)
			catalog := w.Guest.Get("/api/billing/catalog").Text
			Equal(t, "prices by tax", []int{strings.Count(catalog, `"taxBehavior":"inclusive"`), strings.Count(catalog, `"taxBehavior":"exclusive"`)}, []int{6, 1})
			u.Buy("pro-yearly")
			u.Buy("tokens-100")
			payAsGuest(w, Body{"plan": "tokens-500"}, sandbox.Payment{Email: "guest@example.com"})
			w.Deliver()
			u.Is("pro", "pro").Has("tokens=1300", "subscriptions.0.amount=11781")
			Equal(t, "amounts and tax", w.SQL("SELECT group_concat(amount || '/' || tax, ' ') FROM billing_payments"), "11781/1881 500/80 2000/319")
			Contains(t, "a pack's receipt", w.SQL("SELECT receipt_url FROM billing_payments WHERE amount = 500"), "/stripe/invoice/")
			w.Admin.Get("/api/billing/admin/overview").OK().Has(fmt.Sprint("mrr.0.points.11.amount=", 9900/12))
			Contains(t, "what is in force", adapter(w).Diagnose(t.Context())[2].Message, "STRIPE_TAX is "+mode+": Stripe")
			for _, form := range created(w, "/v1/checkout/sessions") {
				asked := []string{form.Get("managed_payments[enabled]"), form.Get("billing_address_collection"), form.Get("tax_id_collection[enabled]")}
				Equal(t, "Managed Payments, address and tax id", asked, map[string][]string{"automatic": {"false", "required", "true"}, "managed": {"true", "", ""}}[mode])
			}
			w.Healthy()
		})
	}
}

func TestPlansChangeUnderTax(t *testing.T) {
	for _, mode := range []string{"automatic", "managed"} {
		t.Run(mode, func(t *testing.T) {
			w, u := taxed(t, mode)
			u.Buy("basic-monthly")
			w.Pass(15 * Day)
			w.Box.Decline(u.Email, true)
			u.Manage("change", Body{"price": "pro-monthly"}).Refused(402, "payment.payment_failed")
			w.Box.Decline(u.Email, false)
			w.Pass(30*Day + 12*time.Hour)
			u.Is("pro", "basic")
			u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK().Has("amountDue=250", "nextAmount=999")
			u.Manage("change", Body{"price": "pro-monthly"}).OK()
			u.Is("pro", "pro")
			u.Manage("change", Body{"price": "basic-monthly"}).OK()
			w.Pass(16 * Day)
			u.Is("pro", "basic")
			Equal(t, "amounts and tax", w.SQL("SELECT group_concat(amount || '/' || tax, ' ') FROM billing_payments"), "499/80 499/80 250/40 499/80")
			u.Manage("change", Body{"price": "pro-yearly", "preview": true}).OK().Has("nextAmount=11781")
			w.Healthy()
		})
	}
}

func TestAManagedChangeOfIntervalWaitsForItsInvoice(t *testing.T) {
	w, u := taxed(t, "managed")
	u.Buy("basic-monthly")
	w.Box.Decline(u.Email, true)
	page := u.Manage("change", Body{"price": "pro-yearly"}).Refused(402, "payment.payment_failed").Value("data.payment.params.url")
	w.Deliver()
	u.Is("pro", "basic").Has("tokens=0", "periodEnd=2030-05-10T10:00:00Z")
	w.Pay(page, sandbox.Payment{})
	w.Deliver()
	u.Is("pro", "pro").Has("tokens=1200")
	w.Healthy()
}

func TestThePortalLetsBuyersEditTheirTaxDetails(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("tokens-100")
	u.Post("/api/billing/portal", nil).OK()
	w.Staff().Get("billing_portal/configurations").Has("data.0.features.customer_update.enabled=false")
	w.Config.Env["STRIPE_TAX"] = "automatic"
	w.Restart()
	u.Post("/api/billing/portal", nil).OK()
	w.Staff().Get("billing_portal/configurations").Has("data.#=1", "data.0.features.customer_update.enabled=true",
		"data.0.features.customer_update.allowed_updates.0=address", "data.0.features.customer_update.allowed_updates.2=tax_id", "data.0.features.subscription_cancel.enabled=true")
	Contains(t, "doctor", adapter(w).Diagnose(t.Context())[2].Message, "no tax registration")

	w.Config.Env["STRIPE_TAX"] = "on"
	Contains(t, "a wrong value", fmt.Sprint(w.TryRestart()), "STRIPE_TAX must be off, automatic or managed")
}

func TestATrialShowsTheTaxThatWillBeAdded(t *testing.T) {
	w, u := taxed(t, "automatic")
	w.EditCatalog("billing_prices", "pro-yearly", Body{"trial_days": 7}).OK()
	u.Buy("pro-yearly")
	u.Me().Has("subscriptions.0.status=trialing", "subscriptions.0.amount=11781")
	w.Pass(8 * Day)
	Equal(t, "charges", u.Amounts(), []int{11781})
}

// refusing has Stripe answer some calls with a 400.
func refusing(w *World, message string, refuses func(*http.Request, int) bool) {
	var calls atomic.Int64
	w.Config.Env = w.Tap(func(response *http.Response) {
		if refuses(response.Request, int(calls.Load())) {
			calls.Add(1)
			body := `{"error":{"type":"invalid_request_error","message":"` + message + `"}}`
			response.StatusCode, response.Body = 400, io.NopCloser(strings.NewReader(body))
			response.Header.Del("Content-Length")
		}
	})
	w.Restart()
}

func TestWithoutTaxManagedPaymentsIsSwitchedOffInWhicheverWayStripeTakes(t *testing.T) {
	for refusals, want := range []string{"false", "", "false"} {
		w := New(t)
		refusing(w, "Managed Payments needs a newer version", func(r *http.Request, refused int) bool {
			return r.Method == "POST" && r.URL.Path == "/v1/checkout/sessions" && refused < refusals
		})
		w.SignUp("user").Checkout("pro-monthly").OK()
		forms := created(w, "/v1/checkout/sessions")
		Equal(t, "tries, and the last one's opt-out", []any{len(forms), forms[len(forms)-1].Get("managed_payments[enabled]")}, []any{refusals + 1, want})
	}
}

func TestAPreviewFallsBackOnANewerVersion(t *testing.T) {
	w := New(t)
	refusing(w, "Not in this version", func(r *http.Request, _ int) bool {
		return r.URL.Path == "/v1/invoices/upcoming" || r.URL.Path == "/v1/invoices/create_preview" && !strings.Contains(r.Header.Get("Stripe-Version"), "basil")
	})
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("change", Body{"price": "pro-yearly", "preview": true}).OK().Has("amountDue=8901")
}
