package sales

import (
	"cmp"
	"context"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// quoteLife is how long a previewed amount is honoured.
const quoteLife = 15 * time.Minute

// PriceChange asks for another price, or another number of seats, on a subscription.
type PriceChange struct {
	User, Subscription, Price string
	// Preview only works out the quote.
	Preview bool
	// QuotedAt, from a preview, makes the charge the amount that it showed.
	QuotedAt time.Time
	// Resume lets a cancelled subscription be changed, which makes it renew again.
	Resume bool
	// Seats is for a price that is per seat; 0 keeps them. Without a Price, only they change.
	Seats int64
}

// ChangePrice upgrades at once, if that is paid, or downgrades at the end of the period. Only a preview returns a quote.
func (s *Service) ChangePrice(ctx context.Context, request PriceChange) (quote provider.Quote, err error) {
	err = s.manage(ctx, request.User, request.Subscription, func(ctx context.Context, c *rules.Catalog, a *rules.Access, h *rules.Holding) error {
		changer, ok := s.providers[h.Provider].(provider.Changer)
		if !ok {
			return notSupported(h)
		}
		if h.Gift {
			return rules.Refuse("subscription", "not_supported", "Someone else pays for this subscription, so its plan cannot be changed here.")
		}
		resumes := request.Resume && a.ChangesIfResumed(h)
		if !a.Changeable(h) && !resumes {
			return rules.Refuse("subscription", "not_running", "Only a subscription that is paid up and renewing can be changed. Resume it or mend its payment first.")
		}
		change, err := s.planChange(c, h, request)
		if err != nil {
			return err
		}
		seats, err := s.planSeats(c, a, h, request.Seats, &change)
		if err != nil {
			return err
		}
		if change.Upgrade && h.SeatsWithheld(c) {
			return rules.Refuse("subscription", "not_running", "A payment for this subscription's seats was taken back, and they are still on it. "+
				"Nothing can be added until it renews, or the seller takes them off.")
		}
		change.Resumes = resumes
		if request.Preview {
			quote, err = changer.Quote(ctx, change)
			quote.QuotedAt, quote.Seats = change.At, seats
			return s.blamePrice(ctx, change.To, err)
		}
		if resumes {
			return s.act(ctx, h.Subscription, func() error { return s.resumeAndChange(ctx, h, changer, change) })
		}
		return s.act(ctx, h.Subscription, func() error { return s.blamePrice(ctx, change.To, changer.Change(ctx, change)) })
	})
	return quote, err
}

// resumeAndChange leaves the subscription cancelled if the change fails, unless its payment can still be completed.
func (s *Service) resumeAndChange(ctx context.Context, h *rules.Holding, changer provider.Changer, change provider.Change) error {
	canceller, cancels := changer.(provider.Canceller)
	if !cancels {
		return notSupported(h)
	}
	shown, err := changer.Quote(ctx, change)
	if err != nil {
		return err
	}
	change.Resumes = false
	failure := canceller.Resume(ctx, h.Target())
	if failure == nil {
		failure = changeAsQuoted(ctx, changer, change, shown)
	}
	if refusal, refused := failure.(*provider.Error); failure == nil || refused && refusal.Params["url"] != nil {
		return failure
	}
	if err := s.storeStop(h.Subscription, rules.Asked); err != nil {
		return err
	}
	return cmp.Or(canceller.Cancel(ctx, h.Target()), failure)
}

// changeAsQuoted guards against a provider that prices the change of a cancelled subscription lower than that of a running one.
func changeAsQuoted(ctx context.Context, changer provider.Changer, change provider.Change, shown provider.Quote) error {
	now, err := changer.Quote(ctx, change)
	if err != nil {
		return err
	}
	if now.AmountDue > shown.AmountDue {
		return rules.Refuse("subscription", "not_running", "The change would cost more than was shown, so nothing was charged. Resume the subscription, and then change it.")
	}
	return changer.Change(ctx, change)
}

func (s *Service) planChange(c *rules.Catalog, h *rules.Holding, request PriceChange) (change provider.Change, err error) {
	from, to := c.Price(h.Price), c.PriceBySlug(request.Price)
	if request.Price == "" && request.Seats != 0 {
		if to, err = priceForSeats(c, h, request.Seats); err != nil {
			return change, err
		}
	} else if to == nil || to != from {
		if to, err = s.priceOnSale(c, request.Price); err != nil {
			return change, err
		}
	}
	product, current := c.Product(to.ProductID), c.Product(from.ProductID)
	if !h.CompetesWith(product) || to.Provider != h.Provider || to.Interval == provider.Once || to.Currency != from.Currency {
		return change, rules.Refuse("price", "invalid_change", "A subscription can only move to a recurring price of its own kind, provider and currency. Use checkout for %s.", to.Slug)
	}
	change = provider.Change{Target: h.Target(), To: *to, Product: *product, At: s.now().Truncate(time.Second)}
	if to == from && product != h.Item {
		return change, rules.Refuse("subscription", "not_running", "The change to %s was refunded or is unpaid. It applies with the next renewal.", product.Name)
	}
	if !request.QuotedAt.IsZero() && !request.Preview {
		if age := change.At.Sub(request.QuotedAt); age < 0 || age > quoteLife {
			return change, provider.ErrQuoteExpired
		}
		change.At = request.QuotedAt
	}
	switch {
	case request.Price == "" && to != from:
	// The seats go with a downgrade that is planned already.
	case product.Rank != current.Rank:
		change.Upgrade = product.Rank > current.Rank
	case to.Interval != from.Interval:
		change.Upgrade = to.Interval.Months() > from.Interval.Months()
	case to.PerSeat != from.PerSeat:
		change.Upgrade = to.PerSeat || to.Amount > from.Amount*h.Units.Quantity
	default:
		change.Upgrade = to.Amount > from.Amount
	}
	return change, nil
}
