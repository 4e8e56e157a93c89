package stripe

import (
	"cmp"
	"net/http"
)

const (
	prorationKinds   = "create_prorations|always_invoice|none"
	subscriptionSpec = `cancel_at_period_end:bool cancel_at:int items[][id] items[][price] items[][quantity]:int
		proration_date:int trial_end:now billing_cycle_anchor:now|unchanged metadata[*]
		payment_behavior:allow_incomplete|error_if_incomplete|pending_if_incomplete proration_behavior:` + prorationKinds
	upcomingSpec = `customer subscription subscription_items[][id] subscription_items[][price] subscription_items[][quantity]:int
		subscription_proration_date:int subscription_trial_end:now subscription_billing_cycle_anchor:now|unchanged
		subscription_proration_behavior:` + prorationKinds
)

// change is a switch of price, worked out but not yet applied.
type change struct {
	Item    item
	Restart bool // the period starts again now, and any trial ends
	BillNow bool
	Lines   []line
}

// pendingUpdate is a change that waits for its invoice to be paid.
type pendingUpdate struct {
	Change    change
	Invoice   string
	ExpiresAt int64
}

// readChange reads an update, or with the prefix "subscription_" its preview.
func (s *StandIn) readChange(sub *subscription, p params, prefix string) (change, *apiError) {
	first, target := prefix+"items[0]", sub.Item
	if p.hasUnder(prefix + "items") {
		// Without an id, Stripe would add a second item and bill both.
		if p.hasUnder(prefix+"items[1]") || !p.Has(first+"[id]") {
			return change{}, invalid(first, oneItemOnly+" Pass the id of the item to replace.")
		}
		if id := p.Get(first + "[id]"); id != sub.ItemID {
			return change{}, noSuch("subscription item", id, first+"[id]")
		}
		target.Quantity = cmp.Or(p.int(first+"[quantity]"), target.Quantity)
	}
	if p.Has(first + "[price]") {
		var refusal *apiError
		if target, refusal = s.readReplacement(sub, p, first); refusal != nil {
			return change{}, refusal
		}
	}
	date := cmp.Or(p.int(prefix+"proration_date"), s.now())
	if date < sub.PeriodStart || date > sub.PeriodEnd {
		return change{}, invalid(prefix+"proration_date", "Cannot specify proration date outside of current period.")
	}
	restart, endsTrial := p.Get(prefix+"billing_cycle_anchor") == "now", p.Has(prefix+"trial_end")
	if sub.Status == "trialing" {
		if restart && !endsTrial {
			return change{}, invalid(prefix+"billing_cycle_anchor", "Trial end cannot be after billing_cycle_anchor. Consider ending the trial (trial_end=now).")
		}
		restart = endsTrial
	}
	return s.planChange(sub, target, p.Get(prefix+"proration_behavior"), date, restart), nil
}

func (s *StandIn) readReplacement(sub *subscription, p params, prefix string) (item, *apiError) {
	it, refusal := s.readItem(p, prefix)
	if refusal != nil {
		return it, refusal
	}
	switch pr := s.Prices.Get(it.Price); {
	case pr.Interval == "":
		return it, invalid(prefix+"[price]", "The price specified is set to `type=one_time` but this field only accepts prices with `type=recurring`.")
	case pr.Currency != s.Prices.Get(sub.Item.Price).Currency:
		return it, invalid(prefix+"[price]", "The price specified doesn't match the subscription's currency.")
	}
	return it, nil
}

func (s *StandIn) changesInterval(from, to item) bool {
	return s.Prices.Get(from.Price).Interval != s.Prices.Get(to.Price).Interval
}

func (s *StandIn) planChange(sub *subscription, target item, proration string, date int64, restart bool) change {
	c := change{Item: target, Restart: restart}
	if sub.Status != "trialing" {
		c.Restart = restart || s.changesInterval(sub.Item, target) || s.amount(sub.Item) == 0 && s.amount(target) > 0
		if proration != "none" && (c.Restart || target != sub.Item) {
			c.Lines = append(c.Lines, s.prorationLine(sub, sub.Item, date, -1))
			if !c.Restart {
				c.Lines = append(c.Lines, s.prorationLine(sub, target, date, 1))
			}
		}
	}
	if c.Restart {
		c.Lines = append(c.Lines, s.periodLine(target, s.now(), s.periodEnd(target, s.now(), s.now())))
	}
	c.BillNow = c.Restart || proration == "always_invoice" && len(c.Lines) > 0
	return c
}

func (s *StandIn) apply(sub *subscription, c change) {
	if sub.Status == "trialing" && c.Restart {
		sub.Status, sub.TrialEnd = "active", s.now()
	}
	sub.Item = c.Item
	if sched := s.Schedules.Get(sub.Schedule); sched != nil {
		sched.Phases[sched.Current].Item = c.Item
	}
	if c.Restart {
		sub.Anchor = s.now()
		s.startPeriod(sub)
	}
}

