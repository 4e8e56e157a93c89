package stripe_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/billing/stripe"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestACustomerThatTheKeyDoesNotKnowIsReplaced(t *testing.T) {
	for _, before := range []string{"an abandoned checkout", "a subscription"} {
		t.Run(before, func(t *testing.T) {
			w := New(t)
			u := w.SignUp("user")
			u.Checkout("pro-monthly").OK()
			if before == "a subscription" {
				u.Buy("pro-monthly")
			}
			old := w.SQL("SELECT reference FROM billing_customers")
			live := NewEmpty(t).Box
			// Sandboxes count out their ids, so this one must get ahead.
			for range 50 {
				StaffAt(t, live).Form("coupons", "percent_off=1").OK()
			}
			live.Connect(w.URL)
			w.Box, w.Config.Env = live, live.Env()
			w.Restart()

			u.Buy("pro-yearly")
			u.Is("pro", "pro").Has("periodEnd=2031-04-10T10:00:00Z")
			Equal(t, "still the old customer", u.Record().Value("stripe_customer_id") == old, false)
			u.Post("/api/billing/portal", nil).OK()
			u.Buy("tokens-100")
			Equal(t, "customers", w.SQL("SELECT count(*) FROM billing_customers"), 2)
		})
	}
}

func TestStripeIsToldOfANewAddressOnceItIsVerified(t *testing.T) {
	w := New(t)
	u, staff := w.SignUp("user"), w.Staff()
	u.Buy("pro-monthly")
	customer := "customers/" + u.Record().Value("stripe_customer_id")
	w.Admin.Patch(u.Path(), Body{"email": "new@example.com", "verified": false}).OK()
	w.Deliver()
	staff.Get(customer).Has("email=" + u.Email)
	w.Box.SetFaults(sandbox.Faults{Status: 500, Times: 1})
	w.Admin.Patch(u.Path(), Body{"verified": true}).OK()
	w.Deliver()
	w.Pass(time.Hour)
	staff.Get(customer).Has("email=new@example.com")

	record, err := w.App.FindRecordById("users", u.ID)
	w.Must(err)
	token, err := record.NewEmailChangeToken("chosen@example.com")
	w.Must(err)
	w.Guest.Post("/api/collections/users/confirm-email-change", Body{"token": token, "password": Password}).Is(204)
	w.Deliver()
	staff.Get(customer).Has("email=chosen@example.com")

	// An accounts department's address is not the user's to change.
	staff.Act(customer, "email=accounts@example.com")
	w.Admin.Patch(u.Path(), Body{"email": "newer@example.com", "verified": true}).OK()
	w.Deliver()
	staff.Get(customer).Has("email=accounts@example.com")
	w.Healthy()
}

func TestAnArchivedPriceGoesOffSale(t *testing.T) {
	for _, archived := range []string{"prices/price_pro_monthly", "products/prod_pro_monthly"} {
		for _, lost := range []bool{false, true} {
			t.Run(fmt.Sprint(archived, ", webhook lost=", lost), func(t *testing.T) {
				w := New(t)
				subscriber := w.SignUp("subscriber")
				subscriber.Buy("pro-monthly")
				w.Box.SetFaults(sandbox.Faults{Drop: lost})
				w.Staff().Act(archived, "active=false")
				Equal(t, "on sale before anyone tries", strings.Contains(w.Guest.Get("/api/billing/catalog").OK().Text, "pro-monthly"), lost)
				w.SignUp("user").Checkout("pro-monthly").Refused(400, "price.unknown_price")
				Equal(t, "on sale", strings.Contains(w.Guest.Get("/api/billing/catalog").Text, "pro-monthly"), false)
				Contains(t, "the flag", w.Flags(), "pro-monthly was taken off sale. It is archived")

				w.Box.SetFaults(sandbox.Faults{})
				w.Pass(31 * Day)
				subscriber.Is("pro", "pro").Has("tokens=200")
				subscriber.Manage("change", Body{"price": "basic-monthly"}).OK()
			})
		}
	}
}

func TestATieredPriceIsNotSoldForNothing(t *testing.T) {
	w := New(t)
	tiered := w.Staff().Act("prices", "product=prod_pro_monthly", "currency=eur", "recurring[interval]=month",
		"billing_scheme=tiered", "tiers_mode=volume", "tiers[0][up_to]=inf", "tiers[0][unit_amount]=700")
	w.AddPrice("pro", "pro-tiered", "stripe", tiered, 700, "month")
	w.Reconcile()
	Equal(t, "the row", w.SQL("SELECT amount || ' ' || active FROM billing_prices WHERE slug = 'pro-tiered'"), "700 0")
	Contains(t, "the flag", w.Flags(), "no fixed amount")
}

func adapter(w *World) *stripe.Provider {
	return w.Engine().Sales().Provider(stripe.Name).(*stripe.Provider)
}

func TestDoctorNamesWhatARestrictedKeyCannotRead(t *testing.T) {
	for resource, name := range map[string]string{"charges": "charges", "credit_notes": "credit notes", "webhook_endpoints": "webhook endpoints"} {
		w := New(t, func(w *World) { w.Config.Env["STRIPE_SECRET_KEY"] = "rk_test_no_" + resource })
		key := adapter(w).Diagnose(t.Context())[0]
		Equal(t, "the finding", key.Level+" "+key.Message, "error The key may not read "+name+".")
	}
}

func TestDoctorNamesACancellationThatNoReasonAllows(t *testing.T) {
	w := New(t)
	sub := w.Staff().Subscribe(w.SignUp("user"), "price_pro_monthly")
	w.SQL("INSERT INTO _billing_cancellations SELECT id, 'replaced', ? FROM billing_subscriptions", Start)
	findings, err := w.Engine().Reports().Audit()
	w.Must(err)
	Contains(t, "doctor", fmt.Sprint(findings), "without one of billing's reasons: 1 ("+sub+")")
}
