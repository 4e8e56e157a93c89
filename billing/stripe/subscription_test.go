package stripe_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestTheMainStory(t *testing.T) {
	for _, version := range []string{"2023-10-16", "2026-09-30.endive"} {
		t.Run(version, func(t *testing.T) {
			w := New(t)
			w.Box.SetStripeEventVersion(version)
			u := w.SignUp("user")
			u.Links(10)
			u.Link().Refused(402, "quota.quota_exceeded")

			u.Buy("pro-monthly")
			u.Is("pro", "pro").Has("periodEnd=2030-05-10T10:00:00Z", "tokens=100", "quotas.links.limit=-1")
			u.Record().Has("stripe_subscription_id=" + w.Box.Subscriptions(u.Email)[0].ID)
			Contains(t, "customer id", u.Record().Value("stripe_customer_id"), "cus_")
			u.Links(5)

			w.Box.Decline(u.Email, true)
			w.Pass(31 * Day)
			u.Is("past_due", "pro").Has("tokens=100", "subscriptions.0.accessUntil=2030-05-17T10:00:00Z")
			w.Pass(4 * Day)
			Equal(t, "mails after two failed attempts", len(w.Warnings(u.Email)), 1)
			Contains(t, "the mail", w.Warnings(u.Email)[0].Text, w.URL+"/account/subscription")

			w.Box.RetryPayments(u.Email)
			w.Deliver()
			u.Is("pro", "pro").Has("periodEnd=2030-06-10T10:00:00Z", "tokens=200")

			u.Manage("cancel", nil).OK().Has("status=pro", "cancelAtPeriodEnd=true")
			w.Pass(25 * Day)
			u.Is("pro", "pro")
			w.Pass(2 * Day)
			u.Is("cancelled", "free").Has("quotas.links.limit=10")
			Equal(t, "charges", u.Amounts(), []int{999, 999})
			w.Healthy()
		})
	}
}

func TestGraceEndsAndALatePaymentRestoresAccess(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Box.Decline(u.Email, true)
	w.Pass(37*Day - time.Second)
	u.Is("past_due", "pro")
	w.Box.Advance(time.Second)
	u.Is("past_due", "free")
	u.Checkout("pro-yearly").Refused(409, "subscription.already_subscribed")
	w.Box.RetryPayments(u.Email)
	w.Deliver()
	u.Is("pro", "pro")
}

func TestCancellingWhilePastDueStopsTheRetries(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Box.Decline(u.Email, true)
	w.Pass(31 * Day)
	u.Manage("cancel", nil).OK().Has("status=cancelled")
	w.Box.Decline(u.Email, false)
	w.Pass(40 * Day)
	Equal(t, "charges", u.Amounts(), []int{999})
}

func TestAccessEndsOnTimeWithoutWebhookOrJob(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("cancel", nil).OK()
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	w.Box.Advance(30*Day - time.Second)
	u.Is("pro", "pro")
	w.Box.Advance(time.Second)
	u.Is("cancelled", "free")
}

func TestARenewalThatIsNeverReportedIsLookedUp(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	w.Box.Advance(32 * Day)
	u.Is("pro", "pro").Has("periodEnd=2030-05-10T10:00:00Z")
	w.Deliver()
	u.Is("pro", "pro").Has("periodEnd=2030-06-10T10:00:00Z", "tokens=200")
}

func TestACancellationThatSetsOnlyCancelAt(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Must(w.Box.CancelAtProvider(w.Box.Subscriptions(u.Email)[0].ID))
	w.Deliver()
	u.Record().Has("cancel_at_period_end=true")
	u.Checkout("pro-monthly").Refused(409, "subscription.already_subscribed")
	u.Manage("resume", nil).OK().Has("cancelAtPeriodEnd=false")
	w.Pass(31 * Day)
	u.Is("pro", "pro")
	Equal(t, "charges", u.Amounts(), []int{999, 999})
}

func TestTwoChangesInOneSecondInAnyOrder(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Box.SetFaults(sandbox.Faults{Reorder: true, Duplicate: true})
	u.Pay("pro-monthly")
	id := w.Box.Subscriptions(u.Email)[0].ID
	w.Must(w.Box.CancelAtProvider(id))
	w.Must(w.Box.ResumeAtProvider(id))
	w.Deliver()
	u.Is("pro", "pro").Has("cancelAtPeriodEnd=false", "tokens=100", "subscriptions.#=1")
	w.Healthy()
}

func TestSEPAGivesAccessOnlyOncePaid(t *testing.T) {
	for price, tokens := range map[string]string{"pro-monthly": "100", "tokens-500": "500"} {
		w := New(t)
		u := w.SignUp("user")
		checkout := "/api/billing/checkout/" + u.Pay(price, sandbox.Payment{Method: sandbox.SEPA})
		w.Deliver()
		u.Get(checkout).OK().Has("status=processing")
		u.Is("free", "free").Has("tokens=0")
		if price == "pro-monthly" {
			u.Checkout("pro-yearly").Refused(409, "checkout.payment_processing")
		}
		w.Must(w.Box.Settle(u.Email, true))
		w.Deliver()
		u.Me().Has("tokens=" + tokens)
		u.Get(checkout).OK().Has("status=paid")
	}
}

