package stripe

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const statusSpec = "status:all|ended|active|past_due|unpaid|canceled|incomplete|incomplete_expired|trialing|paused"

type subscription struct {
	record
	Customer, Status, Currency, Discount, Schedule string

	Items []item
	taxing
	SEPA, Flexible bool
	// DaysUntilDue is set if invoices are sent to the customer instead of being charged.
	DaysUntilDue int64
	// Pause is what becomes of invoices while collection is paused.
	Pause string
	Clock string

	Anchor, PeriodStart, PeriodEnd int64
	TrialStart, TrialEnd           int64
	CancelAt, CanceledAt, EndedAt  int64
	CancelAtPeriodEnd              bool
	CancelReason                   string

	Invoices   []string
	Prorations []line // waiting for the next invoice
	Pending    *pendingUpdate
}

func (sub *subscription) live() bool { return sub.Status != "canceled" }

func collectionMethod(daysUntilDue int64) string {
	if daysUntilDue > 0 {
		return "send_invoice"
	}
	return "charge_automatically"
}

func (sub *subscription) render(s *StandIn) object {
	o := sub.with("subscription", object{
		"customer": sub.Customer, "status": sub.Status, "currency": sub.Currency,
		"collection_method": collectionMethod(sub.DaysUntilDue), "days_until_due": orNull(sub.DaysUntilDue),
		"items": listOf("/v1/subscription_items?subscription="+sub.ID, s.renderItems(sub, sub.Items), false),
		"plan":  nil, "quantity": nil, "discount": s.renderDiscount(sub.Discount),
		"default_tax_rates": s.renderTaxRates(sub.TaxRate), "automatic_tax": object{"enabled": sub.AutomaticTax || sub.Managed},
		"start_date": sub.Created, "billing_cycle_anchor": sub.Anchor,
		"current_period_start": sub.PeriodStart, "current_period_end": sub.PeriodEnd,
		"trial_start": orNull(sub.TrialStart), "trial_end": orNull(sub.TrialEnd),
		"cancel_at": orNull(sub.CancelAt), "cancel_at_period_end": sub.CancelAtPeriodEnd,
		"canceled_at": orNull(sub.CanceledAt), "ended_at": orNull(sub.EndedAt),
		"cancellation_details": object{"reason": orNull(sub.CancelReason)},
		"schedule":             orNull(sub.Schedule), "latest_invoice": sub.Invoices[len(sub.Invoices)-1],
		"pending_update": nil, "pause_collection": nil, "default_payment_method": nil,
		"test_clock": orNull(sub.Clock),
	})
	if len(sub.Items) == 1 {
		o["plan"], o["quantity"] = s.Prices.Get(sub.Items[0].Price).plan(), sub.Items[0].Quantity
	}
	if sub.Pause != "" {
		o["pause_collection"] = object{"behavior": sub.Pause, "resumes_at": nil}
	}
	if pending := sub.Pending; pending != nil {
		o["pending_update"] = object{"expires_at": pending.ExpiresAt, "subscription_items": s.renderItems(sub, pending.Change.Items)}
	}
	return o
}

func (s *StandIn) renderItems(sub *subscription, items []item) (rendered []object) {
	for _, it := range items {
		pr := s.Prices.Get(it.Price)
		o := record{ID: it.ID, Created: cmp.Or(it.Created, sub.Created)}.with("subscription_item", object{
			"subscription": sub.ID, "price": pr.render(s), "plan": pr.plan(), "quantity": it.Quantity, "tax_rates": s.renderTaxRates(it.TaxRate),
		})
		delete(o, "livemode")
		rendered = append(rendered, o)
	}
	return rendered
}

func (s *StandIn) payer(sub *subscription) string { return s.Customers.Get(sub.Customer).Email }

// interval is that of all the items.
func (s *StandIn) interval(items []item) string { return s.Prices.Get(items[0].Price).Interval }

// periodEnd counts from the anchor, so that the 31st comes back after February.
func (s *StandIn) periodEnd(items []item, anchor, start int64) int64 {
	step := max(world.Months(s.interval(items)), 1)
	for months := 0; ; months += step {
		if end := world.AddMonths(time.Unix(anchor, 0).UTC(), months).Unix(); end > start {
			return end
		}
	}
}

func (s *StandIn) startPeriod(sub *subscription) {
	sub.PeriodStart, sub.PeriodEnd = s.now(), s.periodEnd(sub.Items, sub.Anchor, s.now())
	if sub.CancelAtPeriodEnd {
		sub.CancelAt = sub.PeriodEnd
	}
	s.wake(sub.PeriodEnd, sub.ID)
}

func (s *StandIn) subscriptionDue(sub *subscription) {
	if !sub.live() {
		return
	}
	if sub.CancelAt != 0 && sub.CancelAt <= s.now() {
		s.end(sub, "cancellation_requested")
		return
	}
	defer s.watchSubscription(sub)()
	if sub.Pending != nil && min(sub.Pending.ExpiresAt, sub.PeriodEnd) <= s.now() {
		s.dropPending(sub)
		s.emit("customer.subscription.pending_update_expired", sub)
	}
	if sched := s.Schedules.Get(sub.Schedule); sched != nil && sched.Phases[sched.Current].End <= s.now() {
		s.nextPhase(sched, sub)
	}
	if sub.PeriodEnd <= s.now() {
		s.renew(sub)
	}
}

