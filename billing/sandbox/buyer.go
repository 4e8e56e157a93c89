package sandbox

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// providers fixes the order in which the stand-ins are asked, so that runs repeat.
var providers = []string{world.Stripe, world.Digistore24, world.PayPlus, world.Polar}

// Method is how a buyer pays.
type Method = world.Method

// The ways to pay. Only Stripe takes SEPA.
const (
	Card         = world.Card
	DeclinedCard = world.DeclinedCard
	SEPA         = world.SEPA
)

// Payment is what a buyer enters on a hosted page.
type Payment struct {
	// Email may be empty when the page is prefilled. Stripe locks a prefilled address.
	Email  string
	Method Method
	// PromotionCode is a code from AddPromotionCode, for Stripe and Polar.
	PromotionCode string
	// Test makes a Digistore24 test order, which takes no money.
	Test bool
	// Upgrades is the Digistore24 order that this one replaces.
	Upgrades string
	// Also lists further Digistore24 product ids in the order.
	Also []string
	// Quantity is how many of the Digistore24 product are ordered; 0 means 1.
	Quantity int64
	// SpecialOffer leaves the order named by Upgrades running.
	SpecialOffer bool
	// AtPeriodEnd delivers and charges this order when the paid time of the one named by Upgrades is over.
	AtPeriodEnd bool
	// OneTransaction has Digistore24 charge an order's products together, and number them in one message.
	OneTransaction bool
	// Wallet pays a PayPlus page with Bit, which gives no card token.
	Wallet bool
}

// Pay does what a buyer does on a hosted page, and returns where the browser
// goes next. It fails when the card is declined or the page is expired or paid.
func (s *Sandbox) Pay(pageURL string, p Payment) (returnURL string, err error) {
	page, err := url.Parse(pageURL)
	if err != nil {
		return "", fmt.Errorf("sandbox: %w", err)
	}
	name, _, _ := strings.Cut(strings.TrimPrefix(page.Path, "/"), "/")
	err = world.ErrUnknown
	if provider := s.standIns[name]; provider != nil {
		s.change(func() { returnURL, err = provider.Pay(page, world.Payment(p)) })
	}
	return returnURL, wrap("pay "+pageURL, err)
}

// PaymentLink opens a Stripe Checkout page made outside the app.
// For a one-off price, paying it creates no customer.
func (s *Sandbox) PaymentLink(priceID, clientReferenceID string, metadata map[string]string) (pageURL string, err error) {
	s.change(func() { pageURL, err = s.stripe.PaymentLink(priceID, clientReferenceID, metadata) })
	return pageURL, wrap("price "+priceID, err)
}

// Settle ends the payer's processing SEPA payments. Left alone, they end after
// three days: paid, unless the payer is declined.
func (s *Sandbox) Settle(email string, ok bool) (err error) {
	s.change(func() { err = s.stripe.Settle(email, ok) })
	return wrap("settle for "+email, err)
}

// Decline makes the payer's renewals, upgrades and stored-card charges fail at
// all providers. Paying a page with a good card, or fixing the card, clears it.
func (s *Sandbox) Decline(email string, on bool) {
	s.change(func() { s.world.Decline(email, on) })
}

// FailNextRenewal makes the next Advance that renews anything fail every renewal in it.
func (s *Sandbox) FailNextRenewal(on bool) {
	s.change(func() { s.world.FailNextRenewal = on })
}

// FailsNextRenewal reports whether FailNextRenewal is still waiting for a renewal.
func (s *Sandbox) FailsNextRenewal() (on bool) {
	s.read(func() { on = s.world.FailNextRenewal })
	return on
}

// RetryPayments clears the payer's decline and collects the failed renewals now.
// An empty email means everyone.
func (s *Sandbox) RetryPayments(email string) {
	s.change(func() {
		if email == "" {
			clear(s.world.Declined)
		}
		s.world.Decline(email, false)
		for _, name := range providers {
			s.standIns[name].Retry(email)
		}
	})
}

// CancelAtProvider stops a renewal from the provider's own pages.
// Stripe then sets cancel_at and leaves cancel_at_period_end false.
func (s *Sandbox) CancelAtProvider(subscriptionID string) error {
	return s.setRenewing(subscriptionID, false)
}

// ResumeAtProvider undoes a cancellation from the provider's own pages.
func (s *Sandbox) ResumeAtProvider(subscriptionID string) error {
	return s.setRenewing(subscriptionID, true)
}

func (s *Sandbox) setRenewing(id string, on bool) (err error) {
	s.change(func() {
		for _, name := range providers {
			err = s.standIns[name].SetRenewing(id, on)
			if !errors.Is(err, world.ErrUnknown) {
				return
			}
		}
	})
	return wrap("subscription "+id, err)
}

func wrap(subject string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("sandbox: %s: %w", subject, err)
}
