// Package stripe sells through Stripe Checkout. Events only name a customer; the state is always read
// again through the pinned API version, so neither their order nor their version matters.
package stripe

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	api "github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/client"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/wire"
)

// Name is the provider's name in billing_prices.
const Name = "stripe"

// Mirror names the users fields that show Stripe's ids.
var Mirror = provider.Mirror{CustomerField: "stripe_customer_id", SubscriptionField: "stripe_subscription_id"}

// Config holds the STRIPE_* variables.
type Config struct {
	SecretKey      string
	PublishableKey string
	// WebhookSecrets are all accepted, so that one can be rolled.
	WebhookSecrets []string
	// PaymentMethods is empty for those chosen in Stripe's dashboard.
	PaymentMethods []string
	APIURL         string
	// Tax is off (or empty), automatic for Stripe Tax, or managed for Stripe as the merchant of record.
	Tax string
}

// Provider is the adapter.
type Provider struct {
	config Config
	live   bool
	api    *client.API
	host   *provider.Host
}

var (
	secretKey      = regexp.MustCompile(`^[sr]k_(test|live)_\w+$`)
	publishableKey = regexp.MustCompile(`^pk_(test|live)_\w+$`)
	anyKey         = regexp.MustCompile(`([sr]k_(?:test|live))_[\w*]+`)
)

// New checks the keys without using the network. Webhooks are refused until there is a secret for them.
func New(config Config) (*Provider, error) {
	secret := secretKey.FindStringSubmatch(config.SecretKey)
	if secret == nil {
		return nil, misplaced("STRIPE_SECRET_KEY", config.SecretKey, "sk_test_ or sk_live_")
	}
	if config.PublishableKey != "" {
		publishable := publishableKey.FindStringSubmatch(config.PublishableKey)
		if publishable == nil {
			return nil, misplaced("PUBLIC_STRIPE_PUBLISHABLE_KEY", config.PublishableKey, "pk_test_ or pk_live_")
		}
		if publishable[1] != secret[1] {
			return nil, fmt.Errorf("STRIPE_SECRET_KEY is a %s key and PUBLIC_STRIPE_PUBLISHABLE_KEY a %s key; use one mode", secret[1], publishable[1])
		}
	}
	for _, webhookSecret := range config.WebhookSecrets {
		if len(webhookSecret) <= len("whsec_") || !strings.HasPrefix(webhookSecret, "whsec_") {
			return nil, misplaced("STRIPE_WEBHOOK_SECRET", webhookSecret, "whsec_")
		}
	}

	config.Tax = cmp.Or(strings.ToLower(config.Tax), taxOff)
	if !slices.Contains([]string{taxOff, taxAutomatic, taxManaged}, config.Tax) {
		return nil, errors.New("STRIPE_TAX must be off, automatic or managed")
	}

	backend := &api.BackendConfig{
		HTTPClient:      wire.NewClient(),
		EnableTelemetry: new(false),
		LeveledLogger:   &api.LeveledLogger{Level: api.LevelNull},
		// The inbox retries, after looking at what the first try did.
		MaxNetworkRetries: new(int64(0)),
	}
	if config.APIURL != "" {
		backend.URL = &config.APIURL
	}
	backends := &api.Backends{API: api.GetBackendWithConfig(api.APIBackend, backend)}
	return &Provider{config: config, live: secret[1] == "live", api: client.New(config.SecretKey, backends)}, nil
}

