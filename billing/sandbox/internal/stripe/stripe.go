// Package stripe stands in for Stripe's API, version 2023-10-16, and its hosted pages.
// Times are Unix seconds, as on the wire, and 0 means none.
package stripe

import (
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// The account's fake credentials.
const (
	SecretKey     = "sk_test_sandbox"
	WebhookSecret = "whsec_sandbox"
	// staffKey stands for the dashboard: what it cancels does not count as the app's doing.
	staffKey = "sk_test_staff"
	// restrictedKey is followed by the one resource that it may not use, such as charges.
	restrictedKey = "rk_test_no_"
)

const (
	apiVersion = "2023-10-16"
	hour       = 3600
	day        = 24 * hour
)

// StandIn is one Stripe account in test mode.
type StandIn struct {
	w *world.World
	// clock is set while a subscription on a test clock is worked on.
	clock *testClock

	Customers        world.Table[customer]
	CustomersByEmail map[string][]string
	Products         world.Table[product]
	Prices           world.Table[price]
	Coupons          map[string]int // percent off, by id
	CouponMonths     map[string]int // of those that are not for ever
	Discounts        world.Table[discount]
	TaxRates         world.Table[taxRate]
	Registrations    world.Table[registration]
	Links            world.Table[paymentLink]
	CreditNotes      world.Table[creditNote]
	Clocks           world.Table[testClock]
	Sessions         world.Table[session]
	Subs             world.Table[subscription]
	Schedules        world.Table[schedule]
	Invoices         world.Table[invoice]
	Intents          world.Table[intent]
	Charges          world.Table[charge]
	Refunds          world.Table[refund]
	Disputes         world.Table[dispute]
	Portals          world.Table[portalSession]
	PortalConfigs    world.Table[portalConfig]
	Endpoints        world.Table[endpoint]
	Events           world.Table[event]
	Replays          world.Table[replay]
	EventVersion     string
	// DraftHour leaves each renewal's invoice a draft for an hour.
	DraftHour bool
}

// New returns an empty account.
func New(w *world.World) *StandIn {
	return &StandIn{w: w, CustomersByEmail: map[string][]string{}, Coupons: map[string]int{}, CouponMonths: map[string]int{}}
}

// Due plays what has fallen due for one object.
func (s *StandIn) Due(id string) {
	if sub := s.Subs.Get(id); sub != nil {
		s.subscriptionDue(sub)
	} else if inv := s.Invoices.Get(id); inv != nil {
		s.invoiceDue(inv)
	} else if ch := s.Charges.Get(id); ch != nil && ch.Status == "pending" {
		s.settle(ch, !s.w.Declines(ch.Email))
	} else if cs := s.Sessions.Get(id); cs != nil && cs.Status == "open" {
		s.expire(cs)
	}
}

// record is what every stored object has.
type record struct {
	ID       string
	Created  int64
	Metadata map[string]string
}

func (r record) base() record { return r }

// resource is a stored object that the API can show.
type resource interface {
	base() record
	render(*StandIn) object
}

type object = map[string]any

func (s *StandIn) newRecord(prefix string, metadata map[string]string) record {
	return record{ID: s.newID(prefix), Created: s.now(), Metadata: metadata}
}

func (s *StandIn) newID(prefix string) string {
	code := s.w.Code(24)
	return prefix + "_" + code[:8] + strings.ToLower(code[8:])
}

// with adds the fields that every object has.
func (r record) with(kind string, fields object) object {
	metadata := object{}
	for key, value := range r.Metadata {
		metadata[key] = value
	}
	fields["id"], fields["object"], fields["created"] = r.ID, kind, r.Created
	fields["livemode"], fields["metadata"] = false, metadata
	return fields
}

func (s *StandIn) now() int64 {
	if s.clock != nil {
		return s.clock.Frozen
	}
	return s.w.Now.Unix()
}

func (s *StandIn) wake(at int64, id string) {
	if s.clock != nil {
		s.clock.Agenda = append(s.clock.Agenda, appointment{at, id})
		return
	}
	s.w.Wake(time.Unix(at, 0), world.Stripe, id)
}

// orNull writes a zero value as JSON null.
func orNull[T comparable](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}
