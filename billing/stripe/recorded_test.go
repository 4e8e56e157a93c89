package stripe_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

type object = map[string]any

// recording is one customer's objects as Stripe's test mode returned them, by kind. They are from the test
// cassettes of github.com/pay-rails/pay (MIT), and are kept outside the repository.
func recording(t *testing.T, name string) map[string][]object {
	dir := os.Getenv("STRIPE_EXAMPLES")
	if dir == "" {
		t.Skip("STRIPE_EXAMPLES does not name a folder of recorded histories")
	}
	data, err := os.ReadFile(filepath.Join(dir, name+".json"))
	var objects []object
	if err == nil {
		err = json.Unmarshal(data, &objects)
	}
	if err != nil {
		t.Fatal(err)
	}
	byKind := map[string][]object{}
	for _, o := range objects {
		byKind[o["object"].(string)] = append(byKind[o["object"].(string)], o)
	}
	return byKind
}

// replay answers reads from a recording, newest first.
func replay(t *testing.T, recorded map[string][]object) string {
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		if in.Method != http.MethodGet {
			t.Errorf("reading a history caused %s %s", in.Method, in.URL.Path)
		}
		list := slices.Clone(recorded[strings.TrimSuffix(strings.TrimPrefix(in.URL.Path, "/v1/"), "s")])
		slices.Reverse(list)
		reply := object{"object": "list", "data": list}
		if strings.HasPrefix(in.URL.Path, "/v1/customers/") {
			reply = recorded["customer"][0]
		}
		// The recordings have prices only inside other objects.
		if strings.HasPrefix(in.URL.Path, "/v1/prices/") {
			out.WriteHeader(http.StatusNotFound)
			reply = object{"error": object{"type": "invalid_request_error", "code": "resource_missing"}}
		}
		_ = json.NewEncoder(out).Encode(reply)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

var recordings = map[string]struct {
	payments string
	me       []string
}{
	"plain":                   {"Pro 2500-0", []string{"tokens=100", "subscriptions.0.amount=2500"}},
	"coupon":                  {"Pro 1500-0", []string{"tokens=100", "subscriptions.0.amount=1500"}},
	"credit-note-refund":      {"Pro 2500-500", []string{"tokens=80"}},
	"monthly-to-yearly":       {"Pro 2500-0,Pro 22500-0", []string{"tokens=1200", "subscriptions.0.interval=year"}},
	"pause-and-resume":        {"Pro 2500-0", []string{"tokens=100", "subscriptions.0.paused=true"}},
	"plan-with-one-time-item": {"Pro 1000-0,500 tokens 1500-0", []string{"tokens=600"}},
	"quantity-ten":            {"Pro 25000-0", []string{"tokens=1000", "subscriptions.0.quantity=10", "subscriptions.0.amount=25000"}},
}

func TestRecordedHistories(t *testing.T) {
	for name, want := range recordings {
		t.Run(name, func(t *testing.T) {
			recorded := recording(t, name)
			created := time.Unix(int64(recorded["subscription"][0]["created"].(float64)), 0)
			w := NewEmpty(t)
			w.Must(Seed(w.Dir, created))
			w.Config.Env["STRIPE_API_URL"], w.Config.Now = replay(t, recorded), func() time.Time { return created.Add(time.Minute) }
			w.Restart()
			w.AddPrice("pro", "small-monthly", "stripe", "small-monthly", 2500, "month")
			w.AddPrice("pro", "small-annual", "stripe", "small-annual", 25000, "year")
			w.AddPrice("pro", "default", "stripe", "default", 1000, "month")
			w.AddPrice("tokens-500", "extra", "stripe", "price_1ILVZaKXBGcbgpbZQ26kgXWG", 1500, "once")
			u := w.SignUp("buyer")
			recorded["customer"][0]["metadata"] = object{"user_id": u.ID}
			for range 2 {
				w.Must(w.Engine().Sales().Receive(stripe.Name, provider.Event{Type: "invoice.paid", Reference: recorded["customer"][0]["id"].(string)}))
				w.Deliver()
			}
			u.Is("pro", "pro").Has(want.me...).Has("subscriptions.#=1", "subscriptions.0.currency=USD")
			Equal(t, "payments", w.SQL("SELECT group_concat(description || ' ' || amount || '-' || refunded) FROM billing_payments"), want.payments)
			w.Healthy()
		})
	}
}

// shapes notes the JSON type of every field, under the kind of object that holds it.
func shapes(into map[string]map[string]bool, path string, value any) {
	if o, isObject := value.(object); isObject && o["object"] != nil && o["object"] != "list" {
		path = o["object"].(string)
	} else if path != "" {
		if into[path] == nil {
			into[path] = map[string]bool{}
		}
		into[path][fmt.Sprintf("%T", value)] = true
	}
	switch value := value.(type) {
	case object:
		for key, field := range value {
			if key != "metadata" {
				if into[path+"."+key] == nil {
					into[path+"."+key] = map[string]bool{}
				}
				shapes(into, path+"."+key, field)
			}
		}
	case []any:
		for _, element := range value {
			shapes(into, path+"[]", element)
		}
	}
}

func TestTheSandboxSendsOnlyWhatStripeWasRecordedSending(t *testing.T) {
	theirs, ours := map[string]map[string]bool{}, map[string]map[string]bool{}
	for name := range recordings {
		for _, objects := range recording(t, name) {
			for _, o := range objects {
				shapes(theirs, "", o)
			}
		}
	}
	w := New(t)
	u, staff := w.SignUp("user"), w.Staff()
	sub := staff.Subscribe(u, "price_pro_monthly", "items[0][quantity]=10", "coupon=coupon_HALF", "add_invoice_items[0][price]=price_tokens_100")
	staff.Act("credit_notes", "invoice="+staff.LatestInvoice(sub).Value("id"), "amount=500", "refund_amount=500")
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	staff.Act("subscriptions/"+sub, "pause_collection[behavior]=void")
	for _, list := range []string{"customers", "subscriptions", "invoices", "charges", "credit_notes"} {
		for _, o := range staff.Get(list).OK().Body()["data"].([]any) {
			shapes(ours, "", o)
		}
	}

	// The recordings are of version 2022-11-15, which lacks these.
	newer := regexp.MustCompile(`^(subscription\.cancellation_details|invoice\.subscription_details)`)
	compared := 0
	for path, types := range ours {
		if theirs[path] == nil && !newer.MatchString(path) {
			t.Errorf("Stripe sends no %s", path)
		}
		delete(theirs[path], "<nil>")
		for kind := range types {
			if kind != "<nil>" && len(theirs[path]) > 0 && !theirs[path][kind] {
				t.Errorf("%s is a %s here and %v at Stripe", path, kind, theirs[path])
			}
			compared++
		}
	}
	Equal(t, "enough was compared", compared > 150, true)
}
