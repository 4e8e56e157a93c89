package stripe

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const priceSpec = `product currency unit_amount:int recurring[interval]:month|year recurring[interval_count]:1|3|6
	lookup_key transfer_lookup_key:bool nickname active:bool tax_behavior:inclusive|exclusive|unspecified metadata[*]
	billing_scheme:per_unit|tiered tiers_mode:volume tiers[][up_to]:inf tiers[][unit_amount]:int `

// currencySpec takes the further currencies that the sandbox knows.
const currencySpec = "currency_options[jpy][unit_amount]:int currency_options[usd][unit_amount]:int currency_options[gbp][unit_amount]:int "

type product struct {
	record
	Name, Description, TaxCode string
	Active                     bool
}

func (p *product) render(*StandIn) object {
	return p.with("product", object{"name": p.Name, "description": orNull(p.Description), "active": p.Active, "type": "service", "tax_code": orNull(p.TaxCode)})
}

type price struct {
	record
	Product, Currency, LookupKey, Nickname string

	Interval string // empty for a one-off price
	Amount   int64
	Active   bool
	// Tiered hides Amount, which is then that of its only tier.
	Tiered      bool
	TaxBehavior string
	Options     map[string]int64 // amounts in further currencies
}

func (p *price) render(*StandIn) object {
	o := p.with("price", object{
		"product": p.Product, "currency": p.Currency, "active": p.Active, "billing_scheme": "per_unit",
		"unit_amount": p.Amount, "unit_amount_decimal": strconv.FormatInt(p.Amount, 10),
		"lookup_key": orNull(p.LookupKey), "nickname": orNull(p.Nickname), "type": "one_time", "recurring": nil,
		"tax_behavior": cmp.Or(p.TaxBehavior, "unspecified"),
	})
	if p.Tiered {
		o["billing_scheme"], o["tiers_mode"], o["unit_amount"], o["unit_amount_decimal"] = "tiered", "volume", nil, nil
	}
	if p.Interval != "" {
		o["type"], o["recurring"] = "recurring", object{"interval": p.unit(), "interval_count": p.count(), "usage_type": "licensed"}
	}
	return o
}

// currencyOptions are sent only on expansion.
func (p *price) currencyOptions() object {
	options := object{p.Currency: object{"unit_amount": p.Amount}}
	for currency, amount := range p.Options {
		options[currency] = object{"unit_amount": amount}
	}
	return options
}

func (p *price) takes(currency string) bool { return p.Currency == currency || p.Options[currency] > 0 }

// plan is the older view of a recurring price.
func (p *price) plan() any {
	if p.Interval == "" {
		return nil
	}
	return p.with("plan", object{
		"product": p.Product, "currency": p.Currency, "active": p.Active, "amount": p.Amount, "interval": p.unit(), "interval_count": p.count(),
	})
}

// item is a quantity of a price.
type item struct {
	Price    string
	Quantity int64
	// ID and Created are set on a subscription's items.
	ID, TaxRate string
	Created     int64
}

func (s *StandIn) amount(it item, currency string) int64 {
	pr := s.Prices.Get(it.Price)
	return cmp.Or(pr.Options[currency], pr.Amount) * it.Quantity
}

func (s *StandIn) productName(priceID string) string {
	if priceID == "" {
		return "Payment"
	}
	return s.Products.Get(s.Prices.Get(priceID).Product).Name
}

// AddPrice creates or replaces a price, with a product named after it.
func (s *StandIn) AddPrice(id string, amount int64, currency, interval string) {
	if world.Months(interval) == 0 {
		interval = ""
	}
	pr := s.Prices.Get(id)
	if pr == nil {
		bare := cmp.Or(strings.TrimPrefix(id, "price_"), "product")
		name := []rune(strings.NewReplacer("_", " ", "-", " ").Replace(bare))
		name[0] = unicode.ToUpper(name[0])
		prod := &product{record: record{ID: "prod_" + bare, Created: s.now()}, Name: string(name), Active: true}
		s.Products.Put(prod.ID, prod)
		pr = s.Prices.Put(id, &price{record: record{ID: id, Created: s.now()}, Product: prod.ID, Active: true})
	}
	pr.Amount, pr.Currency, pr.Interval = amount, strings.ToLower(currency), interval
}

func (s *StandIn) createProduct(p params) (object, *apiError) {
	if !p.Has("name") {
		return nil, required("name")
	}
	prod := &product{
		record: s.newRecord("prod", p.metadata("metadata", nil)),
		Name:   p.Get("name"), Description: p.Get("description"), TaxCode: p.Get("tax_code"), Active: p.passes("active", "true"),
	}
	p.set(&prod.ID, "id")
	if s.Products.Get(prod.ID) != nil {
		return nil, invalid("id", "Product already exists.").withCode("resource_already_exists")
	}
	return s.Products.Put(prod.ID, prod).render(s), nil
}

