package sandbox_test

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
)

func newDigistoreRig(t *testing.T) *rig {
	r := newRig(t)
	r.AddDigistoreProduct("1", "Basic", 499, "eur", "month")
	r.AddDigistoreProduct("2", "Premium", 999, "eur", "month")
	r.AddDigistoreProduct("3", "Lifetime", 4900, "eur", "once")
	return r
}

func (r *rig) orderForm(product string) string {
	return r.Env()["DIGISTORE24_API_URL"] + "/product/" + product + "?email=" + ada
}

func (r *rig) digistore(function, form string) string {
	status, body := call(http.MethodPost, r.Env()["DIGISTORE24_API_URL"]+"/api/call/"+function, form, "X-DS-API-KEY", r.Env()["DIGISTORE24_API_KEY"])
	equal(r.t, "status", status, http.StatusOK)
	return body
}

// ipns checks the events of the new IPNs and returns them.
func (r *rig) ipns(events string) (forms []url.Values) {
	r.t.Helper()
	var got []string
	for _, d := range r.deliveries() {
		form := must(url.ParseQuery(d.body))
		equal(r.t, "path", d.path, "/api/digistore24/webhook")
		forms, got = append(forms, form), append(got, form.Get("event"))
	}
	equal(r.t, "events", strings.Join(got, " "), events)
	return forms
}

func TestDigistoreOrderFromPaymentToLastPaidDay(t *testing.T) {
	r := newDigistoreRig(t)
	back := must(r.Pay(r.orderForm("1")+"&custom="+strings.Repeat("x", 70), sandbox.Payment{}))
	equal(t, "thank-you page", back, r.app+"/checkout/success")
	first := r.ipns("on_payment")[0]
	equal(t, "custom", first.Get("custom"), strings.Repeat("x", 63))
	equal(t, "Berlin time", first.Get("order_date_time"), "2030-04-01 12:00:00")
	equal(t, "next payment", first.Get("next_payment_at"), "2030-05-01")

	r.Decline(ada, true)
	r.Advance(30 * day)
	call(http.MethodPost, first.Get("renew_url"), "action=card")
	equal(t, "sequence", r.ipns("on_payment_missed on_payment")[1].Get("pay_sequence_no"), "2")

	_, html := call(http.MethodPost, first.Get("rebilling_stop_url"), "action=cancel")
	contains(t, html, "Resume subscription")
	id := "purchase_id=" + first.Get("order_id")
	contains(t, r.digistore("startRebilling", id), `"modified":"Y"`)
	contains(t, r.digistore("stopRebilling/format/json", id), "stopped_later", "2030-06-01")
	r.Advance(90 * day)
	r.ipns("on_rebill_cancelled on_rebill_resumed on_rebill_cancelled last_paid_day")
	equal(t, "charges", r.amounts(), []int64{499, 499})
	contains(t, r.digistore("listRebillingStatusChanges", "from=start&page_size=3&page_no=2"), "last_paid_day", `"page_count":2`)
	_, html = call(http.MethodGet, first.Get("invoice_url"), "")
	contains(t, html, "4.99 EUR")
}

func TestDigistoreGivesUpAfterFourMissedPayments(t *testing.T) {
	r := newDigistoreRig(t)
	must(r.Pay(r.orderForm("1"), sandbox.Payment{}))
	r.Decline(ada, true)
	r.Advance(90 * day)
	r.ipns("on_payment" + strings.Repeat(" on_payment_missed", 4) + " last_paid_day")
}

func TestDigistoreStopsAtOnceWhileRefundable(t *testing.T) {
	r := newDigistoreRig(t)
	must(r.Pay(r.orderForm("1"), sandbox.Payment{}))
	contains(t, r.digistore("stopRebilling", "purchase_id="+r.Subscriptions(ada)[0].ID), "stopped_now")
	r.Advance(day)
	r.ipns("on_payment on_rebill_cancelled last_paid_day")
}

