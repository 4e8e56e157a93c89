package polar

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// fact says where the subscription stands.
func (h history) fact(payments []provider.Payment) (provider.Subscription, error) {
	sub := h.sub
	fact := provider.Subscription{ID: sub.ID, Price: sub.ProductID, Quantity: sub.Seats, StartedAt: cmp.Or(sub.StartedAt, sub.CreatedAt),
		PeriodEnd: sub.PeriodEnd, HadTrial: !sub.TrialEnd.IsZero(), Foreign: sub.Metadata.text(keyCheckout) == ""}
	switch {
	case sub.ended():
		fact.Status, fact.EndsAt = provider.Ended, cmp.Or(sub.EndedAt, sub.EndsAt)
		if paidUntil := h.wonUntil(payments); paidUntil.After(h.host.Now()) {
			fact.Status, fact.EndsAt = provider.Active, paidUntil
		}
		return fact, nil
	case sub.Status == "incomplete":
		fact.Status = provider.Pending
		return fact, nil
	case sub.Status == "paused":
		// Staff can end a pause at any time, which charges at once. So it must be possible to cancel.
		fact.Status, fact.Renews = provider.Suspended, true
		return fact, nil
	case sub.Status == "active":
		fact.Status = provider.Active
	case sub.Status == "trialing":
		fact.Status = provider.Trialing
	case sub.Status == "past_due":
		fact.Status, fact.PastDueSince = provider.PastDue, cmp.Or(sub.PastDueAt, sub.PeriodStart)
	case sub.Status == "unpaid":
		fact.Status, fact.PastDueSince = provider.Suspended, cmp.Or(sub.PastDueAt, sub.PeriodStart)
	default:
		return fact, fmt.Errorf("polar: the subscription %s has the status %.50q: %w", sub.ID, sub.Status, errUnfamiliar)
	}

	fact.CancelAtPeriodEnd, fact.EndsAt = sub.CancelAtPeriodEnd, sub.EndsAt
	// An unpaid renewal is tried again even after a cancellation.
	fact.Renews = !sub.CancelAtPeriodEnd || !fact.PastDueSince.IsZero()
	if sub.PauseAtPeriodEnd {
		fact.EndsAt = sub.PeriodEnd
	}
	if !sub.CancelAtPeriodEnd {
		fact.NextPrice, fact.NextQuantity = sub.Pending.ProductID, sub.Pending.Seats
	}
	return fact, h.addAmounts(&fact)
}

// wonUntil is the end of what is paid, if a dispute was won. Polar revokes the subscription all the same.
func (h history) wonUntil(payments []provider.Payment) (end time.Time) {
	if !slices.ContainsFunc(payments, func(p provider.Payment) bool { return h.disputes[p.ID] == "won" }) {
		return end
	}
	for _, payment := range payments {
		if payment.PeriodEnd.After(end) {
			end = payment.PeriodEnd
		}
	}
	return end
}

func (h history) addAmounts(fact *provider.Subscription) error {
	present, _ := priceIn(h.sub.Prices, h.sub.Currency)
	next := present
	if fact.NextPrice != "" {
		ours, known, err := h.host.Price(fact.NextPrice)
		if err != nil || !known {
			return err
		}
		next = ours
	}
	fact.Currency = strings.ToUpper(h.sub.Currency)
	fact.Amount = h.withTax(h.sub.Amount, present)
	if h.sub.Discount != nil && h.sub.Discount.Duration == "once" && present.Amount > 0 {
		fact.Amount = h.renewal(present, h.sub.Seats)
	}
	fact.NextAmount = fact.Amount
	if fact.NextPrice != "" || fact.NextQuantity > 0 {
		fact.NextAmount = h.renewal(next, cmp.Or(fact.NextQuantity, h.sub.Seats))
	}
	return nil
}

// cost is that of a period at a price, after the subscription's discount and before added tax.
func (s subscription) cost(at provider.Price, seats int64, discount *discount) int64 {
	amount := at.Amount
	if at.PerSeat {
		amount *= max(seats, 1)
	}
	if discount == nil {
		return amount
	}
	return max(amount-scale(amount, discount.BasisPoints, 10_000)-discount.Amounts[s.Currency], 0)
}

// renewal is what the next period costs the buyer at a price.
func (h history) renewal(at provider.Price, seats int64) int64 {
	discount := h.sub.Discount
	if discount != nil && discount.Duration == "once" && h.sub.Status != "trialing" {
		discount = nil
	}
	return h.withTax(h.sub.cost(at, seats, discount), at)
}

// withTax adds the tax that the buyer's last order had. Where the price leaves it open, that order also tells whether any is added.
func (h history) withTax(amount int64, at provider.Price) int64 {
	for _, o := range slices.Backward(h.orders) {
		switch listed := o.Subtotal - o.Discount; {
		case at.TaxBehavior == provider.TaxInclusive:
			return amount
		case o.Net <= 0 || listed <= 0:
		case at.TaxBehavior == provider.TaxExclusive:
			return scale(amount, o.Total, o.Net)
		default:
			return scale(amount, o.Total, listed)
		}
	}
	return amount
}