func TestABouncedFirstDebitGivesNothingAndIsNotChargedAgain(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	checkout := u.Pay("pro-monthly", sandbox.Payment{Method: sandbox.SEPA})
	w.Must(w.Box.Settle(u.Email, false))
	w.Deliver()
	u.Get("/api/billing/checkout/" + checkout).OK().Has("status=failed")
	u.Is("free", "free")
	u.Buy("pro-monthly")
	w.Pass(31 * Day)
	u.Is("pro", "pro")
	Equal(t, "charges", u.Amounts(), []int{999, 999})
	w.Healthy()
}

func TestAFullCouponGivesWhatWasOrdered(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly", sandbox.Payment{PromotionCode: "FREE"})
	u.Buy("tokens-500", sandbox.Payment{PromotionCode: "FREE"})
	u.Is("pro", "pro").Has("tokens=600")
	Equal(t, "charges", len(u.Charges()), 0)
}

func TestAnEventIsAppliedByItselfOnceStripeIsBack(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Pay("pro-monthly")
	w.Box.SetFaults(sandbox.Faults{Status: http.StatusInternalServerError})
	Equal(t, "undelivered webhooks", w.Box.Flush(), 0)
	w.Deliver()
	u.Is("free", "free")

	w.Restart()
	w.Box.SetFaults(sandbox.Faults{})
	w.Pass(5 * time.Second)
	u.Is("pro", "pro")
	w.Healthy()
}

func TestAnEventThatKeepsFailingEndsVisiblyAndCanBeReplayed(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Pay("pro-monthly")
	w.Box.SetFaults(sandbox.Faults{Status: http.StatusInternalServerError})
	for range 90 {
		w.Pass(time.Hour)
	}
	failed := w.Admin.Get("/api/billing/admin/overview").OK().Has("failedEvents.0.status=failed")
	Contains(t, "the reason", failed.Value("failedEvents.0.reason"), "HTTP 500")
	Equal(t, "mails to the superuser", len(w.Mails(AdminEmail)), 1)

	w.Box.SetFaults(sandbox.Faults{})
	w.Admin.Post("/api/billing/admin/events/"+failed.Value("failedEvents.0.id")+"/replay", nil).OK().Has("status=done")
	u.Is("pro", "pro")
	w.Admin.Get("/api/billing/admin/overview").Has("stuckEvents=0")
}

func TestDeletingAUserStopsChargesAndKeepsPayments(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Links(2)
	page := u.Checkout("tokens-100").OK().Value("url")
	u.Delete(u.Path()).Is(204)
	w.Deliver()
	if _, err := w.Box.Pay(page, sandbox.Payment{Email: u.Email}); err == nil {
		t.Fatal("a deleted user's checkout could still be paid")
	}
	w.Pass(62 * Day)
	Equal(t, "charges", u.Amounts(), []int{999})
	Equal(t, "payments kept", w.SQL("SELECT count(*) FROM billing_payments WHERE user = '' AND amount = 999"), 1)
	Equal(t, "personal data left", w.SQL(`SELECT (SELECT count(*) FROM billing_events WHERE payload LIKE '%user@example.com%')
		+ (SELECT count(*) FROM billing_customers WHERE email != '') + (SELECT count(*) FROM usage_logs)`), 0)

	again := w.SignUp("user").Verify()
	again.Is("free", "free").Has("tokens=0")
	w.Healthy()
}

func TestACustomerDeletedAtStripeLosesThePlanAndCanBuyAgain(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	first := u.Record().Value("stripe_customer_id")
	atStripe(w).Delete("/v1/customers/" + first).OK()
	w.Deliver()
	u.Is("cancelled", "free")
	u.Record().Has("stripe_customer_id=")
	u.Buy("pro-monthly")
	u.Is("pro", "pro")
	if u.Record().Value("stripe_customer_id") == first {
		t.Fatal("the deleted customer was used again")
	}
	w.Healthy()
}

func TestATrialIsGivenOnceAndBuysNoTokens(t *testing.T) {
	w := New(t)
	w.EditCatalog("billing_prices", "pro-monthly", Body{"trial_days": 14}).OK()
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Is("pro", "pro").Has("tokens=0", "subscriptions.0.status=trialing", "periodEnd=2030-04-24T10:00:00Z", "trialAvailable=false")
	u.Manage("cancel", nil).OK()
	w.Pass(15 * Day)
	u.Is("cancelled", "free")
	u.Buy("basic-monthly")
	u.Me().Has("subscriptions.0.status=active")
	Equal(t, "charges", u.Amounts(), []int{499})

	stays := w.SignUp("stays")
	stays.Buy("pro-monthly")
	w.Pass(15 * Day)
	stays.Is("pro", "pro").Has("tokens=100")
}

// atStripe calls Stripe's API as the merchant's dashboard would.
func atStripe(w *World) *Client {
	return &Client{T: w.T, URL: w.Box.URL(), HTTP: w.Guest.HTTP, Token: "Bearer " + w.Box.Env()["STRIPE_SECRET_KEY"]}
}

func postToStripe(w *World, path, form string) {
	atStripe(w).Do(http.MethodPost, path, form, "Content-Type", "application/x-www-form-urlencoded").OK()
}
