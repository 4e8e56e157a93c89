package providertest

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/digistore24"
	"github.com/pockettill/pockettill/billing/payplus"
	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
)

// service plays the sandbox as a Service.
type service struct {
	*sandbox.Sandbox
	mu       sync.Mutex
	webhooks []Webhook
}

func (s *service) ServeHTTP(out http.ResponseWriter, in *http.Request) {
	body, _ := io.ReadAll(in.Body)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.webhooks = append(s.webhooks, Webhook{in.Header, body})
	_, _ = out.Write([]byte("OK"))
}

func (s *service) Webhooks() (webhooks []Webhook) {
	s.Flush()
	s.mu.Lock()
	defer s.mu.Unlock()
	webhooks, s.webhooks = s.webhooks, nil
	return webhooks
}

func (s *service) Pay(page, email string) error {
	_, err := s.Sandbox.Pay(page, sandbox.Payment{Email: email})
	return err
}

func (s *service) Decline(email string) { s.Sandbox.Decline(email, true) }
func (s *service) Fail(status int)      { s.SetFaults(sandbox.Faults{Status: status}) }

func (s *service) Charges(email string) (charges []Charge) {
	for _, c := range s.Sandbox.Charges(email) {
		charges = append(charges, Charge{c.ID, c.Amount, c.Refunded})
	}
	return charges
}

func (s *service) Renewing(email string) int {
	return len(slices.DeleteFunc(s.Subscriptions(email), func(sub sandbox.Subscription) bool { return !sub.Renews }))
}

func openShop(t *testing.T, seller string) Shop {
	box, err := sandbox.Start(sandbox.Config{Start: time.Date(2030, 4, 10, 10, 0, 0, 0, time.UTC), Manual: true})
	if err != nil {
		t.Fatal(err)
	}
	played := &service{Sandbox: box}
	app := httptest.NewServer(played)
	t.Cleanup(func() { app.Close(); _ = box.Close() })
	box.Connect(app.URL)

	shop, env := Shop{Service: played, AppURL: app.URL}, box.Env()
	for name, value := range env {
		if strings.HasSuffix(name, "_KEY") || strings.HasSuffix(name, "_SECRET") || strings.HasSuffix(name, "_TOKEN") {
			shop.Secrets = append(shop.Secrets, value)
		}
	}
	for i, price := range []*provider.Price{&shop.Once, &shop.Monthly, &shop.Dearer, &shop.PerSeat} {
		*price = provider.Price{Amount: int64(i+1) * 500, Currency: "EUR", Interval: provider.Month, PerSeat: price == &shop.PerSeat}
		if price == &shop.Once {
			price.Interval = provider.Once
		}
		switch seller {
		case stripe.Name:
			price.ProviderPriceID = fmt.Sprint("price_", i)
			box.AddStripePrice(price.ProviderPriceID, price.Amount, "eur", string(price.Interval))
		case digistore24.Name:
			price.ProviderPriceID = fmt.Sprint(500100 + i)
			box.AddDigistoreProduct(price.ProviderPriceID, "Product", price.Amount, "EUR", string(price.Interval))
		case payplus.Name:
			price.Currency = "ILS"
		case polar.Name:
			price.ProviderPriceID = fmt.Sprintf("00000000-0000-4000-8000-%012d", i)
			box.AddPolarProduct(price.ProviderPriceID, "Product", price.Amount, "EUR", string(price.Interval), price.PerSeat)
		}
	}
	switch seller {
	case stripe.Name:
		shop.Adapter, err = stripe.New(stripe.Config{SecretKey: env["STRIPE_SECRET_KEY"], WebhookSecrets: []string{env["STRIPE_WEBHOOK_SECRET"]}, APIURL: env["STRIPE_API_URL"]})
	case digistore24.Name:
		shop.Adapter, err = digistore24.New(digistore24.Config{IPNSecret: env["DIGISTORE24_IPN_SECRET"], APIKey: env["DIGISTORE24_API_KEY"], APIURL: env["DIGISTORE24_API_URL"]})
	case polar.Name:
		shop.Adapter, err = polar.New(polar.Config{AccessToken: env["POLAR_ACCESS_TOKEN"], WebhookSecret: env["POLAR_WEBHOOK_SECRET"], APIURL: env["POLAR_API_URL"]})
	case payplus.Name:
		shop.Adapter, err = payplus.New(payplus.Config{APIKey: env["PAYPLUS_API_KEY"], SecretKey: env["PAYPLUS_SECRET_KEY"], PaymentPageUID: env["PAYPLUS_PAYMENT_PAGE_UID"],
			TerminalUID: env["PAYPLUS_TERMINAL_UID"], CashierUID: env["PAYPLUS_CASHIER_UID"], APIURL: env["PAYPLUS_API_URL"]})
	}
	if err != nil {
		t.Fatal(err)
	}
	return shop
}

func TestTheBuiltInAdaptersKeepTheContract(t *testing.T) {
	for _, seller := range []string{stripe.Name, digistore24.Name, payplus.Name, polar.Name} {
		t.Run(seller, func(t *testing.T) {
			Run(t, func(t *testing.T) Shop { return openShop(t, seller) })
		})
	}
}
