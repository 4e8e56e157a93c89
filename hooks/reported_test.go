package hooks_test

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func report(c *Client, amount int, key string, user ...*User) *Reply {
	body := Body{"meter": "calls", "amount": amount, "key": key}
	for _, u := range user {
		body["user"] = u.ID
	}
	return c.Post("/api/billing/usage", body)
}

func withCalls(w *World, resets string, free, pro int64) string {
	id := AddMeter(w.Admin, Body{"name": "calls", "label": "AI calls", "kind": "reported", "resets": resets}, free)
	SetQuota(w.Admin, "pro", "calls", pro)
	return Records("billing_meters") + "/" + id
}

func TestAReportCountsOnceForEachKey(t *testing.T) {
	w := New(t)
	withCalls(w, "", 10, -1)
	u := w.SignUp("user")
	Equal(t, "repeats at once", AtOnce(20, func(int) *Reply { return report(u.Client, 4, "a") }), map[int]int{200: 20})
	report(u.Client, 4, "a").Has("used=4", "limit=10", "resetsAt=2030-05-01T00:00:00Z")
	report(u.Client, 5, "a").Refused(409, "key.key_reused")
	report(u.Client, 7, "b").Refused(402, "quota.quota_exceeded").Has("message=This needs 7 AI calls, and only 6 of this month's limit are left. Upgrade for more.")
	report(u.Client, -1, "c").Refused(403, "amount.read_only")
	report(w.SignUp("other").Client, 1, "c", u).Refused(403, "user.read_only")
	report(u.Client, 0, "c").Refused(400, "amount.invalid_value")
	report(u.Client, 1, "").Refused(400, "key.invalid_value")
	report(w.Admin, 1, "c", &User{ID: "nobody"}).Refused(404, "user.not_found")
	u.Post("/api/billing/usage", Body{"meter": "links", "amount": 1, "key": "c"}).Refused(400, "meter.invalid_value")
	report(w.Admin, 6, "b", u).Has("used=10")
	for range 2 {
		report(w.Admin, -4, "a", u).OK()
		report(w.Admin, -1, "goodwill", u).Has("used=5")
	}
	report(u.Client, 4, "a").Refused(409, "key.key_reused")
	u.Get("/api/billing/usage?meter=calls&days=1").Has("days.0.count=5", "label=AI calls", "kind=reported")

	// A use goes back to its own period, and keys are forgotten after 35 days.
	w.Pass(25 * Day)
	report(u.Client, 2, "d").Has("used=2")
	report(w.Admin, -6, "b", u).Has("used=2")
	w.Pass(11 * Day)
	Equal(t, "keys", w.SQL("SELECT group_concat(key) FROM _billing_reports"), "d")
	u.Links(1)
	w.Pass(440 * Day)
	Equal(t, "logs", w.SQL("SELECT (SELECT count(*) FROM usage_logs) + (SELECT count(*) FROM _billing_days) + (SELECT count(*) FROM _billing_usage)"), 0)
}

func TestTokensPayForReportsPastTheLimitAndComeBackWithThem(t *testing.T) {
	w, owner, members := company(t, "member")
	withCalls(w, "", 1, 10)
	w.EditCatalog("billing_products", "pro", Body{"overage": Body{"calls": 7}}).OK()
	member := members[0]
	report(member.Client, 13, "a").Has("used=13", "limit=10", "tokenPrice=7")
	owner.Me().Has("tokens=79")
	report(member.Client, 12, "b").Is(402)
	member.Delete("/api/billing/team/members/" + member.ID).OK()
	member.Me().Has("quotas.calls.used=13")
	report(w.Admin, -13, "a", member).Has("used=0")
	owner.Me().Has("tokens=100", "quotas.calls.used=0")
	w.Healthy()
}

func TestAReportIsPartOfTheCallersTransactionOrRoute(t *testing.T) {
	w := New(t, func(w *World) {
		w.Attach = func(app core.App, till *billing.Service) {
			app.OnServe().BindFunc(func(e *core.ServeEvent) error {
				e.Router.POST("/ask/{outcome}", func(e *core.RequestEvent) error {
					switch e.Request.PathValue("outcome") {
					case "error":
						return errors.New("the model is down")
					case "status":
						return e.NoContent(http.StatusBadGateway)
					case "panic":
						panic("the model is on fire")
					}
					return e.NoContent(http.StatusOK)
				}).Bind(hooks.UseQuota(till, "calls", 2))
				return e.Next()
			})
		}
	})
	withCalls(w, "never", 5, -1)
	u := w.SignUp("user")
	failure := w.App.RunInTransaction(func(tx core.App) error {
		quota, err := w.Till.ReportUsage(tx, billing.Usage{User: u.ID, Meter: "calls", Amount: 5, Key: "a"})
		w.Must(err)
		Equal(t, "used inside", quota.Used, 5)
		_, err = w.Till.ReportUsage(tx, billing.Usage{User: u.ID, Meter: "calls", Amount: 1})
		return err
	})
	Equal(t, "refused", errors.Is(failure, billing.ErrQuotaExceeded), true)
	for outcome, status := range map[string]int{"error": 400, "status": 502, "panic": 500} {
		u.Post("/ask/"+outcome, nil).Is(status)
	}
	w.Guest.Post("/ask/well", nil).Is(401)
	Equal(t, "calls at once", AtOnce(20, func(int) *Reply { return u.Post("/ask/well", nil) }), map[int]int{200: 2, 402: 18})
	w.Pass(500 * Day)
	u.Me().Has("quotas.calls.used=4", "quotas.calls.resetsAt=")
}

