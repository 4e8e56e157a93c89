package polar

import (
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type order struct {
	base
	Customer, Subscription, Checkout, Reason, Status string
	Price                                            price
	Discount                                         *discount
	Items                                            []item
	// Seats is shown only for what is bought once.
	Seats int64

	Subtotal, Off, Tax, Total int64
	// Balance is the credit that was used, as a negative amount. Refunded leaves the tax out.
	Balance, Refunded, RefundedTax int64
}

type item struct {
	base
	PriceID    string
	Amount     int64
	Proration  bool
	Start, End time.Time
}

func (o *order) due() int64 { return max(o.Total+o.Balance, 0) }

// refundable is what is left of the charge, as its net and its tax.
func (o *order) refundable() (net, tax int64) {
	if o.Status == "pending" || o.Status == "void" || o.due() == 0 {
		return 0, 0
	}
	tax = part(o.Tax, o.due(), o.Total)
	return o.due() - tax - o.Refunded, tax - o.RefundedTax
}

// price works out an order's amounts. Prorations have had their discount.
func (s *StandIn) price(o *order) {
	o.Subtotal, o.Off = 0, 0
	for _, line := range o.Items {
		o.Subtotal += line.Amount
		if !line.Proration {
			o.Off += o.Discount.off(line.Amount)
		}
	}
	o.Total = o.Subtotal - o.Off
	o.Tax = part(o.Total, taxPercent, 100+taxPercent)
	if o.Price.TaxBehavior == "exclusive" {
		o.Tax = part(o.Total, taxPercent, 100)
		o.Total += o.Tax
	}
	o.Balance = -min(s.Customers.Get(o.Customer).Balance, max(o.Total, 0))
}

// issue stores an order, which is still unpaid.
func (s *StandIn) issue(o *order) {
	s.price(o)
	s.Customers.Get(o.Customer).Balance += o.Balance - min(o.Total, 0)
	o.Status = "pending"
	if o.due() == 0 {
		o.Status = "paid"
	}
	s.emit(s.Orders.Put(o.ID, o).render(s), "order.created")
}

// collect takes the money. An order that costs nothing is paid from the start, and sends no event for it.
func (s *StandIn) collect(o *order) {
	if o.Status != "pending" {
		return
	}
	o.Status, o.Modified = "paid", s.w.Now
	s.w.Book(world.Charge{Provider: world.Polar, ID: o.ID, Email: s.Customers.Get(o.Customer).Email, Subscription: o.Subscription,
		Item: o.Price.Product, Currency: o.Price.Currency, Amount: o.due()})
	s.emit(o.render(s), "order.updated", "order.paid")
}

func (o *order) filters() map[string]string {
	return map[string]string{"customer_id": o.Customer, "subscription_id": o.Subscription, "checkout_id": o.Checkout, "status": o.Status}
}

func (o *order) render(s *StandIn) object {
	bought := s.Products.Get(o.Price.Product)
	items := []object{}
	for _, line := range o.Items {
		shown := line.stamped(object{"label": bought.Name, "amount": line.Amount, "tax_amount": 0, "proration": line.Proration, "product_price_id": line.PriceID},
			"start_timestamp end_timestamp")
		if !s.Settings.OrdersWithoutPeriods {
			shown["start_timestamp"], shown["end_timestamp"] = stamp(line.Start), stamp(line.End)
		}
		items = append(items, shown)
	}
	net, tax := o.refundable()
	shown := o.base.render(object{
		"status": o.Status, "paid": o.Status != "pending" && o.Status != "void", "billing_reason": o.Reason, "currency": o.Price.Currency, "description": bought.Name,
		"subtotal_amount": o.Subtotal, "discount_amount": o.Off, "net_amount": o.Total - o.Tax, "tax_amount": o.Tax, "total_amount": o.Total,
		"applied_balance_amount": o.Balance, "due_amount": o.due(), "refunded_amount": o.Refunded, "refunded_tax_amount": o.RefundedTax,
		"refundable_amount": net, "refundable_tax_amount": tax, "is_invoice_generated": false, "platform_fee_amount": 0, "seats": orNull(o.Seats),
		"customer_id": o.Customer, "product_id": bought.ID, "discount_id": o.Discount.id(), "subscription_id": orNull(o.Subscription), "checkout_id": orNull(o.Checkout),
		"customer": s.Customers.Get(o.Customer).render(s), "product": bought.brief(), "discount": o.Discount.render(true), "items": items,
	}, "billing_name billing_address invoice_number receipt_number platform_fee_currency subscription")
	if sub := s.Subs.Get(o.Subscription); sub != nil {
		shown["subscription"] = sub.brief(s)
	}
	return shown
}
