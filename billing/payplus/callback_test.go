package payplus_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/logger"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/payplus"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func hash(body, secret string) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(body))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

func callback(kind, status, amount, currency, reference string) string {
	return fmt.Sprintf(`{"transaction_type":%q, "data":null, "transaction":{"uid":"t-%s%s%s","status_code":%q,"amount":%s,"currency":%q,"more_info":%q}}`,
		kind, kind, strings.Trim(amount, `"`), currency, status, amount, currency, reference)
}

func send(w *World, body string) *Reply {
	return w.Guest.Do("POST", "/api/plugins/billing/webhook", body, "hash", hash(body, w.Box.Env()["PAYPLUS_SECRET_KEY"]))
}

func TestOnlyTheChargeThatWasAskedForGrants(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	id := subscribe(u, "csv-export").OK().Value("id")
	right := callback("Charge", "000", `"9.9"`, "ILS", id)
	for _, header := range []string{"", "AAAA", hash(right, "other"), hash(right+" ", w.Box.Env()["PAYPLUS_SECRET_KEY"])} {
		w.Guest.Do("POST", "/api/payplus/webhook", right, "hash", header).Is(401)
	}
	Equal(t, "stored events", w.SQL("SELECT count(*) FROM billing_events WHERE provider = 'payplus'"), 0)

	for _, wrong := range []string{callback("Charge", "003", "9.9", "ILS", id), callback("Charge", "000", "0.1", "ILS", id), callback("Charge", "000", "990", "ILS", id),
		callback("Charge", "000", "9.9", "USD", id), callback("Approval", "000", "9.9", "ILS", id), callback("Charge", "000", "9.90", "ILS", "another shop's order"), `{}`} {
		send(w, wrong).OK()
		w.Deliver()
		u.Me().Has("addons.#=0")
	}
	Contains(t, "what the admin sees", w.Admin.Get("/api/billing/admin/overview").Value("failedEvents.0.reason"), "990.00 ILS")
	send(w, right).OK()
	send(w, right).OK()
	w.Deliver()
	u.Me().Has("addons.0=csv-export")
	u.Get("/api/collections/billing_payments/records").Has("totalItems=1")
}

func TestRefundsThatSayLittle(t *testing.T) {
	for name, c := range map[string]struct{ fields, addons, flagged string }{
		"a renewal's, by extra_info":  {`"currency":"ILS","extra_info":"REFERENCE"`, "0", "0"},
		"the first period's":          {`"currency":"ILS","more_info":"REFERENCE"`, "1", "0"},
		"with a text of its own":      {`"currency":"ILS","more_info":"order 1234"`, "1", "1"},
		"in another currency":         {`"currency":"USD","extra_info":"REFERENCE"`, "1", "1"},
		"by customer and a lost page": {`"currency":"ILS","payment_request_uid":"unknown"`, "1", "1"},
	} {
		t.Run(name, func(t *testing.T) {
			w, u := withCard(t)
			w.Pass(31 * Day)
			fields := strings.ReplaceAll(c.fields, "REFERENCE", w.SQL("SELECT reference FROM billing_subscriptions"))
			send(w, `{"transaction_type":"Refund","data":{"customer_uid":"`+w.SQL("SELECT provider_customer_id FROM billing_customers")+
				`"},"transaction":{"uid":"r1","status_code":"000","amount":9.9,`+fields+`}}`).OK()
			w.Deliver()
			u.Me().Has("addons.#=" + c.addons)
			w.Admin.Get("/api/billing/admin/overview").Has("failedEvents.#=" + c.flagged)
		})
	}
}

func TestARenewalDatedTheEveningBeforePaysForItsOwnMonth(t *testing.T) {
	w, u := withCard(t)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	w.Box.Advance(30 * Day)
	send(w, `{"transaction_type":"Charge","transaction":{"uid":"t1","status_code":"000","amount":9.9,"currency":"ILS","date":"2030-05-09 22:30:00",
		"recurring_charge_information":{"recurring_uid":"`+w.Box.Subscriptions(u.Email)[0].ID+`","charge_uid":"not the report's"}}}`).OK()
	w.Box.SetFaults(sandbox.Faults{Status: http.StatusInternalServerError})
	w.Deliver()
	u.Me().Has("subscriptions.0.periodEnd=2030-06-09T21:00:00Z")
}