// carryOut applies and bills a change under one of Stripe's payment behaviours.
func (s *StandIn) carryOut(sub *subscription, c change, behavior string) *apiError {
	if !c.BillNow {
		s.apply(sub, c)
		sub.Prorations = append(sub.Prorations, c.Lines...)
		return nil
	}
	result := succeeds
	if s.draft(sub, "", c.Lines...).AmountDue > 0 {
		result = sub.outcome(s.w.Declines(s.payer(sub)))
	}
	if result == fails && behavior == "error_if_incomplete" {
		return &apiError{status: http.StatusPaymentRequired, kind: "card_error", code: "card_declined", message: "Your card was declined."}
	}
	s.dropPending(sub)
	inv := s.issue(sub, "subscription_update", c.Lines...)
	if result != succeeds && behavior == "pending_if_incomplete" {
		sub.Pending = &pendingUpdate{c, inv.ID, s.now() + 23*hour}
		if result == processes {
			sub.Pending.ExpiresAt += debitDelay
		}
		s.wake(sub.Pending.ExpiresAt, sub.ID)
	} else {
		s.apply(sub, c)
	}
	s.collect(inv, result)
	return nil
}

func (s *StandIn) dropPending(sub *subscription) {
	if sub.Pending != nil {
		s.void(s.Invoices.Get(sub.Pending.Invoice))
		sub.Pending = nil
	}
}

func (s *StandIn) updateSubscription(p params) (object, *apiError) {
	sub := s.Subs.Get(p.id)
	if sub == nil {
		return nil, noSuch("subscription", p.id, "id")
	}
	if refusal := s.checkUpdate(sub, p); refusal != nil {
		return nil, refusal
	}
	defer s.watchSubscription(sub)()
	if sub.live() {
		c, refusal := s.readChange(sub, p, "")
		if refusal == nil {
			refusal = s.carryOut(sub, c, p.Get("payment_behavior"))
		}
		if refusal != nil {
			return nil, refusal
		}
	}
	switch {
	case p.Has("cancel_at"):
		s.cancelAt(sub, p.int("cancel_at"), false)
	case p.bool("cancel_at_period_end"):
		s.cancelAt(sub, sub.PeriodEnd, true)
	case p.Has("cancel_at_period_end") && sub.CancelAtPeriodEnd: // a bare cancel_at stays
		s.cancelAt(sub, 0, false)
	}
	sub.Metadata = p.metadata("metadata", sub.Metadata)
	return sub.render(s), nil
}

func (s *StandIn) checkUpdate(sub *subscription, p params) *apiError {
	cancels := p.Has("cancel_at") || p.Has("cancel_at_period_end")
	switch {
	case !sub.live() && (cancels || p.hasUnder("items") || p.Has("trial_end")):
		return invalid("", "A canceled subscription can only update its cancellation_details and metadata.")
	case p.Has("cancel_at") && p.Has("cancel_at_period_end"):
		return invalid("cancel_at", "Received both cancel_at_period_end and cancel_at parameters. Please pass in only one.")
	case cancels && sub.Schedule != "":
		return invalid("", "The subscription is managed by the subscription schedule `%s`, and updating any cancelation behavior directly is not allowed. Please update the schedule instead.", sub.Schedule)
	case p.Get("cancel_at") != "" && p.int("cancel_at") <= s.now():
		return invalid("cancel_at", "Invalid timestamp: must be in the future.")
	case p.Get("payment_behavior") == "pending_if_incomplete" && (cancels || p.hasUnder("metadata")):
		return invalid("payment_behavior", "When `payment_behavior` is set to `pending_if_incomplete`, you can only pass supported params.")
	}
	return nil
}

func (s *StandIn) upcomingInvoice(p params) (object, *apiError) {
	sub := s.Subs.Get(p.Get("subscription"))
	if !p.Has("subscription") {
		return nil, required("subscription")
	} else if sub == nil || !p.passes("customer", sub.Customer) {
		return nil, noSuch("subscription", p.Get("subscription"), "subscription")
	}
	none := &apiError{status: http.StatusNotFound, code: "invoice_upcoming_none", message: "No upcoming invoices for customer: " + sub.Customer}
	if !sub.live() {
		return nil, none
	}
	c, refusal := s.readChange(sub, p, "subscription_")
	if refusal != nil {
		return nil, refusal
	}
	if !c.BillNow && (sub.CancelAt == 0 || sub.CancelAt > sub.PeriodEnd) {
		next, anchor := c.Item, sub.Anchor
		if sched := s.Schedules.Get(sub.Schedule); sched != nil && next == sub.Item {
			next = sched.itemAt(sub.PeriodEnd)
		}
		if s.changesInterval(sub.Item, next) {
			anchor = sub.PeriodEnd
		}
		c.Lines = append(c.Lines, s.periodLine(next, sub.PeriodEnd, s.periodEnd(next, anchor, sub.PeriodEnd)))
	}
	inv := s.draft(sub, "upcoming", c.Lines...)
	if len(inv.Lines) == 0 {
		return nil, none
	}
	if inv.NextAttempt = s.now(); !c.BillNow {
		inv.Created, inv.NextAttempt = sub.PeriodEnd, sub.PeriodEnd
	}
	o := inv.render(s)
	delete(o, "id")
	o["subscription_proration_date"] = cmp.Or(p.int("subscription_proration_date"), s.now())
	return o, nil
}
