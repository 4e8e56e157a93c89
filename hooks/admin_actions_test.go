package hooks_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

var everyProvider = map[string]int64{"pro-monthly": 999, "premium-digistore": 999, "pro-payplus": 3990}

func act(u *User, action string, body Body) *Reply {
	return u.World.Admin.Post("/api/billing/admin/customers/"+u.ID+"/"+action, body)
}

func customer(u *User) *Reply { return u.World.Admin.Get("/api/billing/admin/customers/" + u.ID).OK() }

func story(u *User) string {
	var lines []string
	for _, moment := range slices.Backward(customer(u).Body()["timeline"].([]any)) {
		lines = append(lines, moment.(map[string]any)["text"].(string))
	}
	return strings.Join(lines, "\n")
}

func forEachProvider(t *testing.T, history func(t *testing.T, u *User, amount int64)) {
	for price, amount := range everyProvider {
		t.Run(price, func(t *testing.T) {
			u := New(t).SignUp("user")
			u.Buy(price)
			history(t, u, amount)
			u.World.Deliver()
			u.World.Healthy()
		})
	}
}

func TestAnAdminGrantsAdjustsAndFreezesOnceAfterAPreview(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	for _, step := range []struct {
		action        string
		body          Body
		effect, state string
	}{
		{"grant", Body{"product": "pro", "until": "2030-06-30"}, "from Free to Pro", "periodEnd=2030-07-01T00:00:00Z"},
		{"tokens", Body{"amount": 50, "reason": "Sorry"}, "from 0 to 50", "tokens=50"},
		{"freeze", Body{"frozen": true}, "from Pro to Free", "onHold=true"},
		{"freeze", Body{"frozen": false}, "from Free to Pro", "plan=pro"},
		{"grant", Body{"product": "pro", "revoke": true}, "ends now", "plan=free"},
	} {
		before := u.Me().Text
		act(u, step.action, step.body).Refused(400, "key.invalid_value")
		step.body["preview"] = true
		Contains(t, "the preview", act(u, step.action, step.body).OK().Text, step.effect)
		Equal(t, "the state after a preview", u.Me().Text, before)
		step.body["preview"], step.body["key"] = false, step.effect+step.action
		Equal(t, "a double click", AtOnce(3, func(int) *Reply { return act(u, step.action, step.body) }), map[int]int{200: 3})
		u.Me().Has(step.state)
	}
	act(u, "tokens", Body{"amount": 5, "key": "from 0 to 50tokens"}).Refused(409, "key.key_reused")
	act(u, "tokens", Body{"amount": 5, "key": "new", "previev": true}).Refused(400, "body.invalid_value")
	for _, deed := range []string{"granted Pro until 30 Jun 2030", "adjusted the tokens by +50: Sorry", "froze the account", "lifted the freeze", "ended the grant of Pro"} {
		Equal(t, deed, strings.Count(story(u), AdminEmail+" "+deed), 1)
	}
}

func TestAnAdminCancelsAtThePeriodsEndAndThenAtOnce(t *testing.T) {
	forEachProvider(t, func(t *testing.T, u *User, _ int64) {
		id := u.Me().Value("subscriptions.0.id")
		Contains(t, "the preview", act(u, "cancel", Body{"subscription": id, "preview": true}).OK().Text, "lasts until")
		for range 2 {
			act(u, "cancel", Body{"subscription": id, "key": "later"}).OK().Has("state.status=pro", "state.cancelAtPeriodEnd=true")
		}
		act(u, "cancel", Body{"subscription": id, "now": true, "key": "now"}).OK().Has("state.plan=free")
		u.World.Reconcile()
		u.Is("cancelled", "free")
		u.World.Pass(40 * Day)
		Equal(t, "charges", len(u.Charges()), 1)
	})
}

func TestCancellingAtOnceEndsAccessThoughTheAnswerIsLost(t *testing.T) {
	forEachProvider(t, func(t *testing.T, u *User, _ int64) {
		request := Body{"subscription": u.Me().Value("subscriptions.0.id"), "now": true, "key": "now"}
		u.World.Box.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true, Times: 1})
		act(u, "cancel", request)
		act(u, "cancel", request).OK().Has("state.plan=free")
		Equal(t, "lines", strings.Count(story(u), AdminEmail+" cancelled"), 1)
		u.World.Pass(40 * Day)
		Equal(t, "charges", len(u.Charges()), 1)
	})
}

func TestAFailedCancellationAtOnceTakesNoDaysFromALaterOne(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("premium-digistore")
	w.Box.SetFaults(sandbox.Faults{Status: 500, Path: "stopRebilling"})
	act(u, "cancel", Body{"subscription": u.Me().Value("subscriptions.0.id"), "now": true, "key": "now"}).Is(502)
	Contains(t, "the timeline", story(u), "did not confirm that cancellation")
	w.Box.SetFaults(sandbox.Faults{})
	u.Manage("cancel", nil).OK()
	w.Pass(Day)
	u.Is("pro", "premium")
}