func TestTheBrowsersReturnProvesNothing(t *testing.T) {
	w := New(t)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u := w.SignUp("user")
	page := subscribe(u, "csv-export").OK()
	path, success := "/api/plugins/billing/callback?checkout="+page.Value("id"), w.URL+"/checkout/success?checkout="+page.Value("id")
	post := func() *Reply {
		return w.Guest.Do("POST", path, "status=approved&status_code=000", "Content-Type", "application/x-www-form-urlencoded")
	}
	Equal(t, "by GET", w.Guest.Get(path+"&status=approved&status_code=000").Is(303).Header.Get("Location"), success)
	Equal(t, "by POST", post().Is(303).Header.Get("Location"), success)
	u.Me().Has("addons.#=0")
	w.Pay(page.Value("url"), sandbox.Payment{Email: u.Email})
	post().Is(303)
	u.Me().Has("addons.0=csv-export")
	Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 1)
}

func TestTheCardTokenShowsNowhere(t *testing.T) {
	w := New(t)
	w.App.Settings().Logs.MaxDays = 1
	u := w.SignUp("user")
	back := w.Pay(subscribe(u, "csv-export").OK().Value("url"), sandbox.Payment{Email: u.Email})
	address, err := url.Parse(back)
	w.Must(err)
	token := address.Query().Get("token_uid")
	seen := w.Guest.Get(back).Is(303).Header.Get("Location")
	w.Deliver()
	Contains(t, "the stored card", w.SQL("SELECT value FROM _billing_memory WHERE key = ?", "card/"+u.ID), `"`+token+`"`)

	seen += subscribe(u, "extra-links").OK().Text + u.Me().Text + w.Admin.Get("/api/billing/admin/customers/"+u.ID).OK().Text
	collections, err := w.App.FindAllCollections(core.CollectionTypeBase, core.CollectionTypeAuth)
	w.Must(err)
	for _, collection := range collections {
		seen += w.Admin.Get("/api/collections/" + collection.Name + "/records?perPage=500").OK().Text
	}
	// PocketBase logs a request after answering it.
	for tries := 0; !strings.Contains(seen, "/api/plugins/billing/callback") && tries < 500; tries++ {
		time.Sleep(10 * time.Millisecond)
		w.Must(w.App.Logger().Handler().(*logger.BatchHandler).WriteAll(t.Context()))
		seen += w.Admin.Get("/api/logs?perPage=500&filter=" + url.QueryEscape(`data.status=303`)).OK().Text
	}
	Contains(t, "the log", seen, "/api/plugins/billing/callback")
	if strings.Contains(seen, token) {
		t.Fatal("the card token is in a reply or the log")
	}
}

func FuzzCallback(f *testing.F) {
	provider, err := payplus.New(payplus.Config{APIKey: "a", SecretKey: "s", PaymentPageUID: "p", TerminalUID: "t", CashierUID: "c"})
	if err != nil {
		f.Fatal(err)
	}
	parser := provider.(interface {
		ParseWebhook(http.Header, []byte) (billing.Event, error)
	})
	f.Add(`"uid":"t1","amount":49.9,"date":"2030-03-04 10:20:30","recurring_charge_information":{"recurring_uid":"r1"}`)
	f.Add(`"uid":7,"amount":"-1e400","date":"31/02/2030","more_info":null`)
	f.Fuzz(func(t *testing.T, fields string) {
		const token = "the-card-token-0123456789"
		body := `{"data":{"card_information":{"token":"` + token + `"}},"transaction":{` + fields + `}}`
		event, err := parser.ParseWebhook(http.Header{"Hash": {hash(body, "s")}}, []byte(body))
		if err == nil && !strings.Contains(fields, token) && strings.Contains(fmt.Sprint(event), token) {
			t.Fatal("the token would be stored")
		}
	})
}
