package sandbox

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
