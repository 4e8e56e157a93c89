package sandbox

import "github.com/pockettill/pockettill/billing/sandbox/internal/polar"

// AddPolarProduct creates or replaces a product, whose id is a UUID. The interval is as for AddStripePrice.
func (s *Sandbox) AddPolarProduct(id, name string, amount int64, currency, interval string, perSeat bool) {
	s.change(func() { s.polar.AddProduct(id, name, amount, currency, interval, perSeat) })
}

// PolarSettings are an organization's. The zero value is how a new one starts.
type PolarSettings struct {
	// MultipleSubscriptions lets a customer have a second, such as an add-on beside a plan.
	MultipleSubscriptions bool
	// OrdersWithoutPeriods leaves the times of orders' items empty, as they may be on old ones.
	OrdersWithoutPeriods bool
}

// SetPolarSettings replaces them.
func (s *Sandbox) SetPolarSettings(settings PolarSettings) {
	s.change(func() { s.polar.Settings = polar.Settings(settings) })
}

// DisablePolarEndpoints switches off the webhook endpoints that have been made, as Polar does after ten failed events.
func (s *Sandbox) DisablePolarEndpoints() { s.change(s.polar.DisableEndpoints) }
