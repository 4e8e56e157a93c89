package hooks_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const linksPath = "/api/collections/links/records"

func newLink(w *World, u *User) *core.Record {
	collection, err := w.App.FindCachedCollectionByNameOrId("links")
	w.Must(err)
	link := core.NewRecord(collection)
	link.Load(Body{"user": u.ID, "url": "example.com"})
	return link
}

func batch(requests ...Body) Body { return Body{"requests": requests} }

func counted(w *World, u *User, want int) {
	w.T.Helper()
	Equal(w.T, "the counter", u.Record().Value("links_created_this_month"), want)
	Equal(w.T, "logs", w.SQL("SELECT count(*) FROM usage_logs WHERE user = ? AND action = 'link_created'", u.ID), want)
}

func TestExactlyTenOfTwoHundredPassByAnyWayIn(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	create := Body{"method": "POST", "url": linksPath, "body": Body{"url": "example.com"}}
	saved := func(err error) *Reply {
		if errors.Is(err, billing.ErrQuotaExceeded) {
			return &Reply{Status: 402}
		} else if err != nil {
			return &Reply{Status: 500}
		}
		return &Reply{Status: 200}
	}
	statuses := AtOnce(200, func(i int) *Reply {
		switch i % 5 {
		case 0:
			reply := u.Post("/api/batch", batch(create))
			if reply.Value("data.requests.0.response.data.quota.code") == "quota_exceeded" {
				reply.Status = 402
			}
			return reply
		case 1:
			return saved(w.App.Save(newLink(w, u)))
		case 2:
			return saved(w.App.RunInTransaction(func(tx core.App) error { return tx.Save(newLink(w, u)) }))
		case 3:
			return saved(w.App.SaveNoValidateWithContext(t.Context(), newLink(w, u)))
		default:
			return u.Link()
		}
	})
	Equal(t, "statuses", statuses, map[int]int{200: 10, 402: 190})
	Equal(t, "links", w.SQL("SELECT count(*) FROM links"), 10)
	counted(w, u, 10)
	u.Link().Refused(402, "quota.quota_exceeded").Has("data.quota.params.meter=links", "data.quota.params.limit=10",
		"data.quota.params.used=10", "data.quota.params.resetsAt=2030-05-01T00:00:00Z")
}

func TestAFailedCreateCostsNothingAndADeleteGivesNothingBack(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	Equal(t, "a race for one slug", AtOnce(20, func(int) *Reply { return u.Post(linksPath, Body{"url": "example.com", "slug": "taken"}) }), map[int]int{200: 1, 400: 19})
	u.Post(linksPath, Body{"url": "ftp://example.com"}).Is(400)
	u.Post("/api/batch", batch(Body{"method": "POST", "url": linksPath, "body": Body{"url": "example.com"}}, Body{"method": "POST", "url": linksPath, "body": Body{}})).Is(400)
	first := u.Get(linksPath).Value("items.0.id")
	w.Must(w.App.RunInTransaction(func(tx core.App) error {
		clash := newLink(w, u)
		clash.Id = first
		if tx.SaveNoValidate(clash) == nil {
			t.Error("a second link with the same id was saved")
		}
		return nil
	}))
	counted(w, u, 1)

	u.Delete(linksPath + "/" + first).Is(204)
	counted(w, u, 1)
	u.Get("/api/collections/usage_logs/records?sort=action").Has("totalItems=2", "items.1.action=link_deleted", "items.1.link_id="+first)
}

func TestASuperusersCreateIsCountedButNotRefused(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Links(10)
	w.Admin.Patch(u.Path(), Body{"token_balance": 20}).OK()
	w.Admin.Post(linksPath, Body{"url": "example.com", "user": u.ID}).OK()
	counted(w, u, 11)
	u.Me().Has("tokens=20")
	w.Admin.Post(linksPath, Body{"url": "example.com"}).Refused(400, "user.invalid_value")
}

func TestTheMonthTurnsWithoutAJob(t *testing.T) {
	for _, c := range []struct{ zone, now, resets string }{
		{"UTC", "2030-12-31T23:59:59Z", "2031-01-01T00:00:00Z"},
		{"Europe/Berlin", "2031-03-15T12:00:00Z", "2031-03-31T22:00:00Z"},
		{"Europe/Berlin", "2030-10-15T12:00:00Z", "2030-10-31T23:00:00Z"},
		{"Pacific/Auckland", "2030-12-31T11:00:00Z", "2031-01-31T11:00:00Z"},
		{"America/Los_Angeles", "2032-03-01T07:00:00Z", "2032-03-01T08:00:00Z"},
	} {
		w := New(t, func(w *World) { w.Config.Env["BILLING_TIMEZONE"] = c.zone })
		now, _ := time.Parse(time.RFC3339, c.now)
		resets, _ := time.Parse(time.RFC3339, c.resets)
		w.Box.Advance(now.Sub(Start))
		u := w.SignUp("user")
		u.Links(10)
		w.Box.Advance(resets.Sub(now) - time.Second)
		u.Link().Is(402).Has("data.quota.params.resetsAt=" + c.resets)
		w.Box.Advance(time.Second)
		w.Must(w.App.Save(newLink(w, u)))
		u.Me().Has("quotas.links.used=1")

		w.Box.Advance(200 * Day)
		w.Restart()
		u.Record().Has("links_created_this_month=0")
		u.Links(10)
		u.Link().Is(402)
	}
}