func TestARenewalIsNotTakenForAPartOfAnotherCharge(t *testing.T) {
	forEachProvider(t, func(t *testing.T, u *User, _ int64) {
		u.World.Pass(65 * Day)
		preview := act(u, "refund", Body{"payment": customer(u).Value("payments.0.id"), "preview": true}).OK().Text
		Equal(t, preview, strings.Contains(preview, "together with"), false)
	})
}

func TestAnAdminRefundsAPartAndThenTheRest(t *testing.T) {
	forEachProvider(t, func(t *testing.T, u *User, amount int64) {
		payment := customer(u).Has("payments.0.refundable=true").Value("payments.0.id")
		act(u, "refund", Body{"payment": payment, "amount": amount + 1, "key": "much"}).Refused(400, "amount.invalid_value")
		act(u, "refund", Body{"payment": payment, "amount": 0, "key": "none"}).Refused(400, "amount.invalid_value")
		part := Body{"payment": payment, "amount": 300, "refunded": 0, "key": "part"}
		Equal(t, "a double click", AtOnce(3, func(int) *Reply { return act(u, "refund", part) }), map[int]int{200: 3})
		part["key"] = "another tab"
		act(u, "refund", part).Refused(409, "refunded.stale_form")
		Equal(t, "refunded", u.Charges()[0].Refunded, 300)
		Equal(t, "the status after a part", u.Me().Value("status"), "pro")

		preview := act(u, "refund", Body{"payment": payment, "preview": true}).OK().Text
		for _, part := range []string{"tokens are taken back", "to Free at once"} {
			Contains(t, "the preview", preview, part)
		}
		act(u, "refund", Body{"payment": payment, "key": "rest"}).OK().Has("state.plan=free", "state.tokens=0", "payments.0.refundable=false")
		Equal(t, "refunded", u.Charges()[0].Refunded, amount)
		Contains(t, "the timeline", story(u), AdminEmail+" asked for a refund of")
	})
}

func TestARefundIsNeverSentTwice(t *testing.T) {
	for name, faults := range map[string]sandbox.Faults{"lost answer": {TimeoutAfterSuccess: true, Times: 1}, "outage": {Status: 500, Times: 1}} {
		t.Run(name, func(t *testing.T) {
			forEachProvider(t, func(t *testing.T, u *User, _ int64) {
				faults.Path, faults.Drop = "efund", true
				u.World.Box.SetFaults(faults)
				refund := func(key string) *Reply {
					return act(u, "refund", Body{"payment": customer(u).Value("payments.0.id"), "amount": 300, "refunded": 0, "key": key})
				}
				refund("first")
				refund("second").Is(409)
				if refund("first").Status != 200 {
					// Whether it was made is not known, and it cannot be asked for again by its key.
					Equal(t, "refunded", u.Charges()[0].Refunded, 0)
					u.World.Pass(2 * time.Hour)
					refund("third").OK()
				}
				Equal(t, "refunded", u.Charges()[0].Refunded, 300)
				customer(u).Has("payments.0.refunded=300")
				u.World.Box.SetFaults(sandbox.Faults{})
			})
		})
	}
}

func TestARefundOfAnOlderPaymentReachesThatOne(t *testing.T) {
	forEachProvider(t, func(t *testing.T, u *User, amount int64) {
		u.World.Pass(33 * Day)
		first := customer(u).Value("payments.1.id")
		if customer(u).Value("payments.1.provider") == "digistore24" {
			act(u, "refund", Body{"payment": first, "amount": 100, "preview": true}).Refused(409, "payment.not_supported")
		}
		act(u, "refund", Body{"payment": first, "key": "k"}).OK()
		u.World.Deliver()
		customer(u).Has("state.status=pro", "payments.0.refunded=0", fmt.Sprint("payments.1.refunded=", amount))
	})
}

func TestReadingAgainShowsAndAppliesWhatWasMissed(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("tokens-100")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	w.Must(w.Box.Refund(u.Charges()[0].ID, 0))
	Contains(t, "the preview", act(u, "sync", Body{"preview": true}).OK().Text, "Refunded in full: the €5.00")
	u.Me().Has("tokens=100")
	act(u, "sync", Body{"key": "k"}).OK().Has("state.tokens=0")
}

func TestTheTimelineTellsTheStory(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("extra-links-monthly")
	u.Buy("pro-monthly")
	w.Box.Decline(u.Email, true)
	w.Pass(Day)
	u.ManageOf("pro", "cancel", nil).OK()
	w.Pass(31 * Day)
	told := story(u)
	for _, line := range []string{"Paid ₪14.90 for Extra links through PayPlus", "Moved from Free to Pro.", "Cancelled; Pro ends on 10 May 2030.", "Card declined, ₪14.90", "Moved from Pro to Free."} {
		Equal(t, line+" in "+told, strings.Count(told, line), 1)
	}
	Equal(t, "lines about events", strings.Contains(told, "handled"), false)
	details := customer(u).Text
	for _, part := range []string{"checkout.session.completed", "mail.cancellation", "https://dashboard.stripe.com/test/subscriptions/sub_"} {
		Contains(t, "the details", details, part)
	}
}
