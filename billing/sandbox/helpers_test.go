package sandbox_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/client"

	"github.com/pockettill/pockettill/billing/sandbox"
)

const (
	day = 24 * time.Hour
	ada = "ada@example.com"
)

// start is in a month of 30 days.
var start = time.Date(2030, time.April, 1, 10, 0, 0, 0, time.UTC)

type delivery struct {
	path, body string
	header     http.Header
}

// rig is a sandbox connected to an app that records its webhooks.
type rig struct {
	*sandbox.Sandbox
	t      *testing.T
	app    string
	stripe *client.API

	mu       sync.Mutex
	received []delivery
	refusing bool
}

func newRig(t *testing.T) *rig { return newRigWith(t, sandbox.Config{Start: start, Manual: true}) }

func newRigWith(t *testing.T, config sandbox.Config) *rig {
	r := &rig{Sandbox: must(sandbox.Start(config)), t: t}
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.refusing {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		if request.Method == http.MethodPost {
			r.received = append(r.received, delivery{request.URL.Path, string(body), request.Header})
		}
		_, _ = io.WriteString(w, "OK")
	}))
	t.Cleanup(app.Close)
	t.Cleanup(func() { check(r.Close()) })
	r.app = app.URL
	r.Connect(app.URL)
	r.stripe = client.New(r.Env()["STRIPE_SECRET_KEY"], stripe.NewBackendsWithConfig(&stripe.BackendConfig{
		URL: new(r.URL()), MaxNetworkRetries: new(int64(0)), LeveledLogger: &stripe.LeveledLogger{},
	}))
	r.AddStripePrice("price_basic", 1000, "eur", "month")
	r.AddStripePrice("price_pro", 3000, "eur", "month")
	r.AddStripePrice("price_yearly", 9900, "eur", "year")
	r.AddStripePrice("price_pack", 500, "eur", "once")
	return r
}

func (r *rig) refuse(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refusing = on
}

// deliveries flushes, and returns what has arrived since the last call.
func (r *rig) deliveries() []delivery {
	r.Flush()
	r.mu.Lock()
	defer r.mu.Unlock()
	received := r.received
	r.received = nil
	return received
}

func (r *rig) amounts() (amounts []int64) {
	for _, c := range r.Charges(ada) {
		amounts = append(amounts, c.Amount)
	}
	return amounts
}

// call returns the status and body of one request, following redirects.
func call(method, url, body string, headers ...string) (int, string) {
	request := must(http.NewRequest(method, url, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response := must(http.DefaultClient.Do(request))
	defer func() { check(response.Body.Close()) }()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from %s", part, text)
		}
	}
}

func refused(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Fatalf("got error %v, want one about %q", err, reason)
	}
}
