package stripe

import (
	"cmp"
	"net/http"
	"slices"
)

const (
	prorationKinds   = "create_prorations|always_invoice|none"
	subscriptionSpec = `cancel_at_period_end:bool cancel_at:int items[][id] items[][price] items[][quantity]:int items[][deleted]:bool
		proration_date:int trial_end:now billing_cycle_anchor:now|unchanged metadata[*] coupon default_tax_rates[]
		pause_collection pause_collection[behavior]:keep_as_draft|mark_uncollectible|void
		payment_behavior:allow_incomplete|error_if_incomplete|pending_if_incomplete proration_behavior:` + prorationKinds
)

// change is a switch of items, worked out but not yet applied.
type change struct {
	Items   []item
	Restart bool // the period starts again now, and any trial ends
	// Stretch gives the period another end and keeps its anchor, as flexible billing does for a new interval.
	Stretch bool
	BillNow bool
	Lines   []line
}

// pendingUpdate is a change that waits for its invoice to be paid.
type pendingUpdate struct {
	Change    change
	Invoice   string
	ExpiresAt int64
}

// readChange reads an update or its preview. The key function says how the call spells a parameter.
func (s *StandIn) readChange(sub *subscription, p params, key func(string) string) (change, *apiError) {
	target, refusal := s.readItemEdits(sub, p, key("items"))
	if refusal != nil {
		return change{}, refusal
	}
	date := cmp.Or(p.int(key("proration_date")), s.now())
	if date < sub.PeriodStart || date > sub.PeriodEnd {
		return change{}, invalid(key("proration_date"), "Cannot specify proration date outside of current period.")
	}
	restart, endsTrial := p.Get(key("billing_cycle_anchor")) == "now", p.Has(key("trial_end"))
	if sub.Status == "trialing" {
		if restart && !endsTrial {
			return change{}, invalid(key("billing_cycle_anchor"), "Trial end cannot be after billing_cycle_anchor. Consider ending the trial (trial_end=now).")
		}
		restart = endsTrial
	}
	return s.planChange(sub, target, p.Get(key("proration_behavior")), date, restart), nil
}

// readItemEdits gives the items after a call. One without an id is added, and a new price resets the quantity.
func (s *StandIn) readItemEdits(sub *subscription, p params, key string) ([]item, *apiError) {
	items := slices.Clone(sub.Items)
	for i := 0; p.hasUnder(index(key, i)); i++ {
		prefix := index(key, i)
		at := slices.IndexFunc(items, func(it item) bool { return it.ID == p.Get(prefix+"[id]") })
		switch {
		case at < 0 && p.Has(prefix+"[id]"):
			return nil, noSuch("subscription item", p.Get(prefix+"[id]"), prefix+"[id]")
		case at >= 0 && p.bool(prefix+"[deleted]"):
			items = slices.Delete(items, at, at+1)
		case at >= 0 && !p.Has(prefix+"[price]"):
			if p.Has(prefix + "[quantity]") {
				items[at].Quantity = p.int(prefix + "[quantity]")
			}
		default:
			it, refusal := s.readItem(p, prefix, sub.Items...)
			if refusal != nil {
				return nil, refusal
			} else if at >= 0 {
				items[at].Price, items[at].Quantity = it.Price, it.Quantity
			} else {
				it.ID, it.Created = s.newID("si"), s.now()
				items = append(items, it)
			}
		}
	}
	return items, s.checkItems(sub, items, key)
}

func (s *StandIn) total(sub *subscription, items []item) (amount int64) {
	for _, it := range items {
		amount += s.amount(it, sub.Currency)
	}
	return amount
}

func (s *StandIn) planChange(sub *subscription, target []item, proration string, date int64, restart bool) change {
	c, end := change{Items: target, Restart: restart}, sub.PeriodEnd
	if sub.Status != "trialing" {
		newInterval := s.interval(sub.Items) != s.interval(target)
		c.Restart = restart || !sub.Flexible && (newInterval || s.total(sub, sub.Items) == 0 && s.total(sub, target) > 0)
		c.Stretch = newInterval && !c.Restart
		if c.Stretch {
			end = s.periodEnd(target, sub.Anchor, s.now())
		}
		same := func(items []item, it item) bool {
			return slices.ContainsFunc(items, func(other item) bool { return other.Price == it.Price && other.Quantity == it.Quantity })
		}
		for _, it := range sub.Items {
			if proration != "none" && (c.Restart || !same(target, it)) {
				c.Lines = append(c.Lines, s.prorationLine(sub, it, date, sub.PeriodEnd, -1))
			}
		}
		for _, it := range target {
			if proration != "none" && !c.Restart && !same(sub.Items, it) {
				c.Lines = append(c.Lines, s.prorationLine(sub, it, date, end, 1))
			}
		}
	}
	if c.Restart {
		c.Lines = append(c.Lines, s.periodLines(sub, target, s.now(), s.periodEnd(target, s.now(), s.now()))...)
	}
	c.BillNow = c.Restart || (c.Stretch || proration == "always_invoice") && len(c.Lines) > 0
	return c
}

func (s *StandIn) apply(sub *subscription, c change) {
	if sub.Status == "trialing" && c.Restart {
		sub.Status, sub.TrialEnd = "active", s.now()
	}
	sub.Items = c.Items
	if sched := s.Schedules.Get(sub.Schedule); sched != nil {
		sched.Phases[sched.Current].Items = slices.Clone(c.Items)
	}
	if c.Restart {
		sub.Anchor = s.now()
	}
	if c.Restart || c.Stretch {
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
	if s.draft(sub, "", c.Lines...).AmountDue > 0 && sub.DaysUntilDue == 0 {
		result = sub.outcome(s.w.Declines(s.payer(sub)))
	}
	if result == fails && behavior == "error_if_incomplete" {
		return declined()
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

func declined() *apiError {
	return &apiError{status: http.StatusPaymentRequired, kind: "card_error", code: "card_declined", message: "Your card was declined."}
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
	taxRate, refusal := s.readTaxRate(p, "default_tax_rates")
	refusal = cmp.Or(refusal, s.checkCoupon(p, "coupon"), s.checkUpdate(sub, p))
	if refusal != nil {
		return nil, refusal
	}
	defer s.watchSubscription(sub)()
	items := len(sub.Items)
	if sub.live() {
		c, refusal := s.readChange(sub, p, func(name string) string { return name })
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
	if len(sub.Items) < items || p.bool("cancel_at_period_end") || p.Get("cancel_at") != "" {
		s.noteStop(p, sub)
	}
	if p.Has("pause_collection") || p.hasUnder("pause_collection") {
		sub.Pause = p.Get("pause_collection[behavior]")
	}
	sub.Discount, sub.TaxRate = cmp.Or(s.redeem(p.Get("coupon"), sub), sub.Discount), cmp.Or(taxRate, sub.TaxRate)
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
	case p.Has("payment_behavior") && sub.Managed:
		return invalid("payment_behavior", "Unsupported parameter: payment_behavior. It cannot be used with Managed Payments.")
	case p.Get("payment_behavior") == "pending_if_incomplete" && sub.DaysUntilDue > 0:
		return invalid("payment_behavior", "Pending updates need a collection_method of `charge_automatically`.")
	case p.Get("payment_behavior") == "pending_if_incomplete" && (cancels || p.hasUnder("metadata")):
		return invalid("payment_behavior", "When `payment_behavior` is set to `pending_if_incomplete`, you can only pass supported params.")
	}
	return nil
}