func (s *StandIn) updateProduct(p params) (object, *apiError) {
	prod := s.Products.Get(p.id)
	if prod == nil {
		return nil, noSuch("product", p.id, "id")
	}
	defer s.watch("product.updated", prod)()
	p.set(&prod.TaxCode, "tax_code")
	if p.Has("active") {
		prod.Active = p.bool("active")
	}
	return prod.render(s), nil
}

func (s *StandIn) updatePrice(p params) (object, *apiError) {
	pr := s.Prices.Get(p.id)
	if pr == nil {
		return nil, noSuch("price", p.id, "id")
	} else if pr.TaxBehavior != "" && !p.passes("tax_behavior", pr.TaxBehavior) {
		return nil, invalid("tax_behavior", "Once specified as either `inclusive` or `exclusive`, the tax behavior cannot be changed.")
	}
	defer s.watch("price.updated", pr)()
	pr.edit(p)
	return pr.render(s), nil
}

func (p *price) edit(call params) {
	if call.Has("active") {
		p.Active = call.bool("active")
	}
	if behavior := call.Get("tax_behavior"); behavior != "unspecified" {
		p.TaxBehavior = cmp.Or(behavior, p.TaxBehavior)
	}
	for key := range call.Values {
		if rest, found := strings.CutPrefix(key, "currency_options["); found {
			if p.Options == nil {
				p.Options = map[string]int64{}
			}
			p.Options[rest[:3]] = call.int(key)
		}
	}
}

func (s *StandIn) createPrice(p params) (object, *apiError) {
	tiered, amount := p.Get("billing_scheme") == "tiered", "unit_amount"
	if tiered {
		amount = "tiers[0][unit_amount]"
	}
	if refusal := p.require("currency", "product", amount); refusal != nil {
		return nil, refusal
	}
	if len(p.Get("currency")) != 3 {
		return nil, invalid("currency", "Invalid currency: %s.", p.Get("currency"))
	}
	if s.Products.Get(p.Get("product")) == nil {
		return nil, noSuch("product", p.Get("product"), "product")
	}
	for other := range s.Prices.All() {
		if p.Has("lookup_key") && other.LookupKey == p.Get("lookup_key") {
			if !p.bool("transfer_lookup_key") {
				return nil, invalid("lookup_key", "A price (`%s`) already uses that lookup key.", other.ID)
			}
			other.LookupKey = ""
		}
	}
	pr := &price{
		record:  s.newRecord("price", p.metadata("metadata", nil)),
		Product: p.Get("product"), Currency: strings.ToLower(p.Get("currency")), Amount: p.int(amount),
		Interval: p.Get("recurring[interval]"), LookupKey: p.Get("lookup_key"), Nickname: p.Get("nickname"),
		Active: true, Tiered: tiered,
	}
	if several := map[int64]string{3: "quarter", 6: "half_year"}[p.int("recurring[interval_count]")]; several != "" {
		if pr.Interval != "month" {
			return nil, invalid("recurring[interval_count]", "The sandbox has no interval that is longer than a year.")
		}
		pr.Interval = several
	}
	pr.edit(p)
	return s.Prices.Put(pr.ID, pr).render(s), nil
}

// unit and count spell an interval as Stripe does.
func (p *price) unit() string {
	if p.Interval == "year" {
		return p.Interval
	}
	return "month"
}

func (p *price) count() int { return world.Months(p.Interval) / world.Months(p.unit()) }

func (s *StandIn) listPrices(p params) (object, *apiError) {
	keys := p.list("lookup_keys")
	if len(keys) > 10 {
		return nil, invalid("lookup_keys", "You can specify up to 10 lookup_keys.")
	}
	return list(s, p, &s.Prices, s.Prices.IDs, func(pr *price) bool {
		return (len(keys) == 0 || slices.Contains(keys, pr.LookupKey)) &&
			p.passes("product", pr.Product) && p.passes("active", strconv.FormatBool(pr.Active))
	})
}

// readItem reads a price with its quantity and tax rate. Only what is held already may be archived.
func (s *StandIn) readItem(p params, prefix string, held ...item) (item, *apiError) {
	param := prefix + "[price]"
	switch pr := s.Prices.Get(p.Get(param)); {
	case !p.Has(param):
		return item{}, required(param)
	case pr == nil:
		return item{}, noSuch("price", p.Get(param), param)
	case (!pr.Active || !s.Products.Get(pr.Product).Active) && !slices.ContainsFunc(held, func(it item) bool { return it.Price == pr.ID }):
		return item{}, invalid(param, "The price specified is inactive. This field only accepts active prices.")
	}
	taxRate, refusal := s.readTaxRate(p, prefix+"[tax_rates]")
	return item{Price: p.Get(param), Quantity: cmp.Or(p.int(prefix+"[quantity]"), 1), TaxRate: taxRate}, refusal
}

// readItems reads a list of them.
func (s *StandIn) readItems(p params, key string, held ...item) (items []item, refusal *apiError) {
	for i := 0; p.hasUnder(index(key, i)); i++ {
		it, refusal := s.readItem(p, index(key, i), held...)
		if refusal != nil {
			return nil, refusal
		}
		items = append(items, it)
	}
	return items, nil
}
