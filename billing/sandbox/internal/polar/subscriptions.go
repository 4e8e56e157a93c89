package polar

import (
	"cmp"
	"maps"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// retries are the days from one try at a renewal to the next. After the last, the subscription ends.
var retries = []int{2, 5, 7, 7}

type subscription struct {
	base
	Customer, Checkout, Status string
	Price                      price
	Discount                   *discount
	Seats                      int64

	// A period ends Months after Anchor.
	Anchor                                                     time.Time
	Months                                                     int
	PeriodStart, PeriodEnd, TrialEnd, Canceled, Ended, PastDue time.Time
	Paused, Resumes, NextTry                                   time.Time
	Tries                                                      int
	CancelAtEnd, PauseAtEnd                                    bool

	Pending *pendingUpdate
	// Prorations wait for the next order.
	Prorations []item
}

type pendingUpdate struct {
	base
	Product string
	Seats   int64
}

func (sub *subscription) billable() bool {
	return sub.Status == "active" || sub.Status == "trialing" || sub.Status == "past_due"
}

func (sub *subscription) cost() int64 {
	amount := sub.Price.cost(sub.Seats)
	return amount - sub.Discount.off(amount)
}

func (s *StandIn) emailOf(sub *subscription) string { return s.Customers.Get(sub.Customer).Email }

// changed sends the event that tells of every change, and then those that say which it was.
func (s *StandIn) changed(sub *subscription, events ...string) {
	sub.Modified = s.w.Now
	s.emit(sub.render(s), append([]string{"subscription.updated"}, events...)...)
}

func (s *StandIn) subscribe(c *checkout) {
	sub := &subscription{base: s.newBase(c.Metadata), Customer: c.Customer, Checkout: c.ID, Status: "active", Price: c.Price, Discount: c.Discount, Seats: c.Seats}
	s.Subs.Put(sub.ID, sub)
	if c.TrialDays > 0 {
		sub.Status, sub.TrialEnd = "trialing", s.w.Now.AddDate(0, 0, int(c.TrialDays))
		sub.PeriodStart, sub.PeriodEnd = s.w.Now, sub.TrialEnd
		s.w.Wake(sub.PeriodEnd, world.Polar, sub.ID)
	} else {
		s.startPeriod(sub, true)
	}
	s.emit(sub.render(s), "subscription.created")
	first := s.draft(sub, "subscription_create")
	first.Checkout = c.ID
	s.issue(first)
	s.collect(first)
	s.changed(sub, "subscription.active")
}

// startPeriod begins the next one, or with restart one that counts from now.
func (s *StandIn) startPeriod(sub *subscription, restart bool) {
	if restart {
		sub.Anchor, sub.Months, sub.PeriodEnd = s.w.Now, 0, s.w.Now
	}
	sub.Months += s.Products.Get(sub.Price.Product).months()
	sub.PeriodStart, sub.PeriodEnd = sub.PeriodEnd, world.AddMonths(sub.Anchor, sub.Months)
	s.w.Wake(sub.PeriodEnd, world.Polar, sub.ID)
}

// draft takes the prorations that wait, and for all but a change the period itself.
func (s *StandIn) draft(sub *subscription, reason string) *order {
	o := &order{base: s.newBase(sub.Metadata), Customer: sub.Customer, Subscription: sub.ID, Reason: reason, Price: sub.Price, Discount: sub.Discount, Items: sub.Prorations}
	sub.Prorations = nil
	if reason != "subscription_update" {
		period := item{base: s.newBase(nil), PriceID: sub.Price.ID, Start: sub.PeriodStart, End: sub.PeriodEnd}
		if sub.Status != "trialing" {
			period.Amount = sub.Price.cost(sub.Seats)
		}
		o.Items = append(o.Items, period)
	}
	return o
}

// Due plays what the clock has brought to a checkout or a subscription.
func (s *StandIn) Due(id string) {
	if c := s.Checkouts.Get(id); c != nil && c.Status == "open" {
		c.Status, c.Modified = "expired", s.w.Now
		s.emit(c.render(s), "checkout.expired")
	}
	sub := s.Subs.Get(id)
	due := func(at time.Time) bool { return !at.IsZero() && !s.w.Now.Before(at) }
	switch {
	case sub == nil || sub.Status == "canceled":
	case sub.Status == "paused":
		if due(sub.Resumes) {
			s.cycle(sub, true)
		}
	case sub.Status == "past_due":
		if due(sub.NextTry) {
			s.attempt(sub, s.w.RetryFails(s.emailOf(sub)))
		}
	case !due(sub.PeriodEnd):
	case sub.CancelAtEnd:
		s.end(sub)
	case sub.PauseAtEnd:
		sub.Status, sub.Paused, sub.PauseAtEnd = "paused", s.w.Now, false
		s.changed(sub, "subscription.paused")
	default:
		s.cycle(sub, sub.Status == "trialing")
	}
}

// cycle advances the period before it collects.
func (s *StandIn) cycle(sub *subscription, restart bool) {
	if next := sub.Pending; next != nil {
		if item := s.Products.Get(next.Product); item != nil {
			restart = restart || item.months() != s.Products.Get(sub.Price.Product).months()
			sub.Price = item.Price
		}
		sub.Seats, sub.Pending = cmp.Or(next.Seats, sub.Seats), nil
	}
	sub.Status, sub.Paused, sub.Resumes = "active", time.Time{}, time.Time{}
	s.startPeriod(sub, restart)
	s.changed(sub, "subscription.cycled")
	renewal := s.draft(sub, "subscription_cycle")
	s.issue(renewal)
	if renewal.Status == "pending" {
		s.attempt(sub, s.w.RenewalFails(s.emailOf(sub)))
	}
}

func (s *StandIn) unpaid(sub *subscription) (orders []*order) {
	for o := range s.Orders.All() {
		if o.Subscription == sub.ID && o.Status == "pending" {
			orders = append(orders, o)
		}
	}
	return orders
}

// attempt tries to collect a renewal.
func (s *StandIn) attempt(sub *subscription, fails bool) {
	switch {
	case !fails:
		for _, o := range s.unpaid(sub) {
			s.collect(o)
		}
		if sub.Status == "past_due" {
			sub.Status, sub.PastDue, sub.Tries = "active", time.Time{}, 0
			s.changed(sub, "subscription.active")
		}
	case sub.Tries == len(retries):
		s.end(sub)
	default:
		sub.NextTry = s.w.Now.AddDate(0, 0, retries[sub.Tries])
		sub.Tries++
		s.w.Wake(sub.NextTry, world.Polar, sub.ID)
		if sub.Status != "past_due" {
			sub.Status, sub.PastDue = "past_due", s.w.Now
			s.changed(sub, "subscription.past_due")
		}
	}
}

func (s *StandIn) end(sub *subscription) {
	for _, o := range s.unpaid(sub) {
		o.Status, o.Modified = "void", s.w.Now
	}
	sub.Status, sub.Canceled, sub.Ended, sub.Pending = "canceled", cmp.Or(sub.Canceled, s.w.Now), s.w.Now, nil
	s.changed(sub, "subscription.canceled", "subscription.revoked")
}

// Retry collects a payer's failed renewals now.
func (s *StandIn) Retry(email string) {
	for sub := range s.Subs.All() {
		if sub.Status == "past_due" && world.Matches(email, s.emailOf(sub)) {
			s.attempt(sub, false)
		}
	}
}

// Subscriptions lists a payer's that have not ended.
func (s *StandIn) Subscriptions(email string) (list []world.Subscription) {
	for sub := range s.Subs.All() {
		if sub.Status != "canceled" && world.Matches(email, s.emailOf(sub)) {
			renews := !sub.CancelAtEnd && (sub.billable() && !sub.PauseAtEnd || !sub.Resumes.IsZero())
			list = append(list, world.Subscription{Provider: world.Polar, ID: sub.ID, Email: s.emailOf(sub), Item: sub.Price.Product, Renews: renews, PeriodEnd: sub.PeriodEnd, Amount: sub.cost()})
		}
	}
	return list
}

func (sub *subscription) filters() map[string]string {
	return map[string]string{"customer_id": sub.Customer, "status": sub.Status}
}

// brief is the form that an order has of it.
func (sub *subscription) brief(s *StandIn) object {
	item := s.Products.Get(sub.Price.Product)
	shown := sub.base.render(object{
		"amount": sub.cost(), "currency": sub.Price.Currency, "recurring_interval": item.Interval, "recurring_interval_count": item.Count, "status": sub.Status,
		"current_period_start": stamp(sub.PeriodStart), "current_period_end": stamp(sub.PeriodEnd), "trial_end": stamp(sub.TrialEnd),
		"cancel_at_period_end": sub.CancelAtEnd, "canceled_at": stamp(sub.Canceled), "started_at": stamp(sub.Created), "ends_at": stamp(sub.Ended), "ended_at": stamp(sub.Ended),
		"past_due_at": stamp(sub.PastDue), "pause_at_period_end": sub.PauseAtEnd, "paused_at": stamp(sub.Paused), "resumes_at": stamp(sub.Resumes),
		"customer_id": sub.Customer, "product_id": item.ID, "discount_id": sub.Discount.id(), "checkout_id": orNull(sub.Checkout), "seats": orNull(sub.Seats),
	}, "current_meter_period_start current_meter_period_end trial_start customer_cancellation_reason customer_cancellation_comment")
	if !sub.TrialEnd.IsZero() {
		shown["trial_start"] = stamp(sub.Created)
	}
	if sub.CancelAtEnd && sub.Ended.IsZero() {
		shown["ends_at"] = stamp(sub.PeriodEnd)
	}
	return shown
}

func (sub *subscription) render(s *StandIn) object {
	shown := sub.brief(s)
	maps.Copy(shown, object{"customer": s.Customers.Get(sub.Customer).render(s), "product": s.Products.Get(sub.Price.Product).render(s),
		"discount": sub.Discount.render(true), "prices": []object{sub.Price.render(s)}, "meters": []any{}, "pending_update": nil})
	if next := sub.Pending; next != nil {
		shown["pending_update"] = next.stamped(object{"applies_at": stamp(sub.PeriodEnd), "product_id": orNull(next.Product), "seats": orNull(next.Seats)}, "")
	}
	return shown
}
