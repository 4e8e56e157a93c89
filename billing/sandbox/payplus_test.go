package sandbox_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
)

type object = map[string]any

// payplus posts the merged bodies, or makes a GET when there are none.
func (r *rig) payplus(path string, bodies ...object) string {
	env, method := r.Env(), http.MethodGet
	body := object{"terminal_uid": env["PAYPLUS_TERMINAL_UID"], "cashier_uid": env["PAYPLUS_CASHIER_UID"], "currency_code": "ILS"}
	for _, more := range bodies {
		method = http.MethodPost
		maps.Copy(body, more)
	}
	target := env["PAYPLUS_API_URL"] + path + "?currency_code=ILS&terminal_uid=" + env["PAYPLUS_TERMINAL_UID"]
	status, reply := call(method, target, string(must(json.Marshal(body))), "api-key", env["PAYPLUS_API_KEY"], "secret-key", env["PAYPLUS_SECRET_KEY"])
	equal(r.t, "status", status, http.StatusOK)
	return reply
}

func dataField(reply, name string) string {
	var envelope struct{ Data object }
	check(json.Unmarshal([]byte(reply), &envelope))
	return envelope.Data[name].(string)
}

func (r *rig) payplusPage(more object) string {
	return dataField(r.payplus("PaymentPages/generateLink", object{
		"payment_page_uid": r.Env()["PAYPLUS_PAYMENT_PAGE_UID"], "amount": 49.9, "sendEmailApproval": false, "sendEmailFailure": false,
		"customer": object{"email": ada}, "refURL_success": r.app + "/back",
	}, more), "payment_page_link")
}

// storedCard returns the fields that charges and orders need, without taking money.
func (r *rig) storedCard() object {
	back := must(url.Parse(must(r.Pay(r.payplusPage(object{"charge_method": 5}), sandbox.Payment{})))).Query()
	product := dataField(r.payplus("Products/Add", object{"name": "Export", "price": 20, "vat_type": 0}), "product_uid")
	return object{
		"customer_uid": back.Get("customer_uid"), "card_token": back.Get("token_uid"), "token": back.Get("token_uid"),
		"use_token": true, "credit_terms": 1, "instant_first_payment": false, "recurring_type": 2, "recurring_range": 1,
		"number_of_charges": 0, "items": []object{{"product_uid": product, "quantity": 1, "price": 20}},
	}
}

