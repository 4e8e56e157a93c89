package stripe_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stripe/stripe-go/v76/webhook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func event(id, eventType, customer string, live bool) string {
	return fmt.Sprintf(`{"id":%q,"type":%q,"livemode":%t,"api_version":"2031-01-01.future","data":{"object":{"id":"sub_1","customer":%q}}}`, id, eventType, live, customer)
}

func signature(body, secret string, at time.Time) string {
	return webhook.GenerateTestSignedPayload(&webhook.UnsignedPayload{Payload: []byte(body), Secret: secret, Timestamp: at}).Header
}

func send(w *World, body string) *Reply {
	return w.Guest.Do("POST", "/api/stripe/webhook", body, "Stripe-Signature", signature(body, w.Box.Env()["STRIPE_WEBHOOK_SECRET"], time.Now()))
}

func TestABadSignatureStoresNothing(t *testing.T) {
	w := New(t)
	body, secret := event("evt_1", "invoice.paid", "cus_1", false), w.Box.Env()["STRIPE_WEBHOOK_SECRET"]
	for _, header := range []string{"", "t=1,v1=00", signature(body, "whsec_other", time.Now()), signature(body, "", time.Now()),
		signature(body+" ", secret, time.Now()), signature(body, secret, time.Now().Add(-time.Hour))} {
		w.Guest.Do("POST", "/api/billing/stripe/webhook", body, "Stripe-Signature", header).Is(400)
	}
	send(w, strings.Repeat(" ", 1<<20)+body).Is(413)
	Equal(t, "stored events", w.SQL("SELECT count(*) FROM billing_events"), 0)
	w.Admin.Get("/api/billing/admin/overview").Has("refusedWebhooks.0.provider=stripe")
	send(w, strings.Repeat(" ", 1<<19)+body).OK()
	w.Admin.Get("/api/billing/admin/overview").Has("refusedWebhooks.#=0")
}

func TestEitherSecretIsAcceptedWhileOneIsRolled(t *testing.T) {
	w := New(t, func(w *World) {
		w.Config.Env["STRIPE_WEBHOOK_SECRET"] = "whsec_new, " + w.Config.Env["STRIPE_WEBHOOK_SECRET"]
	})
	body := event("evt_1", "payout.paid", "", false)
	send(w, body).OK()
	w.Guest.Do("POST", "/api/stripe/webhook", body, "Stripe-Signature", signature(body, "whsec_new", time.Now())).OK()
	Equal(t, "stored events", w.SQL("SELECT count(*) FROM billing_events WHERE status = 'done'"), 1)
}

func TestAnEventOfTheOtherModeIsFlaggedAndChangesNothing(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Pay("pro-monthly")
	send(w, event("evt_1", "invoice.paid", u.Record().Value("stripe_customer_id"), true)).OK()
	w.Deliver()
	w.Admin.Post("/api/billing/admin/events/evt_1/replay", nil).OK().Has("status=flagged")
	u.Is("free", "free")
}

func TestEventsAtOnceAreAppliedOnceByTheWorkers(t *testing.T) {
	w := New(t, func(w *World) { w.Config.NoBackground = false })
	paid := make(chan string, 100)
	w.Till.OnPaymentReceived().BindFunc(func(e *billing.PaymentEvent) error {
		paid <- e.Product
		return e.Next()
	})
	u := w.SignUp("user")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Pay("pro-monthly")
	customer := u.Record().Value("stripe_customer_id")
	types := []string{"customer.subscription.updated", "customer.subscription.created", "invoice.paid", "invoice.payment_succeeded", "checkout.session.completed"}
	Equal(t, "statuses", AtOnce(40, func(i int) *Reply { return send(w, event(fmt.Sprint("evt_", i%5), types[i%5], customer, false)) }), map[int]int{200: 40})
	select {
	case product := <-paid:
		Equal(t, "product", product, "pro")
	case <-time.After(time.Minute):
		t.Fatal("no worker applied the events")
	}
	w.Deliver()
	u.Is("pro", "pro").Has("tokens=100")
	Equal(t, "stored events", w.SQL("SELECT count(*) FROM billing_events WHERE provider = 'stripe'"), 5)
	Equal(t, "further payment hooks", len(paid), 0)
}

// A second process, such as `billing reconcile`, shares the database and none of the locks.
func TestAnOlderReadInAnotherProcessCannotOverwriteANewer(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")

	read, release := make(chan struct{}), make(chan struct{})
	var once sync.Once
	other := w.SecondProcess(func(response *http.Response) {
		if response.Request.URL.Path == "/v1/invoices" {
			once.Do(func() { close(read); <-release })
		}
	})
	done := make(chan error)
	go func() { done <- other.Reconcile(t.Context(), billing.Reconciliation{Provider: stripe.Name, Rate: 1e6}) }()
	<-read
	u.Manage("cancel", nil).OK()
	close(release)
	w.Must(<-done)
	u.Me().Has("cancelAtPeriodEnd=true")
}

func TestAKeyNeverShowsInAReason(t *testing.T) {
	const key = "sk_test_wrongButSecret123"
	w := New(t, func(w *World) { w.Config.Env["STRIPE_SECRET_KEY"] = key })
	send(w, event("evt_1", "invoice.paid", "cus_1", false)).OK()
	w.Deliver()
	reason := w.SQL("SELECT reason FROM billing_events")
	Contains(t, "the reason", reason, "HTTP 401")
	if strings.Contains(reason, "sk_test_") || strings.Contains(reason, key[len(key)-4:]) {
		t.Fatalf("the reason shows a part of the key: %s", reason)
	}
}

func FuzzParseWebhook(f *testing.F) {
	const secret = "whsec_fuzz"
	provider, err := stripe.New(stripe.Config{SecretKey: "sk_test_1", WebhookSecrets: []string{secret}})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(event("evt_1", "invoice.paid", "cus_1", false))
	f.Add(`{"id":"evt_1","type":"charge.dispute.created","created":"2030-01-01","data":null}`)
	f.Fuzz(func(t *testing.T, body string) {
		if _, err := provider.ParseWebhook(http.Header{}, []byte(body)); err == nil {
			t.Fatal("an unsigned body was accepted")
		}
		parsed, err := provider.ParseWebhook(http.Header{"Stripe-Signature": {signature(body, secret, time.Now())}}, []byte(body))
		if err == nil && parsed.ID == "" {
			t.Fatal("an event without an id was accepted")
		}
	})
}
