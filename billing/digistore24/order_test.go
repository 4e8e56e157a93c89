package digistore24_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func withAndWithoutKey(t *testing.T, history func(*testing.T, *World, *User)) {
	for name, option := range map[string]func(*World){"with a key": func(*World) {}, "without a key": withoutKey} {
		t.Run(name, func(t *testing.T) {
			w := New(t, option)
			history(t, w, w.SignUp("user"))
			w.Healthy()
		})
	}
}

func TestASubscriptionsLife(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, w *World, u *User) {
		checkout := u.Pay("premium-digistore")
		w.Deliver()
		u.Get("/api/billing/checkout/" + checkout).Has("status=paid")
		u.Is("pro", "premium").Has("tokens=50", "periodEnd=2030-05-10T00:00:00Z")
		order := w.Box.Subscriptions(u.Email)[0].ID
		u.Record().Has("digistore_subscription_id=" + order)

		w.Box.Decline(u.Email, true)
		w.Pass(31 * Day)
		u.Is("past_due", "premium")
		Contains(t, "the mail", w.Warnings(u.Email)[0].Text, u.Me().Value("subscriptions.0.links.card"))
		w.Pass(7 * Day)
		u.Is("past_due", "free")
		w.Box.RetryPayments(u.Email)
		w.Deliver()
		u.Is("pro", "premium").Has("tokens=100", "periodEnd=2030-06-10T00:00:00Z")

		w.Must(w.Box.CancelAtProvider(order))
		w.Deliver()
		u.Me().Has("cancelAtPeriodEnd=true")
		w.Must(w.Box.ResumeAtProvider(order))
		w.Deliver()
		u.Me().Has("cancelAtPeriodEnd=false")
		w.Must(w.Box.CancelAtProvider(order))
		w.Pass(22 * Day)
		u.Is("pro", "premium")
		w.Pass(2 * Day)
		u.Is("cancelled", "free")
		Equal(t, "mails", len(w.Warnings(u.Email)), 1)
	})
}

func TestRefundAndChargebackFreezeAtOnce(t *testing.T) {
	withAndWithoutKey(t, func(_ *testing.T, w *World, u *User) {
		u.Buy("premium-digistore")
		u.Refund(0, 500)
		u.Is("pro", "premium").Has("tokens=25")
		u.Refund(0, 0)
		u.Is("frozen", "free").Has("tokens=0")
		u.Buy("lifetime-digistore")
		u.Is("pro", "lifetime")
		w.Must(w.Box.Dispute(u.Charges()[1].ID))
		w.Deliver()
		u.Is("frozen", "free")
	})
}

func TestAnUpgradeOrderReplacesTheOldOne(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, w *World, u *User) {
		u.Buy("premium-digistore")
		w.Pass(5 * Day)
		w.Pay(w.Box.URL()+"/digistore24/product/500101", sandbox.Payment{Email: u.Email, Upgrades: w.Box.Subscriptions(u.Email)[0].ID})
		w.Deliver()
		u.Is("pro", "basic").Has("subscriptions.1.renews=false", "subscriptions.1.status=ended")
		Equal(t, "mails", len(w.Warnings(u.Email)), 0)
	})
}

func TestAnOrderOfSeveralProducts(t *testing.T) {
	withAndWithoutKey(t, func(_ *testing.T, w *World, u *User) {
		w.Box.AddDigistoreProduct("600", "Tokens", 2000, "EUR", "once")
		w.Box.AddDigistoreProduct("601", "Export", 300, "EUR", "month")
		w.AddPrice("tokens-500", "tokens-digistore", "digistore24", "600", 2000, "once")
		w.AddPrice("csv-export", "export-digistore", "digistore24", "601", 300, "month")
		u.Buy("basic-digistore", sandbox.Payment{Also: []string{"600", "601"}})
		w.Pass(31 * Day)
		u.Is("pro", "basic").Has("tokens=500", "features.csv_export=true")
		u.Get("/api/collections/billing_payments/records").Has("totalItems=5")
	})
}

