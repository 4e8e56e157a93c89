package payplus

import (
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/wire"
)

// keepEdits carries what staff may have set in the dashboard over to an update, which replaces the whole order.
// A new price takes the place of the first item, which is the one that billing made.
func keepEdits(body object, current wire.JSON, before, after terms) {
	for _, setting := range []string{"successful_invoice", "send_customer_success_email", "customer_failure_email"} {
		if current.Text(setting) == "true" {
			body[setting] = true
		}
	}
	items := editedItems(current, before)
	if len(items) == 0 {
		return
	}
	if before != after {
		items[0]["product_uid"] = body["items"].([]object)[0]["product_uid"]
		items[0]["price"] = decimal(after.Amount, after.Currency)
	}
	body["items"] = items
}

// editedItems are an order's items as PayPlus has them, or none if their prices could be net of VAT or in agorot.
func editedItems(current wire.JSON, asked terms) (items []object) {
	var sum int64
	for _, item := range current.List("items") {
		price, err := money.Parse(item.Text("price"), asked.Currency)
		if err != nil || item.Text("product_uid") == "" {
			return nil
		}
		quantity := max(item.Int("quantity"), 1)
		items = append(items, object{"product_uid": item.Text("product_uid"), "quantity": quantity, "price": decimal(price, asked.Currency)})
		sum += price * int64(quantity)
	}
	total, _ := money.Parse(current.Text("amount"), asked.Currency)
	if sum != total || total > 10*asked.Amount {
		return nil
	}
	return items
}
