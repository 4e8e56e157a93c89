package hooks_test

import (
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/hooks"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAWrongSettingIsNamedAndNeverShown(t *testing.T) {
	const stripe = "STRIPE_SECRET_KEY=sk_test_SECRET STRIPE_WEBHOOK_SECRET=whsec_SECRET "
	for variables, want := range map[string]string{
		stripe + "PUBLIC_STRIPE_PUBLISHABLE_KEY=pk_live_SECRET":           "STRIPE_SECRET_KEY is a test key and PUBLIC_STRIPE_PUBLISHABLE_KEY a live key",
		stripe + "PUBLIC_STRIPE_PUBLISHABLE_KEY=sk_test_SECRET":           "PUBLIC_STRIPE_PUBLISHABLE_KEY holds a secret key",
		stripe + "STRIPE_WEBHOOK_SECRET=whsec_":                           "STRIPE_WEBHOOK_SECRET must be",
		stripe + "STRIPE_PRICE_MONTHLY=prod_1":                            "STRIPE_PRICE_MONTHLY holds a product id",
		stripe + "STRIPE_PRICE_MONTHLY=price_1 PRICE_PRO_MONTHLY=price_2": "name different prices",
		stripe + "STRIPE_PRICE_YEARLY=sk_live_SECRET":                     "STRIPE_PRICE_YEARLY holds a Stripe key",
		"STRIPE_SECRET_KEY=whsec_SECRET":                                  "belongs in STRIPE_WEBHOOK_SECRET",
		"STRIPE_SECRET_KEY=pk_test_SECRET":                                "belongs in PUBLIC_STRIPE_PUBLISHABLE_KEY",
		"STRIPE_WEBHOOK_SECRET=whsec_SECRET":                              "STRIPE_SECRET_KEY is missing",
		"STRIPE_PRICE_MONTHLY=price_1":                                    "STRIPE_SECRET_KEY is missing",
		"DIGISTORE24_API_KEY=SECRET":                                      "DIGISTORE24_IPN_SECRET is missing",
		"DIGISTORE24_IPN_SECRET=whsec_SECRET":                             "DIGISTORE24_IPN_SECRET holds a Stripe key",
		"DIGISTORE24_ALLOW_TEST=maybe":                                    "DIGISTORE24_ALLOW_TEST",
		"PAYPLUS_API_KEY=SECRET PAYPLUS_SECRET_KEY=SECRET":                "PAYPLUS_PAYMENT_PAGE_UID is missing",
		"STRIPE_API_KEY=sk_test_SECRET":                                   "STRIPE_API_KEY holds a Stripe key",
		"PUBLIC_APP_URL=example.com":                                      "PUBLIC_APP_URL",
		"BILLING_RETURN_URLS=https://a.example.com,b.example.com":         "BILLING_RETURN_URLS: entry 2",
		"BILLING_RETURN_URLS=javascript://":                               "BILLING_RETURN_URLS",
		"BILLING_TIMEZONE=Mars/Olympus":                                   "BILLING_TIMEZONE",
		"BILLING_GRACE_DAYS=a_week":                                       "BILLING_GRACE_DAYS",
	} {
		env := map[string]string{}
		for pair := range strings.FieldsSeq(variables) {
			name, value, _ := strings.Cut(pair, "=")
			env[name] = value
		}
		_, err := hooks.Register(core.NewBaseApp(core.BaseAppConfig{DataDir: t.TempDir()}), hooks.Config{Env: env})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "t_SECRET") || strings.Contains(err.Error(), "c_SECRET") {
			t.Errorf("%s: got %v, want %q", variables, err, want)
		}
	}
}

func TestServingNeedsTheWebhookSecret(t *testing.T) {
	w := New(t)
	delete(w.Config.Env, "STRIPE_WEBHOOK_SECRET")
	if err := w.TryRestart(); err == nil || !strings.Contains(err.Error(), "STRIPE_WEBHOOK_SECRET is missing") {
		t.Fatalf("got %v", err)
	}
}

func TestStartingNeedsNoNetwork(t *testing.T) {
	w := New(t, func(w *World) { w.Config.Env["STRIPE_PRICE_MONTHLY"] = "price_unknown" })
	Equal(t, "calls to providers", len(w.Box.Requests()), 0)
}
