package stripe

import (
	"cmp"
	"slices"
)

type phase struct {
	Items                []item
	Start, End, TrialEnd int64
	// Coupon is redeemed anew when the phase starts. Discount goes on as it is.
	Coupon, Discount, Proration string
	DaysUntilDue                int64
	taxing
}

func (ph phase) render(s *StandIn) object {
	items, discounts := []object{}, []object{}
	for _, it := range ph.Items {
		items = append(items, object{"price": it.Price, "plan": it.Price, "quantity": it.Quantity, "tax_rates": s.renderTaxRates(it.TaxRate)})
	}
	if ph.Discount != "" {
		discounts = append(discounts, object{"discount": ph.Discount})
	}
	return object{
		"start_date": ph.Start, "end_date": ph.End, "trial_end": orNull(ph.TrialEnd), "items": items, "discounts": discounts,
		"coupon": orNull(cmp.Or(ph.Coupon, s.couponAt(ph.Discount, ph.Start))), "default_tax_rates": s.renderTaxRates(ph.TaxRate),
		"automatic_tax": object{"enabled": ph.AutomaticTax}, "collection_method": collectionMethod(ph.DaysUntilDue),
		"proration_behavior": cmp.Or(ph.Proration, "create_prorations"),
	}
}

func (s *StandIn) readPhases(sub *subscription, p params) (phases []phase, refusal *apiError) {
	if !p.Has("phases[0][start_date]") {
		return nil, invalid("phases", "The subscription schedule update is missing at least one phase with a `start_date` to anchor end dates to.")
	}
	start := cmp.Or(p.int("phases[0][start_date]"), s.now())
	for i := 0; p.hasUnder(index("phases", i)); i++ {
		at := index("phases", i)
		ph, refusal := s.readPhase(sub, p, at)
		ph.Start = start
		if refusal != nil {
			return nil, refusal
		}
		if ph.End == 0 {
			ph.End = start
			for range min(max(p.int(at+"[iterations]"), 1), 1200) {
				ph.End = s.periodEnd(ph.Items, start, ph.End)
			}
		}
		switch {
		case p.Has(at+"[end_date]") && p.Has(at+"[iterations]"):
			return nil, invalid(at, "You may only specify one of these parameters: end_date, iterations.")
		case p.Has(at+"[start_date]") && cmp.Or(p.int(at+"[start_date]"), s.now()) != start:
			return nil, invalid(at, "Each phase must start when the one before it ends.")
		case ph.End <= start || ph.TrialEnd > ph.End:
			return nil, invalid(at, "A phase must end after it starts, and not before its trial.")
		}
		phases, start = append(phases, ph), ph.End
	}
	return phases, nil
}

func (s *StandIn) readPhase(sub *subscription, p params, at string) (phase, *apiError) {
	items, badItem := s.readItems(p, at+"[items]", sub.Items...)
	taxRate, badRate := s.readTaxRate(p, at+"[default_tax_rates]")
	ph := phase{
		Items: items, End: p.int(at + "[end_date]"), TrialEnd: p.int(at + "[trial_end]"), Proration: p.Get(at + "[proration_behavior]"),
		Coupon: p.Get(at + "[coupon]"), Discount: p.Get(at + "[discounts][0][discount]"), DaysUntilDue: p.int(at + "[invoice_settings][days_until_due]"),
		taxing: taxing{TaxRate: taxRate, AutomaticTax: p.bool(at+"[automatic_tax][enabled]") && !sub.Managed, Managed: sub.Managed},
	}
	if ph.Discount != "" && ph.Discount != sub.Discount {
		return ph, noSuch("discount", ph.Discount, at+"[discounts][0][discount]")
	}
	return ph, cmp.Or(badItem, badRate, s.checkCoupon(p, at+"[coupon]"), s.checkItems(sub, items, at))
}

// enterPhase makes the subscription match a phase. What the phase leaves out is unset, and a new price is a new item.
func (s *StandIn) enterPhase(sub *subscription, ph phase, proration string) {
	s.wake(ph.End, sub.ID)
	sub.Discount, sub.taxing, sub.DaysUntilDue = cmp.Or(ph.Discount, s.redeem(ph.Coupon, sub)), ph.taxing, ph.DaysUntilDue
	items := slices.Clone(ph.Items)
	for i, it := range items {
		if kept := slices.IndexFunc(sub.Items, func(old item) bool { return old.Price == it.Price }); kept >= 0 {
			items[i].ID, items[i].Created = sub.Items[kept].ID, sub.Items[kept].Created
		} else {
			items[i].ID, items[i].Created = s.newID("si"), s.now()
		}
	}
	if sub.PeriodEnd <= s.now() { // the renewal that follows bills it
		if s.interval(sub.Items) != s.interval(items) {
			sub.Anchor = s.now()
		}
		sub.Items = items
		return
	}
	endsTrial := sub.Status == "trialing" && ph.TrialEnd <= s.now()
	_ = s.carryOut(sub, s.planChange(sub, items, proration, s.now(), endsTrial), "allow_incomplete") // never refuses
}
