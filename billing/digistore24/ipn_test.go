package digistore24_test

import (
	"crypto/sha512"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func withoutKey(w *World) { delete(w.Config.Env, "DIGISTORE24_API_KEY") }

// send posts an IPN for Premium. Later fields of the form replace earlier ones.
func send(w *World, forms ...string) *Reply {
	fields, _ := url.ParseQuery("product_id=500102&billing_type=subscription&other_billing_intervals=1_month&api_mode=live&" +
		"transaction_amount=9.99&transaction_currency=EUR&buyer_id=77&buyer_last_name=M%C3%BCller&something_new=1")
	for _, form := range forms {
		more, err := url.ParseQuery(form)
		w.Must(err)
		maps.Copy(fields, more)
	}
	signed := ""
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if fields.Get(key) != "" {
			signed += key + "=" + fields.Get(key) + w.Box.Env()["DIGISTORE24_IPN_SECRET"]
		}
	}
	return w.Guest.Post("/api/digistore24/webhook", fields.Encode()+fmt.Sprintf("&sha_sign=%X", sha512.Sum512([]byte(signed))))
}

func deliver(w *World, forms ...string) {
	w.T.Helper()
	Equal(w.T, "the answer", send(w, forms...).OK().Text, "OK")
	w.Deliver()
}

func orders(messages []string, visit func([]string)) {
	var permute func(int)
	permute = func(from int) {
		if from == len(messages) {
			visit(messages)
		}
		for i := from; i < len(messages); i++ {
			messages[from], messages[i] = messages[i], messages[from]
			permute(from + 1)
			messages[from], messages[i] = messages[i], messages[from]
		}
	}
	permute(0)
}

const (
	firstPayment  = "event=on_payment&transaction_id=1&pay_sequence_no=1&transaction_date=2030-03-05&transaction_time=10:00:00&next_payment_at=2030-04-05"
	secondPayment = "event=on_payment&transaction_id=2&pay_sequence_no=2&transaction_date=2030-04-08&transaction_time=10:00:00&next_payment_at=2030-05-05"
)

func TestEveryOrderOfATypicalHistoryEndsTheSame(t *testing.T) {
	const missed, cancelled = "event=on_payment_missed&pay_sequence_no=", "event=on_rebill_cancelled&pay_sequence_no=2"
	const refund = "event=on_refund&transaction_id=3&transaction_date=2030-04-09&transaction_time=10:00:00&transaction_amount=-9.99&pay_sequence_no="
	for name, history := range map[string]struct{ messages, want []string }{
		"recovered, then cancelled": {[]string{firstPayment, missed + "1", secondPayment, cancelled},
			[]string{"status=pro", "cancelAtPeriodEnd=true", "periodEnd=2030-05-05T00:00:00Z", "tokens=100"}},
		"recovered, the miss numbered as the attempt": {[]string{firstPayment, missed + "2", secondPayment}, []string{"status=pro", "tokens=100"}},
		"cancelled and resumed":                       {[]string{firstPayment, secondPayment, cancelled, "event=on_rebill_resumed&pay_sequence_no=2"}, []string{"status=pro", "cancelAtPeriodEnd=false"}},
		"in grace":                                    {[]string{firstPayment, missed + "1"}, []string{"status=past_due", "plan=premium"}},
		"ended":                                       {[]string{firstPayment, missed + "2", "event=last_paid_day&pay_sequence_no=1"}, []string{"status=cancelled", "plan=free", "tokens=50"}},
		"an old payment refunded":                     {[]string{firstPayment, secondPayment, refund + "1"}, []string{"status=pro", "tokens=50"}},
		"refunded": {[]string{firstPayment, secondPayment, refund + "2", cancelled, "event=last_paid_day&pay_sequence_no=2"},
			[]string{"status=frozen", "plan=free", "tokens=50"}},
	} {
		t.Run(name, func(t *testing.T) {
			w, n := New(t, withoutKey), 0
			orders(history.messages, func(order []string) {
				n++
				u := w.SignUp(fmt.Sprint("user", n))
				// The payments come again at the end, as retries would.
				retries := slices.DeleteFunc(slices.Clone(order), func(m string) bool { return !strings.HasPrefix(m, "event=on_payment&") })
				for _, message := range slices.Concat(order, retries) {
					deliver(w, strings.Replace(message, "transaction_id=", fmt.Sprintf("transaction_id=%d0", n), 1), fmt.Sprintf("order_id=ORDER%d&custom=%s", n, u.ID))
				}
				t.Log(order)
				u.Me().Has(history.want...)
			})
			w.Healthy()
		})
	}
}

func TestCancelResumeCancelWithTheSameBytes(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	order := "order_id=A1&custom=" + u.ID
	deliver(w, order, secondPayment)
	for _, step := range [][2]string{{"on_rebill_cancelled", "true"}, {"on_rebill_cancelled", "true"}, {"on_rebill_resumed", "false"}, {"cancellation", "true"}} {
		deliver(w, order, "event="+step[0])
		u.Is("pro", "premium").Has("cancelAtPeriodEnd=" + step[1])
	}
	u.Record().Has("digistore_customer_id=77", "digistore_subscription_id=A1")
}

