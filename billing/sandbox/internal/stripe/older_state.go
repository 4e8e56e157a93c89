package stripe

import (
	"encoding/json"
	"errors"
)

// olderState is what a state file of format 1 has in other places: one item and a coupon for each subscription.
type olderState struct {
	Subs struct {
		Rows map[string]struct {
			Item           *item
			ItemID, Coupon string
			Pending        struct{ Change struct{ Item item } }
		}
	}
	Schedules struct {
		Rows map[string]struct{ Phases []struct{ Item *item } }
	}
	Invoices struct {
		Rows map[string]struct{ Coupon string }
	}
}

// UnmarshalJSON reads a state file of any format.
func (s *StandIn) UnmarshalJSON(data []byte) error {
	type plain StandIn
	var older olderState
	if err := errors.Join(json.Unmarshal(data, (*plain)(s)), json.Unmarshal(data, &older)); err != nil {
		return err
	}
	for sub := range s.Subs.All() {
		old := older.Subs.Rows[sub.ID]
		if old.Item == nil {
			continue
		}
		old.Item.ID, old.Pending.Change.Item.ID = old.ItemID, old.ItemID
		sub.Items, sub.Currency, sub.Discount = []item{*old.Item}, s.Prices.Get(old.Item.Price).Currency, s.redeem(old.Coupon, sub)
		if sub.Pending != nil {
			sub.Pending.Change.Items = []item{old.Pending.Change.Item}
		}
		for inv := range s.Invoices.Each(sub.Invoices) {
			for i, l := range inv.Lines {
				inv.Lines[i].Item.ID = old.ItemID
				if !l.Proration {
					inv.Lines[i].Off = l.Amount - s.discounted(l.Amount, older.Invoices.Rows[inv.ID].Coupon)
				}
			}
		}
	}
	for id, old := range older.Schedules.Rows {
		for i, ph := range old.Phases {
			if ph.Item != nil {
				s.Schedules.Get(id).Phases[i].Items = []item{*ph.Item}
			}
		}
	}
	return nil
}