func (s *StandIn) renew(sub *subscription) {
	if sub.Status == "trialing" {
		sub.Status = "active"
	}
	if s.couponAt(sub.Discount, s.now()) == "" {
		sub.Discount = ""
	}
	previousStart := sub.PeriodStart
	s.startPeriod(sub)
	inv := s.keep(s.draft(sub, "subscription_cycle", s.periodLines(sub, sub.Items, sub.PeriodStart, sub.PeriodEnd)...))
	inv.PeriodStart = previousStart // an invoice's own period looks back
	switch {
	case sub.Pause == "keep_as_draft":
	case sub.Pause == "void":
		s.void(s.finalize(inv))
	case sub.Pause == "mark_uncollectible":
		s.writeOff(s.finalize(inv))
	case s.DraftHour:
		inv.FinalizesAt = s.now() + hour
		s.wake(inv.FinalizesAt, inv.ID)
	default:
		s.collectRenewal(inv, sub)
	}
}

func (s *StandIn) collectRenewal(inv *invoice, sub *subscription) {
	s.finalize(inv)
	s.collect(inv, sub.outcome(inv.AmountDue > 0 && inv.DueDate == 0 && s.w.RenewalFails(s.payer(sub))))
}

func (sub *subscription) outcome(declined bool) outcome {
	if declined {
		return fails
	} else if sub.SEPA {
		return processes
	}
	return succeeds
}

// end cancels at once. Open invoices stay open, but are no longer retried.
func (s *StandIn) end(sub *subscription, reason string) {
	if sub.CancelAt == 0 || sub.CancelAt > s.now() {
		sub.CancelAt, sub.CancelAtPeriodEnd, sub.CanceledAt = 0, false, s.now()
	}
	sub.Status, sub.EndedAt, sub.CancelReason = "canceled", s.now(), reason
	s.dropPending(sub)
	for inv := range s.Invoices.Each(sub.Invoices) {
		inv.NextAttempt, inv.FinalizesAt = 0, 0
	}
	if sched := s.Schedules.Get(sub.Schedule); sched != nil {
		sched.Status, sched.ClosedAt = "canceled", s.now()
		s.emit("subscription_schedule.canceled", sched)
	}
	s.emit("customer.subscription.deleted", sub)
}

// cancelAt schedules the end, or takes it back when at is 0.
func (s *StandIn) cancelAt(sub *subscription, at int64, atPeriodEnd bool) {
	if at == 0 {
		sub.CanceledAt, sub.CancelReason = 0, ""
	} else {
		sub.CanceledAt, sub.CancelReason = cmp.Or(sub.CanceledAt, s.now()), "cancellation_requested"
		s.wake(at, sub.ID)
	}
	sub.CancelAt, sub.CancelAtPeriodEnd = at, atPeriodEnd
}

// SetRenewing cancels or resumes as the portal does under flexible billing: by cancel_at alone.
func (s *StandIn) SetRenewing(id string, on bool) error {
	sub := s.Subs.Get(id)
	if sub == nil {
		return world.ErrUnknown
	}
	if !sub.live() {
		return errors.New("the subscription has ended")
	}
	defer s.watchSubscription(sub)()
	if on == (sub.CancelAt == 0) {
		return nil
	}
	if sched := s.Schedules.Get(sub.Schedule); sched != nil {
		s.release(sched, sub)
	}
	if on {
		s.cancelAt(sub, 0, false)
	} else {
		s.cancelAt(sub, sub.PeriodEnd, false)
	}
	return nil
}

// Subscriptions lists those that have not ended.
func (s *StandIn) Subscriptions(email string) (found []world.Subscription) {
	for sub := range s.Subs.All() {
		if sub.live() && world.Matches(email, s.payer(sub)) {
			var amount int64
			for _, it := range sub.Items {
				amount += s.discounted(s.amount(it, sub.Currency), s.couponAt(sub.Discount, sub.PeriodEnd))
			}
			found = append(found, world.Subscription{
				Provider: world.Stripe, ID: sub.ID, Email: s.payer(sub), Item: sub.Items[0].Price,
				Renews: sub.CancelAt == 0 || sub.CancelAt > sub.PeriodEnd, PeriodEnd: time.Unix(sub.PeriodEnd, 0).UTC(),
				Amount: amount,
			})
		}
	}
	return found
}

func (s *StandIn) deleteSubscription(p params) (object, *apiError) {
	sub := s.Subs.Get(p.id)
	if sub == nil || !sub.live() {
		return nil, noSuch("subscription", p.id, "id")
	}
	s.noteStop(p, sub)
	s.end(sub, "cancellation_requested")
	return sub.render(s), nil
}

func (s *StandIn) noteStop(p params, sub *subscription) {
	if !p.staff {
		s.w.NoteStop(world.Stripe, sub.ID, s.payer(sub))
	}
}

func (s *StandIn) listSubscriptions(p params) (object, *apiError) {
	ids, refusal := s.scope(p, s.Subs.IDs, func(c *customer) []string { return c.Subs })
	if refusal != nil {
		return nil, refusal
	}
	return list(s, p, &s.Subs, ids, func(sub *subscription) bool {
		status := p.Get("status")
		return slices.ContainsFunc(sub.Items, func(it item) bool { return p.passes("price", it.Price) }) &&
			(status == "all" || status == sub.Status || status == "" && sub.live() || status == "ended" && !sub.live())
	})
}
