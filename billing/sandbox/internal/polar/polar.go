// Package polar stands in for Polar's API, hosted checkout, customer portal and webhooks.
package polar

import (
	"fmt"
	"maps"
	"math"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// The organization's fake credentials.
const (
	AccessToken   = "polar_oat_sandbox"
	WebhookSecret = "whsec_c2FuZGJveCBzaWduaW5nIGtleSBmb3IgUG9sYXIuLi4="

	organizationID = "00000000-0000-4000-8000-0000000000aa"
	// taxPercent is every buyer's. It is included unless the price says exclusive.
	taxPercent = 20
)

// Settings mirrors sandbox.PolarSettings.
type Settings struct {
	MultipleSubscriptions bool
	OrdersWithoutPeriods  bool
}

// StandIn is one organization. While it has no endpoint, every event goes to the app's usual one.
type StandIn struct {
	w *world.World

	Settings  Settings
	Products  world.Table[product]
	Customers world.Table[customer]
	Checkouts world.Table[checkout]
	Subs      world.Table[subscription]
	Orders    world.Table[order]
	Refunds   world.Table[refund]
	Disputes  world.Table[dispute]
	Sessions  world.Table[session]
	Endpoints world.Table[endpoint]
	Discounts map[string]*discount // by code
}

// New returns an empty organization.
func New(w *world.World) *StandIn { return &StandIn{w: w, Discounts: map[string]*discount{}} }

type object = map[string]any

// base is what every object has.
type base struct {
	ID                string
	Created, Modified time.Time
	Metadata          object
}

func (s *StandIn) newBase(metadata object) base {
	return base{ID: s.newID(), Created: s.w.Now, Metadata: maps.Clone(metadata)}
}

func (s *StandIn) newID() string {
	b := s.w.Random()
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}

// stamped gives fields the id and times, and null under each name of nulls.
func (b base) stamped(fields object, nulls string) object {
	fields["id"], fields["created_at"], fields["modified_at"] = b.ID, stamp(b.Created), stamp(b.Modified)
	for name := range strings.FieldsSeq(nulls) {
		fields[name] = nil
	}
	return fields
}

// render is stamped with the metadata.
func (b base) render(fields object, nulls string) object {
	metadata := object{}
	maps.Copy(metadata, b.Metadata)
	fields["metadata"] = metadata
	return b.stamped(fields, nulls)
}

func without(fields object, names ...string) object {
	for _, name := range names {
		delete(fields, name)
	}
	return fields
}

func stamp(at time.Time) any {
	if at.IsZero() {
		return nil
	}
	return at.UTC().Format("2006-01-02T15:04:05.000000Z")
}

func orNull[T comparable](value T) any {
	if value == *new(T) {
		return nil
	}
	return value
}

// part is amount × share ÷ whole, rounded.
func part(amount, share, whole int64) int64 {
	return int64(math.Round(float64(amount) * float64(share) / float64(whole)))
}