func TestPayPlusPageSignsAndDoublesItsCallback(t *testing.T) {
	r := newRig(t)
	page := r.payplusPage(object{"more_info": "0123456789abcdefghijklm", "refURL_callback": r.app + "/own"})
	_, err := r.Pay(page, sandbox.Payment{Method: sandbox.DeclinedCard})
	refused(t, err, "declined")
	equal(t, "failure callbacks", len(r.deliveries()), 1)

	_, html := call(http.MethodPost, page, "action=card&return_by_post=on")
	contains(t, html, `action="`+r.app+`/back"`, `name="status_code" value="000"`)
	callbacks := r.deliveries()
	equal(t, "paths", []string{callbacks[0].path, callbacks[1].path}, []string{"/api/payplus/webhook", "/own"})
	mac := hmac.New(sha256.New, []byte(r.Env()["PAYPLUS_SECRET_KEY"]))
	mac.Write([]byte(callbacks[0].body))
	equal(t, "hash", callbacks[0].header.Get("hash"), base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	contains(t, callbacks[0].body, `"amount": 49.9,`, `"0123456789abcdefghi"`, `"2030-04-01 13:00:00"`)
	equal(t, "charges", r.amounts(), []int64{4990})
	contains(t, r.payplus("PaymentPages/ipn", object{"more_info": "0123456789abcdefghi"}), `"status_code":"000"`)
}

func TestPayPlusChargesAndRefundsWithoutIdempotency(t *testing.T) {
	r := newRig(t)
	card := r.storedCard()
	r.payplus("Transactions/Charge", card, object{"amount": 10})
	r.payplus("Transactions/Charge", card, object{"amount": 10})
	contains(t, r.payplus("Transactions/Charge", card, object{"amount": 10.005}), `"status":"error"`)
	r.Decline(ada, true)
	contains(t, r.payplus("Transactions/Charge", card, object{"amount": 10}), `"status":"success"`, `"status_code":"003"`)
	equal(t, "charges", r.amounts(), []int64{1000, 1000})

	refund := object{"transaction_uid": r.Charges(ada)[0].ID, "amount": 6}
	contains(t, r.payplus("Transactions/RefundByTransactionUID", refund), `"transaction_type":"Refund"`)
	contains(t, r.payplus("Transactions/RefundByTransactionUID", refund), `"status":"error"`)
	contains(t, r.payplus("Transactions/View", object{"customer_uid": card["customer_uid"]}), "Refund")
	contains(t, r.payplus("PaymentPages/ipn", object{"transaction_uid": "none"}), "can-not-find-transaction")
}

func TestPayPlusVoidsOnlyUntilTheDepositAndListsByDateOnlyInReports(t *testing.T) {
	r := newRig(t)
	for range 2 {
		must(r.Pay(r.payplusPage(nil), sandbox.Payment{}))
	}
	charged, charges := r.deliveries(), r.Charges(ada)
	check(r.VoidPayPlusCharge(charges[0].ID))
	equal(t, "the void's callback", r.deliveries()[0].body, charged[0].body)
	contains(t, r.payplus("Transactions/View", object{"transaction_uid": charges[0].ID}), `"transaction_is_cancelled":true`)
	r.Advance(day / 2)
	refused(t, r.VoidPayPlusCharge(charges[1].ID), "deposited")

	today := object{"fromDate": "2030-04-01", "untilDate": "2030-04-01"}
	contains(t, r.payplus("Transactions/View", today), `"status":"error"`)
	contains(t, r.payplus("TransactionReports/CancelledTransactions", object{"filter": today}), charges[0].ID, `"count":1`)
	contains(t, r.payplus("TransactionReports/TransactionsHistory", object{"filter": today}), charges[1].ID, `"count":1`)
}

func TestPayPlusOrderFailsPausesAndIsDeleted(t *testing.T) {
	r := newRig(t)
	card := r.storedCard()
	contains(t, r.payplus("RecurringPayments/Add", card, object{"start_date": "2030-04-01"}), "after-today")
	uid := dataField(r.payplus("RecurringPayments/Add", card, object{"start_date": "2030-05-01"}), "recurring_payment_uid")

	r.FailNextRenewal(true)
	r.Advance(45 * day)
	r.Advance(20 * day)
	equal(t, "June alone", r.amounts(), []int64{2000})
	contains(t, r.payplus("RecurringPaymentsReports/Failures"), `"date_of_failure":"01/05/2030"`)
	r.RetryPayments("")
	contains(t, r.payplus("RecurringPaymentsReports/Charged"), `"count":2`)

	r.payplus("RecurringPayments/"+uid+"/Valid", object{"valid": false})
	r.Advance(60 * day)
	equal(t, "while paused", len(r.amounts()), 2)
	contains(t, r.payplus("RecurringPayments/View"), `"valid":false`, `"already_charged_transfers":2`)
	r.payplus("RecurringPayments/Update/"+uid, card, object{"start_date": "2031-01-01"})
	contains(t, r.payplus("RecurringPayments/"+uid+"/ViewRecurring"), `"start_date":"2031-01-01"`)
	contains(t, r.payplus("RecurringPayments/DeleteRecurring/"+uid, nil), `"result":`)
	equal(t, "orders", r.Subscriptions(ada), nil)
}

func TestPayPlusSkipsShortMonthsAndAddsAnInstantCharge(t *testing.T) {
	r := newRig(t)
	r.payplus("RecurringPayments/Add", r.storedCard(), object{"start_date": "2030-05-31", "instant_first_payment": true})
	r.Advance(130 * day)
	var dates []string
	for _, c := range r.Charges(ada) {
		dates = append(dates, c.At.Format("Jan 2"))
	}
	equal(t, "dates", dates, []string{"Apr 2", "May 31", "Jul 31"})
}
