package payplus_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func subscribe(u *User, addon string) *Reply { return u.Post("/api/plugins/"+addon+"/subscribe", nil) }

// withCard has bought csv-export on the page, and so has a stored card.
func withCard(t *testing.T) (*World, *User) {
	w := New(t)
	u := w.SignUp("user")
	w.Pay(subscribe(u, "csv-export").OK().Has("status=open").Value("url"), sandbox.Payment{Email: u.Email})
	w.Deliver()
	return w, u
}

func calls(w *World, part string) (bodies []string) {
	for _, request := range w.Box.Requests() {
		if strings.Contains(request.Path, part) {
			bodies = append(bodies, request.Body)
		}
	}
	return bodies
}

func TestThePageChargesTheFirstPeriodAndTheOrderStartsWithTheSecond(t *testing.T) {
	w, u := withCard(t)
	u.Is("free", "free").Has("addons.0=csv-export", "subscriptions.0.periodEnd=2030-05-09T21:00:00Z")
	u.Record().Has("billing_features.csv_export=true")
	Contains(t, "the page's request", calls(w, "generateLink")[0], `"amount":9.90`)
	w.Pass(29 * Day)
	Equal(t, "charges in the first period", u.Amounts(), []int{990})
	w.Pass(2 * Day)
	Equal(t, "charges in the second", u.Amounts(), []int{990, 990})
	u.Me().Has("subscriptions.0.periodEnd=2030-06-09T21:00:00Z")
	u.Get("/api/collections/billing_payments/records?sort=-paid_at").Has("totalItems=2", "items.0.amount=990", "items.0.paid_at=2030-05-10 01:00:00.000Z")
	Equal(t, "what reconcile finds", w.Reconcile(), []string{})
	Equal(t, "products made", len(calls(w, "Products/Add")), 1)
	w.Healthy()
}

func TestAStoredCardIsChargedOnceWithoutAPage(t *testing.T) {
	w, u := withCard(t)
	Equal(t, "statuses of a double click", AtOnce(5, func(int) *Reply { return subscribe(u, "extra-links") }), map[int]int{200: 1, 409: 4})
	u.Me().Has("quotas.links.limit=60")
	w.Pass(Day)
	Equal(t, "charges", u.Amounts(), []int{990, 1490})
	Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 2)
	Equal(t, "pages", len(calls(w, "generateLink")), 1)
	w.Healthy()
}

func TestADeclinedCardLeadsToThePage(t *testing.T) {
	w, u := withCard(t)
	w.Box.Decline(u.Email, true)
	page := subscribe(u, "extra-links").OK().Has("status=open")
	w.Deliver()
	u.Get("/api/billing/checkout/" + page.Value("id")).Has("status=open")
	u.Me().Has("quotas.links.limit=10")
	subscribe(u, "extra-links").OK().Has("url=" + page.Value("url"))
	w.Pay(page.Value("url"), sandbox.Payment{Email: u.Email})
	w.Deliver()
	u.Me().Has("quotas.links.limit=60")
	Equal(t, "charges", u.Amounts(), []int{990, 1490})
	w.Healthy()
}

func TestNoFaultGivesASecondChargeOrOrder(t *testing.T) {
	for _, path := range []string{"Transactions/Charge", "Products/Add", "RecurringPayments/Add", "RecurringPayments/View", "Transactions/View", "payplus"} {
		for name, fault := range map[string]sandbox.Faults{"a lost answer": {TimeoutAfterSuccess: true}, "an error": {Status: http.StatusInternalServerError}} {
			t.Run(path+" with "+name, func(t *testing.T) {
				w, u := withCard(t)
				fault.Path, fault.Drop = path, true
				w.Box.SetFaults(fault)
				subscribe(u, "extra-links")
				subscribe(u, "extra-links")
				w.Restart()
				w.Box.SetFaults(sandbox.Faults{Drop: true})
				for range 3 {
					subscribe(u, "extra-links")
					w.Pass(6 * time.Minute)
				}
				u.Me().Has("quotas.links.limit=60")
				Equal(t, "charges", u.Amounts(), []int{990, 1490})
				Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 2)
				w.Healthy()
			})
		}
	}
}

func TestAPaidPageIsNotTakenForUnpaidWhileLookupsFail(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Pay("pro-payplus")
	w.Box.Advance(Day)
	w.Box.SetFaults(sandbox.Faults{Status: http.StatusInternalServerError, Path: "PaymentPages/ipn"})
	u.Checkout("pro-payplus").Refused(502, "provider.provider_unavailable")
	w.Box.SetFaults(sandbox.Faults{})
	u.Checkout("pro-payplus").Refused(409, "subscription.already_subscribed")
}

