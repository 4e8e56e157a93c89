package billing_test

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// aMonth gives each provider's customers a month with something of everything, and delivers nothing.
func aMonth(w *World, users []*User) {
	for i, u := range users {
		switch i / 3 {
		case 1:
			w.Box.Decline(u.Email, true)
		case 2:
			w.Must(w.Box.CancelAtProvider(w.Box.Subscriptions(u.Email)[0].ID))
		case 4:
			u.Pay(monthlyPrices[i%3])
		}
	}
	w.Box.Advance(32 * Day)
	for _, u := range users[9:12] {
		w.Must(w.Box.Refund(u.Charges()[1].ID, 0))
	}
}

var monthlyPrices = []string{"pro-monthly", "premium-digistore", "pro-payplus"}

func customers(w *World) (users []*User) {
	for i := range 15 {
		users = append(users, w.SignUp(fmt.Sprint("user", i)))
		if i < 12 {
			users[i].Buy(monthlyPrices[i%3])
		}
	}
	return users
}

// state leaves out ids and links, which differ between worlds.
func state(u *User) string {
	return regexp.MustCompile(`"id":"\w+"|"links":{("\w+":"[^"]*",?)*}`).ReplaceAllString(u.Me().Text, "") + u.World.SQL(`SELECT group_concat(
		amount || ' ' || refunded || ' ' || period_end, ', ' ORDER BY period_end) FROM billing_payments WHERE user = ?`, u.ID)
}

func TestOneRunMakesUpForAMonthWithoutWebhooks(t *testing.T) {
	heard, deaf := New(t), New(t)
	want, got := customers(heard), customers(deaf)
	aMonth(heard, want)
	heard.Deliver()
	deaf.Box.SetFaults(sandbox.Faults{Drop: true})
	aMonth(deaf, got)

	before, found := state(got[0]), 0
	deaf.Must(deaf.Till.Reconcile(t.Context(), billing.Reconciliation{DryRun: true, Rate: 1e6, Report: func(c billing.Comparison) { found += len(c.Changes) }}))
	Equal(t, "the state after a dry run", state(got[0]), before)
	Equal(t, "PayPlus orders after a dry run", len(deaf.Box.Subscriptions(got[14].Email)), 0)
	if changes := deaf.Reconcile(); found == 0 || len(changes) < found {
		t.Fatalf("the dry run found %d changes, and the run made %d", found, len(changes))
	}
	// The last customer's PayPlus order could only be made once the payment was found, so it has not renewed yet.
	for i := range 14 {
		Equal(t, got[i].Email, state(got[i]), state(want[i]))
	}
	got[14].Is("pro", "pro")
	Equal(t, "what a second run finds", deaf.Reconcile(), []string{})
}

func TestTheScheduledRunFindsRecentChanges(t *testing.T) {
	w := New(t)
	users := customers(w)[:3]
	w.Pass(5 * Day)
	w.Reconcile()
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	for _, u := range users {
		u.Refund(0, 0)
	}
	compared := 0
	w.Must(w.Till.Reconcile(t.Context(), billing.Reconciliation{Recent: true, Rate: 1e6, Report: func(billing.Comparison) { compared++ }}))
	users[0].Is("frozen", "free")
	users[1].Is("frozen", "free")
	users[2].Is("frozen", "free")
	Equal(t, "customers compared", compared, 3)
}

func TestAnImportPagesResumesAndSkipsOldTokens(t *testing.T) {
	w := NewEmpty(t)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	for i := range 105 {
		page, err := w.Box.PaymentLink("price_pro_monthly", "", map[string]string{"firebaseUid": fmt.Sprintf("user%011d", i)})
		w.Must(err)
		w.Pay(page, sandbox.Payment{Email: fmt.Sprintf("user%d@example.com", i)})
	}
	w.Box.Advance(100 * Day)
	w.Must(Seed(w.Dir, w.Box.Now()))
	w.Restart()
	w.Admin.Post("/api/collections/users/records", Body{"id": "user00000000000", "email": "known@example.com", "password": Password, "passwordConfirm": Password}).OK()

	ctx, interrupt := context.WithCancel(t.Context())
	compared := 0
	options := billing.Reconciliation{Provider: "stripe", Rate: 1e6, Report: func(billing.Comparison) {
		compared++
		if compared == 102 {
			interrupt()
		}
	}}
	if err := w.Till.Reconcile(ctx, options); err == nil {
		t.Fatal("the interrupted run reported success")
	}
	var order []string
	options.Report = func(c billing.Comparison) { order = append(order, strings.Join(c.Changes, ";")) }
	w.Box.SetFaults(sandbox.Faults{Status: 429, Times: 2})
	w.Must(w.Till.Reconcile(t.Context(), options))
	Contains(t, "the third customer of the resumed run", order[2], "new")

	w.Deliver()
	w.Admin.Get("/api/collections/users/records/user00000000000").Has("subscription_status=pro", "token_balance=100")
	Equal(t, "payments", w.SQL("SELECT count(*) FROM billing_payments"), 420)
	Equal(t, "unclaimed purchases", w.SQL("SELECT count(*) FROM billing_customers WHERE standing = 'unclaimed'"), 104)
	Equal(t, "mails to old customers", len(w.Mails("user1@example.com")), 0)
}