// misplaced says what a variable holds instead, without showing the value.
func misplaced(variable, value, prefix string) error {
	holds := map[string]string{
		"sk": "a secret key, which belongs in STRIPE_SECRET_KEY", "rk": "a restricted key, which belongs in STRIPE_SECRET_KEY",
		"pk":    "a publishable key, which belongs in PUBLIC_STRIPE_PUBLISHABLE_KEY",
		"whsec": "a webhook secret, which belongs in STRIPE_WEBHOOK_SECRET",
		"price": "a price id, which belongs in STRIPE_PRICE_MONTHLY or STRIPE_PRICE_YEARLY",
	}
	kind, _, _ := strings.Cut(value, "_")
	switch what := holds[kind]; {
	case value == "":
		return fmt.Errorf("%s is missing, and other Stripe variables are set", variable)
	case what != "" && !strings.HasSuffix(what, variable):
		return fmt.Errorf("%s holds %s", variable, what)
	default:
		return fmt.Errorf("%s must be one word that starts with %s", variable, prefix)
	}
}

// Name implements provider.Provider.
func (*Provider) Name() string { return Name }

// KeyMode is all that may be shown of the secret key: sk_test, sk_live, rk_test or rk_live.
func (p *Provider) KeyMode() string { return p.config.SecretKey[:len("sk_test")] }

// Attach implements provider.Hosted.
func (p *Provider) Attach(host *provider.Host) { p.host = host }

// GivesTrials implements provider.TrialGiver.
func (*Provider) GivesTrials() {}

// SellsPerSeat implements provider.SeatSeller. Any flat price can be bought in a quantity.
func (*Provider) SellsPerSeat(provider.Price) bool { return true }

// CanSell implements provider.Provider.
func (*Provider) CanSell(price provider.Price) bool { return price.ProviderPriceID != "" }

// explain keeps what an admin needs of an error. Stripe's own text can hold a client secret or a part of the key.
func explain(err error) error {
	if forCaller, is := err.(*provider.Error); is {
		return forCaller
	}
	var refusal *api.Error
	if errors.As(err, &refusal) {
		err = fmt.Errorf("%s (HTTP %d, request %s)", refusal.Msg, refusal.HTTPStatusCode, refusal.RequestID)
	}
	if err == nil {
		return nil
	}
	return errors.New("stripe: " + anyKey.ReplaceAllString(err.Error(), "$1"))
}

func isMissing(err error) bool {
	var refusal *api.Error
	return errors.As(err, &refusal) && refusal.Code == api.ErrorCodeResourceMissing
}

func refusedWith(err error, statuses ...int) bool {
	var refusal *api.Error
	return errors.As(err, &refusal) && slices.Contains(statuses, refusal.HTTPStatusCode)
}

// refusedOver reports whether Stripe rejected a request and named a subject, given in lower case and with spaces.
func refusedOver(err error, subject string) bool {
	var refusal *api.Error
	return errors.As(err, &refusal) && refusal.HTTPStatusCode == http.StatusBadRequest &&
		strings.Contains(strings.ReplaceAll(strings.ToLower(refusal.Param+" "+refusal.Msg), "_", " "), subject)
}

func at(unix int64) time.Time {
	if unix == 0 {
		return time.Time{}
	}
	return time.Unix(unix, 0).UTC()
}

// Stripe counts these in hundredths although they have no minor unit, and ariary the other way round.
var inHundredths = []string{"isk", "ugx"}

func minorUnits(amount int64, currency api.Currency) int64 {
	switch {
	case slices.Contains(inHundredths, string(currency)):
		return amount / 100
	case currency == api.CurrencyMGA:
		return amount * 100
	default:
		return amount
	}
}

func stripeUnits(amount int64, currency api.Currency) int64 {
	switch {
	case slices.Contains(inHundredths, string(currency)):
		return amount * 100
	case currency == api.CurrencyMGA:
		return amount / 100
	default:
		return amount
	}
}

func code(currency api.Currency) string { return strings.ToUpper(string(currency)) }

type iterator interface {
	Next() bool
	Current() any
	Err() error
}

// all reads every page of a list, oldest first.
func all[T any](list iterator) ([]*T, error) {
	var items []*T
	for list.Next() {
		items = append(items, list.Current().(*T))
	}
	slices.Reverse(items)
	return items, list.Err()
}
