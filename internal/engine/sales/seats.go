package sales

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// checkSeats holds a number of seats that was asked for against its price. 0 is none asked for.
func checkSeats(price *provider.Price, seats int64) error {
	switch {
	case seats < 0 || seats > rules.MaxSeats:
		return rules.Invalid("seats", "Seats are a whole number from 1 to %d.", rules.MaxSeats)
	case seats > 1 && !price.PerSeat:
		return rules.Invalid("seats", "%s is not sold per seat.", price.Slug)
	}
	return nil
}

func (s *Service) seatsToBuy(c *rules.Catalog, price *provider.Price, purchase Purchase) (int64, error) {
	if err := checkSeats(price, purchase.Seats); err != nil || !price.PerSeat {
		return 0, err
	}
	if purchase.Seats > 0 || purchase.User == "" || c.Product(price.ProductID).Kind != provider.Plan {
		return max(purchase.Seats, 1), nil
	}
	a, err := s.accounts.AccessOf(s.app, c, purchase.User)
	if err != nil {
		return 0, err
	}
	inUse, err := s.accounts.SeatsInUse(s.app, purchase.User)
	return max(inUse-a.AddonSeats(), 1), err
}

// planSeats fills in a change's Seats, and decides whether it is an upgrade where that depends on them.
// It returns the seats that the subscription has once all is carried out, or 0 if its price is not per seat.
func (s *Service) planSeats(c *rules.Catalog, a *rules.Access, h *rules.Holding, asked int64, change *provider.Change) (int64, error) {
	from, to, present := c.Price(h.Price), &change.To, h.Units.Quantity
	if err := checkSeats(to, asked); err != nil {
		return 0, err
	}
	if !to.PerSeat {
		if from.PerSeat {
			change.Seats = 1
		}
		return 0, nil
	}
	inUse, err := s.accounts.SeatsInUse(s.app, h.User)
	if err != nil {
		return 0, err
	}
	needed := a.SeatsNeeded(c, h, inUse)
	usual := needed
	if from.PerSeat {
		usual = cmp.Or(h.NextSeats(c), present)
	}
	seats := cmp.Or(asked, usual)
	if seats < min(needed, h.SeatsKept(c)) {
		return 0, rules.Refuse("seats", "seats_in_use", "%d seats are in use. Remove members or withdraw invitations first.", needed).With(map[string]any{"inUse": needed})
	}

	change.Seats = seats
	switch samePeriod := from.PerSeat && to.Interval == from.Interval; {
	case to.ID == from.ID:
		change.Upgrade = asked > present
	case change.Upgrade && samePeriod && asked == 0:
		// The upgrade is for today's seats, and a number that is planned stays planned.
		change.Seats, seats = 0, present
	case change.Upgrade && from.PerSeat && to.Interval.Months() <= from.Interval.Months() && seats < present:
		// Seats are given up only at the period's end, so the new price waits with them.
		change.Upgrade = false
	}
	return seats, nil
}

// sellsPerSeat is false only for a provider that is known not to.
func (s *Service) sellsPerSeat(seller string) bool {
	if adapter := s.providers[seller]; adapter != nil {
		_, sells := adapter.(provider.SeatSeller)
		return sells
	}
	return !slices.Contains(s.config.Seatless, seller)
}

// checkPerSeat holds a price's record against the rules for per_seat.
func (s *Service) checkPerSeat(tx core.App, product *provider.Product, old *provider.Price, record *core.Record) error {
	perSeat, seller := record.GetBool("per_seat"), record.GetString("provider")
	// A price in use can become per seat if its subscribers lose nothing by it. Their quantities become seats.
	sameTokens := product.TokensPerSeat || product.Tokens == 0
	sameQuotas := product.Kind == provider.Plan || product.QuotasPerSeat || len(product.Quotas) == 0
	switch {
	case perSeat && !s.sellsPerSeat(seller):
		return rules.Invalid("per_seat", "%s cannot change the quantity of a subscription, so it cannot sell per seat.", rules.ProviderName(seller))
	case perSeat && record.GetString("interval") == string(provider.Once):
		return rules.Invalid("per_seat", "A price per seat must be recurring, so that seats can be added and removed.")
	case old == nil || old.PerSeat == perSeat:
		return nil
	case perSeat && product.Seats <= 1 && sameTokens && sameQuotas:
		return nil
	}
	used, err := s.priceInUse(tx, old.ID)
	if used {
		return rules.Invalid("per_seat", "%s is in use, and this would change what its subscribers get. Switch off active and add a new price.", old.Slug)
	}
	return err
}

// SeatsDiffer says how a provider's own price is at odds with ours about seats, if it is.
func (s *Service) SeatsDiffer(ours, theirs provider.Price) string {
	seller, sells := s.providers[ours.Provider].(provider.SeatSeller)
	switch {
	case theirs.PerSeat && !ours.PerSeat:
		return "It is per seat at " + rules.ProviderName(ours.Provider) + ", and not here."
	case ours.PerSeat && (!sells || !seller.SellsPerSeat(theirs)):
		return "It is per seat here, and not at " + rules.ProviderName(ours.Provider) + "."
	default:
		return ""
	}
}

// priceForSeats is the price of a change that names only seats. Giving some up leaves a planned change of price in place.
func priceForSeats(c *rules.Catalog, h *rules.Holding, seats int64) (*provider.Price, error) {
	price, planned := c.Price(h.Price), c.Price(h.NextPrice)
	switch {
	case !price.PerSeat:
		return nil, rules.Invalid("seats", "%s is not sold per seat.", price.Slug)
	case planned == nil || seats > h.Units.Quantity:
		return price, nil
	case !planned.PerSeat:
		return nil, rules.Refuse("seats", "invalid_change", "These seats end with the period, when the subscription moves to %s.", planned.Slug)
	default:
		return planned, nil
	}
}

// flagUnpaidSeats tells the admin of seats that staff added without an invoice, in a period of several months.
// Tokens come with money, and by the time that the renewal collects it, those months are over.
func (u *customerUpdate) flagUnpaidSeats(before, sub *rules.Subscription) error {
	units, price := u.catalog.UnitsOf(sub.Product, sub.Price, sub.Quantity), u.catalog.Price(sub.Price)
	grew := sub.Status == provider.Active && before.Price == sub.Price && before.PeriodEnd.Equal(sub.PeriodEnd) && sub.Quantity > before.Quantity
	if !grew || price == nil || !price.PerSeat || price.Interval.Months() < 2 || !units.Product.TokensPerSeat || units.Tokens() == 0 {
		return nil
	}
	if slices.ContainsFunc(u.payments, func(p rules.Payment) bool {
		return p.Subscription == sub.ProviderID && p.Quantity >= sub.Quantity && p.PeriodEnd.After(u.now) && !p.Reversed()
	}) {
		return nil
	}
	reason := fmt.Sprintf("The subscription %s went from %d to %d seats at %s with no payment, so the new seats bring no tokens until it renews on %s. "+
		"If they should, use Adjust tokens. Then dismiss this event.", sub.ProviderID, before.Quantity, sub.Quantity, rules.ProviderName(sub.Provider), u.accounts.Day(sub.PeriodEnd))
	return u.flag(u.tx, sub.Provider, "seats.without_payment", reason)
}
