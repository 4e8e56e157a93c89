package hooks_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/mails"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func addRoutes(patterns ...string) func(*World) {
	return func(w *World) {
		w.Attach = func(app core.App, _ *billing.Service) {
			app.OnServe().Bind(&hook.Handler[*core.ServeEvent]{Priority: 5000, Func: func(e *core.ServeEvent) error {
				for _, pattern := range patterns {
					method, path, _ := strings.Cut(pattern, " ")
					e.Router.Route(method, path, func(e *core.RequestEvent) error { return e.String(200, "the app's") })
				}
				return e.Next()
			}})
		}
	}
}

func madeWay(w *World) string { return fmt.Sprint(w.Engine().Findings()) }

func TestTheAppsRoutesStay(t *testing.T) {
	for pattern, request := range map[string]string{
		"POST /api/stripe/webhook":           "POST /api/stripe/webhook",
		" /api/billing/checkout":             "POST /api/billing/checkout",
		"POST /api/{provider}/webhook/{$}":   "POST /api/stripe/webhook/",
		"POST /api/{provider}/{action}":      "POST /api/billing/checkout",
		"POST /api/billing/{action}":         "POST /api/billing/portal",
		" /api/billing/{rest...}":            "GET /api/billing/me",
		"GET /api/billing/checkout/{other}":  "GET /api/billing/checkout/1",
		"GET /api/billing/{thing}/latest":    "GET /api/billing/checkout/latest",
		"POST /api/plugins/forms/{action}":   "POST /api/plugins/forms/cancel",
		"GET /api/links/{id}/{picture}":      "GET /api/links/1/qr",
		"DELETE /api/billing/team/{a}/{b}":   "DELETE /api/billing/team/members/1",
		"GET /api/billing/checkout/featured": "GET /api/billing/checkout/featured",
	} {
		w := New(t, addRoutes(pattern))
		method, path, _ := strings.Cut(request, " ")
		Equal(t, pattern, w.Guest.Do(method, path, nil).Text, "the app's")
		if !strings.HasSuffix(pattern, "featured") && !strings.HasSuffix(pattern, "{$}") {
			Contains(t, "doctor", madeWay(w), "route "+strings.TrimSpace(pattern)+" stays")
		}
		w.SignUp("user").Get("/api/pockettill/billing/me").OK()
	}
}

func TestAFallbackOfTheAppsTakesNothingOfBillings(t *testing.T) {
	w := New(t, addRoutes(" /api/{rest...}", "GET /{name}"))
	u := w.SignUp("user")
	u.Me()
	Equal(t, "findings", madeWay(w), "[]")
	u.Post(linksPath, Body{"url": "example.com", "slug": "alice"}).Refused(400, "slug.slug_reserved")
	w.Guest.Get("/" + u.Link().OK().Value("slug")).Is(302)
}

func TestProvidersAreGivenAnAddressThatReachesBilling(t *testing.T) {
	w := New(t, addRoutes("POST /api/stripe/webhook", "POST /api/payplus/webhook", " /api/plugins/billing/callback"))
	endpoint, err := w.Engine().Sales().Provider("stripe").(*stripe.Provider).SetUpEndpoint(t.Context(), true)
	w.Must(err)
	Equal(t, "Stripe's endpoint", endpoint.What, "webhook endpoint "+w.URL+"/api/pockettill/stripe/webhook")

	u := w.SignUp("user")
	back := w.Pay(u.Checkout("csv-export-monthly").OK().Value("url"), sandbox.Payment{Email: u.Email})
	w.Deliver()
	u.Me().Has("addons.0=csv-export")
	w.Guest.Get(back).Is(303)
}

func TestWhatAHookWritesAndBillingCannotFollowIsIgnoredAndReported(t *testing.T) {
	w := New(t, func(w *World) {
		w.Attach = func(app core.App, _ *billing.Service) {
			app.OnRecordCreateRequest("users").BindFunc(func(e *core.RecordRequestEvent) error {
				e.Record.Load(Body{"subscription_status": "trial", "current_period_end": "2031-01-01", "token_balance": 50})
				return e.Next()
			})
		}
	})
	u := w.SignUp("user")
	u.Is("free", "free").Has("tokens=50")
	w.Admin.Post(Records("users"), Body{"email": "made@example.com", "password": Password, "passwordConfirm": Password}).OK().Has("subscription_status=free")
	w.Admin.Patch(u.Path(), Body{"subscription_status": "trial"}).Is(400)

	save := func(values Body) error {
		record, err := w.App.FindRecordById("users", u.ID)
		w.Must(err)
		record.Load(values)
		return w.App.Save(record)
	}
	u.Buy("pro-monthly")
	w.Must(save(Body{"name": "Kept", "subscription_status": "free", "cancel_at_period_end": true, "stripe_subscription_id": "sub_other"}))
	u.Is("pro", "pro").Has("cancelAtPeriodEnd=false")
	u.Record().Has("name=Kept")
	Equal(t, "a spend of half a token fails", save(Body{"token_balance": 49.5}) != nil, true)

	audit, err := w.Engine().Reports().Audit()
	w.Must(err)
	for _, want := range []string{"subscription_status, 3 in all", "still charged", "cancel_at_period_end, 1 in all", "$billing.grant"} {
		Contains(t, "doctor", fmt.Sprint(audit), want)
	}
	w.Healthy()
}