func TestDigistoreUpgradeAndReversals(t *testing.T) {
	r := newDigistoreRig(t)
	must(r.Pay(r.orderForm("1"), sandbox.Payment{}))
	old := r.ipns("on_payment")[0].Get("order_id")
	must(r.Pay(r.orderForm("2"), sandbox.Payment{Upgrades: old, Also: []string{"3"}}))
	both := r.ipns("on_payment on_payment")
	equal(t, "replaced", both[0].Get("upgraded_order_id"), old)
	equal(t, "whole amount", both[1].Get("product_amount"), "49")
	equal(t, "subscriptions", len(r.Subscriptions(ada)), 1)

	check(r.Refund(both[0].Get("transaction_id"), 100))
	partial := r.ipns("on_refund")[0]
	equal(t, "partial refund", partial.Get("transaction_amount")+" "+partial.Get("billing_status"), "-1.00 paying")
	check(r.Dispute(both[0].Get("transaction_id")))
	r.Advance(60 * day)
	r.ipns("on_chargeback last_paid_day")
	contains(t, r.digistore("getPurchase", "purchase_id="+both[0].Get("order_id")), `"billing_status":"aborted"`, `"amount":"-8.99"`)
	contains(t, r.digistore("listPurchases", "from=-61d"), `"item_count":2`)
}

// The names are those of a published reply of the live API.
func TestDigistoreAPIUsesOnlyItsOwnFieldNames(t *testing.T) {
	const ofPurchase = `id created_at amount vat_rate custom vendor_id buyer_id buyer items transaction_list last_payment billing_type
		billing_status other_amounts other_billing_intervals next_payment_at start_payplan_at can_cancel_before is_canceled_now
		is_canceled_later rebill_stop_noted_at rebilling_paymethod upgrade_of_purchase_id upgraded_by_purchase_id
		renew_url receipt_url invoice_url support_url rebilling_stop_url`
	const ofTransaction = "id purchase_id type amount currency pay_method created_at pay_sequence_no parent_txn_id invoice_url"
	r := newDigistoreRig(t)
	must(r.Pay(r.orderForm("2"), sandbox.Payment{}))
	must(r.Pay(r.orderForm("1"), sandbox.Payment{Test: true, Upgrades: r.Subscriptions(ada)[0].ID, AtPeriodEnd: true}))
	var reply struct{ Data object }
	check(json.Unmarshal([]byte(r.digistore("getPurchase", "purchase_id="+r.Subscriptions(ada)[1].ID)), &reply))
	transaction := reply.Data["transaction_list"].([]any)[0].(object)
	equal(t, "a purchase", slices.Sorted(maps.Keys(reply.Data)), slices.Sorted(strings.FieldsSeq(ofPurchase)))
	equal(t, "a transaction", slices.Sorted(maps.Keys(transaction)), slices.Sorted(strings.FieldsSeq(ofTransaction)))
	equal(t, "the method", transaction["pay_method"], "Test")
	equal(t, "the start", reply.Data["start_payplan_at"], "2030-05-01")
}

func TestDigistoreListsCommissionsUnlessAskedNotTo(t *testing.T) {
	r := newDigistoreRig(t)
	r.EarnDigistoreCommission()
	for _, list := range []string{"listPurchases", "listTransactions"} {
		contains(t, r.digistore(list, ""), `"item_count":1`)
		contains(t, r.digistore(list, "search[role]=vendor"), `"item_count":0`)
	}
}

func TestDigistoreWithoutMoney(t *testing.T) {
	r := newDigistoreRig(t)
	r.TestDigistoreConnection()
	_, err := r.Pay(r.orderForm("3"), sandbox.Payment{Method: sandbox.DeclinedCard})
	refused(t, err, "declined")
	call(http.MethodPost, r.orderForm("3"), "action=card&test=on")
	equal(t, "mode", r.ipns("connection_test payment_denial on_payment")[2].Get("api_mode"), "test")
	equal(t, "charges", r.amounts(), nil)
	contains(t, r.digistore("getPurchase", "purchase_id=NONE"), `"result":"error"`, `"code":4`)
}
