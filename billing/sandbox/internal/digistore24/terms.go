package digistore24

import (
	"cmp"
	"strconv"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// SetTerms changes a product's payment plan. Existing orders keep theirs.
func (s *StandIn) SetTerms(productID string, freeFirst bool, minimumMonths int) error {
	p := s.Products.Get(productID)
	if p == nil {
		return world.ErrUnknown
	}
	p.FreeFirst, p.MinimumMonths = freeFirst, minimumMonths
	return nil
}

func (it item) amount() int64        { return it.Product.Amount * max(it.Quantity, 1) }
func (it item) quantityText() string { return strconv.FormatInt(max(it.Quantity, 1), 10) }

// price is what an item costs in the order's nth payment. An order that is delivered later is paid from then on.
func (o *order) price(it item, n int) int64 {
	first := n <= 1
	switch {
	case !it.Product.recurs() && !first:
		return 0
	case it.Product.recurs() && first && (it.Product.FreeFirst || !o.Delivery.IsZero()):
		return 0
	}
	return it.amount()
}

func (o *order) total(n int) (sum int64) {
	for _, it := range o.Items {
		sum += o.price(it, n)
	}
	return sum
}

// paidTime is where the payments so far reach.
func (o *order) paidTime() time.Time {
	if !o.Delivery.IsZero() {
		return world.AddMonths(o.Delivery.UTC(), o.Months*(o.Sequence-1))
	}
	return world.AddMonths(o.Created.UTC(), o.Months*o.Sequence)
}

// earliestEnd is when a cancellation would take effect: with the paid time, or with the minimum term.
func (o *order) earliestEnd() time.Time {
	term := world.AddMonths(cmp.Or(o.Delivery, o.Created).UTC(), o.Items[0].Product.MinimumMonths)
	if o.rebilling() && term.After(o.PaidUntil) {
		return term
	}
	return o.PaidUntil
}

// commission is another vendor's sale.
type commission struct {
	Order, Transaction string
	At                 time.Time
}

// EarnCommission records a sale for which this account is only the affiliate.
func (s *StandIn) EarnCommission() {
	s.Commissions = append(s.Commissions, commission{s.w.Code(8), s.newID(), s.w.Now})
}
