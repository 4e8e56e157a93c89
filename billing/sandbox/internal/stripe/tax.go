package stripe

import (
	"cmp"
	"strings"
)

// automaticPercent is what Stripe Tax finds for every buyer, since all live where the account does.
const automaticPercent = 19

type taxRate struct {
	record
	Name      string
	Percent   int64
	Inclusive bool
}

func (r *taxRate) render(*StandIn) object {
	return r.with("tax_rate", object{"display_name": r.Name, "percentage": r.Percent, "inclusive": r.Inclusive, "active": true})
}

func (s *StandIn) createTaxRate(p params) (object, *apiError) {
	if refusal := p.require("display_name", "percentage", "inclusive"); refusal != nil {
		return nil, refusal
	}
	r := &taxRate{s.newRecord("txr", nil), p.Get("display_name"), p.int("percentage"), p.bool("inclusive")}
	return s.TaxRates.Put(r.ID, r).render(s), nil
}

func automaticRate(behavior string) *taxRate {
	return &taxRate{record{ID: "txr_" + behavior}, "VAT", automaticPercent, behavior == "inclusive"}
}

func (s *StandIn) getTaxRate(p params) (object, *apiError) {
	if p.id == "txr_inclusive" || p.id == "txr_exclusive" {
		return automaticRate(strings.TrimPrefix(p.id, "txr_")).render(s), nil
	}
	return retrieve(s, &s.TaxRates, "tax rate")(p)
}

func (s *StandIn) renderTaxRates(id string) []object {
	if r := s.TaxRates.Get(id); r != nil {
		return []object{r.render(s)}
	}
	return []object{}
}

// readTaxRate reads a list of tax rates, of which the sandbox takes one.
func (s *StandIn) readTaxRate(p params, key string) (string, *apiError) {
	switch ids := p.list(key); {
	case len(ids) == 0:
		return "", nil
	case len(ids) > 1:
		return "", invalid(key, "The sandbox supports one tax rate in each list.")
	case s.TaxRates.Get(ids[0]) == nil:
		return "", noSuch("tax rate", ids[0], key)
	default:
		return ids[0], nil
	}
}

// taxing says where the tax of a subscription, a phase or a session comes from.
type taxing struct {
	TaxRate      string
	AutomaticTax bool
	Managed      bool
}

// levy is the tax on one line.
type levy struct {
	Tax       int64
	Rate      string
	Inclusive bool
}

// added is the tax that comes on top of the line's amount.
func (l levy) added() int64 {
	if l.Inclusive {
		return 0
	}
	return l.Tax
}

func (s *StandIn) levy(t taxing, it item, amount int64) levy {
	rate := s.TaxRates.Get(cmp.Or(it.TaxRate, t.TaxRate))
	if t.Managed || t.AutomaticTax && len(s.Registrations.IDs) > 0 {
		rate = automaticRate(cmp.Or(s.Prices.Get(it.Price).TaxBehavior, "exclusive"))
	}
	switch {
	case rate == nil:
		return levy{}
	case rate.Inclusive:
		return levy{share(amount, rate.Percent, 100+rate.Percent), rate.ID, true}
	default:
		return levy{share(amount, rate.Percent, 100), rate.ID, false}
	}
}

// checkTaxable refuses a price that Stripe could not work out the tax of.
func (s *StandIn) checkTaxable(t taxing, it item, param string) *apiError {
	switch pr := s.Prices.Get(it.Price); {
	case t.AutomaticTax && pr.TaxBehavior == "":
		return invalid(param, "The price `%s` does not have a tax behavior set, which is required for automatic tax computation.", pr.ID)
	case t.Managed && s.Products.Get(pr.Product).TaxCode == "":
		return invalid(param, "The product `%s` is missing an eligible tax code.", pr.Product)
	}
	return nil
}

type registration struct {
	record
	Country string
}

func (r *registration) render(*StandIn) object {
	o := r.with("tax.registration", object{"country": r.Country, "status": "active", "active_from": r.Created})
	delete(o, "metadata")
	return o
}

func (s *StandIn) createRegistration(p params) (object, *apiError) {
	if refusal := p.require("country", "active_from"); refusal != nil {
		return nil, refusal
	}
	r := &registration{s.newRecord("taxreg", nil), p.Get("country")}
	return s.Registrations.Put(r.ID, r).render(s), nil
}

func getTaxSettings(params) (object, *apiError) {
	return object{"object": "tax.settings", "status": "active", "livemode": false, "defaults": object{"tax_behavior": nil, "tax_code": nil}}, nil
}
