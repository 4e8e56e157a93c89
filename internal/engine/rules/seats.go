package rules

import (
	"cmp"
	"slices"

	"github.com/pockettill/pockettill/billing/provider"
)

// MaxSeats is the most that can be bought here.
const MaxSeats = 1000

// Units is a product in the quantity in which it is held or was paid for.
type Units struct {
	Product  *provider.Product
	Quantity int64
	// PerSeat says that the quantity counts seats.
	PerSeat bool
}

// UnitsOf takes the ids of a subscription's or a payment's product and price. A grant has no price, and a quantity only if that is seats.
func (c *Catalog) UnitsOf(productID, priceID string, quantity int64) Units {
	units := Units{Product: c.Product(productID), Quantity: max(quantity, 1), PerSeat: quantity > 0}
	if price := c.Price(priceID); price != nil {
		units.PerSeat = price.PerSeat
	}
	return units
}

// SoldPerSeat reports whether a product has a price that is per seat.
func (c *Catalog) SoldPerSeat(productID string) bool {
	return slices.ContainsFunc(c.Prices, func(p provider.Price) bool { return p.ProductID == productID && p.PerSeat })
}

// Seats are those that the units give. A plan's include the owner's.
func (u Units) Seats() int64 {
	switch {
	case u.PerSeat:
		return u.Quantity
	case u.Product.Kind == provider.Plan:
		return max(u.Product.Seats, 1)
	default:
		return u.Product.Seats * u.Quantity
	}
}

// Tokens are those of one month, or of a pack.
func (u Units) Tokens() int64 {
	switch {
	case u.Product == nil:
		return 0
	case u.Product.TokensPerSeat:
		return u.Product.Tokens * max(u.Seats(), 1)
	case u.PerSeat:
		return u.Product.Tokens
	default:
		return u.Product.Tokens * u.Quantity
	}
}

// Quota is what the units give on a meter that their product names.
func (u Units) Quota(meter string) int64 {
	quota, times := u.Product.Quotas[meter], int64(1)
	if u.Product.QuotasPerSeat {
		times = max(u.Seats(), 1)
	} else if u.Product.Kind == provider.Addon && !u.PerSeat {
		times = u.Quantity
	}
	switch {
	case quota == provider.Unlimited:
		return quota
	case quota > MaxQuota/times:
		return MaxQuota
	default:
		return quota * times
	}
}

// planUnits are those of the plan that applies.
func (a *Access) planUnits() Units {
	if a.Best == nil {
		return Units{Product: a.Plan, Quantity: 1}
	}
	return a.Best.Units
}

// addonHolding gives an add-on's largest. Two subscriptions to it are a mistake, and do not add up.
func (a *Access) addonHolding(addon *provider.Product) (largest *Holding) {
	for i := range a.Holdings {
		if h := &a.Holdings[i]; h.Live && h.Item == addon && (largest == nil || h.Quantity > largest.Quantity) {
			largest = h
		}
	}
	return largest
}

// counted are the holdings that the seats come from.
func (a *Access) counted() (holdings []*Holding) {
	if a.Best != nil {
		holdings = append(holdings, a.Best)
	}
	for _, addon := range a.Addons {
		holdings = append(holdings, a.addonHolding(addon))
	}
	return holdings
}

// Seats is how many people may share the account, its owner included.
func (a *Access) Seats() int64 { return a.planUnits().Seats() + a.AddonSeats() }

// AddonSeats are those beside the plan's.
func (a *Access) AddonSeats() (seats int64) {
	for _, addon := range a.Addons {
		seats += a.addonHolding(addon).Units.Seats()
	}
	return seats
}

// SeatsKept leaves out those that the owner has given up for the end of the period. Nobody new can be invited to them.
func (a *Access) SeatsKept(c *Catalog) int64 {
	seats := a.Seats()
	for _, h := range a.counted() {
		seats -= h.Units.Seats() - h.SeatsKept(c)
	}
	return seats
}

// SeatsKept are the holding's part of the account's.
func (h *Holding) SeatsKept(c *Catalog) int64 {
	return min(h.Units.Seats(), cmp.Or(h.NextSeats(c), h.Units.Seats()))
}

// NextSeats is the number of seats that is planned for the next period, or 0 if no other number is.
func (h *Holding) NextSeats(c *Catalog) int64 {
	switch next := c.Price(cmp.Or(h.NextPrice, h.Price)); {
	case next == nil || !next.PerSeat:
		return 0
	case !h.Units.PerSeat:
		return cmp.Or(h.NextQuantity, h.Units.Quantity)
	default:
		return h.NextQuantity
	}
}

// SeatsWithheld reports whether the provider still counts seats whose payment was taken back.
// It would credit them in a change, and charge only for seats beyond them.
func (h *Holding) SeatsWithheld(c *Catalog) bool {
	price := c.Price(h.Price)
	return h.PaidPrice != "" && price != nil && price.PerSeat
}

// SeatsNeeded is the fewest that a holding must give for some people to have one each.
func (a *Access) SeatsNeeded(c *Catalog, h *Holding, people int64) int64 {
	others := a.SeatsKept(c)
	if slices.Contains(a.counted(), h) {
		others -= h.SeatsKept(c)
	}
	return max(people-others, 1)
}

// SeatSource is the subscription to which a seat can be added, or nil.
func (a *Access) SeatSource(c *Catalog) *Holding {
	for _, h := range a.counted() {
		if h.Units.PerSeat && a.Changeable(h) && !h.SeatsWithheld(c) {
			return h
		}
	}
	return nil
}
