package stripe_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// reads counts the GET requests that Stripe gets while something happens.
func reads(t *testing.T, prepare func(*World), happen func(*World)) int64 {
	var count atomic.Int64
	w := New(t)
	w.Config.Env = w.Tap(func(response *http.Response) {
		if request := response.Request; request.Method == http.MethodGet && strings.HasPrefix(request.URL.Path, "/v1/") {
			count.Add(1)
		}
	})
	w.Restart()
	prepare(w)
	count.Store(0)
	happen(w)
	return count.Load()
}

func background(w *World, d, every time.Duration) {
	for range d / every {
		w.Box.Advance(every)
		w.Must(w.Engine().Sweep(context.Background()))
		w.Must(w.Till.Reconcile(context.Background(), billing.Reconciliation{Provider: stripe.Name, Recent: true, Rate: 1e6}))
		w.Deliver()
	}
}

// The figures are those in docs/stripe.md.
func TestTheReadsOfAnIdleMonth(t *testing.T) {
	const hours, days, prices = 30 * 24, 30, 13
	Equal(t, "reads", reads(t, func(w *World) {
		for i := range prices - 7 {
			w.AddStripePrice("tokens-100", fmt.Sprint("pack-", i), 100+i, "once")
		}
		background(w, time.Hour, time.Hour)
	}, func(w *World) { background(w, 30*Day, time.Hour) }), hours+days*prices)
}

func TestTheReadsOfOneSaleAndOneRenewal(t *testing.T) {
	var u *User
	warm := func(w *World) { u = w.SignUp("user"); background(w, time.Hour, time.Hour) }
	const eventLog = 1
	Equal(t, "reads of a sale", reads(t, warm, func(w *World) {
		checkout := u.Pay("pro-monthly")
		w.Deliver()
		u.Get("/api/billing/checkout/" + checkout).OK().Has("status=paid")
		background(w, time.Hour, time.Hour)
	})-eventLog, 11)
	Equal(t, "reads of a renewal", reads(t, func(w *World) {
		warm(w)
		u.Buy("pro-monthly")
		background(w, 30*Day-time.Hour, 30*Day-time.Hour)
	}, func(w *World) {
		w.Pass(time.Hour)
		background(w, time.Hour, time.Hour)
	})-eventLog, 10)
}

func TestTheReadsOfATabLeftOpenOnADebit(t *testing.T) {
	var u *User
	var checkout string
	Equal(t, "reads in three days", reads(t, func(w *World) {
		u = w.SignUp("user")
		checkout = u.Pay("pro-monthly", sandbox.Payment{Method: sandbox.SEPA})
		w.Deliver()
	}, func(w *World) {
		for range 3*Day/(3*time.Minute) - 1 {
			w.Box.Advance(3 * time.Minute)
			u.Get("/api/billing/checkout/" + checkout).OK().Has("status=processing")
		}
	}), 100)
}
