package sandbox

import (
	"errors"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// DigistoreTerms are the parts of a payment plan beyond its price and interval.
type DigistoreTerms struct {
	// FreeFirstPeriod makes the first payment one of 0.
	FreeFirstPeriod bool
	// MinimumMonths is how long an order is charged even if it is cancelled.
	MinimumMonths int
}

// SetDigistoreTerms changes a product's payment plan for later orders.
func (s *Sandbox) SetDigistoreTerms(productID string, terms DigistoreTerms) (err error) {
	s.change(func() { err = s.digistore.SetTerms(productID, terms.FreeFirstPeriod, terms.MinimumMonths) })
	return wrap("product "+productID, err)
}

// EarnDigistoreCommission makes a sale of another vendor's, for which this account is the affiliate.
// The API lists it unless asked not to, and refuses to read it.
func (s *Sandbox) EarnDigistoreCommission() { s.change(s.digistore.EarnCommission) }

// RefundPayPlusWithNote is Refund with a text in more_info, as a shop's plugin makes it.
// The refund then carries none of the charge's references.
func (s *Sandbox) RefundPayPlusWithNote(chargeID string, amount int64, note string) error {
	return s.withPayPlusCharge(chargeID, func(c *world.Charge) error {
		amount, err := c.Refundable(amount)
		if err == nil {
			s.payplus.RefundWithNote(c, amount, note)
		}
		return err
	})
}

// VoidPayPlusCharge calls a charge off, which works until 23:00 of its day in Israel. Charges shows it as refunded.
func (s *Sandbox) VoidPayPlusCharge(chargeID string) error {
	return s.withPayPlusCharge(chargeID, s.payplus.Void)
}

// SetPayPlusOrderPrice changes what a recurring order charges, as staff can in the dashboard.
func (s *Sandbox) SetPayPlusOrderPrice(orderID string, amount int64) (err error) {
	s.change(func() { err = s.payplus.SetPrice(orderID, amount) })
	return wrap("subscription "+orderID, err)
}

func (s *Sandbox) withPayPlusCharge(id string, fn func(*world.Charge) error) error {
	return s.withCharge(id, func(c *world.Charge) error {
		if c.Provider != world.PayPlus {
			return errors.New("it was not made at PayPlus")
		}
		return fn(c)
	})
}