func TestAUserIsLinkedToACustomer(t *testing.T) {
	w := New(t)
	u, other, own, staff := w.SignUp("user"), w.SignUp("other"), w.SignUp("own"), w.Staff()
	sell := func() (customer, subscription string) {
		customer = staff.Act("customers", "email=accounts@example.com")
		return customer, staff.Subscribe(u, "price_pro_monthly", "customer="+customer)
	}
	link := func(u *User, seller, id string) *Reply {
		return w.Admin.Post("/api/billing/admin/customers/"+u.Email+"/link", Body{"provider": seller, "reference": id})
	}
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	customer, subscription := sell()
	link(u, "stripe", "cus_typo").Refused(404, "reference.not_found")
	link(u, "digistore24", "TYPO").Refused(404, "reference.not_found")
	link(u, "paypal", customer).Refused(503, "provider.no_provider")
	link(u, "stripe", subscription).OK().Has("state.plan=pro")
	link(u, "stripe", customer).OK()
	link(other, "stripe", customer).Refused(409, "checkout.already_claimed")

	// So does an app's own checkout, which stores the customer that it has made.
	customer, _ = sell()
	record, err := w.App.FindRecordById("users", own.ID)
	w.Must(err)
	record.Set("stripe_customer_id", customer)
	w.Must(w.App.Save(record))
	own.Record().Has("stripe_customer_id=" + customer)
	w.Deliver()
	own.Is("pro", "pro")
	w.Healthy()
}

func TestBillingsPagesMakeWayForTheAppsSite(t *testing.T) {
	const page = `<meta name="pockettill" content="{}">`
	built := fstest.MapFS{"index.html": {Data: []byte(page)}, "404.html": {}, "pricing.html": {Data: []byte("built")}, "verify.html": {}, "_billing/_app/immutable/a.js": {}}
	public := fstest.MapFS{"imprint.html": {Data: []byte("imprint")}}
	w := New(t, func(w *World) { w.Config.Pages, w.Config.Public, w.Config.IndexFallback = built, public, true })
	u := w.SignUp("user")
	serves := func(texts map[string]string) {
		t.Helper()
		for path, text := range texts {
			Contains(t, path, w.Guest.Get(path).OK().Text, text)
		}
	}
	returnsTo := func() string {
		return w.Pay(u.Checkout("tokens-100").OK().Value("url"), sandbox.Payment{Email: u.Email})
	}
	verifiesAt := func() string {
		record, err := w.App.FindRecordById("users", u.ID)
		w.Must(err)
		w.Must(mails.SendRecordVerification(w.App, record))
		return w.Mails(u.Email)[len(w.Mails(u.Email))-1].HTML
	}
	serves(map[string]string{"/imprint": "imprint", "/imprint.html": "imprint", "/pricing": "built", "/": "&#34;users&#34;:&#34;users&#34;"})
	u.Post(linksPath, Body{"url": "example.com", "slug": "imprint"}).Refused(400, "slug.slug_reserved")

	public["index.html"] = &fstest.MapFile{Data: []byte("own")}
	serves(map[string]string{"/pricing": "own", "/imprint": "own", "/_billing/pricing": "built", "/_billing/_app/immutable/a.js": ""})
	Contains(t, "doctor", madeWay(w), "BILLING_PAGES_URL=/_billing")
	Contains(t, "the mail", verifiesAt(), "/_/#/auth/confirm-verification/")
	Contains(t, "the return", returnsTo(), w.URL+"/checkout/success?")

	w.Config.Env["BILLING_PAGES_URL"] = "/_billing/"
	w.Restart()
	Equal(t, "findings", madeWay(w), "[]")
	Contains(t, "the mail", verifiesAt(), w.URL+"/_billing/verify?token=")
	Contains(t, "the return", returnsTo(), w.URL+"/_billing/checkout/success?")

	public["checkout/success.html"], public["pricing.html"] = &fstest.MapFile{}, &fstest.MapFile{Data: []byte("copied")}
	serves(map[string]string{"/pricing": "own"})
	public["_app/version.json"] = &fstest.MapFile{Data: []byte(`{"version":"pockettill"}`)}
	serves(map[string]string{"/pricing": "copied", "/": "own"})
}
