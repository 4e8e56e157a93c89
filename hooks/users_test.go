package hooks_test

import (
	"fmt"
	"maps"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

var forgeries = Body{
	"subscription_status": "pro", "subscription_tier": "pro", "current_period_end": "2040-01-01 00:00:00.000Z", "cancel_at_period_end": true,
	"stripe_customer_id": "cus_1", "stripe_subscription_id": "sub_1", "digistore_customer_id": "1", "digistore_subscription_id": "A",
	"monthly_reset_date": "2020-01-01 00:00:00.000Z", "token_balance": 5, "token_balance+": 5, "links_created_this_month-": 1,
	"billing_features": `{"csv_export":true}`, "billing_account": "someone",
}

func TestNoUserCanWriteABillingField(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Links(1)
	before := u.Record().Text
	for field, value := range forgeries {
		signUp := Body{"email": "new@example.com", "password": Password, "passwordConfirm": Password, field: value}
		w.Guest.Post("/api/collections/users/records", signUp).Is(403)
		u.Patch(u.Path(), Body{field: value}).Is(403)
		u.Do("PATCH", u.Path(), fmt.Sprintf("--b\r\nContent-Disposition: form-data; name=%q\r\n\r\n%v\r\n--b--\r\n", field, value),
			"Content-Type", "multipart/form-data; boundary=b").Is(403)
		u.Post("/api/batch", batch(Body{"method": "PUT", "url": "/api/collections/users/records", "body": Body{"id": u.ID, field: value}})).
			Is(400).Has("data.requests.0.response.status=403")
	}
	Equal(t, "the record", u.Record().Text, before)
	Equal(t, "users", w.SQL("SELECT count(*) FROM users"), 1)
}

func TestAUsersFormSendsBackWhatItWasGiven(t *testing.T) {
	w := New(t)
	w.Guest.Post("/api/collections/users/records", Body{"email": "form@example.com", "password": Password, "passwordConfirm": Password,
		"subscription_status": "free", "token_balance": 0, "billing_features": nil}).OK().Has("subscription_tier=free")
	u := w.SignUp("user")
	form := u.Record().Body()
	u.Links(3)
	u.Buy("pro-monthly")
	form["name"] = "Late"
	u.Patch(u.Path(), form).OK().Has("name=Late", "subscription_status=pro", "links_created_this_month=3", "token_balance=100")

	// A snapshot can only make values be ignored.
	other := w.SignUp("other")
	form = u.Record().Body()
	delete(form, "email")
	delete(form, "id")
	other.Patch(other.Path(), form).OK().Has("subscription_status=free", "token_balance=0", "stripe_customer_id=")
}

func TestAProfileEditThatOverlapsBillingLosesNeither(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	stale, err := w.App.FindRecordById("users", u.ID)
	w.Must(err)
	u.Pay("pro-monthly")
	w.Box.Flush()
	statuses := AtOnce(21, func(i int) *Reply {
		switch {
		case i == 20:
			_ = w.Till.Settle(t.Context())
			return u.Get("/api/billing/me")
		case i%2 == 0:
			return u.Link()
		default:
			return u.Patch(u.Path(), Body{"name": "Edited"})
		}
	})
	Equal(t, "statuses", statuses, map[int]int{200: 21})
	u.Record().Has("name=Edited", "links_created_this_month=10", "subscription_status=pro", "token_balance=100")

	for range 2 {
		stale.Set("name", "From Go")
		w.Must(w.App.Save(stale))
		u.Post("/api/billing/tokens/spend", Body{"amount": 1, "key": core.GenerateDefaultRandomId()}).OK()
	}
	u.Record().Has("name=From Go", "links_created_this_month=10", "subscription_status=pro", "token_balance=98")
}

// dashboard posts the whole record as it was when the form opened, with the admin's edits.
func dashboard(w *World, u *User) func(edits Body) *Reply {
	form := w.Admin.Get(u.Path()).OK().Body()
	return func(edits Body) *Reply {
		maps.Copy(form, edits)
		return w.Admin.Patch(u.Path(), form)
	}
}

func TestAGrantOutlivesWebhooksAndEndsOnItsDate(t *testing.T) {
	w := New(t)
	changes := make(chan *billing.AccessEvent, 10)
	w.Till.OnAccessChanged().BindFunc(func(e *billing.AccessEvent) error { changes <- e; return e.Next() })
	u := w.SignUp("user")
	dashboard(w, u)(Body{"subscription_status": "pro", "subscription_tier": "premium", "current_period_end": Start.Add(40 * Day)}).OK().
		Has("subscription_status=pro", "billing_features.csv_export=true")
	change := <-changes
	Equal(t, "the hook", []string{change.PreviousStatus, change.Status, change.Plan}, []string{"free", "pro", "premium"})

	u.Buy("pro-monthly")
	u.Manage("cancel", nil).OK()
	w.Pass(39 * Day)
	u.Is("pro", "premium").Has("subscriptions.1.provider=manual")
	w.Box.Advance(Day)
	u.Is("cancelled", "free")
	Contains(t, "the timeline", w.Admin.Get("/api/billing/admin/customers/"+u.Email).OK().Text, AdminEmail+" changed current_period_end")
}

func TestSettingItBackEndsTheGrant(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	dashboard(w, u)(Body{"subscription_status": "pro"}).OK()
	u.Is("pro", "pro").Has("periodEnd=")
	dashboard(w, u)(Body{"current_period_end": Start.Add(Day)}).OK()
	dashboard(w, u)(Body{"subscription_tier": "basic"}).OK()
	u.Is("pro", "basic").Has("periodEnd=2030-04-11T10:00:00Z")
	dashboard(w, u)(Body{"subscription_status": "free"}).OK()
	u.Is("free", "free")

	for _, edit := range []Body{{"subscription_tier": "gold"}, {"subscription_status": "past_due"}, {"links_created_this_month": -1},
		{"subscription_status": "pro", "current_period_end": Start.Add(-Day)}, {"current_period_end": Start.Add(Day)},
		{"subscription_status": "pro", "current_period_end": "next week"}} {
		edit["name"] = "Lost"
		dashboard(w, u)(edit).Is(400)
	}
	dashboard(w, u)(Body{"stripe_customer_id": "cus_1"}).Refused(403, "stripe_customer_id.read_only")
	u.Record().Has("name=", "subscription_status=free")

	made := w.Admin.Post("/api/collections/users/records", Body{"email": "vip@example.com", "password": Password, "passwordConfirm": Password,
		"subscription_status": "pro", "token_balance": 7})
	made.OK().Has("subscription_tier=pro", "token_balance=7")
	w.Healthy()
}

func TestAFreezeHoldsUntilLifted(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Buy("csv-export-monthly")
	refused := dashboard(w, u)(Body{"subscription_status": "free"}).Refused(409, "subscription.still_charging")
	Contains(t, "the advice", refused.Value("message"), "Cancel the subscription there")

	dashboard(w, u)(Body{"subscription_status": "frozen"}).OK()
	w.Pass(31 * Day)
	u.Is("frozen", "free").Has("addons.#=0", "tokens=200")
	u.Post("/api/billing/tokens/spend", Body{"amount": 1, "key": "a"}).Refused(403, "account.account_frozen")
	u.Checkout("lifetime-once").Refused(403, "account.account_frozen")
	dashboard(w, u)(Body{"subscription_status": "pro"}).OK()
	u.Is("pro", "pro").Has("subscriptions.#=2", "addons.#=1", "onHold=false")

	dashboard(w, u)(Body{"subscription_status": "frozen"}).OK()
	u.Post("/api/billing/subscriptions/"+u.Me().Has("onHold=true").Value("subscriptions.1.id")+"/cancel", nil).OK()
	w.Pass(31 * Day)
	dashboard(w, u)(Body{"subscription_status": "pro"}).OK()
	u.Is("cancelled", "free")
}

func TestAStaleAdminFormRollsNothingBack(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Links(2)
	rename, grant, credit, reset := dashboard(w, u), dashboard(w, u), dashboard(w, u), dashboard(w, u)
	u.Links(1)
	u.Buy("pro-monthly")

	rename(Body{"name": "Renamed"}).OK().Has("name=Renamed", "subscription_status=pro", "links_created_this_month=3", "token_balance=100")
	Contains(t, "the advice", grant(Body{"subscription_tier": "basic"}).Refused(409, "billing_snapshot.stale_form").Value("message"), "Reload")
	credit(Body{"token_balance": 50}).Refused(409, "billing_snapshot.stale_form")
	reset(Body{"links_created_this_month": 0}).OK().Has("links_created_this_month=0", "subscription_status=pro")
	u.Me().Has("subscriptions.#=1")
}

func TestAdminsEditGrantsButNotProvidersRecords(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	const subscriptions = "/api/collections/billing_subscriptions/records"
	w.Admin.Patch(subscriptions+"/"+u.Me().Value("subscriptions.0.id"), Body{"provider": "manual"}).Is(403)
	w.Admin.Delete("/api/collections/billing_payments/records/" + w.SQL("SELECT id FROM billing_payments")).Is(403)
	grant := w.Admin.Post(subscriptions, Body{"user": u.ID, "provider": "manual", "status": "active", "product": w.SQL("SELECT id FROM billing_products WHERE slug = 'csv-export'")}).OK()
	u.Record().Has("billing_features.csv_export=true")
	w.Admin.Delete(subscriptions + "/" + grant.Value("id")).Is(204)
	u.Record().Has("billing_features.csv_export=")
}
