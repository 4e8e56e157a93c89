package payplus

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// fields is what the nested and the flat shape share.
func (t *transaction) fields() object {
	o := object{
		"status_code": "003", "amount": t.Amount, "currency": t.Currency, "date": local(t.At, time.DateTime),
		"more_info": orNull(t.Info.MoreInfo), "more_info_1": orNull(t.Info.MoreInfo1), "more_info_2": orNull(t.Info.MoreInfo2),
		"more_info_3": orNull(t.Info.MoreInfo3), "more_info_4": orNull(t.Info.MoreInfo4), "more_info_5": orNull(t.Info.MoreInfo5),
	}
	if t.Approved {
		o["status_code"] = "000"
	}
	return o
}

// nested is the shape of callbacks, charges and refunds.
func (s *StandIn) nested(t *transaction) object {
	details := t.fields()
	details["uid"], details["payment_page_request_uid"] = t.UID, orNull(t.Link)
	if t.Info.ExtraInfo != "" {
		details["extra_info"] = t.Info.ExtraInfo
	}
	if t.Order != "" {
		details["recurring_charge_information"] = object{"recurring_uid": t.Order, "charge_uid": t.ChargeUID}
	}
	message := object{
		"transaction_type": t.Type, "transaction": details,
		"data": object{
			"customer_uid": t.Customer, "customer_email": s.Customers.Get(t.Customer).Email,
			"terminal_uid": TerminalUID, "cashier_uid": CashierUID,
			"card_information": object{
				"token": orNull(t.Token), "four_digits": "1111",
				"expiry_month": "08", "expiry_year": local(t.At.AddDate(4, 0, 0), "06"),
			},
		},
	}
	if t.Invoiced && t.Approved {
		message["invoice"] = object{"status": "Success", "original_url": s.invoiceURL(t)}
	}
	return message
}

// viewed is the shape of Transactions/View, which names two fields differently and alone shows a void.
func (s *StandIn) viewed(t *transaction) object {
	row := s.nested(t)
	details := row["transaction"].(object)
	details["transaction_uid"], details["transaction_type"] = t.UID, t.Type
	details["transaction_is_cancelled"] = !t.VoidedAt.IsZero()
	delete(details, "uid")
	delete(row, "transaction_type")
	return row
}

// flat is the shape of PaymentPages/ipn.
func (s *StandIn) flat(t *transaction) object {
	o := t.fields()
	maps.Copy(o, object{
		"transaction_uid": t.UID, "page_request_uid": orNull(t.Link), "type": t.Type,
		"status":       map[bool]string{true: "approved", false: "rejected"}[t.Approved],
		"customer_uid": t.Customer, "customer_email": s.Customers.Get(t.Customer).Email,
		"terminal_uid": TerminalUID, "cashier_uid": CashierUID, "token_uid": orNull(t.Token), "four_digits": "1111",
	})
	return o
}

// returnFields travel with the browser, the card token among them.
func (s *StandIn) returnFields(t *transaction) map[string]string {
	fields := map[string]string{}
	for name, value := range s.flat(t) {
		if value != nil {
			fields[name] = fmt.Sprint(value)
		}
	}
	return fields
}

// callBack posts to url, or to the terminal's URL when that is empty.
func (s *StandIn) callBack(t *transaction, url string) {
	// Indented, so that hashing a re-encoded body fails.
	body, _ := json.MarshalIndent(s.nested(t), "", " ")
	s.w.Send(world.Webhook{Provider: world.PayPlus, URL: url, Body: string(body)})
}

// Headers signs the raw body.
func (*StandIn) Headers(body string) http.Header {
	mac := hmac.New(sha256.New, []byte(SecretKey))
	mac.Write([]byte(body))
	return http.Header{
		"Content-Type": {"application/json"},
		"User-Agent":   {"PayPlus"},
		"Hash":         {base64.StdEncoding.EncodeToString(mac.Sum(nil))},
	}
}

// Accepted takes any 2xx.
func (*StandIn) Accepted(status int, _ string) bool { return status/100 == 2 }
