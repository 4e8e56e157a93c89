// Package sandbox runs local stand-ins for Stripe, Digistore24, PayPlus and Polar.
// They speak the real protocols on loopback, host payment pages, send signed
// webhooks, and share a clock that a test can advance.
//
//	box, err := sandbox.Start(sandbox.Config{Manual: true})
//	defer box.Close()
//	// Start the app with box.Env() and box.Now, then:
//	box.Connect(appURL)
//	box.Pay(checkoutURL, sandbox.Payment{Email: "ada@example.com"})
//	box.Advance(31 * 24 * time.Hour)
//	box.Flush()
package sandbox

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/digistore24"
	"github.com/pockettill/pockettill/billing/sandbox/internal/payplus"
	"github.com/pockettill/pockettill/billing/sandbox/internal/polar"
	"github.com/pockettill/pockettill/billing/sandbox/internal/stripe"
	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// Config sets up a sandbox. The zero value works.
type Config struct {
	// Addr is a loopback address to listen on. The default is 127.0.0.1:0.
	Addr string
	// StateFile, if set, keeps the state and the clock over restarts.
	StateFile string
	// Start, if set, is where the clock starts, and only Advance moves it.
	// Otherwise the clock is real time plus what Advance has added.
	Start time.Time
	// Manual leaves webhooks queued until Flush. Otherwise they are sent at once and retried.
	Manual bool
}

// Sandbox is a running set of stand-ins. Its methods are safe for concurrent use.
type Sandbox struct {
	config Config
	url    string
	clock  clock
	server *http.Server
	sender *sender

	stopped    <-chan struct{}
	background sync.WaitGroup
	close      func() error

	mu        sync.Mutex // guards all below
	world     *world.World
	stripe    *stripe.StandIn
	digistore *digistore24.StandIn
	payplus   *payplus.StandIn
	polar     *polar.StandIn
	standIns  map[string]standIn
	faults    Faults
	requests  []Request
	unsaved   bool
}

// standIn is what the sandbox asks of each provider.
type standIn interface {
	// Mount adds the API, behind the first middleware, and the pages, behind the second.
	Mount(e *echo.Echo, api, pages echo.MiddlewareFunc)
	Mutates(r *http.Request) bool
	// Outage is the body of a 429 or 500.
	Outage(status int) any
	// Headers and Accepted run without the lock, so they read no state.
	Headers(webhookBody string) http.Header
	Accepted(status int, answer string) bool

	Due(id string)
	Pay(page *url.URL, p world.Payment) (returnURL string, err error)
	Retry(email string)
	Subscriptions(email string) []world.Subscription
	SetRenewing(subscriptionID string, on bool) error
	Refund(c *world.Charge, amount int64)
}

// Start listens and serves until Close.
func Start(config Config) (*Sandbox, error) {
	listener, err := listen(cmp.Or(config.Addr, "127.0.0.1:0"))
	if err != nil {
		return nil, fmt.Errorf("sandbox: %w", err)
	}
	w := world.New()
	w.URL = "http://" + listener.Addr().String()
	s := &Sandbox{
		config: config, url: w.URL, world: w,
		stripe: stripe.New(w), digistore: digistore24.New(w), payplus: payplus.New(w), polar: polar.New(w),
	}
	s.standIns = map[string]standIn{world.Stripe: s.stripe, world.Digistore24: s.digistore, world.PayPlus: s.payplus, world.Polar: s.polar}
	s.clock.frozen = !config.Start.IsZero()
	if s.clock.frozen {
		s.clock.set(config.Start)
	} else {
		// An app may outlive its sandbox, and must not see an id twice.
		w.Salt = rand.Text()
	}
	if err := s.load(); err != nil {
		return nil, errors.Join(err, listener.Close())
	}

	ctx, cancel := context.WithCancel(context.Background())
	s.stopped = ctx.Done()
	s.sender = newSender(ctx, s)
	w.OnWebhook = s.sender.admit
	s.server = &http.Server{Handler: s.routes(), ReadHeaderTimeout: 10 * time.Second}
	s.close = sync.OnceValue(func() error {
		cancel()
		err := s.server.Close()
		s.background.Wait()
		s.sender.client.CloseIdleConnections()
		return errors.Join(err, s.save())
	})
	s.background.Go(func() { _ = s.server.Serve(listener) })
	s.background.Go(s.keepTime)
	if !config.Manual {
		s.background.Go(s.sender.run)
	}
	return s, nil
}

func listen(addr string) (net.Listener, error) {
	host, _, err := net.SplitHostPort(addr)
	if err != nil {
		return nil, err
	}
	if !isLoopback(host) {
		return nil, fmt.Errorf("%s is not a loopback address", addr)
	}
	return net.Listen("tcp", addr)
}

func isLoopback(host string) bool {
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// Close stops the server and writes the state file. A second call does nothing.
func (s *Sandbox) Close() error { return s.close() }

// URL is the server's address, without a trailing slash.
func (s *Sandbox) URL() string { return s.url }

// Env returns the variables that point an app at the sandbox. The keys are fixed and fake.
func (s *Sandbox) Env() map[string]string {
	return map[string]string{
		"STRIPE_SECRET_KEY":        stripe.SecretKey,
		"STRIPE_WEBHOOK_SECRET":    stripe.WebhookSecret,
		"STRIPE_API_URL":           s.url,
		"DIGISTORE24_IPN_SECRET":   digistore24.Passphrase,
		"DIGISTORE24_API_KEY":      digistore24.APIKey,
		"DIGISTORE24_API_URL":      s.url + "/digistore24",
		"PAYPLUS_API_KEY":          payplus.APIKey,
		"PAYPLUS_SECRET_KEY":       payplus.SecretKey,
		"PAYPLUS_PAYMENT_PAGE_UID": payplus.PaymentPageUID,
		"PAYPLUS_TERMINAL_UID":     payplus.TerminalUID,
		"PAYPLUS_CASHIER_UID":      payplus.CashierUID,
		"PAYPLUS_API_URL":          s.url + "/payplus/api/v1.0/",
		"POLAR_ACCESS_TOKEN":       polar.AccessToken,
		"POLAR_WEBHOOK_SECRET":     polar.WebhookSecret,
		"POLAR_API_URL":            s.url + "/polar",
	}
}

// Connect says where the app is. Webhooks go to appURL + /api/<provider>/webhook,
// and Digistore24 buyers return to appURL + /checkout/success.
func (s *Sandbox) Connect(appURL string) {
	s.change(func() {
		s.world.AppURL = strings.TrimRight(appURL, "/")
		s.sender.appURLs[s.world.AppURL] = true
		for _, hook := range s.world.Outbox {
			hook.Failures, hook.NextTry = 0, time.Time{}
		}
	})
	s.sender.wake()
}

// read runs fn alone, after whatever real time has made due.
func (s *Sandbox) read(fn func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.playUntil(s.Now())
	fn()
}

// change is read for an fn whose effects the state file must keep.
func (s *Sandbox) change(fn func()) {
	s.read(func() {
		s.unsaved = true
		fn()
	})
}
