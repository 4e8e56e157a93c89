package stripe_test

import (
	"testing"
	"time"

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
	u.Manage("change", Body{"price": "pro-monthly"}).Refused(402, "payment.payment_failed")
	w.Deliver()
	u.Is("pro", "basic")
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
	w.Pass(800 * Day)
	u.Is("pro", "lifetime")
	Equal(t, "charges", u.Amounts(), []int{999, 24900})
	for _, price := range []string{"lifetime-once", "lifetime-digistore", "pro-monthly"} {
		u.Checkout(price).Refused(409, "subscription.already_subscribed")
	}
	w.Healthy()
}

func TestRefundingAnUpgradeLeavesThePlanThatWasPaid(t *testing.T) {
	_, u := onBasic(t)
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	u.Refund(1, 0)
	u.Is("pro", "basic")
}