func TestAnEndedPlanIsSeenByAGoSaveWithNoRequestBeforeIt(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Admin.Patch(u.Path(), Body{"subscription_status": "pro", "current_period_end": Start.Add(Day)}).OK()
	u.Links(11)
	w.Box.Advance(Day)
	if err := w.App.Save(newLink(w, u)); !errors.Is(err, billing.ErrQuotaExceeded) {
		t.Fatalf("got %v, want the quota error", err)
	}
	w.Must(w.Engine().Sweep(context.Background()))
	w.Admin.Get(u.Path()).Has("subscription_status=free")
}

func TestLimitsAreEditedInTheCatalog(t *testing.T) {
	w := New(t)
	reached := make(chan *billing.QuotaEvent, 10)
	w.Till.OnQuotaReached().BindFunc(func(e *billing.QuotaEvent) error { reached <- e; return e.Next() })
	u := w.SignUp("user")
	u.Links(1)
	w.EditCatalog("billing_products", "free", Body{"quotas": Body{"links": 2}}).OK()
	u.Links(1)
	u.Link().Is(402)
	event := <-reached
	Equal(t, "the hook", []any{event.User, event.Meter, event.Limit}, []any{u.ID, "links", 2})
	w.Restart()
	u.Me().Has("quotas.links.limit=2")
	u.Get("/api/billing/usage?days=2").OK().Has("days.#=2", "days.0.count=0", "days.1.date=2030-04-10", "days.1.count=2")
	u.Get("/api/billing/usage?days=91").Refused(400, "days.invalid_value")
}

func TestAnAppMetersItsOwnCollection(t *testing.T) {
	w := New(t)
	w.Admin.Post("/api/collections", Body{"name": "notes", "createRule": "", "updateRule": "", "fields": []Body{
		{"name": "author", "type": "relation", "collectionId": "_pb_users_auth_", "maxSelect": 1}}}).OK()
	u, other := w.SignUp("user"), w.SignUp("other")
	w.Config.Meters = []billing.Meter{{Collection: "notes", OwnerField: "author", FreeLimit: 3}}
	w.Restart()

	const notes = "/api/collections/notes/records"
	w.Guest.Post(notes, Body{"author": u.ID}).Is(401)
	u.Post(notes, Body{"author": other.ID}).Refused(403, "author.read_only")
	Equal(t, "statuses", AtOnce(20, func(int) *Reply { return u.Post(notes, Body{}) }), map[int]int{200: 3, 402: 17})
	u.Patch(u.Path(), Body{"notes_created_this_month": 0}).Refused(403, "notes_created_this_month.read_only")
	u.Links(2)
	u.Me().Has("quotas.notes.used=3", "quotas.links.used=2")

	w.Box.Advance(25 * Day)
	w.Must(w.App.Save(newLink(w, u)))
	u.Me().Has("quotas.notes.used=0", "quotas.links.used=1")
	u.Buy("pro-monthly")
	u.Me().Has("quotas.notes.limit=-1")
}

func TestOneUsersFirstRequestTurnsTheMonthOfOthersAndChangesNothingElse(t *testing.T) {
	w := New(t, func(w *World) { w.Config.NoBackground = false })
	early, idle, extended := w.SignUp("early"), w.SignUp("idle"), w.SignUp("extended")
	idle.Links(10)
	extended.Links(4)
	w.Admin.Patch(extended.Path(), Body{"monthly_reset_date": Start.Add(30 * Day)}).OK()
	addUsers(w, 250)
	w.SQL(`INSERT INTO _billing_accounts (user, owner, status, plan, features, period_end, cancelled, review_at, balance, resets_at)
		SELECT id, '', 'free', 'free', '{}', '', FALSE, '', 0, '2030-05-01 00:00:00.000Z' FROM users WHERE id LIKE 'bulk%'`)
	updated := w.Admin.Get(idle.Path()).Value("updated")

	w.Box.Advance(21 * Day)
	early.Me()
	Eventually(t, "all months to turn", func() bool {
		return w.SQL("SELECT count(*) FROM users WHERE monthly_reset_date = '2030-06-01 00:00:00.000Z'") == "252"
	})
	w.Admin.Get(idle.Path()).Has("links_created_this_month=0", "updated="+updated)
	w.Admin.Get(extended.Path()).Has("links_created_this_month=4")
	idle.Links(10)
	idle.Link().Is(402)
}

func TestANewMonthBringsAnAllowanceThatWasSetBySQL(t *testing.T) {
	w := New(t)
	ada := w.SignUp("ada")
	w.SQL("UPDATE billing_products SET tokens = 50, tokens_expire = 'period' WHERE slug = 'free'")
	w.Box.Advance(21 * Day)
	ada.Record().Has("token_balance=50")
}

func TestARouteThatSavesItsCallerAsTheMonthTurnsEditsNothing(t *testing.T) {
	w := New(t, func(w *World) {
		w.Attach = func(app core.App, _ *billing.Service) {
			app.OnServe().BindFunc(func(e *core.ServeEvent) error {
				e.Router.POST("/api/visit", func(e *core.RequestEvent) error {
					seen := e.Auth.GetInt("links_created_this_month")
					Equal(t, "the password is the stored one", e.Auth.Original().ValidatePassword(Password), true)
					e.Auth.Set("name", "Ada")
					return errors.Join(e.App.Save(e.Auth), e.JSON(200, Body{"seen": seen}))
				})
				return e.Next()
			})
		}
	})
	ada := w.SignUp("ada")
	ada.Links(10)
	w.Box.Advance(21 * Day)
	ada.Post("/api/visit", nil).OK().Has("seen=0")
	ada.Record().Has("name=Ada", "links_created_this_month=0", "monthly_reset_date=2030-06-01 00:00:00.000Z")
	Equal(t, "edits in the timeline", w.SQL("SELECT count(*) FROM _billing_audit WHERE user = ?", ada.ID), 0)
	ada.Link().OK()
	w.Healthy()
}
