package polar

import (
	"cmp"
	"context"
	"net/url"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// move is a change, held against the subscription as Polar has it.
type move struct {
	sub subscription
	// to is what Polar will charge for the product. A subscriber keeps their amount until they leave theirs.
	from, to provider.Price
	// seats is 0 for a product without them.
	seats int64
	// now says that it applies at once, and endsTrial that it ends the trial in doing so.
	now, endsTrial bool
}

func (m move) changesProduct() bool { return m.to.ProviderPriceID != m.sub.ProductID }
func (m move) changesSeats() bool   { return m.seats != m.sub.Seats }

func invalidChange(format string, args ...any) error {
	return refuse("price", "invalid_change", format, args...)
}

func (p *Provider) readMove(ctx context.Context, change provider.Change) (m move, err error) {
	if m.sub, err = p.subscription(ctx, change.ID); err != nil {
		return m, err
	}
	var known bool
	m.from, known = priceIn(m.sub.Prices, m.sub.Currency)
	if !known {
		return m, invalidChange("This subscription has no single amount, so the cost of a change cannot be shown.")
	}
	m.from.ProviderPriceID, m.from.Interval = m.sub.ProductID, m.sub.Product.interval()
	m.to = m.from
	if change.To.ProviderPriceID != m.sub.ProductID {
		target, err := get[product](ctx, p, "products/", change.To.ProviderPriceID)
		if err != nil {
			return m, err
		}
		m.to, known = target.priceIn(m.sub.Currency)
		if !known {
			return m, invalidChange("This subscription is billed in %s, and %s has no amount in that currency.", m.from.Currency, change.To.Slug)
		}
		m.endsTrial = change.Upgrade && m.sub.Status == "trialing" && target.TrialInterval == ""
	}
	if m.to.PerSeat {
		m.seats = cmp.Or(change.Seats, m.sub.Seats, 1)
	}
	m.now = change.Upgrade && (m.changesProduct() || m.seats > m.sub.Seats)
	switch {
	case m.from.PerSeat && !m.to.PerSeat:
		return m, invalidChange("Polar cannot move a subscription with seats to a price without them.")
	case m.to.PerSeat && !m.from.PerSeat && !m.now:
		return m, invalidChange("Polar can move a subscription to a price per seat only as an upgrade.")
	}
	return m, nil
}

// Quote implements provider.Changer. Polar has no preview, so this follows its arithmetic, and says that it is an estimate.
func (p *Provider) Quote(ctx context.Context, change provider.Change) (provider.Quote, error) {
	m, err := p.readMove(ctx, change)
	if err != nil {
		return provider.Quote{}, err
	}
	orders, err := all[order](ctx, p, "orders/", url.Values{"subscription_id": {m.sub.ID}, "sorting": {"created_at"}})
	if err != nil {
		return provider.Quote{}, err
	}
	h := newHistory(p.host, m.sub, orders, nil, nil)
	quote := provider.Quote{Immediate: true, Currency: m.from.Currency, EffectiveAt: change.At, NextAmount: new(h.renewal(m.to, m.seats))}
	switch {
	case m.now:
		quote.AmountDue, quote.Estimate = h.withTax(m.due(change.At), m.to), true
	case m.changesProduct() || m.changesSeats():
		quote.Immediate, quote.EffectiveAt = false, m.sub.PeriodEnd
	}
	return quote, nil
}

// due is the cost of a move at once, before added tax. Polar prorates by the second.
func (m move) due(at time.Time) int64 {
	before, after := m.sub.cost(m.from, m.sub.Seats, m.sub.Discount), m.sub.cost(m.to, m.seats, m.sub.Discount)
	rest := func(amount int64) int64 {
		return scale(amount, max(int64(m.sub.PeriodEnd.Sub(at)), 0), int64(m.sub.PeriodEnd.Sub(m.sub.PeriodStart)))
	}
	switch {
	case m.endsTrial:
		return after
	case m.sub.Status == "trialing":
		return 0
	case m.to.Interval != m.from.Interval:
		return max(after-rest(before), 0)
	default:
		return max(rest(after)-rest(before), 0)
	}
}
