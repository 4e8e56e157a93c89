package payplus_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func withPack(w *World) { w.AddPrice("tokens-500", "tokens-payplus", "payplus", "", 7990, "once") }

func reconcileRecent(w *World) {
	w.Must(w.Till.Reconcile(context.Background(), billing.Reconciliation{Provider: "payplus", Recent: true, Rate: 1e6}))
}

// heardOrFound tells a history with its callbacks, and again with those after lose lost and found by reconcile.
func heardOrFound(t *testing.T, history func(t *testing.T, w *World, u *User, lose, learn func())) {
	for name, lost := range map[string]bool{"by callback": false, "by reconcile": true} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			withPack(w)
			history(t, w, w.SignUp("user"), func() { w.Box.SetFaults(sandbox.Faults{Drop: lost}) }, func() {
				if lost {
					w.Reconcile()
				}
				w.Deliver()
			})
			w.Balanced()
		})
	}
}

func TestARefundWithATextOfItsOwnGoesToTheOnlyChargeItFits(t *testing.T) {
	// The second text looks like one of our references.
	for _, note := range []string{"Refund for order number 1234", "duplicatecharge"} {
		heardOrFound(t, func(_ *testing.T, w *World, u *User, lose, learn func()) {
			u.Buy("pro-payplus")
			u.Buy("tokens-payplus")
			lose()
			w.Must(w.Box.RefundPayPlusWithNote(u.Charges()[1].ID, 0, note))
			learn()
			u.Is("pro", "pro").Has("tokens=100")
			w.Reconcile()
			w.Deliver()
			u.Is("pro", "pro").Has("tokens=100")
			w.Healthy()
		})
	}
}

func TestEachRefundThatFitsSeveralChargesIsFlagged(t *testing.T) {
	heardOrFound(t, func(t *testing.T, w *World, u *User, lose, learn func()) {
		u.Buy("pro-payplus")
		w.Pass(31 * Day)
		lose()
		w.Must(w.Box.RefundPayPlusWithNote(u.Charges()[0].ID, 0, "Sorry for the outage"))
		learn()
		u.Is("pro", "pro").Has("tokens=200")
		Contains(t, "the flag", w.Flags(), "39.90 ILS")

		flag := w.Admin.Get("/api/billing/admin/overview").Has("failedEvents.#=1").Value("failedEvents.0.id")
		w.Admin.Post("/api/billing/admin/events/"+flag+"/dismiss", nil)
		learn()
		Equal(t, "flags after the dismissal", w.Flags(), "")
		w.Must(w.Box.RefundPayPlusWithNote(u.Charges()[1].ID, 500, "Sorry again"))
		learn()
		Contains(t, "the next flag", w.Flags(), "5.00 ILS")
	})
}

// buyElsewhere pays on the same terminal for something that another program sells.
func buyElsewhere(w *World, email, reference string) {
	env := w.Box.Env()
	page := w.Guest.Do("POST", env["PAYPLUS_API_URL"]+"PaymentPages/generateLink", Body{"payment_page_uid": env["PAYPLUS_PAYMENT_PAGE_UID"],
		"amount": 120, "currency_code": "ILS", "sendEmailApproval": false, "sendEmailFailure": false, "more_info": reference},
		"api-key", env["PAYPLUS_API_KEY"], "secret-key", env["PAYPLUS_SECRET_KEY"]).OK()
	w.Pay(page.Value("data.payment_page_link"), sandbox.Payment{Email: email})
}

func TestRefundsOfTheTerminalsOtherBusinessAreLeftAlone(t *testing.T) {
	heardOrFound(t, func(_ *testing.T, w *World, u *User, lose, learn func()) {
		u.Buy("pro-payplus")
		lose()
		buyElsewhere(w, u.Email, "order 1234")
		u.Refund(1, 1000)
		w.Must(w.Box.RefundPayPlusWithNote(u.Charges()[1].ID, 0, "The parcel was lost"))
		learn()
		u.Is("pro", "pro").Has("tokens=100")
		w.Healthy()
	})
}

