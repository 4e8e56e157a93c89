package polar

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// paymentOf reads a paid order as a purchase. An order has no time of payment, so that of its creation stands in.
func paymentOf(o order, disputes map[string]string) provider.Payment {
	return provider.Payment{
		ID: o.ID, Price: o.ProductID, Reason: provider.ForPurchase, Quantity: max(o.Seats, 1),
		Amount: o.charged(), Tax: min(max(scale(o.Tax, o.charged(), o.Total), 0), o.charged()), Refunded: o.givenBack(), Currency: strings.ToUpper(o.Currency),
		// An early warning has taken no money, and a dispute that was prevented shows as a refund.
		Disputed: slices.Contains([]string{"needs_response", "under_review", "lost"}, disputes[o.ID]),
		PaidAt:   o.CreatedAt, Foreign: o.Metadata.text(keyCheckout) == "",
	}
}

// scale is amount × part ÷ whole, rounded, or 0 without a whole.
func scale(amount, part, whole int64) int64 {
	if whole <= 0 {
		return 0
	}
	return int64(math.Round(float64(amount) * float64(part) / float64(whole)))
}

// history is one subscription with its orders, oldest first.
type history struct {
	host     *provider.Host
	sub      subscription
	orders   []order
	disputes map[string]string
	// stored has the ids of the payments that billing knows.
	stored map[string]string
}

func newHistory(host *provider.Host, sub subscription, orders []order, disputes, stored map[string]string) history {
	own := slices.DeleteFunc(slices.Clone(orders), func(o order) bool {
		return o.SubscriptionID != sub.ID || o.ProductID == "" || o.Status == "draft" || o.Status == "void"
	})
	return history{host: host, sub: sub, orders: own, disputes: disputes, stored: stored}
}

// payments leaves out a trial, a credit and an order for usage. What the last has taken is shown to the admin.
func (h history) payments() (payments []provider.Payment, err error) {
	var period provider.Payment
	for i, o := range h.orders {
		payment := paymentOf(o, h.disputes)
		payment.Subscription, payment.Reason = h.sub.ID, h.reasonFor(i)
		if payment.Reason == "" {
			continue
		}
		payment.PeriodStart, payment.PeriodEnd = h.periodOf(o, payment.Reason, period.PeriodEnd)
		if payment.Reason != provider.ForProration {
			period = payment
		}
		if payment.Quantity, err = h.seatsOf(i); err != nil {
			return nil, err
		}
		if o.paid() && (payment.Reason != provider.ForProration || o.Total > 0) {
			payments = append(payments, payment)
		}
	}
	return payments, nil
}

func (h history) reasonFor(i int) provider.Reason {
	o := h.orders[i]
	switch o.Reason {
	case "subscription_create":
		// A trial that ends early has its end moved, but the cycle that follows tells of it.
		endedAtOnce := i+1 < len(h.orders) && !h.sub.TrialEnd.IsZero()
		if o.Total == 0 && (o.CreatedAt.Before(h.sub.TrialEnd) || endedAtOnce) {
			return ""
		}
		return provider.ForPeriod
	case "subscription_cycle":
		return provider.ForPeriod
	case "subscription_update":
		endsTrial := o.Total > 0 && !h.sub.TrialEnd.IsZero() && !slices.ContainsFunc(h.orders[:i], func(earlier order) bool {
			return earlier.Total > 0 || earlier.Reason == "subscription_cycle"
		})
		if endsTrial {
			return provider.ForPeriod
		}
		if i > 0 && h.orders[i-1].Product.interval() != o.Product.interval() {
			return provider.ForChange
		}
		return provider.ForProration
	default:
		return ""
	}
}

// periodOf takes the item's own times, or else works them out. The subscription has only today's period.
func (h history) periodOf(o order, reason provider.Reason, runningEnd time.Time) (start, end time.Time) {
	for _, line := range o.Items {
		billsPeriod := line.Proration == (o.Reason == "subscription_update") && line.Amount >= 0
		if billsPeriod && !line.Start.IsZero() && line.End.After(line.Start) && !line.End.Before(end) {
			start, end = line.Start, line.End
		}
	}
	// An order is made a moment after its period begins.
	const lag = time.Hour
	switch {
	case !end.IsZero():
		return start, end
	case reason == provider.ForProration && runningEnd.After(o.CreatedAt):
		return o.CreatedAt, runningEnd
	case reason == provider.ForProration:
		return o.CreatedAt, h.sub.PeriodEnd
	case o.CreatedAt.Sub(h.sub.PeriodStart).Abs() < lag && o.Product.interval() == h.sub.Product.interval():
		return h.sub.PeriodStart, h.sub.PeriodEnd
	default:
		return o.CreatedAt, o.Product.periodEnd(o.CreatedAt)
	}
}

// seatsOf is how many seats an order paid for, which a subscription's order need not say. It is 0 for one that is
// stored, as that was worked out when the subscription still showed it.
func (h history) seatsOf(i int) (int64, error) {
	o := h.orders[i]
	if _, stored := h.stored[o.ID]; stored || o.Seats > 0 {
		return o.Seats, nil
	}
	ours, _, err := h.host.Price(o.ProductID)
	if err != nil || !ours.PerSeat && (h.sub.Seats == 0 || o.ProductID != h.sub.ProductID) {
		return 1, err
	}
	for _, line := range o.Items {
		unit := ours.Amount
		if at := slices.IndexFunc(h.sub.Prices, func(p price) bool { return p.ID == line.PriceID }); at >= 0 {
			unit, _ = h.sub.Prices[at].unit()
		}
		if !line.Proration && unit > 0 && line.Amount > 0 && line.Amount%unit == 0 {
			return line.Amount / unit, nil
		}
	}
	return max(h.sub.Seats, 1), nil
}
