package sandbox_test

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/sandbox"
)

func TestStartRefusesOtherAddresses(t *testing.T) {
	_, err := sandbox.Start(sandbox.Config{Addr: ":0"})
	refused(t, err, "not a loopback address")
}

func TestStateAndClockSurviveARestart(t *testing.T) {
	for name, begin := range map[string]time.Time{"frozen": start, "real time": {}} {
		t.Run(name, func(t *testing.T) {
			config := sandbox.Config{Start: begin, Manual: true, StateFile: filepath.Join(t.TempDir(), "state.json")}
			r := newRigWith(t, config)
			r.AddDigistoreProduct("1", "Basic", 499, "eur", "month")
			sub := r.subscribe("price_basic", 0, sandbox.Payment{})
			must(r.Pay(r.orderForm("1"), sandbox.Payment{}))
			r.payplus("RecurringPayments/Add", r.storedCard(), object{"start_date": r.Now().Add(20 * day).Format(time.DateOnly)})
			page := r.payplusPage(object{"expiry_datetime": "20000", "more_info": "kept"})
			r.Advance(10 * day)
			before := r.Now()
			check(r.Close())

			r = newRigWith(t, config)
			equal(t, "clock", r.Now().Sub(before).Abs() < time.Minute, true)
			equal(t, "queued webhooks", len(r.deliveries()) > 0, true)
			equal(t, "subscription", r.subscription(sub.ID).CurrentPeriodEnd, sub.CurrentPeriodEnd)
			must(r.Pay(page, sandbox.Payment{}))
			r.Advance(22 * day)
			equal(t, "charges", r.amounts(), []int64{1000, 499, 4990, 2000, 1000, 499})
			equal(t, "reference", r.Charges(ada)[2].Item, "kept")
		})
	}
}

func TestWebhookFaults(t *testing.T) {
	r := newRig(t)
	queue := func(n int) (ids []string) {
		for range n {
			ids = append(ids, must(r.stripe.Customers.New(nil)).ID)
		}
		return ids
	}
	queue(1)
	r.refuse(true)
	equal(t, "refused", r.Flush(), 1)
	r.refuse(false)
	r.SetFaults(sandbox.Faults{Hold: true})
	equal(t, "held", r.Flush(), 1)
	r.SetFaults(sandbox.Faults{Duplicate: true})
	equal(t, "duplicated", len(r.deliveries()), 2)

	r.SetFaults(sandbox.Faults{Drop: true})
	queue(1)
	r.SetFaults(sandbox.Faults{Reorder: true})
	ids, got := queue(8), r.deliveries()
	equal(t, "all but the dropped", len(got), 8)
	equal(t, "in order", slices.EqualFunc(got, ids, func(d delivery, id string) bool { return strings.Contains(d.body, id) }), false)
}

func TestAPIFaults(t *testing.T) {
	r := newRig(t)
	customers := func() int { return len(r.stripe.Customers.List(nil).CustomerList().Data) }
	r.SetFaults(sandbox.Faults{Status: http.StatusTooManyRequests, Path: "/customers", Times: 1})
	must(r.stripe.Prices.Get("price_pro", nil))
	_, err := r.stripe.Customers.New(nil)
	refused(t, err, "rate_limit")
	equal(t, "after a 429", customers(), 0)

	r.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true})
	params := &stripe.CustomerParams{Email: new(ada), Params: stripe.Params{IdempotencyKey: new("once")}}
	_, err = r.stripe.Customers.New(params)
	if err == nil {
		t.Fatal("the connection was not cut")
	}
	equal(t, "after the cut", customers(), 1)
	r.SetFaults(sandbox.Faults{})
	must(r.stripe.Customers.New(params))
	equal(t, "after the retry", customers(), 1)
	params.Name = new("Ada")
	_, err = r.stripe.Customers.New(params)
	refused(t, err, "idempotency_error")
	equal(t, "first request", r.Requests()[0], sandbox.Request{Provider: "stripe", Method: http.MethodGet, Path: "/v1/prices/price_pro"})
}

func TestSenderRetriesAndLetsTheAppCallBack(t *testing.T) {
	r := newRigWith(t, sandbox.Config{})
	statuses, delivered := make(chan int, 2), make(chan struct{})
	statuses <- http.StatusInternalServerError
	statuses <- http.StatusOK
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		must(r.stripe.Prices.Get("price_pro", nil))
		w.WriteHeader(<-statuses)
		if len(statuses) == 0 {
			close(delivered)
		}
	}))
	defer app.Close()
	r.Connect(app.URL)
	must(r.stripe.Customers.New(nil))
	select {
	case <-delivered:
	case <-time.After(10 * time.Second):
		t.Fatal("the webhook was not retried")
	}
	equal(t, "undelivered", r.Flush(), 0)
}
