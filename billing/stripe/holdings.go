package stripe

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// holding is one item of a subscription, which billing stores as a subscription of its own.
// The first has the subscription's id, and the others add a slash and their item's.
type holding struct {
	id, price string
	// item is nil once it has been taken off the subscription.
	item *api.SubscriptionItem
}

// shelf tells which prices stand in for each other, and remembers what it has looked up.
type shelf struct {
	host  *provider.Host
	slots map[string]string
	// err is the first lookup that failed. After one, no answer is to be trusted.
	err error
}

const planSlot = "plan"

func (p *Provider) newShelf() *shelf { return &shelf{host: p.host, slots: map[string]string{}} }

// slot is the same for all plans, and for all prices of one add-on. It is empty for a price that the catalog lacks.
func (s *shelf) slot(price string) string {
	slot, seen := s.slots[price]
	if seen {
		return slot
	}
	product, _, err := s.host.Product(price)
	slot, s.err = product.ID, cmp.Or(s.err, err)
	if product.Kind == provider.Plan {
		slot = planSlot
	}
	s.slots[price] = slot
	return slot
}

func (s *shelf) perSeat(id string) bool {
	price, _, err := s.host.Price(id)
	s.err = cmp.Or(s.err, err)
	return price.PerSeat
}

func (s *shelf) rivals(a, b string) bool { return s.slot(a) != "" && s.slot(a) == s.slot(b) }

func itemsOf(sub *api.Subscription) []*api.SubscriptionItem {
	if sub.Items == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(sub.Items.Data), func(item *api.SubscriptionItem) bool { return item.Price == nil })
}

func subscriptionID(holdingID string) string {
	id, _, _ := strings.Cut(holdingID, "/")
	return id
}

// holdings pairs a subscription's items with what is stored of it. Item ids would not do: Stripe makes new ones
// when a schedule changes a price, and staff replace an item as readily as they edit it.
func (s *shelf) holdings(sub *api.Subscription, held map[string]string) (holdings []*holding) {
	for _, id := range slices.Sorted(maps.Keys(held)) {
		if subscriptionID(id) == sub.ID {
			holdings = append(holdings, &holding{id: id, price: held[id]})
		}
	}
	items := itemsOf(sub)
	for _, fits := range []func(h *holding, price string) bool{
		func(h *holding, price string) bool { return h.price == price },
		func(h *holding, price string) bool { return s.rivals(h.price, price) },
		func(h *holding, price string) bool { return h.id == sub.ID && s.slot(price) == "" && len(items) == 1 },
	} {
		for _, h := range holdings {
			if i := slices.IndexFunc(items, func(item *api.SubscriptionItem) bool { return fits(h, item.Price.ID) }); i >= 0 && h.item == nil {
				h.item, h.price = items[i], items[i].Price.ID
				items = slices.Delete(items, i, i+1)
			}
		}
	}
	slices.SortStableFunc(items, func(a, b *api.SubscriptionItem) int { return s.precedence(a.Price.ID) - s.precedence(b.Price.ID) })
	for _, item := range items {
		holdings = append(holdings, &holding{id: freeID(holdings, sub.ID, item.ID), price: item.Price.ID, item: item})
	}
	return holdings
}

func (s *shelf) precedence(price string) int {
	switch s.slot(price) {
	case planSlot:
		return 0
	case "":
		return 2
	default:
		return 1
	}
}

func freeID(holdings []*holding, subscription, item string) string {
	if len(holdings) == 0 {
		return subscription
	}
	id := subscription + "/" + item
	// Staff may have turned an item into another product.
	for slices.ContainsFunc(holdings, func(h *holding) bool { return h.id == id }) {
		id += "+"
	}
	return id
}

// holdingOf finds what an invoice's line is for, or nil.
func (s *shelf) holdingOf(holdings []*holding, line *api.InvoiceLineItem) *holding {
	price := line.Price.ID
	sameItem := func(h *holding) bool {
		return h.item != nil && line.SubscriptionItem != nil && line.SubscriptionItem.ID == h.item.ID
	}
	// Staff may have added an item at a price that another has left. That one's old lines stay its own.
	addedSince := func(h *holding) bool { return h.item != nil && h.item.Created > line.Period.Start && !sameItem(h) }
	for _, fits := range []func(*holding) bool{
		func(h *holding) bool { return h.price == price && !addedSince(h) },
		func(h *holding) bool { return sameItem(h) && s.rivals(h.price, price) },
		func(h *holding) bool { return h.price == price },
		func(h *holding) bool { return s.rivals(h.price, price) },
		func(h *holding) bool {
			return (sameItem(h) || len(holdings) == 1) && (s.slot(price) == "" || s.slot(h.price) == "")
		},
	} {
		if i := slices.IndexFunc(holdings, fits); i >= 0 {
			return holdings[i]
		}
	}
	return nil
}

// managed is a subscription that is about to be changed, with the holding that the change is for.
type managed struct {
	*api.Subscription
	*shelf
	// item is nil if the holding has been taken off the subscription.
	item *api.SubscriptionItem
}

func (p *Provider) manage(ctx context.Context, target provider.Target) (*managed, error) {
	params := &api.SubscriptionParams{Params: api.Params{Context: ctx}}
	params.AddExpand("schedule")
	params.AddExpand("customer")
	sub, err := p.api.Subscriptions.Get(subscriptionID(target.ID), params)
	if err != nil {
		return nil, err
	}
	if err := p.readItems(ctx, sub); err != nil {
		return nil, err
	}
	held, _, err := p.host.Stored(target.Reference)
	m := &managed{Subscription: sub, shelf: p.newShelf()}
	for _, h := range m.holdings(sub, held) {
		if h.id == target.ID {
			m.item = h.item
		}
	}
	return m, cmp.Or(err, m.err)
}
