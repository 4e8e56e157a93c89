package polar

import (
	"cmp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type product struct {
	base
	Name, Description string
	// Interval is empty for what is bought once.
	Interval string
	Count    int
	Price    price
	Archived bool
}

// price never changes. A product gets another, and its subscribers keep theirs.
type price struct {
	base
	Product, Currency, TaxBehavior string
	Amount                         int64
	PerSeat                        bool
}

type discount struct {
	base
	Code    string
	Percent int64
}

func (p *product) months() int { return world.Months(p.Interval) * p.Count }

func (p price) cost(seats int64) int64 {
	if p.PerSeat {
		return p.Amount * seats
	}
	return p.Amount
}

func (d *discount) off(amount int64) int64 {
	if d == nil {
		return 0
	}
	return part(amount, d.Percent, 100)
}

// AddProduct creates or replaces one.
func (s *StandIn) AddProduct(id, name string, amount int64, currency, interval string, perSeat bool) {
	p := &product{base: base{ID: id, Created: s.w.Now}, Name: name}
	if months := world.Months(interval); months == 12 {
		p.Interval, p.Count = "year", 1
	} else if months > 0 {
		p.Interval, p.Count = "month", months
	}
	p.Price = price{base: s.newBase(nil), Product: id, Currency: strings.ToLower(currency), Amount: amount, PerSeat: perSeat}
	s.Products.Put(id, p)
}

// AddDiscount creates or replaces a code, whose discount lasts for renewals too.
func (s *StandIn) AddDiscount(code string, percentOff int) {
	s.Discounts[code] = &discount{base: base{ID: organizationID, Created: s.w.Now}, Code: code, Percent: int64(percentOff)}
}

func (s *StandIn) readPrice(productID string, body fields) (price, *apiError) {
	first, _ := body.first("prices").(map[string]any)
	in := fields(first)
	p := price{base: s.newBase(nil), Product: productID, Currency: cmp.Or(in.text("price_currency"), "usd"), TaxBehavior: in.text("tax_behavior"), Amount: in.int("price_amount")}
	switch in.text("amount_type") {
	case "fixed":
	case "seat_based":
		tier, _ := in.object("seat_tiers").first("tiers").(map[string]any)
		p.Amount, p.PerSeat = fields(tier).int("price_per_seat"), true
	default:
		return p, invalid("prices", "The sandbox has only fixed and seat-based prices.")
	}
	if p.Amount != 0 && p.Amount < 50 {
		return p, invalid("price_amount", "Amount must be at least 50, or 0.")
	}
	return p, nil
}

func (s *StandIn) createProduct(r request) (object, *apiError) {
	p := &product{base: s.newBase(r.body.object("metadata")), Name: r.body.text("name"), Description: r.body.text("description"), Interval: r.body.text("recurring_interval")}
	if length := utf8.RuneCountInString(p.Name); length < 3 || length > 64 {
		return nil, invalid("name", "String should have 3 to 64 characters")
	}
	if p.Interval != "" {
		p.Count = int(max(r.body.int("recurring_interval_count"), 1))
	}
	if p.Interval != "" && p.months() == 0 {
		return nil, invalid("recurring_interval", "The sandbox has only months and years.")
	}
	var refusal *apiError
	p.Price, refusal = s.readPrice(p.ID, r.body)
	if refusal != nil {
		return nil, refusal
	}
	return s.Products.Put(p.ID, p).render(s), nil
}

func (s *StandIn) updateProduct(r request) (object, *apiError) {
	p := s.Products.Get(r.id)
	if p == nil {
		return nil, notFound()
	}
	if r.body.has("prices") {
		next, refusal := s.readPrice(p.ID, r.body)
		if refusal != nil {
			return nil, refusal
		}
		p.Price = next
	}
	if r.body.has("is_archived") {
		p.Archived = r.body["is_archived"] == true
	}
	p.Modified = s.w.Now
	s.emit(p.render(s), "product.updated")
	return p.render(s), nil
}

func (p *product) filters() map[string]string {
	return map[string]string{"is_archived": strconv.FormatBool(p.Archived)}
}

func (p *product) brief() object {
	return p.base.render(object{"name": p.Name, "description": orNull(p.Description), "visibility": "public", "recurring_interval": orNull(p.Interval),
		"recurring_interval_count": orNull(p.Count), "is_recurring": p.Interval != "", "is_archived": p.Archived, "organization_id": organizationID},
		"trial_interval trial_interval_count meter_interval meter_interval_count")
}

func (p *product) render(s *StandIn) object {
	whole := p.brief()
	whole["prices"], whole["benefits"], whole["medias"], whole["attached_custom_fields"] = []object{p.Price.render(s)}, []any{}, []any{}, []any{}
	return whole
}

func (p price) render(s *StandIn) object {
	shown := object{"source": "catalog", "amount_type": "fixed", "price_currency": p.Currency, "tax_behavior": orNull(p.TaxBehavior),
		"is_archived": s.Products.Get(p.Product).Price.ID != p.ID, "product_id": p.Product, "price_amount": p.Amount}
	if p.PerSeat {
		tier := object{"min_seats": 1, "max_seats": nil, "price_per_seat": p.Amount}
		shown["amount_type"], shown["seat_tiers"] = "seat_based", object{"seat_tier_type": "volume", "tiers": []object{tier}, "minimum_seats": 1, "maximum_seats": nil}
		delete(shown, "price_amount")
	}
	return p.stamped(shown, "")
}

func (d *discount) id() any {
	if d == nil {
		return nil
	}
	return d.ID
}

// render gives the short form that a checkout has, or the whole.
func (d *discount) render(whole bool) any {
	if d == nil {
		return nil
	}
	shown := object{"id": d.ID, "duration": "forever", "type": "percentage", "basis_points": d.Percent * 100, "name": d.Code, "code": d.Code}
	if !whole {
		return shown
	}
	shown["redemptions_count"], shown["organization_id"] = 1, organizationID
	return d.base.render(shown, "starts_at ends_at max_redemptions max_redemptions_per_customer")
}
