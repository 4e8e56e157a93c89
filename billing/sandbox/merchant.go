package sandbox

import (
	"errors"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// AddStripePrice creates or replaces a price. The interval is "month", "quarter", "half_year", "year" or "once".
func (s *Sandbox) AddStripePrice(id string, amount int64, currency, interval string) {
	s.change(func() { s.stripe.AddPrice(id, amount, currency, interval) })
}

// AddDigistoreProduct creates or replaces a product. The interval is "month", "quarter", "half_year", "year" or "once".
func (s *Sandbox) AddDigistoreProduct(id, name string, amount int64, currency, interval string) {
	s.change(func() { s.digistore.AddProduct(id, name, amount, currency, interval) })
}

// AddPromotionCode creates or replaces a promotion code at Stripe and at Polar. Its discount lasts for renewals too.
func (s *Sandbox) AddPromotionCode(code string, percentOff int) {
	s.change(func() {
		s.stripe.AddPromotionCode(code, percentOff)
		s.polar.AddDiscount(code, percentOff)
	})
}

// SetStripeEventVersion sets the API version of later Stripe events. From
// "2025-03-31.basil" on, their fields move as they do at Stripe.
func (s *Sandbox) SetStripeEventVersion(v string) {
	s.change(func() { s.stripe.EventVersion = v })
}

// SetStripeDraftHour leaves each renewal's invoice a draft for an hour before it is charged, as Stripe does.
// It is off at first, so that one Advance to the end of a period renews it.
func (s *Sandbox) SetStripeDraftHour(on bool) {
	s.change(func() { s.stripe.DraftHour = on })
}

// TestDigistoreConnection queues the connection_test IPN, as the vendor's test button does.
func (s *Sandbox) TestDigistoreConnection() { s.change(s.digistore.TestConnection) }

// Charge is money that a provider took.
type Charge struct {
	// Provider is "stripe", "digistore24", "payplus" or "polar".
	Provider string
	// ID is the Stripe charge id, Digistore24 transaction id, PayPlus transaction uid or Polar order id.
	ID    string
	Email string
	// Subscription is the Stripe or Polar subscription id, Digistore24 order id or PayPlus recurring uid, if any.
	Subscription string
	// Item is the Stripe price id, Digistore24 or Polar product id, or PayPlus more_info or extra_info.
	Item string
	// Currency is in lower case.
	Currency string
	// Amount and Refunded are in minor units.
	Amount, Refunded int64
	// Disputed is true while a dispute is open, and after it is lost.
	Disputed bool
	At       time.Time
}

// Charges returns the money taken from a payer, oldest first. An empty email means everyone.
func (s *Sandbox) Charges(email string) (charges []Charge) {
	s.read(func() {
		for c := range s.world.Ledger.All() {
			if world.Matches(email, c.Email) {
				charges = append(charges, Charge(*c))
			}
		}
	})
	return charges
}

// Subscription is a subscription at Stripe or Polar, or a recurring order at Digistore24 or PayPlus.
type Subscription struct {
	Provider, ID, Email, Item string

	// Renews is whether the provider means to charge again.
	Renews bool
	// PeriodEnd is when the next charge falls, or would fall, due.
	PeriodEnd time.Time
	// Amount is the price of one period, in minor units.
	Amount int64
}

// Subscriptions returns a payer's subscriptions, without those that were deleted
// or have ended. An empty email means everyone.
func (s *Sandbox) Subscriptions(email string) (subscriptions []Subscription) {
	s.read(func() {
		for _, name := range providers {
			for _, sub := range s.standIns[name].Subscriptions(email) {
				subscriptions = append(subscriptions, Subscription(sub))
			}
		}
	})
	return subscriptions
}

// Cancellation is a call to a provider's API that stopped a subscription, or a part of one.
type Cancellation struct{ Provider, Subscription, Email string }

// Cancellations returns those of a payer, oldest first. An empty email means everyone.
func (s *Sandbox) Cancellations(email string) (cancellations []Cancellation) {
	s.read(func() {
		for _, stop := range s.world.Stops {
			if world.Matches(email, stop.Email) {
				cancellations = append(cancellations, Cancellation(stop))
			}
		}
	})
	return cancellations
}

// Refund gives back part of a charge, or the rest of it when amount is 0.
func (s *Sandbox) Refund(chargeID string, amount int64) error {
	return s.withCharge(chargeID, func(c *world.Charge) error {
		amount, err := c.Refundable(amount)
		if err == nil {
			s.standIns[c.Provider].Refund(c, amount)
		}
		return err
	})
}

// Dispute opens a dispute at Stripe or Polar, or makes a Digistore24 chargeback.
func (s *Sandbox) Dispute(chargeID string) error {
	return s.withCharge(chargeID, func(c *world.Charge) error {
		if _, err := c.Refundable(0); err != nil {
			return err
		}
		switch c.Provider {
		case world.Stripe:
			return s.stripe.Dispute(c)
		case world.Polar:
			s.polar.Dispute(c)
			return nil
		case world.Digistore24:
			s.digistore.Chargeback(c)
			return nil
		}
		return errors.New("disputes are not reported by PayPlus")
	})
}

// CloseDispute decides an open dispute at Stripe or Polar.
func (s *Sandbox) CloseDispute(chargeID string, won bool) error {
	return s.withCharge(chargeID, func(c *world.Charge) error {
		switch c.Provider {
		case world.Stripe:
			return s.stripe.CloseDispute(c, won)
		case world.Polar:
			return s.polar.CloseDispute(c, won)
		}
		return errors.New("only Stripe and Polar report how a dispute ends")
	})
}

func (s *Sandbox) withCharge(id string, fn func(*world.Charge) error) error {
	err := world.ErrUnknown
	s.change(func() {
		if c := s.world.Ledger.Get(id); c != nil {
			err = fn(c)
		}
	})
	return wrap("charge "+id, err)
}
