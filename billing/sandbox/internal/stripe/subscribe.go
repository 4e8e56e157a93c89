package stripe

import (
	"cmp"
	"slices"
)

const newSubscriptionSpec = `customer currency items[][price] items[][quantity]:int items[][tax_rates][] default_tax_rates[] coupon
	add_invoice_items[][price] add_invoice_items[][quantity]:int automatic_tax[enabled]:bool billing_mode[type]:classic|flexible
	collection_method:charge_automatically|send_invoice days_until_due:int trial_period_days:int metadata[*]`

// createSubscription charges the card that every customer of the sandbox has.
func (s *StandIn) createSubscription(p params) (object, *apiError) {
	cus, refusal := s.liveCustomer(p.Get("customer"), "customer")
	items, badItem := s.readItems(p, "items")
	extras, badExtra := s.readItems(p, "add_invoice_items")
	taxRate, badRate := s.readTaxRate(p, "default_tax_rates")
	refusal = cmp.Or(refusal, p.require("items[0][price]"), badItem, badExtra, badRate, s.checkCoupon(p, "coupon"))
	if refusal != nil {
		return nil, refusal
	}
	if (p.Get("collection_method") == "send_invoice") != (p.int("days_until_due") > 0) {
		return nil, invalid("days_until_due", "If specifying 'send_invoice', you must specify 'days_until_due', and only then.")
	}
	defer s.onClock(cus.Clock)()
	sub := &subscription{
		record: s.newRecord("sub", p.metadata("metadata", nil)), Customer: cus.ID, Items: items, Clock: cus.Clock,
		Currency: cmp.Or(p.Get("currency"), s.Prices.Get(items[0].Price).Currency), DaysUntilDue: p.int("days_until_due"),
		taxing: taxing{TaxRate: taxRate, AutomaticTax: p.bool("automatic_tax[enabled]")}, Flexible: p.Get("billing_mode[type]") == "flexible",
	}
	if refusal := s.checkItems(sub, items, "items"); refusal != nil {
		return nil, refusal
	}
	if sub.DaysUntilDue == 0 && !p.Has("trial_period_days") && s.w.Declines(cus.Email) {
		return nil, declined()
	}
	s.start(sub, p.Get("coupon"), p.int("trial_period_days"), extras, succeeds)
	return sub.render(s), nil
}

// checkItems refuses what cannot be billed together on one subscription.
func (s *StandIn) checkItems(sub *subscription, items []item, param string) *apiError {
	if len(items) == 0 {
		return invalid(param, "A subscription must have at least one active plan. To cancel a subscription, please use the cancel API endpoint.")
	}
	for i, it := range items {
		switch pr := s.Prices.Get(it.Price); {
		case pr.Interval == "":
			return invalid(param, "The price specified is set to `type=one_time` but this field only accepts prices with `type=recurring`.")
		case !pr.takes(sub.Currency):
			return invalid(param, "The price specified doesn't match the subscription's currency.")
		case pr.Interval != s.interval(items):
			return invalid(param, "All prices on a subscription must have the same `recurring.interval`.")
		case slices.ContainsFunc(items[:i], func(other item) bool { return other.Price == it.Price }):
			return invalid(param, "Cannot add multiple subscription items with the same plan: %s", it.Price)
		}
		if refusal := s.checkTaxable(sub.taxing, it, param); refusal != nil {
			return refusal
		}
	}
	return nil
}

// start opens a subscription and collects its first invoice, which also bills the extras.
func (s *StandIn) start(sub *subscription, coupon string, trialDays int64, extras []item, result outcome) *invoice {
	cus := s.Customers.Get(sub.Customer)
	cus.Subs, cus.Currency = append(cus.Subs, s.Subs.Put(sub.ID, sub).ID), sub.Currency
	sub.Status, sub.SEPA, sub.Anchor, sub.Discount = "incomplete", result == processes, s.now(), s.redeem(coupon, sub)
	for i := range sub.Items {
		sub.Items[i].ID, sub.Items[i].Created = s.newID("si"), s.now()
	}
	if trialDays > 0 {
		sub.Status, sub.TrialStart, sub.TrialEnd = "trialing", s.now(), s.now()+trialDays*day
		sub.Anchor = sub.TrialEnd
	}
	s.startPeriod(sub)
	lines := s.periodLines(sub, sub.Items, sub.PeriodStart, sub.PeriodEnd)
	for i := 0; trialDays > 0 && i < len(lines); i++ {
		lines[i].Amount, lines[i].Description = 0, "Trial period for "+s.productName(lines[i].Item.Price)
	}
	inv := s.issue(sub, "subscription_create", append(s.periodLines(sub, extras, sub.PeriodStart, sub.PeriodEnd), lines...)...)
	s.emit("customer.subscription.created", sub)

	defer s.watchSubscription(sub)()
	if sub.Status == "incomplete" {
		sub.Status = "active" // even while a debit is processing
	}
	s.collect(inv, result)
	return inv
}
