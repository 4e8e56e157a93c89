package polar

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// Polar's ways to bill a change. One is always named, since the default is the organization's.
const (
	chargeNow   = "invoice"
	chargeLater = "prorate"
	atPeriodEnd = "next_period"
)

// Change implements provider.Changer. It reads before it writes, so a repeat finds nothing left to do.
func (p *Provider) Change(ctx context.Context, change provider.Change) error {
	m, err := p.readMove(ctx, change)
	// A few seconds' doubt between two clocks is no renewal.
	const doubt = 10 * time.Second
	switch {
	case err != nil:
		return err
	case !m.now:
		return blameSeats(p.plan(ctx, m.sub, m.planned()))
	case change.At.Add(doubt).Before(m.sub.PeriodStart):
		return provider.ErrQuoteExpired
	}
	if err := p.checkPaidUp(ctx, m.sub); err != nil {
		return err
	}

	stays := m.sub.Pending
	upgraded, err := p.upgrade(ctx, m)
	if refusalOf(err).status == http.StatusPaymentRequired {
		return provider.ErrPaymentFailed
	}
	if err != nil {
		return blameSeats(err)
	}
	// Polar drops what was planned, of which only the part that has now changed should go.
	if m.changesProduct() {
		stays.ProductID = ""
	}
	if change.Seats != 0 {
		stays.Seats = 0
	}
	return p.plan(ctx, upgraded, stays)
}

func (m move) planned() (next planned) {
	if m.changesProduct() {
		next.ProductID = m.to.ProviderPriceID
	}
	if m.changesSeats() {
		next.Seats = m.seats
	}
	return next
}

// checkPaidUp makes an upgrade wait for the renewal. The period advances before that is collected, and would earn credit.
func (p *Provider) checkPaidUp(ctx context.Context, sub subscription) error {
	unpaid, err := all[order](ctx, p, "orders/", url.Values{"subscription_id": {sub.ID}, "status": {"pending"}})
	if slices.ContainsFunc(unpaid, func(o order) bool { return o.Status == "pending" && !o.CreatedAt.Before(sub.PeriodStart) }) {
		return refuse("payment", "payment_processing", "An earlier payment for this subscription is still being collected. Try again once it has arrived.")
	}
	return err
}

func (p *Provider) setProduct(ctx context.Context, id, productID, billing string) (subscription, error) {
	return p.update(ctx, id, body{"product_id": productID, "proration_behavior": billing})
}

func (p *Provider) setSeats(ctx context.Context, id string, seats int64, billing string) (subscription, error) {
	return p.update(ctx, id, body{"seats": seats, "proration_behavior": billing})
}

func (p *Provider) upgrade(ctx context.Context, m move) (subscription, error) {
	switch {
	case !m.changesProduct():
		return p.setSeats(ctx, m.sub.ID, m.seats, chargeNow)
	case !m.changesSeats():
		return p.setProduct(ctx, m.sub.ID, m.to.ProviderPriceID, chargeNow)
	case m.from.PerSeat:
		return p.upgradeBoth(ctx, m)
	}
	// A subscription that had no seats starts with the fewest, so the rest are a second charge.
	sub, err := p.setProduct(ctx, m.sub.ID, m.to.ProviderPriceID, chargeNow)
	if err != nil || sub.Seats >= m.seats {
		return sub, err
	}
	if _, err := p.setSeats(ctx, sub.ID, m.seats, chargeNow); err != nil {
		return sub, refuse("seats", "seats_not_added", "The plan has changed, but only %d of the %d seats could be paid for. Add the others again.", sub.Seats, m.seats).Because(err)
	}
	return p.subscription(ctx, sub.ID)
}

// upgradeBoth sets the seats without a charge, so that the product's order has both. If that fails, they are put back.
func (p *Provider) upgradeBoth(ctx context.Context, m move) (subscription, error) {
	sub, failure := p.setSeats(ctx, m.sub.ID, m.seats, chargeLater)
	if failure == nil {
		sub, failure = p.setProduct(ctx, m.sub.ID, m.to.ProviderPriceID, chargeNow)
	}
	if failure == nil {
		return sub, nil
	}
	// An answer may have been lost, so only a read tells how far it came.
	sub, err := p.subscription(ctx, m.sub.ID)
	if err == nil && sub.ProductID != m.sub.ProductID {
		return sub, nil
	}
	if err == nil && sub.Seats != m.sub.Seats {
		sub, err = p.setSeats(ctx, sub.ID, m.sub.Seats, chargeLater)
	}
	if err == nil {
		err = p.plan(ctx, sub, m.sub.Pending)
	}
	if err != nil {
		problem := fmt.Sprintf("A change of the subscription %s stopped halfway. Check at Polar that it has %d seats, then dismiss this event.", m.sub.ID, m.sub.Seats)
		return sub, errors.Join(err, p.host.Flag("halfway/"+m.sub.ID+"/"+p.host.Now().Format(time.RFC3339), problem))
	}
	return sub, failure
}

// plan makes next the whole of what waits for the end of the period.
func (p *Provider) plan(ctx context.Context, sub subscription, next planned) (err error) {
	if sub.Pending.ProductID != "" && next.ProductID == "" || sub.Pending.Seats != 0 && next.Seats == 0 {
		sub, err = p.update(ctx, sub.ID, body{"pending_update": nil})
	}
	if err == nil && sub.Pending.ProductID != next.ProductID {
		sub, err = p.setProduct(ctx, sub.ID, next.ProductID, atPeriodEnd)
	}
	if err == nil && sub.Pending.Seats != next.Seats {
		sub, err = p.setSeats(ctx, sub.ID, next.Seats, atPeriodEnd)
	}
	if err == nil && sub.Pending != next {
		return errors.New("polar: only a part of the planned change was kept")
	}
	return err
}
