package stripe

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const priceSpec = `product currency unit_amount:int recurring[interval]:month|year recurring[interval_count]:1
	lookup_key transfer_lookup_key:bool nickname active:bool tax_behavior:inclusive|exclusive|unspecified metadata[*]`

type product struct {
	record
	Name, Description string
	Active            bool
}

func (p *product) render(*StandIn) object {
	return p.with("product", object{"name": p.Name, "description": orNull(p.Description), "active": p.Active, "type": "service"})
}

type price struct {
	record
	Product, Currency, LookupKey, Nickname string

	Interval string // empty for a one-off price
	Amount   int64
	Active   bool
}

func (p *price) render(*StandIn) object {
	o := p.with("price", object{
		"product": p.Product, "currency": p.Currency, "active": p.Active, "billing_scheme": "per_unit",
		"unit_amount": p.Amount, "unit_amount_decimal": strconv.FormatInt(p.Amount, 10),
		"lookup_key": orNull(p.LookupKey), "nickname": orNull(p.Nickname), "type": "one_time", "recurring": nil,
	})
	if p.Interval != "" {
		o["type"], o["recurring"] = "recurring", object{"interval": p.Interval, "interval_count": 1, "usage_type": "licensed"}
	}
	return o
}

// plan is the older view of a recurring price.
func (p *price) plan() object {
	return p.with("plan", object{
		"product": p.Product, "currency": p.Currency, "active": p.Active, "amount": p.Amount, "interval": p.Interval, "interval_count": 1,
	})
}

// item is a quantity of a price.
type item struct {
	Price    string
	Quantity int64
}

func (s *StandIn) amount(it item) int64 { return s.Prices.Get(it.Price).Amount * it.Quantity }

func (s *StandIn) productName(priceID string) string {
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

// AddPromotionCode creates or replaces a code and its everlasting coupon.
func (s *StandIn) AddPromotionCode(code string, percentOff int) {
	s.Coupons[couponID(code)] = min(max(percentOff, 0), 100)
}

func couponID(code string) string { return "coupon_" + strings.ToUpper(code) }

func (s *StandIn) discounted(amount int64, coupon string) int64 {
	return amount - share(amount, int64(s.Coupons[coupon]), 100)
}

// share is amount × part ÷ whole, rounded.
func share(amount, part, whole int64) int64 { return (amount*part + whole/2) / whole }

func (s *StandIn) renderDiscount(coupon string) any {
	if coupon == "" {
		return nil
	}
	return object{
		"id": "di_" + coupon, "object": "discount",
		"coupon": object{"id": coupon, "object": "coupon", "percent_off": s.Coupons[coupon], "duration": "forever", "valid": true},
	}
}

func (s *StandIn) createProduct(p params) (object, *apiError) {
	if !p.Has("name") {
		return nil, required("name")
	}
	prod := &product{
		record: s.newRecord("prod", p.metadata("metadata", nil)),
		Name:   p.Get("name"), Description: p.Get("description"), Active: p.passes("active", "true"),
	}
	if p.set(&prod.ID, "id"); s.Products.Get(prod.ID) != nil {
		return nil, invalid("id", "Product already exists.").withCode("resource_already_exists")
	}
	return s.Products.Put(prod.ID, prod).render(s), nil
}

func (s *StandIn) createPrice(p params) (object, *apiError) {
	for _, key := range []string{"currency", "product", "unit_amount"} {
		if !p.Has(key) {
			return nil, required(key)
		}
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
		Product: p.Get("product"), Currency: strings.ToLower(p.Get("currency")), Amount: p.int("unit_amount"),
		Interval: p.Get("recurring[interval]"), LookupKey: p.Get("lookup_key"), Nickname: p.Get("nickname"),
		Active: p.passes("active", "true"),
	}
	return s.Prices.Put(pr.ID, pr).render(s), nil
}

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

// readItem reads prefix[price] and prefix[quantity].
func (s *StandIn) readItem(p params, prefix string) (item, *apiError) {
	param := prefix + "[price]"
	switch pr := s.Prices.Get(p.Get(param)); {
	case !p.Has(param):
		return item{}, required(param)
	case pr == nil:
		return item{}, noSuch("price", p.Get(param), param)
	case !pr.Active:
		return item{}, invalid(param, "The price specified is inactive. This field only accepts active prices.")
	}
	return item{p.Get(param), cmp.Or(p.int(prefix+"[quantity]"), 1)}, nil
}
