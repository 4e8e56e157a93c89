package stripe_test

import (
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// onBasic has paid 4.99 for a month of 30 days, half of which is over.
func onBasic(t *testing.T) (*World, *User) {
	w := New(t)
	w.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
	u := w.SignUp("user")
	u.Buy("basic-monthly")
	w.Pass(15 * Day)
	return w, u
}

func TestAnUpgradeChargesWhatThePreviewShowed(t *testing.T) {
	w, u := onBasic(t)
	quote := u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK().Has("immediate=true", "amountDue=250", "currency=EUR")
	u.Is("pro", "basic")
	w.Pass(14 * time.Minute)
	confirm := Body{"price": "pro-monthly", "quotedAt": quote.Value("quotedAt")}
	Equal(t, "statuses of a double click", AtOnce(2, func(int) *Reply { return u.Manage("change", confirm) }), map[int]int{200: 2})
	w.Deliver()
	u.Is("pro", "pro").Has("tokens=0", "periodEnd=2030-05-10T10:00:00Z")
	w.Pass(16 * Day)
	u.Me().Has("tokens=100")
	Equal(t, "charges", u.Amounts(), []int{499, 250, 999})
	w.Healthy()
}

func TestAnUpgradeThatIsNotPaidChangesNothing(t *testing.T) {
	w, u := onBasic(t)
	w.Box.Decline(u.Email, true)
	var invoice string
	for range 2 {
		invoice = u.Manage("change", Body{"price": "pro-monthly"}).Refused(402, "payment.payment_failed").Value("data.payment.params.url")
	}
	w.Deliver()
	u.Is("pro", "basic")
	w.Pay(invoice, sandbox.Payment{Email: u.Email})
	w.Deliver()
	u.Is("pro", "pro")
	Equal(t, "charges", u.Amounts(), []int{499, 250})
}

func TestAnUnpaidUpgradeInStripesDashboardGivesNothingUntilPaid(t *testing.T) {
	w, u := onBasic(t)
	w.Box.Decline(u.Email, true)
	changeInDashboard(w, u, "price_pro_monthly", "always_invoice")
	u.Is("pro", "basic")
	w.Box.RetryPayments(u.Email)
	w.Deliver()
	u.Is("pro", "pro")
}

func changeInDashboard(w *World, u *User, price, proration string) {
	path := "/v1/subscriptions/" + w.Box.Subscriptions(u.Email)[0].ID
	postToStripe(w, path, "items[0][id]="+atStripe(w).Get(path).Value("items.data.0.id")+"&items[0][price]="+price+"&proration_behavior="+proration)
	w.Deliver()
}

func TestARenewalWhoseFirstLineIsTheOldPlan(t *testing.T) {
	w, u := onBasic(t)
	changeInDashboard(w, u, "price_pro_monthly", "create_prorations")
	u.Is("pro", "pro")
	w.Pass(16 * Day)
	atStripe(w).Get("/v1/invoices").Has("data.0.lines.data.0.proration=true")
	u.Is("pro", "pro").Has("tokens=100")
	u.Get("/api/collections/billing_payments/records?sort=-paid_at").Has("items.0.description=Pro", "items.0.amount=1249")
}

func TestADowngradeWaitsForThePeriodsEnd(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("change", Body{"price": "basic-monthly", "preview": true}).OK().Has("immediate=false", "amountDue=0", "effectiveAt=2030-05-10T10:00:00Z")
	u.Manage("change", Body{"price": "basic-monthly"}).OK().Has("plan=pro", "subscriptions.0.nextPrice=basic-monthly")
	u.Manage("change", Body{"price": "pro-monthly"}).OK().Has("subscriptions.0.nextPrice=")
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	w.Pass(31 * Day)
	u.Is("pro", "basic").Has("subscriptions.0.nextPrice=")
	u.Manage("cancel", nil).OK().Has("cancelAtPeriodEnd=true")
	Equal(t, "charges", u.Amounts(), []int{999, 499})

	u.Manage("change", Body{"price": "pro-monthly"}).Refused(409, "subscription.not_running")
	u.Manage("resume", nil).OK()
	for _, price := range []string{"tokens-100", "lifetime-once", "premium-digistore"} {
		u.Manage("change", Body{"price": price}).Refused(400, "price.invalid_change")
	}
	w.Healthy()
}

func TestSwitchingBackAndForthEarnsNothing(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("change", Body{"price": "pro-yearly"}).OK().Has("tokens=1200")
	for range 2 {
		for _, price := range []string{"price_pro_monthly", "price_basic_monthly", "price_pro_monthly", "price_pro_yearly"} {
			w.Pass(time.Hour)
			changeInDashboard(w, u, price, "always_invoice")
		}
	}
	u.Is("pro", "pro").Has("tokens=1200")
	w.Pass(366 * Day)
	u.Me().Has("tokens=2400")
}

func TestLifetimeStopsTheRenewalThatItReplaces(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Buy("lifetime-once")
	u.Is("pro", "lifetime").Has("periodEnd=", "subscriptions.1.renews=false", "subscriptions.1.can.resume=false")
	w.Must(w.Box.ResumeAtProvider(w.Box.Subscriptions(u.Email)[0].ID))
	w.Deliver()
	w.Pass(800 * Day)
	u.Is("pro", "lifetime")
	Equal(t, "charges", u.Amounts(), []int{999, 24900})
	for _, price := range []string{"lifetime-once", "lifetime-digistore", "pro-monthly"} {
		u.Checkout(price).Refused(409, "subscription.already_subscribed")
	}
	w.Healthy()
}

func TestRefundingAnUpgradeLeavesThePlanThatWasPaid(t *testing.T) {
	w, u := onBasic(t)
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(Day)
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	u.Refund(2, 0)
	u.Is("pro", "pro")

	_, u = onBasic(t)
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	u.Refund(1, 0)
	u.Is("pro", "basic")
}

func TestAQuoteHoldsNeitherForLongNorPastARenewal(t *testing.T) {
	for _, wait := range [][2]time.Duration{{0, 16 * time.Minute}, {15*Day - 5*time.Minute, 10 * time.Minute}} {
		w, u := onBasic(t)
		w.Pass(wait[0])
		quote := u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK()
		w.Pass(wait[1])
		u.Manage("change", Body{"price": "pro-monthly", "quotedAt": quote.Value("quotedAt")}).Refused(409, "quotedAt.quote_expired")
		u.Is("pro", "basic")
	}
}

func TestAnUpgradeEndsATrialThatTheNewPriceLacks(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("basic-monthly")
	w.Pass(Day)
	u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK().Has("amountDue=999")
	w.Box.Decline(u.Email, true)
	u.Manage("change", Body{"price": "pro-monthly"}).Is(402)
	u.Is("pro", "basic").Has("subscriptions.0.status=trialing")
	w.Box.Decline(u.Email, false)
	u.Manage("change", Body{"price": "pro-monthly"}).OK().Has("plan=pro", "tokens=100")
	Equal(t, "charges", u.Amounts(), []int{999})
}

func TestAnUpgradeByDebitAppliesOnlyWhenPaidAndCostsNoPaidTime(t *testing.T) {
	for name, upgrade := range map[string]func(*World, *User){
		"here":             func(_ *World, u *User) { u.Manage("change", Body{"price": "pro-yearly"}).OK() },
		"in the dashboard": func(w *World, u *User) { changeInDashboard(w, u, "price_pro_yearly", "always_invoice") },
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			w.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
			u := w.SignUp("user")
			u.Buy("basic-monthly", sandbox.Payment{Method: sandbox.SEPA})
			w.Pass(4 * Day)
			upgrade(w, u)
			u.Manage("change", Body{"price": "pro-monthly"}).Refused(409, "payment.payment_processing")
			w.Box.Decline(u.Email, true)
			w.Must(w.Box.Settle(u.Email, false))
			w.Deliver()
			u.Manage("cancel", nil).OK().Has("plan=basic", "tokens=0", "subscriptions.0.accessUntil=2030-05-10T10:00:00Z")
			w.Pass(25 * Day)
			u.Is("pro", "basic")
			w.Pass(2 * Day)
			u.Is("cancelled", "free")
		})
	}
}