func signedUpOn(w *World, at string) *User {
	u := w.SignUp("user")
	w.Must(store.Run(w.App, "UPDATE users SET created = ?", at+" 08:00:00.000Z"))
	return u
}

func TestOnePaymentBuysOneAllowance(t *testing.T) {
	for _, signedUp := range []string{"2030-01-05", "2030-01-22", "2030-01-31"} {
		t.Run(signedUp, func(t *testing.T) {
			w := New(t)
			withCalls(w, "billing_period", 5, 100)
			u := signedUpOn(w, signedUp)
			report(u.Client, 5, "free").OK()
			w.Pass(10 * Day)
			u.Buy("pro-monthly")
			report(u.Client, 95, "paid").Has("used=100", "resetsAt=2030-05-20T10:00:00Z")
			w.Pass(30*Day - time.Minute)
			report(u.Client, 1, "early").Is(402)
			w.Pass(time.Minute)
			report(u.Client, 100, "renewed").Has("resetsAt=2030-06-20T10:00:00Z")

			// A year starts on another day, and has an allowance each month.
			w.Pass(7 * Day)
			u.Manage("change", Body{"price": "pro-yearly"}).OK()
			w.Pass(30 * Day)
			report(u.Client, 1, "early").Is(402)
			w.Pass(Day)
			report(u.Client, 1, "yearly").Has("used=1", "resetsAt=2030-07-27T10:00:00Z")
		})
	}
}

func TestAStretchedPeriodOutlastsTheNextChange(t *testing.T) {
	for name, change := range map[string]func(u *User, meter string){
		"of plan":   func(u *User, _ string) { u.Manage("change", Body{"price": "pro-yearly"}).OK() },
		"by refund": func(u *User, _ string) { u.Refund(0, 0) },
		"of resets": func(u *User, meter string) { u.World.Admin.Patch(meter, Body{"resets": "month"}).OK() },
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			meter, u := withCalls(w, "billing_period", 5, 100), signedUpOn(w, "2030-01-05")
			report(u.Client, 5, "free").OK()
			w.Pass(10 * Day)
			u.Buy("pro-monthly")
			report(u.Client, 95, "paid").OK()
			w.Pass(17 * Day)
			change(u, meter)
			report(u.Client, 1, "early").Is(402)
			report(w.Admin, -5, "free", u).Has("used=95")
		})
	}
}

func TestThePeriodOfThe31stEndsWithFebruary(t *testing.T) {
	for _, plan := range []string{"free", "pro-monthly", "pro-yearly"} {
		t.Run(plan, func(t *testing.T) {
			w := New(t)
			withCalls(w, "billing_period", 5, 5)
			u, hour := signedUpOn(w, "2030-01-31"), "08"
			w.Pass(time.Date(2030, 12, 31, 10, 0, 0, 0, time.UTC).Sub(Start))
			if plan != "free" {
				hour = "10"
				u.Buy(plan)
			}
			for _, end := range []string{"2031-01-31", "2031-02-28", "2031-03-31", "2031-04-30"} {
				resets := report(u.Client, 5, end).OK().Has("resetsAt=" + end + "T" + hour + ":00:00Z").Value("resetsAt")
				next, _ := time.Parse(time.RFC3339, resets)
				w.Pass(next.Sub(w.Box.Now()))
			}
		})
	}
}

func TestChangingHowAMeterResetsGivesNothingEarly(t *testing.T) {
	w := New(t)
	meter := withCalls(w, "never", 5, 5)
	u := w.SignUp("user")
	report(u.Client, 5, "a").OK()
	for _, resets := range []string{"month", "day"} {
		w.Admin.Patch(meter, Body{"resets": resets}).OK()
		w.Pass(2 * Day)
		report(u.Client, 1, "b").Is(402)
	}
	w.Pass(17 * Day)
	report(u.Client, 1, "b").Has("resetsAt=2030-05-02T00:00:00Z")
}

func TestThePayerIsToldOnceAtFourFifthsAndOnceAtTheLimit(t *testing.T) {
	var low, reached atomic.Int64
	w := New(t, func(w *World) {
		w.Attach = func(_ core.App, till *billing.Service) {
			till.OnQuotaLow().BindFunc(func(e *billing.QuotaEvent) error { low.Store(e.Used); return e.Next() })
			till.OnQuotaReached().BindFunc(func(e *billing.QuotaEvent) error { reached.Store(e.Used); return e.Next() })
		}
	})
	meter := withCalls(w, "", 10, -1)
	quiet, u := w.SignUp("quiet"), w.SignUp("user")
	report(quiet.Client, 10, "a").OK()
	w.Engine().WaitForHooks()
	w.Admin.Patch(meter, Body{"mail": true}).OK()
	for i, amount := range []int{7, 1, 1, 1, -5, 5} {
		report(w.Admin, amount, fmt.Sprint(i), u).OK()
		w.Deliver()
		w.Engine().WaitForHooks()
		if i == 3 {
			Equal(t, "what the hooks heard", []int64{low.Load(), reached.Load()}, []int{8, 10})
		}
	}
	mails := w.Mails(u.Email)
	Equal(t, "mails", []int{len(w.Mails(quiet.Email)), len(mails)}, []int{0, 2})
	Contains(t, "the first", mails[0].Text, "You have used 8 of 10 (AI calls).\n\nThe count starts again on 1 May 2030.")
	Equal(t, "the second", mails[1].Subject, "You have reached your limit on AI calls")
	w.Pass(30 * Day)
	report(u.Client, 9, "next month").OK()
	w.Deliver()
	Equal(t, "mails", len(w.Mails(u.Email)), 3)
}
