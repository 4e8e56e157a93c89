package digistore24

import (
	"cmp"
	"encoding/json"
	"maps"
	"strconv"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// purchase is an order as the API gives it, under the API's own field names.
func (s *StandIn) purchase(o *order, withTransactions bool) object {
	var items, transactions []object
	var last *transaction
	for i, it := range o.Items {
		items = append(items, object{
			"id": it.ItemID, "no": strconv.Itoa(i + 1), "product_id": it.Product.ID, "product_name": it.Product.Name, "quantity": it.quantityText(),
			"amounts": object{"first": amounts(o.price(it, 1)), "followup": amounts(o.price(it, 2))},
		})
	}
	for t := range s.Transactions.Each(o.Transactions) {
		transactions = append(transactions, s.listedTransaction(o, t))
		last = t
	}
	first := s.Transactions.Get(o.Transactions[0])
	cancelledNow := s.cancelledNow(o)
	p := object{
		"id": o.ID, "created_at": local(o.Created, time.DateTime), "items": items, "vendor_id": vendorID,
		"amount": world.Decimal(o.total(1)), "invoice_url": s.invoiceURL(o, first.ID), "buyer_id": o.BuyerID,
		"buyer":           fields{"id": o.BuyerID, "email": o.Email, "first_name": o.FirstName, "last_name": o.LastName, "country": "DE"},
		"is_canceled_now": yesNo(cancelledNow), "is_canceled_later": yesNo(o.Months > 0 && o.cancelled() && !cancelledNow),
		"upgrade_of_purchase_id": o.Replaces, "upgraded_by_purchase_id": o.ReplacedBy,
		"last_payment": fields{"date": local(last.At, time.DateOnly), "pay_method": o.payMethod(), "txn_type": last.Type, "txn_id": last.ID},
	}
	for key, value := range s.orderFields(o) {
		p[key] = value
	}
	if o.Months > 0 {
		maps.Copy(p, object{
			"rebilling_paymethod": o.payMethod(), "can_cancel_before": local(o.earliestEnd(), time.DateOnly),
			"start_payplan_at": local(cmp.Or(o.Delivery, o.Created), time.DateOnly),
		})
	}
	if withTransactions {
		p["transaction_list"] = transactions
	}
	return p
}

func amounts(gross int64) object {
	return object{
		"total_brutto_amount": json.Number(world.Decimal(gross)), "total_vat_amount": json.Number(world.Decimal(vat(gross))),
		"total_netto_amount": json.Number(world.Decimal(gross - vat(gross))),
	}
}

// listedTransaction names no product. Only parent_txn_id tells which payment a refund is for.
func (s *StandIn) listedTransaction(o *order, t *transaction) object {
	row := object{
		"id": t.ID, "purchase_id": o.ID, "type": t.Type, "amount": world.Decimal(t.Amount), "currency": t.Item.Product.Currency,
		"pay_method": "Creditcard", "created_at": local(t.At, time.DateTime), "invoice_url": s.invoiceURL(o, t.ID),
		"pay_sequence_no": max(t.Sequence, 1), "parent_txn_id": nil,
	}
	if o.Test {
		row["pay_method"] = "Test"
	}
	if t.Type != "payment" {
		row["parent_txn_id"], row["pay_sequence_no"] = t.Parent, nil
	}
	return row
}

func (s *StandIn) cancelledNow(o *order) bool {
	return o.Status == "aborted" && !o.PaidUntil.After(s.w.Now)
}