func TestADowngradeStaysUntilAHeldUpgradeIsPaid(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	w.Box.Decline(u.Email, true)
	invoice := u.Manage("change", Body{"price": "pro-yearly"}).Is(402).Value("data.payment.params.url")
	u.Me().Has("subscriptions.0.nextPrice=basic-monthly")
	w.Pay(invoice, sandbox.Payment{Email: u.Email})
	w.Deliver()
	w.Pass(70 * Day)
	u.Is("pro", "pro").Has("subscriptions.0.price=pro-yearly")
	Equal(t, "charges", len(u.Charges()), 2)
}

func TestAHeldUpgradeCannotBePaidOnceTheUserHasMovedOn(t *testing.T) {
	for name, moveOn := range map[string]func(*User){
		"cancelled":       func(u *User) { u.Manage("cancel", nil).OK() },
		"stayed":          func(u *User) { u.Manage("change", Body{"price": "basic-monthly"}).OK() },
		"bought for life": func(u *User) { u.Buy("lifetime-once") },
	} {
		w, u := onBasic(t)
		w.Box.Decline(u.Email, true)
		invoice := u.Manage("change", Body{"price": "pro-yearly"}).Is(402).Value("data.payment.params.url")
		moveOn(u)
		if _, err := w.Box.Pay(invoice, sandbox.Payment{Email: u.Email}); err == nil {
			t.Errorf("%s: the upgrade could still be paid", name)
		}
	}
}
