// Package polar sells through Polar, which is the merchant of record. Events only say what to read again.
// A price's id here is that of a Polar product, since a product there has one interval.
package polar

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/wire"
)

// Name is the provider's name in billing_prices.
const Name = "polar"

const (
	liveAPI    = "https://api.polar.sh"
	sandboxAPI = "https://sandbox-api.polar.sh"
)

// Config holds the POLAR_* variables.
type Config struct {
	AccessToken   string
	WebhookSecret string
	// APIURL is empty for live sales, and https://sandbox-api.polar.sh for Polar's own sandbox.
	APIURL string
	// APIVersion is empty for Polar's current one. Polar removes each after about half a year.
	APIVersion string
}

// Provider is the adapter.
type Provider struct {
	config Config
	client *http.Client
	host   *provider.Host
}

var (
	oneWord    = regexp.MustCompile(`^[!-~]+$`)
	apiVersion = regexp.MustCompile(`^(\d{4}-\d{2})?$`)
)

// New checks the settings without using the network. Webhooks are refused until there is a secret for them.
func New(config Config) (*Provider, error) {
	switch token := config.AccessToken; {
	case token == "":
		return nil, errors.New("POLAR_ACCESS_TOKEN is missing, and other Polar variables are set")
	case strings.HasPrefix(token, "whsec_"), strings.HasPrefix(token, "polar_whs_"):
		return nil, errors.New("POLAR_ACCESS_TOKEN holds a webhook secret, which belongs in POLAR_WEBHOOK_SECRET")
	case !oneWord.MatchString(token):
		return nil, errors.New("POLAR_ACCESS_TOKEN must be one word, which starts with polar_oat_")
	case strings.HasPrefix(config.WebhookSecret, "polar_oat_"):
		return nil, errors.New("POLAR_WEBHOOK_SECRET holds an access token, which belongs in POLAR_ACCESS_TOKEN")
	case !apiVersion.MatchString(config.APIVersion):
		return nil, errors.New("POLAR_API_VERSION must be empty, or a version such as 2026-10")
	}
	config.APIURL = strings.TrimSuffix(strings.TrimRight(cmp.Or(config.APIURL, liveAPI), "/"), "/v1")
	return &Provider{config: config, client: wire.NewClient()}, nil
}

// Name implements provider.Provider.
func (*Provider) Name() string { return Name }

// Attach implements provider.Hosted.
func (p *Provider) Attach(host *provider.Host) { p.host = host }

// GivesTrials implements provider.TrialGiver.
func (*Provider) GivesTrials() {}

// CanSell implements provider.Provider.
func (*Provider) CanSell(price provider.Price) bool { return isID(price.ProviderPriceID) }

// SellsPerSeat implements provider.SeatSeller. Only a seat-based price takes a quantity.
func (*Provider) SellsPerSeat(theirs provider.Price) bool { return theirs.PerSeat }

// CustomersPerSecond implements provider.Pacer. A read is five calls, of the 500 a minute that Polar allows, or 100 in its sandbox.
func (p *Provider) CustomersPerSecond() float64 {
	if p.config.APIURL == sandboxAPI {
		return 0.2
	}
	return 1
}

var uuid = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

func isID(text string) bool { return uuid.MatchString(text) }

func refuse(subject, code, format string, args ...any) *provider.Error {
	return &provider.Error{Subject: subject, Code: code, Message: fmt.Sprintf(format, args...)}
}
