package stripe

// Versions start with their date, so they compare as text.
const basil = "2025-03-31"

// eventShape renders r as an event of the chosen API version holds it.
func (s *StandIn) eventShape(r resource) object {
	o := r.render(s)
	if s.EventVersion < basil {
		return o
	}
	switch o["object"] {
	case "subscription":
		period := take(o, "current_period_start", "current_period_end")
		for _, it := range o["items"].(object)["data"].([]object) {
			for key, value := range period {
				it[key] = value
			}
		}
		moveDiscount(o)
	case "invoice":
		details := o["subscription_details"].(object)
		details["subscription"], o["parent"] = o["subscription"], nil
		if o["subscription"] != nil {
			o["parent"] = object{"type": "subscription_details", "subscription_details": details}
		}
		take(o, "subscription", "subscription_details", "charge", "payment_intent", "paid", "paid_out_of_band", "tax")
		for _, l := range o["lines"].(object)["data"].([]object) {
			moveLineFields(l)
		}
		moveDiscount(o)
	case "charge", "payment_intent":
		delete(o, "invoice")
	}
	return o
}

func moveLineFields(l object) {
	pr := l["price"].(object)
	l["pricing"] = object{
		"type": "price_details", "unit_amount_decimal": pr["unit_amount_decimal"],
		"price_details": object{"price": pr["id"], "product": pr["product"]},
	}
	l["parent"] = object{
		"type":                      "subscription_item_details",
		"subscription_item_details": take(l, "proration", "subscription", "subscription_item"),
	}
	take(l, "price", "plan", "type")
}

func moveDiscount(o object) {
	o["discounts"] = []any{}
	if discount, ok := o["discount"].(object); ok {
		o["discounts"] = []any{discount["id"]}
	}
	delete(o, "discount")
}

// take removes fields from o and returns them.
func take(o object, keys ...string) object {
	taken := object{}
	for _, key := range keys {
		taken[key] = o[key]
		delete(o, key)
	}
	return taken
}