// The backup is what a crash right after the charge would leave: the intent, and nothing of the answer.
func TestACrashBetweenChargeAndOrderIsMendedByItself(t *testing.T) {
	w, u := withCard(t)
	var crashed Backup
	w.Config.Env = w.Tap(func(response *http.Response) {
		if strings.HasSuffix(response.Request.URL.Path, "Transactions/Charge") {
			crashed = w.Backup()
			w.Box.SetFaults(sandbox.Faults{Status: http.StatusInternalServerError, Drop: true})
		}
	})
	w.Restart()
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	subscribe(u, "extra-links")
	w.Restore(crashed)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Me().Has("quotas.links.limit=10")
	w.Pass(6 * time.Minute)
	u.Me().Has("quotas.links.limit=60")
	Equal(t, "charges", u.Amounts(), []int{990, 1490})
	Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 2)
}

func TestTheEndOfAMonthNeitherSkipsNorRepeats(t *testing.T) {
	// The last is 31 January in Israel while it is still the 30th in UTC.
	for _, start := range []string{"2031-01-29T10:00:00Z", "2031-01-31T10:00:00Z", "2030-12-31T10:00:00Z", "2031-01-30T23:00:00Z"} {
		w := New(t)
		at, _ := time.Parse(time.RFC3339, start)
		w.Box.Advance(at.Sub(Start))
		u := w.SignUp("user")
		u.Buy("csv-export-monthly")
		for range 13 {
			w.Pass(10 * Day)
			u.Me().Has("addons.0=csv-export")
		}
		charges := u.Charges()
		Equal(t, "charges in 130 days", len(charges), 5)
		for i, charge := range charges {
			Equal(t, start+": month of a charge", int(charge.At.Add(3*time.Hour).Month()), (int(at.Month())+i-1)%12+1)
		}
	}
}

func TestAFailedRenewalSwitchesOffThatAccountsAddOnAtOnce(t *testing.T) {
	for name, faults := range map[string]sandbox.Faults{"by callback": {Duplicate: true}, "from the reports": {Drop: true}} {
		t.Run(name, func(t *testing.T) {
			w, u := withCard(t)
			other := w.SignUp("other")
			other.Buy("csv-export-monthly")
			w.Box.SetFaults(faults)
			w.Box.Decline(u.Email, true)
			w.Pass(30 * Day)
			u.Me().Has("addons.#=0", "subscriptions.0.status=past_due")
			u.Get("/api/links/export").Refused(402, "feature.feature_required")
			other.Me().Has("addons.0=csv-export", "subscriptions.0.periodEnd=2030-06-09T21:00:00Z")
			w.Pass(2 * Day)
			Equal(t, "mails", len(w.Warnings(u.Email)), 1)

			w.Box.RetryPayments(u.Email)
			w.Pass(Day)
			u.Get("/api/links/export").OK()
			w.Reconcile()
			u.Get("/api/collections/billing_payments/records").Has("totalItems=2")
			w.Healthy()
		})
	}
}

func TestCancelKeepsThePaidPeriodAndResumeChargesNothing(t *testing.T) {
	w, u := withCard(t)
	subscribe(u, "extra-links").OK()
	u.Post("/api/plugins/extra-links/cancel", nil).OK().Has("quotas.links.limit=60", "subscriptions.0.cancelAtPeriodEnd=true")
	subscribe(u, "extra-links").Refused(409, "subscription.already_subscribed")
	w.Pass(10 * Day)
	u.Manage("resume", nil).OK().Has("subscriptions.0.renews=true")
	Equal(t, "charges", u.Amounts(), []int{990, 1490})
	u.Post("/api/plugins/extra-links/cancel", nil).OK()
	w.Pass(21 * Day)
	u.Me().Has("quotas.links.limit=10", "addons.0=csv-export")
	u.Manage("resume", nil).Refused(409, "subscription.not_running")
	w.Pass(9 * Day)
	Equal(t, "charges", u.Amounts(), []int{990, 1490, 990})
	Equal(t, "orders left", len(w.Box.Subscriptions(u.Email)), 1)
	w.Healthy()
}