func TestShortNamesAndLooseValues(t *testing.T) {
	for reversal, want := range map[string]string{"refund&transaction_amount=49.00": "frozen", "chargeback": "frozen", "refund&transaction_amount=10": "pro"} {
		w := New(t, withoutKey)
		u := w.SignUp("user")
		order := "order_id=A1&transaction_amount=49&order_date_time=&is_cancelled_for=0000-00-00&custom=" + u.ID
		deliver(w, order, "event=payment&transaction_id=1&next_payment_at=0000-00-00")
		u.Is("pro", "premium").Has("periodEnd=2030-05-10T00:00:00Z")
		w.Pass(30 * Day)
		deliver(w, order, "event=rebill&transaction_id=2&next_payment_at=2030-06-10 00:00:00")
		deliver(w, order, "event=an_event_of_the_future")
		u.Me().Has("periodEnd=2030-06-10T00:00:00Z", "tokens=100")
		deliver(w, order, "transaction_id=3&event="+reversal)
		u.Me().Has("status=" + want)
		u.Get("/api/collections/billing_payments/records").Has("totalItems=2", "items.0.amount=4900")
		w.Healthy()
	}
}

func TestOnlyAPaymentCreatesAccess(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	for _, event := range []string{"on_rebill_resumed", "on_rebill_cancelled", "on_payment_missed", "payment_denial", "on_affiliation"} {
		deliver(w, "order_id=A1&next_payment_at=2031-01-01&custom="+u.ID, "event="+event)
		u.Is("free", "free")
	}
}

func TestUnsignedMessagesAreRefusedAndProbesAnswered(t *testing.T) {
	w := New(t)
	empty := fmt.Sprintf("sha_sign=%X", sha512.Sum512(nil))
	for _, body := range []string{"", "event=on_payment&order_id=A1", "event=on_payment&sha_sign=no_signature_passphrase_provided", empty, empty + "&event=&a[0]=1", "%zz", "event=a&event=b"} {
		w.Guest.Post("/api/digistore24/webhook", body).Is(401)
	}
	Equal(t, "stored events", w.SQL("SELECT count(*) FROM billing_events"), 0)
	w.Guest.Get("/api/digistore24/webhook").OK()
	w.Box.TestDigistoreConnection()
	Equal(t, "undelivered", w.Box.Flush(), 0)
}

func TestSeveralProductsInOneMessage(t *testing.T) {
	w := New(t, withoutKey)
	w.AddPrice("tokens-500", "tokens-digistore", "digistore24", "600", 2000, "once")
	u := w.SignUp("user")
	order := "order_id=A1&product_id_2=600&quantity_2=2&custom=" + u.ID
	deliver(w, order, firstPayment, "transaction_amount=49.99&product_txn_amount=9.99&product_txn_amount_2=40")
	deliver(w, order, secondPayment, "product_txn_amount=9.99&product_txn_amount_2=0")
	u.Is("pro", "premium").Has("tokens=1100")
	deliver(w, order, "event=on_refund&transaction_id=3&pay_sequence_no=1&transaction_amount=40&product_txn_amount=0&product_txn_amount_2=40")
	u.Is("pro", "premium").Has("tokens=100")
}

func TestLifetimeByInstalments(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	order := "order_id=A1&product_id=500103&billing_type=installment&custom=" + u.ID
	deliver(w, order, secondPayment)
	u.Is("pro", "lifetime").Has("periodEnd=2030-05-05T00:00:00Z")
	deliver(w, order, "event=on_payment&transaction_id=3&pay_sequence_no=3&billing_status=completed")
	w.Pass(900 * Day)
	u.Is("pro", "lifetime").Has("periodEnd=")
}

func TestAnUpgradeWithALaterDeliveryDateSwapsThen(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	deliver(w, "order_id=NEW&product_id=500101&upgraded_order_id=OLD&delivery_date=2030-04-20&event=on_payment&transaction_id=9&next_payment_at=2030-05-20")
	deliver(w, "order_id=OLD&custom="+u.ID, secondPayment)
	u.Is("pro", "premium")
	w.Pass(10 * Day)
	u.Is("pro", "basic")
}

func TestAnUnknownProductAppliesOnReplayOnceMapped(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	deliver(w, "order_id=A1&product_id=999&custom="+u.ID, secondPayment)
	u.Is("free", "free")
	flagged := w.Admin.Get("/api/billing/admin/overview").Has("failedEvents.#=1", "failedEvents.0.status=flagged")
	Contains(t, "the reason", flagged.Value("failedEvents.0.reason"), `"999"`)
	replay := "/api/billing/admin/events/" + flagged.Value("failedEvents.0.id") + "/replay"
	w.Admin.Post(replay, nil).OK().Has("status=flagged")
	w.AddPrice("pro", "pro-digistore", "digistore24", "999", 999, "month")
	w.Admin.Post(replay, nil).OK().Has("status=done")
	u.Is("pro", "pro").Has("tokens=100")
}

