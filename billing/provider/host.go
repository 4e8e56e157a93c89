package provider

import "time"

// Host is what billing lends a provider: the clock, the catalog, and storage that no API can read.
type Host struct{ backend backend }

// backend is not exported, so that it can grow.
type backend interface {
	Now() time.Time
	AppURL() string
	RouteURL(path string) string
	Price(providerPriceID string) (Price, bool, error)
	Product(providerPriceID string) (Product, bool, error)
	Stored(reference string) (subscriptions, payments map[string]string, err error)
	Load(key string, into any) error
	Update(key, user string, value any, change func() error) error
	Prompt(reference string) error
	Owner(reference string) (user, verifiedEmail string, err error)
	Flag(id, problem string) error
}

// NewHost is for billing itself. An adapter is given its Host through [Hosted].
func NewHost(b backend) *Host { return &Host{b} }

// Now is billing's clock.
func (h *Host) Now() time.Time { return h.backend.Now() }

// AppURL is this server's public address.
func (h *Host) AppURL() string { return h.backend.AppURL() }

// RouteURL is where a provider reaches one of billing's routes, such as /api/stripe/webhook, even if the app has taken that path.
func (h *Host) RouteURL(path string) string { return h.backend.RouteURL(path) }

// Price finds one of the provider's prices by its id there.
func (h *Host) Price(providerPriceID string) (price Price, found bool, err error) {
	return h.backend.Price(providerPriceID)
}

// Product finds what one of the provider's prices sells.
func (h *Host) Product(providerPriceID string) (product Product, found bool, err error) {
	return h.backend.Product(providerPriceID)
}

// Stored gives what billing has under a reference: the provider's price id of each subscription and payment, by its id.
func (h *Host) Stored(reference string) (subscriptions, payments map[string]string, err error) {
	return h.backend.Stored(reference)
}

// Load reads a stored value into into, which it leaves alone when there is none.
func (h *Host) Load(key string, into any) error { return h.backend.Load(key, into) }

// Update loads a value, calls change and stores the result, in one transaction; change must not use the network.
// A value stored for a user goes when that user is deleted.
func (h *Host) Update(key, user string, value any, change func() error) error {
	return h.backend.Update(key, user, value, change)
}

// Prompt has a reference read soon, in the background.
func (h *Host) Prompt(reference string) error { return h.backend.Prompt(reference) }

// Owner gives the id of the user whom a reference belongs to, if any, and their address if they have verified it.
func (h *Host) Owner(reference string) (user, verifiedEmail string, err error) {
	return h.backend.Owner(reference)
}

// Flag shows the admin a problem that belongs to no customer, once for each id.
func (h *Host) Flag(id, problem string) error { return h.backend.Flag(id, problem) }