func TestANewCardAndANewPriceUpdateTheOrder(t *testing.T) {
	w, u := withCard(t)
	w.Box.Decline(u.Email, true)
	back := w.Pay(u.Post("/api/billing/portal", nil).OK().Value("url"), sandbox.Payment{Email: u.Email})
	Equal(t, "where the card page leads", w.Guest.Get(back).Is(303).Header.Get("Location"), w.URL+"/account/subscription")
	w.Deliver()
	Equal(t, "updates for the card", len(calls(w, "RecurringPayments/Update")), 1)

	w.AddPrice("csv-export", "csv-export-new", "payplus", "", 1250, "month")
	u.Manage("change", Body{"price": "csv-export-new"}).OK().Has("subscriptions.0.nextPrice=csv-export-new")
	w.Pass(31 * Day)
	u.Me().Has("addons.0=csv-export", "subscriptions.0.price=csv-export-new", "subscriptions.0.nextPrice=")
	Equal(t, "charges", u.Amounts(), []int{990, 1250})
	w.Healthy()
}

func TestPlansPacksAndRefunds(t *testing.T) {
	w := New(t)
	w.AddPrice("tokens-500", "tokens-payplus", "payplus", "", 7990, "once")
	u := w.SignUp("user")
	u.Buy("pro-payplus")
	u.Buy("tokens-payplus")
	w.Pass(31 * Day)
	u.Is("pro", "pro").Has("tokens=700")
	Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 1)
	u.Refund(0, 0)
	u.Refund(1, 3995)
	u.Is("pro", "pro").Has("tokens=350")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Refund(2, 0)
	w.Reconcile()
	u.Is("frozen", "free").Has("tokens=250")
	w.Healthy()
}

func TestDeletingAUserDeletesTheOrderAndTheCard(t *testing.T) {
	w, u := withCard(t)
	u.Delete(u.Path()).Is(204)
	w.Deliver()
	Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 0)
	Equal(t, "cards", w.SQL("SELECT count(*) FROM _billing_memory WHERE key LIKE 'card/%'"), 0)
	w.Healthy()
}

func TestAnOutageAfterALostChargeNeverCountsAsItsFailure(t *testing.T) {
	w, u := withCard(t)
	w.Config.Env = w.Tap(func(response *http.Response) {
		if strings.HasSuffix(response.Request.URL.Path, "Transactions/Charge") {
			response.StatusCode = http.StatusGatewayTimeout
			w.Box.SetFaults(sandbox.Faults{Status: http.StatusInternalServerError, Drop: true})
		}
	})
	w.Restart()
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	subscribe(u, "extra-links").OK().Has("status=processing")
	w.Pass(12 * time.Minute)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	subscribe(u, "extra-links").Refused(409, "subscription.already_subscribed")
	Equal(t, "charges", u.Amounts(), []int{990, 1490})
}

func TestAPageWithADeclinedTryIsHandedOutAgain(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	page := subscribe(u, "csv-export").OK()
	if _, err := w.Box.Pay(page.Value("url"), sandbox.Payment{Email: u.Email, Method: sandbox.DeclinedCard}); err == nil {
		t.Fatal("the card was not declined")
	}
	w.Deliver()
	u.Get("/api/billing/checkout/" + page.Value("id")).Has("status=failed")
	subscribe(u, "csv-export").OK().Has("status=open", "url="+page.Value("url"))
}

func TestSubscribingAgainReplacesAnAddOnWhoseRenewalFailed(t *testing.T) {
	w, u := withCard(t)
	w.Box.Decline(u.Email, true)
	w.Pass(31 * Day)
	w.Pay(subscribe(u, "csv-export").OK().Value("url"), sandbox.Payment{Email: u.Email})
	w.Box.RetryPayments(u.Email)
	w.Deliver()
	u.Me().Has("addons.0=csv-export")
	Equal(t, "charges and orders", []int{len(u.Charges()), len(w.Box.Subscriptions(u.Email))}, []int{2, 1})
	w.Healthy()
}

func TestSubscribingAgainLeavesAnOrderThatHasJustRecovered(t *testing.T) {
	w, u := withCard(t)
	w.Box.Decline(u.Email, true)
	w.Pass(31 * Day)
	w.Box.RetryPayments(u.Email)
	subscribe(u, "csv-export").Refused(409, "subscription.already_subscribed")
	u.Me().Has("addons.0=csv-export", "subscriptions.0.renews=true")
}

func TestAPaymentForADeletedUserIsFlagged(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	page := subscribe(u, "csv-export").OK().Value("url")
	u.Delete(u.Path()).Is(204)
	w.Pay(page, sandbox.Payment{Email: u.Email})
	w.Deliver()
	Contains(t, "the overview", w.Admin.Get("/api/billing/admin/overview").Text, "Refund it there")
	Equal(t, "orders", len(w.Box.Subscriptions(u.Email)), 0)
}
