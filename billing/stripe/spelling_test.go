package stripe_test

import (
	"bufio"
	"context"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"testing"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func startMock(t *testing.T, variable string) *Client {
	path := os.Getenv(variable)
	if path == "" {
		t.Skip(variable + " is not set; make test installs stripe-mock and sets it")
	}
	// Without both addresses it would listen on every interface.
	mock := exec.CommandContext(t.Context(), path, "-http-addr", "127.0.0.1:", "-https-addr", "127.0.0.1:")
	out, err := mock.StdoutPipe()
	if err == nil {
		err = mock.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = mock.Wait() })
	lines := bufio.NewScanner(out)
	for lines.Scan() {
		if match := regexp.MustCompile(`HTTP at address: (\S+)`).FindStringSubmatch(lines.Text()); match != nil {
			go func() {
				for lines.Scan() {
				}
			}()
			return &Client{T: t, URL: "http://" + match[1], HTTP: NewHTTPClient(), Token: "Bearer sk_test_123"}
		}
	}
	t.Fatal("stripe-mock did not start")
	return nil
}

// useEverything makes each call that the adapter has, but those that page through embedded lists.
func useEverything(w *World) {
	ctx, provider := context.Background(), w.Engine().Sales().Provider(stripe.Name).(*stripe.Provider)
	u := w.SignUp("user")
	u.Post("/api/billing/checkout", Body{"price": "basic-monthly", "locale": "de"}).OK()
	w.EditCatalog("billing_prices", "pro-monthly", Body{"trial_days": 3}).OK()
	u.Buy("pro-monthly", sandbox.Payment{PromotionCode: "HALF"})
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	u.Manage("cancel", nil).OK()
	u.Manage("resume", nil).OK()
	w.Pass(4 * Day)
	u.Manage("change", Body{"price": "pro-yearly", "preview": true}).OK()
	w.Box.Decline(u.Email, true)
	u.Manage("change", Body{"price": "pro-yearly"}).Is(402)
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Box.Decline(u.Email, false)
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	subscription := w.Box.Subscriptions(u.Email)[0].ID
	w.Must(w.Box.CancelAtProvider(subscription))
	u.Manage("resume", nil).OK()
	u.Post("/api/billing/portal", Body{"locale": "it"}).OK()
	payAsGuest(w, Body{"plan": "tokens-100", "email": "guest@example.com"}, sandbox.Payment{Email: "guest@example.com"})
	page, err := w.Box.PaymentLink("price_tokens_100", u.ID, nil)
	w.Must(err)
	w.Pay(page, sandbox.Payment{Email: u.Email})
	w.Must(w.Box.Dispute(u.Charges()[2].ID))
	w.Deliver()
	w.Must(w.Till.Reconcile(ctx, billing.Reconciliation{Provider: stripe.Name, Recent: true, Rate: 1e6}))
	w.Reconcile()
	u.Delete(u.Path()).Is(204)
	w.Deliver()

	_, err = provider.SetUpPrice(ctx, billing.Product{Slug: "new", Name: "New", Description: "Text"}, billing.Price{Slug: "new", Amount: 100, Currency: "EUR", Interval: billing.Month}, false)
	w.Must(err)
	provider.Diagnose(ctx)
	endpoint, err := provider.SetUpEndpoint(ctx, false)
	w.Must(err)
	postToStripe(w, "/v1/webhook_endpoints/"+endpoint.ID, "disabled=true")
	_, err = provider.SetUpEndpoint(ctx, false)
	w.Must(err)
}

// useWhatStaffCause makes the calls that only tax and the merchant's own sales lead to.
func useWhatStaffCause(w *World) {
	ctx, u, staff := context.Background(), w.SignUp("company"), w.Staff()
	w.Config.Env["STRIPE_TAX"] = "automatic"
	w.Restart()
	w.AddStripePrice("extra-links", "links-monthly", 300, "month")
	for _, price := range []string{"price_basic_monthly", "price_pro_monthly", "price_tokens_100", "price_links_monthly"} {
		_, _, err := adapter(w).SetUpTax(ctx, billing.Price{ProviderPriceID: price, TaxBehavior: "exclusive"}, false)
		w.Must(err)
	}
	staff.Act("tax/registrations", "country=DE", "active_from=now", "country_options[de][type]=standard")
	adapter(w).Diagnose(ctx)
	sub := staff.Subscribe(u, "price_basic_monthly", "price_links_monthly", "billing_mode[type]=flexible", "automatic_tax[enabled]=true", "coupon=coupon_HALF")
	staff.Act("credit_notes", "invoice="+staff.LatestInvoice(sub).Value("id"), "amount=10", "refund_amount=10")
	u.ManageOf("basic", "change", Body{"price": "pro-monthly", "preview": true}).OK()
	u.ManageOf("extra-links", "cancel", nil).OK()
	u.Checkout("tokens-100").OK()
	u.Post("/api/billing/portal", nil).OK()
	w.Admin.Patch(u.Path(), Body{"email": "moved@example.com", "verified": true}).OK()
	w.Deliver()
	w.Config.Env["STRIPE_TAX"] = "managed"
	w.Restart()
	w.SignUp("managed").Checkout("pro-monthly").OK()
	w.Admin.Delete(u.Path()).Is(204)
	w.Deliver()
}

// No release of stripe-mock has the pinned API version. The one closest before it checks everything but
// the newer calls and parameters, and a recent one checks those.
func TestStripesOwnSpecAcceptsEveryRequest(t *testing.T) {
	closest, recent := startMock(t, "STRIPE_MOCK"), startMock(t, "STRIPE_MOCK_RECENT")
	w := New(t, func(w *World) { w.Config.Env["STRIPE_PAYMENT_METHODS"] = "card,sepa_debit" })
	useEverything(w)
	useWhatStaffCause(w)

	newerCall, newer := regexp.MustCompile(`create_preview|/tax/`), regexp.MustCompile(`managed_payments|api_version|\[discounts\]|billing_mode`)
	dropped := regexp.MustCompile(`iterations|^coupon$`)
	calls := map[string]bool{}
	for _, request := range w.Box.Requests() {
		if request.Provider != stripe.Name {
			continue
		}
		calls[request.Method+" "+regexp.MustCompile(`/[a-z_]+_\w*[0-9A-Z]\w*|/(price|prod|txr|pockettill)_\w+`).ReplaceAllString(request.Path, "/{id}")] = true
		form, err := url.ParseQuery(request.Body)
		w.Must(err)
		check := func(mock *Client, without *regexp.Regexp) {
			sent := maps.Clone(form)
			maps.DeleteFunc(sent, func(key string, _ []string) bool { return without.MatchString(key) })
			mock.Do(request.Method, request.Path+"?"+request.Query, sent.Encode(), "Content-Type", "application/x-www-form-urlencoded").OK()
		}
		if newerCall.MatchString(request.Path) || slices.ContainsFunc(slices.Collect(maps.Keys(form)), newer.MatchString) {
			check(recent, dropped)
		}
		if !newerCall.MatchString(request.Path) {
			check(closest, newer)
		}
	}
	t.Log(slices.Sorted(maps.Keys(calls)))
	Equal(t, "kinds of call", len(calls), 48)
	closest.Do("POST", "/v1/customers", "emial=a", "Content-Type", "application/x-www-form-urlencoded").Is(400)
}
