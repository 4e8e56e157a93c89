// Package digistore24 sells through the reseller Digistore24. Its IPN messages are folded into one ledger for each
// order, which gives the same result in any order of arrival and needs no API key.
package digistore24

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/wire"
)

// Name is the provider's name in billing_prices.
const Name = "digistore24"

// Mirror names the users fields that show the buyer's id and the order's.
var Mirror = provider.Mirror{CustomerField: "digistore_customer_id", SubscriptionField: "digistore_subscription_id"}

// Config holds the DIGISTORE24_* variables.
type Config struct {
	IPNSecret string
	// APIKey, if set, lets this server cancel, resume and reconcile.
	APIKey string
	// AllowTest lets orders in test mode, which cost nothing, grant access.
	AllowTest bool
	// APIURL, if set, serves the order form too.
	APIURL string
}

type adapter struct {
	config Config
	host   *provider.Host
}

// New returns the adapter. What it can do depends on whether there is an API key.
func New(config Config) (provider.Provider, error) {
	if config.IPNSecret == "" {
		return nil, errors.New("DIGISTORE24_IPN_SECRET is missing, and other Digistore24 variables are set")
	}
	config.APIURL = strings.TrimRight(config.APIURL, "/")
	if config.APIKey == "" {
		return &adapter{config: config}, nil
	}
	return &keyedProvider{adapter: adapter{config: config}, client: wire.NewClient()}, nil
}

func (*adapter) Name() string                      { return Name }
func (p *adapter) Attach(host *provider.Host)      { p.host = host }
func (*adapter) CanSell(price provider.Price) bool { return price.ProviderPriceID != "" }

// Checkout only builds a link. The buyer can edit it, so what is granted follows the product id that comes back.
func (p *adapter) Checkout(_ context.Context, order provider.Order) (provider.Checkout, error) {
	query := url.Values{"custom": {p.custom(order)}}
	name := strings.Fields(order.Name)
	if len(name) > 1 {
		query.Set("last_name", name[len(name)-1])
		name = name[:len(name)-1]
	}
	if len(name) > 0 {
		query.Set("first_name", strings.Join(name, " "))
	}
	if order.Email != "" {
		query.Set("email", order.Email)
	}
	form := cmp.Or(p.config.APIURL, "https://www.checkout-ds24.com") + "/product/" + url.PathEscape(order.Price.ProviderPriceID)
	return provider.Checkout{URL: form + "?" + query.Encode()}, nil
}

func (p *adapter) Read(_ context.Context, source provider.Source) (provider.Facts, error) {
	return p.read(source, nil)
}

// read adds the new messages, and what the API said if it was asked, to the order's ledger.
func (p *adapter) read(source provider.Source, polled *purchase) (provider.Facts, error) {
	var o order
	var buyer contact
	add := func() error {
		for _, event := range source.Events {
			if m, err := parseMessage([]byte(event.Payload)); err == nil {
				o.addMessage(m, event)
				buyer.take(m.get)
			}
		}
		if polled != nil {
			o.addPurchase(polled, p.host.Now())
			buyer.takePurchase(polled)
		}
		return nil
	}
	key, err := orderKey(source.Reference), error(nil)
	if source.DryRun || len(source.Events) == 0 && polled == nil {
		err = errors.Join(p.host.Load(key, &o), add())
	} else {
		err = p.host.Update(key, "", &o, add)
	}
	if err != nil {
		return provider.Facts{}, err
	}
	return p.facts(source.Reference, &o, buyer)
}

// Diagnose tells doctor what this set-up cannot do.
func (p *adapter) Diagnose(context.Context) []provider.Finding {
	return append(p.diagnoseTestMode(), provider.Finding{Check: "digistore24 key", Level: "warning",
		Message: "Without an API key, lost messages cannot be recovered and buyers cancel at Digistore24.",
		Fix:     "Create a key with write access at Digistore24 and set DIGISTORE24_API_KEY."})
}

func (p *adapter) diagnoseTestMode() []provider.Finding {
	if !p.config.AllowTest {
		return nil
	}
	return []provider.Finding{{Check: "digistore24 test orders", Level: "warning",
		Message: "Test orders, which cost nothing, grant access.", Fix: "Remove DIGISTORE24_ALLOW_TEST before you go live."}}
}
