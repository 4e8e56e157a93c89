// Package digistore24 stands in for Digistore24's order form, IPNs, buyer pages and API.
package digistore24

import (
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// The vendor's fake credentials.
const (
	APIKey     = "1000-sandbox"
	Passphrase = "sandbox-ipn-passphrase"
)

const (
	vendorID   = "1000"
	vendorName = "sandbox"
	refundDays = 14
	vatPercent = 19
)

var berlin = world.Zone("Europe/Berlin")

// StandIn is one vendor account.
type StandIn struct {
	w *world.World

	Products     world.Table[product]
	Buyers       map[string]string // id by lower-case address
	Orders       world.Table[order]
	Transactions world.Table[transaction]
	Changes      []statusChange
	Commissions  []commission
}

type product struct {
	ID, Name, Currency, Interval string
	Amount                       int64
	FreeFirst                    bool
	MinimumMonths                int
}

func (p product) recurs() bool { return world.Months(p.Interval) > 0 }

// New returns an empty account.
func New(w *world.World) *StandIn {
	return &StandIn{w: w, Buyers: map[string]string{}}
}

// AddProduct creates or replaces a product. Existing orders keep their price.
func (s *StandIn) AddProduct(id, name string, amount int64, currency, interval string) {
	s.Products.Put(id, &product{ID: id, Name: name, Currency: strings.ToUpper(currency), Interval: interval, Amount: amount})
}

// newNumber starts where the salt says, and leaves gaps for the ids that a vendor never sees.
func (s *StandIn) newNumber() int64 {
	var base int64 = 10_000_000
	for _, letter := range s.w.Salt {
		base += int64(letter) * 10_000
	}
	return base + 2*s.w.Next()
}

func (s *StandIn) newID() string { return strconv.FormatInt(s.newNumber(), 10) }

// local writes a time as Digistore24 does: in Berlin, without saying so.
func local(t time.Time, layout string) string {
	if t.IsZero() {
		return ""
	}
	return t.In(berlin).Format(layout)
}

func yesNo(yes bool) string {
	if yes {
		return "Y"
	}
	return "N"
}

func vat(gross int64) int64 {
	if gross < 0 {
		return -vat(-gross)
	}
	return gross - (gross*200/(100+vatPercent)+1)/2
}
