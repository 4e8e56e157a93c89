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
	endpoint, err := provider.SetUpEndpoint(ctx, false)
	w.Must(err)
	postToStripe(w, "/v1/webhook_endpoints/"+endpoint.ID, "disabled=true")
	_, err = provider.SetUpEndpoint(ctx, false)
	w.Must(err)
}

// No release of stripe-mock has the pinned API version. The one closest before it checks everything but
// two newer parameters, and a recent one checks the requests that have those.
func TestStripesOwnSpecAcceptsEveryRequest(t *testing.T) {
	closest, recent := startMock(t, "STRIPE_MOCK"), startMock(t, "STRIPE_MOCK_RECENT")
	w := New(t, func(w *World) { w.Config.Env["STRIPE_PAYMENT_METHODS"] = "card,sepa_debit" })
	useEverything(w)

	calls := map[string]bool{}
	for _, request := range w.Box.Requests() {
		if request.Provider != stripe.Name {
			continue
		}
		calls[request.Method+" "+regexp.MustCompile(`/[a-z_]+_\w*[0-9A-Z]\w*|/(price|pockettill)_\w+`).ReplaceAllString(request.Path, "/{id}")] = true
		form, err := url.ParseQuery(request.Body)
		w.Must(err)
		check := func(mock *Client) {
			mock.Do(request.Method, request.Path+"?"+request.Query, form.Encode(), "Content-Type", "application/x-www-form-urlencoded").OK()
		}
		for _, newer := range []string{"managed_payments[enabled]", "api_version"} {
			if form.Has(newer) {
				check(recent)
				form.Del(newer)
			}
		}
		check(closest)
	}
	t.Log(slices.Sorted(maps.Keys(calls)))
	Equal(t, "kinds of call", len(calls), 33)
	closest.Do("POST", "/v1/customers", "emial=a", "Content-Type", "application/x-www-form-urlencoded").Is(400)
}