func TestPruningKeepsDeduplicationAndState(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	order := "order_id=A1&product_id=500103&billing_type=single_payment&buyer_email=user@example.com&custom=" + u.ID
	deliver(w, order, "event=on_payment&transaction_id=1")
	deliver(w, order, "event=on_refund&transaction_id=2")
	w.Pass(89 * Day)
	Equal(t, "payloads after 89 days", w.SQL("SELECT count(*) FROM billing_events WHERE payload != ''"), 2)
	w.Pass(2 * Day)
	Equal(t, "payloads after 91 days", w.SQL("SELECT count(*) FROM billing_events WHERE payload != ''"), 0)
	deliver(w, order, "event=on_payment&transaction_id=1")
	deliver(w, order, "event=on_payment&transaction_id=1&resent_with=another field")
	u.Is("frozen", "free")
	Equal(t, "payments", w.SQL("SELECT count(*) FROM billing_payments"), 1)
	Equal(t, "personal data in the ledger", w.SQL("SELECT count(*) FROM _billing_memory WHERE value LIKE '%example.com%'"), 0)
}

func TestHistoriesThatAreEasyToMisread(t *testing.T) {
	const lifetime, addon = "product_id=500103&billing_type=single_payment&", "product_id=601&"
	const instalment = "product_id=500103&billing_type=installment&event=on_payment&transaction_id="
	const undated = lifetime + "pay_sequence_no=0&transaction_date=0000-00-00&event="
	const withPack, withLifetime = "&product_id_2=600&product_amount_2=20", "&product_id=600&product_id_2=500103&billing_type=single_payment&transaction_amount=269"
	for name, history := range map[string]struct{ messages, want []string }{
		"the last paid day of another product": {[]string{secondPayment, addon + strings.Replace(secondPayment, "id=2", "id=3", 1), addon + "event=last_paid_day"},
			[]string{"plan=premium", "addons.#=0"}},
		"a late last paid day from before the payment": {[]string{firstPayment, secondPayment, "event=last_paid_day&pay_sequence_no=2&transaction_id=1"},
			[]string{"status=pro"}},
		"an upgrade of the plan beside an add-on": {[]string{secondPayment, addon + strings.Replace(secondPayment, "id=2", "id=3", 1),
			"order_id=A2&upgraded_order_id=A1&product_id=500101&event=on_payment&transaction_id=4"}, []string{"plan=basic", "addons.0=csv-export"}},
		"an add-on offered as an upgrade": {[]string{lifetime + "event=on_payment&transaction_id=1",
			addon + "order_id=A2&upgraded_order_id=A1&event=on_payment&transaction_id=2"}, []string{"plan=lifetime", "addons.0=csv-export"}},
		"a refund before its undated payment": {[]string{undated + "on_refund&transaction_id=2", undated + "on_payment&transaction_id=1"}, []string{"status=frozen"}},
		"an instalment charged back": {[]string{instalment + "1&pay_sequence_no=1", instalment + "2&pay_sequence_no=2", instalment + "3&pay_sequence_no=3&billing_status=completed",
			"product_id=500103&event=on_chargeback&transaction_id=4&pay_sequence_no=2"}, []string{"status=frozen"}},
		"a pack that is listed on each rebill": {[]string{firstPayment + withPack + "&transaction_amount=29.99", secondPayment + withPack},
			[]string{"periodEnd=2030-05-05T00:00:00Z", "tokens=600"}},
		"a full refund of products without amounts": {[]string{"event=on_payment&transaction_id=1" + withLifetime, "event=on_refund&transaction_id=2" + withLifetime},
			[]string{"status=frozen", "tokens=0"}},
		"a cancellation after a resume of nothing": {[]string{secondPayment, "event=on_rebill_resumed", "event=on_rebill_cancelled&rebill_stop_noted_at=2030-04-10 14:30:00"},
			[]string{"cancelAtPeriodEnd=true"}},
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t, withoutKey)
			w.AddPrice("tokens-500", "tokens-digistore", "digistore24", "600", 2000, "once")
			w.AddPrice("csv-export", "export-digistore", "digistore24", "601", 300, "month")
			u := w.SignUp("user")
			for _, message := range history.messages {
				deliver(w, "order_id=A1&custom="+u.ID, message)
				w.Box.Advance(Day / 24)
			}
			u.Me().Has(history.want...)
			w.Healthy()
		})
	}
}

func TestARefundWhosePaymentNeverComesIsFlagged(t *testing.T) {
	w := New(t, withoutKey)
	order := "order_id=A1&custom=" + w.SignUp("user").ID
	deliver(w, order, firstPayment)
	deliver(w, order, "event=on_refund&transaction_id=9&pay_sequence_no=2")
	w.Healthy()
	w.Pass(11 * Day)
	Contains(t, "the reason", w.Admin.Get("/api/billing/admin/overview").Value("failedEvents.0.reason"), "refund 9 fits no payment")
}
