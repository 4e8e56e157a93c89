package stripe_test

import (
	"testing"
	"time"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// failedRenewal has paid for a month of Pro, and failed to pay for the next.
func failedRenewal(t *testing.T) (w *World, u *User, staff *Staff, sub string) {
	w = New(t)
	u = w.SignUp("user")
	u.Buy("pro-monthly")
	w.Box.Decline(u.Email, true)
	w.Pass(31 * Day)
	u.Is("past_due", "pro")
	return w, u, w.Staff(), w.Box.Subscriptions(u.Email)[0].ID
}

func TestARenewalThatSupportWaivesKeepsThePlanAndEarnsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		waive func(staff *Staff, invoice string)
		flag  string
	}{
		"voided":        {func(staff *Staff, invoice string) { staff.Act("invoices/" + invoice + "/void") }, ""},
		"credited":      {func(staff *Staff, invoice string) { staff.Act("credit_notes", "invoice="+invoice, "amount=999") }, ""},
		"uncollectible": {func(staff *Staff, invoice string) { staff.Act("invoices/" + invoice + "/mark_uncollectible") }, "keeps it unpaid"},
	} {
		t.Run(name, func(t *testing.T) {
			w, u, staff, sub := failedRenewal(t)
			c.waive(staff, staff.LatestInvoice(sub).Value("id"))
			w.Pass(20 * Day)
			u.Is("pro", "pro").Has("tokens=100")
			Equal(t, "flagged", w.Flags() != "", c.flag != "")
			Contains(t, "the flag", w.Flags(), c.flag)
			w.Box.Decline(u.Email, false)
			w.Pass(11 * Day)
			u.Is("pro", "pro").Has("tokens=200")
			w.Balanced()
		})
	}
}

func TestAPausedSubscriptionKeepsItsPlanInPeace(t *testing.T) {
	for _, behavior := range []string{"void", "keep_as_draft", "mark_uncollectible"} {
		t.Run(behavior, func(t *testing.T) {
			w := New(t)
			u, staff := w.SignUp("user"), w.Staff()
			u.Buy("pro-monthly")
			sub, mails := "subscriptions/"+w.Box.Subscriptions(u.Email)[0].ID, len(w.Warnings(u.Email))
			staff.Act(sub, "pause_collection[behavior]="+behavior)
			w.Pass(75 * Day)
			u.Is("pro", "pro").Has("tokens=100", "subscriptions.0.paused=true", "subscriptions.0.can.cancel=true")
			staff.Act(sub, "pause_collection=")
			u.Is("pro", "pro").Has("tokens=100", "subscriptions.0.paused=")
			Equal(t, "mails", len(w.Warnings(u.Email)), mails)
			u.Manage("change", Body{"price": "basic-monthly"}).OK()
			u.Manage("change", Body{"price": "pro-monthly"}).OK()
			w.Pass(20 * Day)
			u.Is("pro", "pro").Has("tokens=200")
			u.Manage("change", Body{"price": "pro-yearly"}).OK()
			w.Deliver()
			w.Healthy()
		})
	}
}

func TestPausingEndsDunning(t *testing.T) {
	w, u, staff, sub := failedRenewal(t)
	staff.Act("subscriptions/"+sub, "pause_collection[behavior]=void")
	mails := len(w.Warnings(u.Email))
	w.Pass(10 * Day)
	u.Is("pro", "pro").Has("subscriptions.0.paused=true")
	Equal(t, "mails", len(w.Warnings(u.Email)), mails)
}

// inTheDraftHour has paid for a year of Basic, whose renewal Stripe has drafted and will fail to collect.
func inTheDraftHour(t *testing.T) (w *World, u *User, sub string) {
	w = New(t)
	w.Box.SetStripeDraftHour(true)
	w.AddStripePrice("basic", "basic-yearly", 4900, "year")
	u = w.SignUp("user")
	u.Buy("basic-yearly")
	w.Pass(365*Day + 10*time.Minute)
	u.Is("pro", "basic")
	return w, u, w.Box.Subscriptions(u.Email)[0].ID
}

func TestAChangeWaitsForADraftRenewal(t *testing.T) {
	w, u, _ := inTheDraftHour(t)
	u.Manage("change", Body{"price": "pro-yearly"}).Refused(409, "payment.payment_processing")
	w.Pass(time.Hour)
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	u.Is("pro", "pro").Has("tokens=1200")
	Equal(t, "charges", u.Amounts(), []int{4900, 4900, 5000})
}

func TestAnUnpaidPeriodIsPastDueWhateverWasPaidAfterIt(t *testing.T) {
	for _, price := range []string{"price_pro_yearly", "price_pro_monthly"} {
		t.Run(price, func(t *testing.T) {
			w, u, sub := inTheDraftHour(t)
			staff := w.Staff()
			renewal := staff.LatestInvoice(sub).Value("id")
			staff.Act("subscriptions/"+sub, "items[0][id]="+staff.Subscription(sub).Value("items.data.0.id"), "items[0][price]="+price, "proration_behavior=always_invoice")
			w.Box.Decline(u.Email, true)
			w.Pass(8 * Day)
			u.Is("past_due", "free")
			w.Box.Decline(u.Email, false)
			staff.Act("invoices/" + renewal + "/pay")
			u.Is("pro", "pro")
		})
	}
}
