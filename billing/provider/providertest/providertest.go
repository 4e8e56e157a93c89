// Package providertest checks an adapter against the contract that billing relies on.
// It needs a stand-in for the payment service, and no database:
//
//	func TestContract(t *testing.T) {
//		providertest.Run(t, func(t *testing.T) providertest.Shop {
//			service := startStandIn(t)
//			return providertest.Shop{Adapter: acme.New(service.URL), Service: service, Once: pack, Monthly: plan}
//		})
//	}
//
// A check of an interface that the adapter does not have is skipped.
package providertest

import (
	"net/http"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// Shop is a new adapter with a service of its own, where nothing has been sold yet.
type Shop struct {
	Adapter provider.Provider
	Service Service
	// AppURL is what the adapter's Host says. The default is http://127.0.0.1.
	AppURL string
	// Once and Monthly are on sale at the service, for at least 100 minor units with no tax added.
	Once, Monthly provider.Price
	// Dearer is a second monthly price, for a Changer. PerSeat is a monthly price for a SeatSeller.
	Dearer, PerSeat provider.Price
	// Secrets are the adapter's keys, which no error and no event may show.
	Secrets []string
}

// Service is what buyers, staff and time do at the payment service.
type Service interface {
	Now() time.Time
	// Advance lets time pass, with the renewals that fall due in it.
	Advance(time.Duration)
	// Pay pays on the page that Checkout gave.
	Pay(pageURL, email string) error
	// Decline makes the charges of a payer's stored card fail.
	Decline(email string)
	// Charges is the money that was really taken from a payer, oldest first.
	Charges(email string) []Charge
	// Renewing counts the payer's subscriptions that will be charged again.
	Renewing(email string) int
	// Refund gives back a part of a charge, as staff would.
	Refund(chargeID string, amount int64) error
	// Webhooks returns those that the service has sent since the last call, oldest first.
	Webhooks() []Webhook
	// Fail has every call to the API answered with an HTTP status, until it is given 0.
	Fail(status int)
}

// Charge is money that the service has taken, and what it has given back of it.
type Charge struct {
	ID               string
	Amount, Refunded int64
}

// Webhook is a message from the service.
type Webhook struct {
	Header http.Header
	Body   []byte
}

// Run makes each check in a subtest, with a Shop of its own.
func Run(t *testing.T, open func(*testing.T) Shop) {
	for _, c := range contract {
		t.Run(c.promise, func(t *testing.T) { c.check(newTill(t, open(t))) })
	}
}

var contract = []struct {
	promise string
	check   func(*till)
}{
	{"an unpaid checkout gives nothing", unpaidCheckout},
	{"a purchase is reported once and names its buyer", purchase},
	{"the order and number of webhooks do not matter", repeatedWebhooks},
	{"a renewal is a payment of its own", renewal},
	{"a failed renewal is no payment", failedRenewal},
	{"refunds by staff are reported", refundsByStaff},
	{"a forged webhook is refused", forgedWebhooks},
	{"an outage is never read as a loss", outage},
	{"a dry run changes nothing", dryRun},
	{"a Lister finds what lost webhooks hid", lister},
	{"a Canceller is safe to repeat", canceller},
	{"a Changer charges what it quoted", changer},
	{"a Changer changes nothing unpaid", unpaidChange},
	{"a SeatSeller adds at once and removes later", seats},
	{"a TrialGiver charges when the trial ends", trial},
	{"an Expirer closes the page", expirer},
	{"a Refunder gives back what was asked", refunder},
	{"a PriceMaker is safe to repeat", prices},
}
