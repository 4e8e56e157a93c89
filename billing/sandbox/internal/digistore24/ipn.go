package digistore24

import (
	"crypto/sha512"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type fields = map[string]string

// notifyItems sends an event without money. It repeats each item's last payment,
// so neither transaction_id nor its date tells two such events apart.
func (s *StandIn) notifyItems(event string, o *order) {
	items := o.recurringItems()
	if o.Months == 0 {
		items = o.Items
	}
	if o.Combined {
		items = items[:1]
	}
	for _, it := range items {
		s.notify(event, o, it, s.lastPayment(o, it))
	}
}

func (s *StandIn) notify(event string, o *order, it item, t *transaction) {
	f := s.orderFields(o)
	maps.Copy(f, o.messageFields())
	maps.Copy(f, itemFields(o, it))
	if o.Combined {
		maps.Copy(f, o.numberedFields())
	} else if !it.Product.recurs() {
		maps.Copy(f, fields{"billing_type": "single_payment", "next_payment_at": "", "other_billing_intervals": "", "other_amounts": "0.00"})
	}
	if t != nil {
		maps.Copy(f, fields{
			"transaction_id": t.ID, "parent_transaction_id": t.Parent, "transaction_type": t.Type,
			"transaction_amount": world.Decimal(t.Amount), "transaction_currency": it.Product.Currency,
			"transaction_vat_amount": world.Decimal(vat(t.Amount)),
			"transaction_date":       local(t.At, time.DateOnly), "transaction_time": local(t.At, time.TimeOnly),
			"pay_sequence_no": strconv.Itoa(t.Sequence), "payment_id": "PAYID-10-" + t.Parent, "invoice_url": s.invoiceURL(o, t.ID),
		})
	}
	maps.Copy(f, fields{
		"event": event, "api_mode": map[bool]string{false: "live", true: "test"}[o.Test], "order_id": o.ID, "purchase_key": o.Key,
		"order_date_time": local(o.Created, time.DateTime), "order_date": local(o.Created, time.DateOnly),
		"order_time": local(o.Created, time.TimeOnly), "item_count": strconv.Itoa(len(o.Items)), "refund_days": strconv.Itoa(refundDays),
		"buyer_id": o.BuyerID, "email": o.Email, "buyer_email": o.Email, "buyer_first_name": o.FirstName, "buyer_last_name": o.LastName,
		"address_first_name": o.FirstName, "address_last_name": o.LastName, "address_country": "DE", "address_city": "",
		"buyer_language": "de", "affiliate_name": "",
	})
	s.send(f)
}

// orderFields is what IPNs and the API say alike.
func (s *StandIn) orderFields(o *order) fields {
	f := fields{
		"billing_type": "single_payment", "billing_status": o.Status, "vat_rate": world.Decimal(vatPercent * 100), "custom": o.Custom,
		"other_amounts": world.Decimal(o.total(2)), "rebill_stop_noted_at": local(o.StoppedAt, time.DateTime), "rebilling_stop_url": "",
		"renew_url": s.buyerURL("renew", o), "receipt_url": s.buyerURL("receipt", o), "support_url": s.buyerURL("receipt", o),
	}
	if o.Months > 0 {
		maps.Copy(f, fields{
			"billing_type": "subscription", "other_billing_intervals": fmt.Sprintf("%d_month", o.Months),
			"rebilling_stop_url": s.buyerURL("stop", o), "next_payment_at": "",
		})
		if o.rebilling() {
			f["next_payment_at"] = local(o.PaidUntil, time.DateOnly)
		}
	}
	return f
}

// messageFields is what only IPNs say of an order.
func (o *order) messageFields() fields {
	f := fields{"billing_stop_reason": o.StopReason, "currency": o.Items[0].Product.Currency, "pay_method": o.payMethod(), "number_of_installments": "1"}
	if o.Months > 0 {
		f["number_of_installments"], f["is_cancelled_for"] = "0", ""
		if o.cancelled() {
			f["is_cancelled_for"] = local(o.earliestEnd(), time.DateOnly)
		}
	}
	if o.Replaces != "" {
		maps.Copy(f, fields{"upgraded_order_id": o.Replaces, "upgrade_type": o.UpgradeType, "delivery_date": local(o.Delivery, time.DateOnly)})
	}
	return f
}

// numberedFields lists every product of the order with its list price, whatever the transaction is for.
func (o *order) numberedFields() fields {
	f := fields{}
	for i, it := range o.Items {
		suffix := ""
		if i > 0 {
			suffix = "_" + strconv.Itoa(i+1)
		}
		for _, key := range []string{"product_id", "product_name", "quantity", "product_amount"} {
			f[key+suffix] = itemFields(o, it)[key]
		}
	}
	return f
}

func (o *order) payMethod() string {
	if o.Test {
		return "test"
	}
	return "creditcard"
}

func itemFields(o *order, it item) fields {
	p := it.Product
	gross := world.Decimal(it.amount())
	f := fields{
		"order_item_id": it.ItemID, "product_id": p.ID, "product_name": p.Name, "placeholder_TITLE": p.Name, "quantity": it.quantityText(),
		"amount": gross, "amount_brutto": gross, "first_amount": world.Decimal(o.price(it, 1)),
		"amount_netto": world.Decimal(it.amount() - vat(it.amount())), "amount_vat": world.Decimal(vat(it.amount())),
		"product_amount": strings.TrimSuffix(gross, ".00"), "payplan_id": "",
	}
	if p.recurs() {
		f["payplan_id"] = strconv.Itoa(1000 + o.Months)
	}
	return f
}

// TestConnection sends the IPN behind the vendor's test button.
func (s *StandIn) TestConnection() { s.send(fields{"event": "connection_test"}) }

func (s *StandIn) send(f fields) {
	maps.Copy(f, fields{"ipn_version": "1.6", "merchant_id": vendorID, "merchant_name": vendorName})
	form := url.Values{"sha_sign": {sign(f, Passphrase)}}
	for key, value := range f {
		form.Set(key, value)
	}
	s.w.Send(world.Webhook{Provider: world.Digistore24, Body: form.Encode()})
}

func sign(f fields, passphrase string) string {
	var text []byte
	for _, key := range slices.Sorted(maps.Keys(f)) {
		if f[key] != "" {
			text = append(text, key+"="+f[key]+passphrase...)
		}
	}
	return fmt.Sprintf("%X", sha512.Sum512(text))
}

// Headers has no signature, which is in the form.
func (*StandIn) Headers(string) http.Header {
	return http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "User-Agent": {"DigiStore-IPN"}}
}

// Accepted wants a body that starts with OK.
func (*StandIn) Accepted(status int, answer string) bool {
	return status == http.StatusOK && strings.HasPrefix(answer, "OK")
}