func TestAVoidedFirstChargeIsRefundedInFullAndNeverRenews(t *testing.T) {
	heardOrFound(t, func(t *testing.T, w *World, u *User, lose, learn func()) {
		u.Buy("pro-payplus")
		w.Pass(time.Hour)
		lose()
		w.Must(w.Box.VoidPayPlusCharge(u.Charges()[0].ID))
		learn()
		u.Is("frozen", "free").Has("tokens=0")
		u.Payments().Has("totalItems=1", "items.0.refunded=3990")
		w.Pass(40 * Day)
		Equal(t, "charges, orders and cancellations", []int{len(u.Charges()), len(w.Box.Subscriptions("")), len(w.Box.Cancellations(""))}, []int{1, 0, 1})
		u.Pay("pro-payplus")
		learn()
		u.Is("pro", "pro")
		w.Healthy()
	})
}

func TestAChargeVoidedBeforeItIsHeardOfMakesNoOrder(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Pay("pro-payplus")
	w.Must(w.Box.VoidPayPlusCharge(u.Charges()[0].ID))
	w.Deliver()
	u.Me().Has("plan=free", "tokens=0")
	Equal(t, "orders made", len(calls(w, "RecurringPayments/Add")), 0)
	w.Healthy()
}

func TestAVoidedRenewalIsRefundedInFullHoweverItIsFound(t *testing.T) {
	for name, learn := range map[string]func(*World){"by callback": (*World).Deliver, "by the hourly run": reconcileRecent, "by the clock": func(w *World) { w.Pass(Day) }} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			u := w.SignUp("user")
			u.Buy("pro-payplus")
			w.Pass(30 * Day)
			w.Reconcile()
			w.Box.SetFaults(sandbox.Faults{Drop: name != "by callback"})
			w.Must(w.Box.VoidPayPlusCharge(u.Charges()[1].ID))
			learn(w)
			u.Is("frozen", "free").Has("tokens=100")
			w.Pass(32 * Day)
			u.Is("pro", "pro").Has("tokens=200")
			w.Healthy()
		})
	}
}

func TestWithInvoicesOnEachChargeHasOneAsItsReceipt(t *testing.T) {
	heardOrFound(t, func(t *testing.T, w *World, u *User, lose, learn func()) {
		u.Buy("csv-export-monthly")
		Equal(t, "invoices asked for while it is off", strings.Contains(fmt.Sprint(calls(w, "payplus")), "invoice"), false)
		w.Config.Env["PAYPLUS_INVOICES"] = "true"
		w.Restart()
		w.Pass(Day)
		lose()
		subscribe(u, "extra-links").OK()
		u.Pay("tokens-payplus")
		learn()
		w.Pass(32 * Day)
		learn()
		list := u.Payments().Has("totalItems=5", "items.0.receipt_url=")
		for i := 1; i < 5; i++ {
			Contains(t, "the receipt", w.Guest.Get(list.Value(fmt.Sprintf("items.%d.receipt_url", i))).OK().Text, "Invoice")
		}
		w.Healthy()
	})
}

func TestTaxIsKeptWhereACallbackStatesIt(t *testing.T) {
	w, u := withCard(t)
	send(w, fmt.Sprintf(`{"transaction_type":"Charge","data":{"items":[{"vat":1.51}]},
		"transaction":{"uid":%q,"status_code":"000","amount":9.9,"currency":"ILS","more_info":%q}}`, u.Charges()[0].ID, u.Charges()[0].Item)).OK()
	w.Deliver()
	w.Reconcile()
	u.Payments().Has("totalItems=1", "items.0.tax=151")
}

func TestPagesThatNeedATokenTakeOnlyCardsInTheBuyersLanguage(t *testing.T) {
	w := New(t)
	withPack(w)
	u := w.SignUp("user")
	refusesBit := func(page string) {
		_, err := w.Box.Pay(page, sandbox.Payment{Email: u.Email, Wallet: true})
		Contains(t, "paying with Bit", fmt.Sprint(err), "only cards")
	}
	page := u.Post("/api/billing/checkout", Body{"price": "pro-payplus", "locale": "de-AT"}).OK().Value("url")
	refusesBit(page)
	w.Pay(page, sandbox.Payment{Email: u.Email})
	w.Deliver()
	refusesBit(u.Post("/api/billing/portal", Body{"locale": "he-IL"}).OK().Value("url"))
	Contains(t, "the subscription's page", calls(w, "generateLink")[0], `"language_code":"en"`)
	Contains(t, "the page for a new card", calls(w, "generateLink")[1], `"language_code":"he"`)

	u.Buy("tokens-payplus", sandbox.Payment{Wallet: true})
	w.Pass(31 * Day)
	u.Is("pro", "pro").Has("tokens=700")
	w.Healthy()
}

