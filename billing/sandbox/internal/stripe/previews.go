package stripe

import (
	"cmp"
	"net/http"
	"slices"
)

const (
	upcomingSpec = `customer subscription subscription_items[][id] subscription_items[][price] subscription_items[][quantity]:int
		subscription_items[][deleted]:bool
		subscription_proration_date:int subscription_trial_end:now subscription_billing_cycle_anchor:now|unchanged
		subscription_proration_behavior:` + prorationKinds
	previewSpec = `customer subscription subscription_details[items][][id] subscription_details[items][][price]
		subscription_details[items][][deleted]:bool
		subscription_details[items][][quantity]:int subscription_details[proration_date]:int subscription_details[trial_end]:now
		subscription_details[proration_behavior]:` + prorationKinds
)

func (s *StandIn) upcomingInvoice(p params) (object, *apiError) {
	if sub := s.Subs.Get(p.Get("subscription")); sub != nil && sub.Flexible {
		return nil, invalid("subscription", "The Upcoming Invoice API does not support `billing_mode = flexible` subscriptions. Use the Create Preview Invoice API.")
	}
	return s.preview(p, func(name string) string { return "subscription_" + name })
}

func (s *StandIn) createPreview(p params) (object, *apiError) {
	return s.preview(p, func(name string) string { return "subscription_details[" + name + "]" })
}

func (s *StandIn) preview(p params, key func(string) string) (object, *apiError) {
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
	c, refusal := s.readChange(sub, p, key)
	if refusal != nil {
		return nil, refusal
	}
	if !c.BillNow && (sub.CancelAt == 0 || sub.CancelAt > sub.PeriodEnd) {
		next, anchor := c.Items, sub.Anchor
		if sched := s.Schedules.Get(sub.Schedule); sched != nil && slices.Equal(next, sub.Items) {
			next = sched.itemsAt(sub.PeriodEnd)
		}
		if s.interval(sub.Items) != s.interval(next) {
			anchor = sub.PeriodEnd
		}
		c.Lines = append(c.Lines, s.periodLines(sub, next, sub.PeriodEnd, s.periodEnd(next, anchor, sub.PeriodEnd))...)
	}
	inv := s.draft(sub, "upcoming", c.Lines...)
	if len(inv.Lines) == 0 {
		return nil, none
	}
	inv.NextAttempt = s.now()
	if !c.BillNow {
		inv.Created, inv.NextAttempt = sub.PeriodEnd, sub.PeriodEnd
	}
	o := inv.render(s)
	delete(o, "id")
	o["subscription_proration_date"] = cmp.Or(p.int(key("proration_date")), s.now())
	return o, nil
}
