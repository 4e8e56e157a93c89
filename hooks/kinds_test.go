package hooks_test

import (
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestEveryKindIsSharedRaisedAndToldOf(t *testing.T) {
	for _, kind := range []string{"creates", "records", "bytes", "reported"} {
		t.Run(kind, func(t *testing.T) {
			w, owner, members := company(t, "member")
			member := members[0]
			AddOrgs(w.Admin)
			definition := Body{"name": "things", "kind": kind, "collection": "orgs", "owner": "owner", "mail": true}
			uses := 0
			use := func(u *User) *Reply { return u.Upload("POST", Records("orgs"), Body{"owner": u.ID}, "cover", 1) }
			if kind == "reported" {
				definition = Body{"name": "things", "kind": kind, "mail": true}
				use = func(u *User) *Reply {
					uses++
					return u.Post("/api/billing/usage", Body{"meter": "things", "amount": 1, "key": fmt.Sprint(uses)})
				}
			}
			meter := AddMeter(w.Admin, definition, 1)
			SetQuota(w.Admin, "pro", "things", 5)
			SetQuota(w.Admin, "extra-links", "things", 1)
			var heard atomic.Int64
			count := func(e *billing.QuotaEvent) error { heard.Add(e.Used); return e.Next() }
			w.Till.OnQuotaLow().BindFunc(count)
			w.Till.OnQuotaReached().BindFunc(count)

			for _, u := range []*User{owner, member, owner, member, member} {
				use(u).OK()
			}
			use(owner).Is(402)
			w.Deliver()
			w.Engine().WaitForHooks()
			Equal(t, "what the hooks heard, and the mails", []int{int(heard.Load()), len(w.Notices(owner.Email, "quota_low", "quota_reached"))}, []int{4 + 5, 2})
			member.Get("/api/billing/usage?meter=things&days=1").OK().Has("days.0.count=3", "kind="+kind)

			owner.Buy("extra-links-monthly")
			use(member).OK()
			use(member).Is(402)
			raised := create(w.Admin, "billing_limits", Body{"user": owner.ID, "meter": meter, "quota": 7})
			use(member).OK()
			use(member).Is(402)

			w.Admin.Delete(Records("billing_limits") + "/" + raised).Is(204)
			owner.Refund(0, 0)
			use(owner).Is(402)
			if kind != "reported" {
				owner.Get(Records("orgs")).Has("totalItems=7")
			}
		})
	}
}

func TestNoChangeOfCompanyBringsAFreshBillingPeriod(t *testing.T) {
	w, owner, _ := company(t)
	withCalls(w, "billing_period", 5, 100)
	member := signedUpOn(w, "2030-01-25")
	member.Verify()
	report(member.Client, 5, "alone").OK().Has("resetsAt=2030-04-25T08:00:00Z")
	for round := range 2 {
		join(owner, member).OK()
		report(member.Client, 40, fmt.Sprint("shared", round)).OK().Has(fmt.Sprint("used=", 40*(round+1)), "resetsAt=2030-05-10T10:00:00Z")
		member.Delete("/api/billing/team/members/" + member.ID).OK()
		report(member.Client, 1, fmt.Sprint("again", round)).Is(402)
	}
	w.Pass(15 * Day)
	report(member.Client, 5, "next").OK()
	report(owner.Client, 21, "owner").Is(402)
}

func TestFilesFromBeforeTheirMeterAreCountedInBatchesAndMended(t *testing.T) {
	w := withOrgs(t)
	u := w.SignUp("user")
	for range 210 {
		u.Upload("POST", Records("orgs"), Body{"owner": u.ID}, "cover", 2).OK()
	}
	AddMeter(w.Admin, Body{"name": "storage", "kind": "bytes", "collection": "orgs", "owner": "owner"}, -1)
	u.Me().Has("quotas.storage.used=400")
	w.Deliver()
	u.Me().Has("quotas.storage.used=420")
	w.SQL("DELETE FROM orgs WHERE rowid <= 10")
	Contains(t, "doctor", findings(w)["counts"], "error")
	_, err := w.Engine().Limits().RepairCounts(t.Context())
	w.Must(err)
	u.Me().Has("quotas.storage.used=400")
}

func TestDeletingAMeterTakesItsOverageAlong(t *testing.T) {
	w := New(t)
	meter := withCalls(w, "", 1, 1)
	w.EditCatalog("billing_products", "free", Body{"overage": Body{"links": 5, "calls": 2}}).OK()
	w.Admin.Delete(meter).Is(204)
	Equal(t, "overage", w.SQL("SELECT overage FROM billing_products WHERE slug = 'free'"), `{"links":5}`)
}