func TestSinglePaymentsMadeAfterABackupAreRecovered(t *testing.T) {
	for name, reconcile := range map[string]func(*World){"a full run": func(w *World) { w.Reconcile() }, "the hourly run": reconcileRecent} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			withPack(w)
			u := w.SignUp("user")
			backup := w.Backup()
			// They fill the report's first page.
			for i := range 100 {
				buyElsewhere(w, "other@example.com", fmt.Sprint("order ", i))
			}
			u.Buy("tokens-payplus")
			w.Pass(3 * Day)
			w.Restore(backup)
			u.Me().Has("tokens=0")
			reconcile(w)
			u.Me().Has("tokens=500")
			w.Healthy()
		})
	}
}

func TestAPaymentForAPriceThatTheBackupLacksIsFlagged(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	backup := w.Backup()
	withPack(w)
	u.Buy("tokens-payplus")
	w.Restore(backup)
	w.Reconcile()
	Contains(t, "the flag", w.Flags(), "79.90 ILS")
}

func TestRenewalsOfAnOrderThatIsLostAndGoneAreFlagged(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	backup := w.Backup()
	u.Buy("pro-payplus")
	w.Pass(31 * Day)
	u.Manage("cancel", nil).OK()
	w.Pass(40 * Day)
	w.Restore(backup)
	w.Reconcile()
	Contains(t, "the flag", w.Flags(), "39.90 ILS")
	w.Balanced()
}

func TestAnOrderPausedInTheDashboardIsNeverDeleted(t *testing.T) {
	w, u := withCard(t)
	order := w.Box.Subscriptions(u.Email)[0].ID
	w.Must(w.Box.CancelAtProvider(order))
	w.Reconcile()
	w.Pass(45 * Day)
	w.Reconcile()
	u.Me().Has("addons.#=0")
	Equal(t, "deletions", len(calls(w, "DeleteRecurring")), 0)
	w.Must(w.Box.ResumeAtProvider(order))
	w.Pass(20 * Day)
	u.Me().Has("addons.0=csv-export")
	w.Healthy()
}

func TestANewCardKeepsThePriceThatStaffSet(t *testing.T) {
	w, u := withCard(t)
	w.Must(w.Box.SetPayPlusOrderPrice(w.Box.Subscriptions(u.Email)[0].ID, 500))
	w.Pay(u.Post("/api/billing/portal", nil).OK().Value("url"), sandbox.Payment{Email: u.Email})
	w.Deliver()
	Equal(t, "updates", len(calls(w, "RecurringPayments/Update")), 1)
	w.Pass(31 * Day)
	Equal(t, "charges", u.Amounts(), []int{990, 500})
	Contains(t, "the flag", w.Flags(), "5.00 ILS")
	w.Balanced()
}

func TestTheAccountShowsWhatTheOrderChargesAfterTheCatalogChanges(t *testing.T) {
	w, u := withCard(t)
	w.Admin.Post("/api/billing/admin/prices", Body{"slug": "csv-export-monthly", "product": "csv-export", "provider": "payplus", "amount": 1500, "currency": "ILS", "interval": "month"}).OK()
	w.Pass(31 * Day)
	u.Me().Has("subscriptions.0.amount=990", "subscriptions.0.currency=ILS")
	Equal(t, "charges", u.Amounts(), []int{990, 990})
}

func diagnosis(w *World) string {
	doctor := w.Engine().Sales().Provider("payplus").(interface {
		Diagnose(context.Context) []billing.Finding
	})
	return fmt.Sprint(doctor.Diagnose(context.Background()))
}

func TestDoctorGivesTheReasonForARefusal(t *testing.T) {
	w := New(t, func(w *World) { w.Config.Env["PAYPLUS_API_KEY"] = "a wrong key" })
	Contains(t, "the finding", diagnosis(w), "was refused: Forbidden (HTTP 403)")
}

func TestWithoutTheHistoryReportReconcileGoesOnAndDoctorWarns(t *testing.T) {
	w, _ := withCard(t)
	w.Config.Env = w.Tap(func(response *http.Response) {
		if strings.Contains(response.Request.URL.Path, "TransactionReports") {
			response.StatusCode = http.StatusNotFound
		}
	})
	w.Restart()
	Equal(t, "what reconcile finds", w.Reconcile(), []string{})
	Contains(t, "the findings", diagnosis(w), "payplus history warning")
}