func TestCheckoutFillsTheFormAndTheProductDecides(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Patch(u.Path(), Body{"name": "Jörg von Müller & Co"}).OK()
	checkout := u.Checkout("lifetime-digistore").OK()
	form, err := url.Parse(checkout.Value("url"))
	w.Must(err)
	custom := form.Query().Get("custom")
	if !regexp.MustCompile(`^[a-z0-9]{1,63}$`).MatchString(custom) || strings.Contains(custom, u.ID) {
		t.Fatalf("%q is not a short, opaque reference", custom)
	}
	Equal(t, "the query", form.Query(), url.Values{"custom": {custom}, "email": {u.Email}, "first_name": {"Jörg von Müller &"}, "last_name": {"Co"}})
	w.Pay(strings.Replace(form.String(), "500103", "500101", 1), sandbox.Payment{Email: "other@example.com"})
	w.Deliver()
	u.Get("/api/billing/checkout/"+custom).OK().Has("status=paid", "product=basic")
	u.Is("pro", "basic")
}

func TestAnOrderWithoutAUsableCustomIsUnclaimed(t *testing.T) {
	w := New(t, withoutKey)
	w.Pay(w.Box.URL()+"/digistore24/product/500102?custom=nonsense", sandbox.Payment{Email: "buyer@example.com"})
	w.Deliver()
	u := w.SignUp("user")
	u.Post("/api/billing/stripe/claim-session", Body{"sessionId": w.LinkParameter("buyer@example.com", "session_id")}).OK().Has("plan=premium", "tokens=50")
}

func TestTestOrdersGrantNothingUnlessAllowed(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("premium-digistore", sandbox.Payment{Test: true})
	w.Reconcile()
	u.Is("free", "free")
	flagged := w.Admin.Get("/api/billing/admin/overview").Has("failedEvents.#=1")
	w.Config.Env["DIGISTORE24_ALLOW_TEST"] = "true"
	w.Restart()
	w.Admin.Post("/api/billing/admin/events/"+flagged.Value("failedEvents.0.id")+"/replay", nil).Has("status=done")
	u.Is("pro", "premium")
}

func TestWithAKeyTheAccountPageCancelsAndKeepsThePaidTime(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("premium-digistore")
	u.Manage("cancel", nil).OK().Has("status=pro", "cancelAtPeriodEnd=true")
	u.Manage("resume", nil).OK().Has("cancelAtPeriodEnd=false")
	u.Manage("cancel", nil).OK()
	w.Pass(29 * Day)
	u.Is("pro", "premium").Has("cancelAtPeriodEnd=true")
	w.Pass(5 * Day)
	u.Is("cancelled", "free")
	Equal(t, "charges", u.Amounts(), []int{999})
}

func TestWithoutAKeyTheBuyerGetsTheirOwnPages(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	u.Buy("premium-digistore")
	me := u.Me().Has("subscriptions.0.can.cancel=false")
	for _, page := range []string{"cancel", "card", "invoice"} {
		w.Guest.Get(me.Value("subscriptions.0.links." + page)).OK()
	}
	u.Manage("cancel", nil).Refused(409, "subscription.not_supported")
	u.Delete(u.Path()).Refused(409, "subscription.still_charging")

	u.Buy("lifetime-once")
	Contains(t, "the mail about the replaced plan", w.Warnings(u.Email)[0].Text, me.Value("subscriptions.0.links.cancel"))
}

func TestTheBetterOfTwoProvidersAppliesAndTheOtherRemains(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-yearly")
	w.Pay(w.Box.URL()+"/digistore24/product/500102?custom="+u.ID, sandbox.Payment{Email: u.Email})
	w.Deliver()
	u.Is("pro", "premium")
	u.Manage("cancel", nil).OK()
	w.Pass(35 * Day)
	u.Is("pro", "pro").Has("cancelAtPeriodEnd=false")
}

func TestRebillsOfTwoProductsAtOnePriceCountOnceWhenPolledFirst(t *testing.T) {
	w := New(t)
	w.Box.AddDigistoreProduct("601", "Export", 999, "EUR", "month")
	w.AddPrice("csv-export", "export-digistore", "digistore24", "601", 999, "month")
	u := w.SignUp("user")
	u.Buy("premium-digistore", sandbox.Payment{Also: []string{"601"}})
	w.Box.SetFaults(sandbox.Faults{Hold: true})
	w.Pass(31 * Day)
	w.Box.SetFaults(sandbox.Faults{})
	w.Deliver()
	u.Me().Has("tokens=100", "addons.0=csv-export")
	u.Get("/api/collections/billing_payments/records").Has("totalItems=4")
}

func TestAnOrderFromOurCheckoutKeepsItsTokensHoweverLateItIsFound(t *testing.T) {
	w := New(t)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u := w.SignUp("user")
	u.Pay("premium-digistore")
	w.Pass(100 * Day)
	w.Reconcile()
	u.Is("pro", "premium").Has("tokens=200")
}
