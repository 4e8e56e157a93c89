package hooks_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAMeteredCollectionCannotSlipItsMeter(t *testing.T) {
	w := New(t, func(w *World) { w.Config.Meters = []billing.Meter{{Collection: "notes", FreeLimit: 1}} })
	owner := Body{"id": "owner", "name": "user", "type": "relation", "collectionId": "_pb_users_auth_", "maxSelect": 1}
	with := func(change Body) Body {
		field := maps.Clone(owner)
		maps.Copy(field, change)
		return Body{"fields": []Body{field}}
	}
	refused := func(reply *Reply) {
		t.Helper()
		Contains(t, "the reason", reply.Is(400).Text, "The meter ")
	}
	refused(w.Admin.Post("/api/collections", Body{"name": "notes"}))
	w.Admin.Post("/api/collections", Body{"name": "drafts"}).OK()
	refused(w.Admin.Patch("/api/collections/drafts", Body{"name": "notes"}))
	notes := w.Admin.Post("/api/collections", Body{"name": "notes", "createRule": "", "fields": []Body{owner}}).OK().Body()

	for _, change := range []Body{{"name": "memos"}, {"name": "Notes"}, with(Body{"name": "author"}), with(Body{"maxSelect": 5}), {"fields": []Body{}}} {
		refused(w.Admin.Patch("/api/collections/notes", change))
	}
	notes["name"] = "memos"
	refused(w.Admin.Do("PUT", "/api/collections/import", Body{"collections": []Body{notes}}))
	refused(w.Admin.Patch("/api/collections/links", Body{"name": "urls"}))
	fields := w.Admin.Get("/api/collections/links").Body()["fields"].([]any)
	withoutSlug := slices.DeleteFunc(fields, func(f any) bool { return f.(Body)["name"] == "slug" })
	Contains(t, "the reason", w.Admin.Patch("/api/collections/links", Body{"fields": withoutSlug, "indexes": []string{}}).Is(400).Text, "links.slug")
	w.Admin.Patch("/api/collections/notes", with(Body{"required": true})).OK()

	w.Restart()
	u := w.SignUp("user")
	Equal(t, "notes", AtOnce(3, func(int) *Reply { return u.Post("/api/collections/notes/records", Body{}) }), map[int]int{200: 1, 402: 2})
}

func TestTruncatingACollectionOfOursIsRefusedOrDoneProperly(t *testing.T) {
	w, owner, members := company(t, "member")
	owner.Links(1)
	leaver, late := w.SignUp("leaver"), w.SignUp("late")
	leaver.Buy("pro-monthly")
	leaver.Delete(leaver.Path()).Is(204)
	late.Pay("pro-monthly")
	w.Box.Flush()
	invitation := invite(owner, late.Email)

	done := []string{"usage_logs", "billing_limits", "billing_invitations", "billing_members", "billing_teams", "billing_site", "billing_translations", "billing_mails", "billing_link_blocks"}
	for _, name := range slices.Sorted(maps.Keys(collectionAccess)) {
		if name == "users" || name == "links" {
			continue
		}
		before := w.SQL("SELECT count(*) FROM " + name)
		if reply := w.Admin.Delete("/api/collections/" + name + "/truncate"); slices.Contains(done, name) {
			reply.Is(204)
		} else {
			Contains(t, name, reply.Is(400).Value("message"), "Nothing was removed. ")
			Equal(t, name, w.SQL("SELECT count(*) FROM "+name), before)
		}
	}
	members[0].Is("free", "free")
	owner.Me().Has("quotas.links.used=1")
	late.Verify().Post(teamPath+"/accept", invitation).Is(404)

	w.Deliver()
	late.Is("pro", "pro")
	// With nothing waiting, events are only history. A task that waits is not among them.
	late.Delete(late.Path()).Is(204)
	w.Admin.Delete("/api/collections/billing_events/truncate").Is(204)
	w.Admin.Delete("/api/collections/users/truncate").Is(204)
	w.Deliver()
	w.Pass(31 * Day)
	for _, u := range []*User{owner, leaver, late} {
		Equal(t, "the charges of "+u.Email, len(u.Charges()), 1)
	}
	w.Healthy()
}

func TestWhatMakesThingsCountOnceCannotBeDropped(t *testing.T) {
	w := New(t)
	for _, name := range []string{"billing_events", "billing_payments", "billing_customers", "token_transactions", "links"} {
		path := "/api/collections/" + name
		Contains(t, name, w.Admin.Patch(path, Body{"indexes": []string{}}).Is(400).Text, "needs the unique index")
		Contains(t, name, w.Admin.Delete(path).Is(400).Text, "needs the collection")
		w.Admin.Patch(path, w.Admin.Get(path).Body()).OK()
	}
}

func TestDeletingATeamSendsItsMembersHome(t *testing.T) {
	w, owner, members := company(t, "member")
	invited := w.SignUp("invited").Verify()
	invitation := invite(owner, invited.Email)
	team := "/api/collections/billing_teams/records/" + w.SQL("SELECT id FROM billing_teams")
	w.Admin.Patch(team, Body{"owner": invited.ID}).Refused(403, "owner.read_only")
	w.Admin.Patch(team, Body{"name": "Renamed"}).OK()
	members[0].Get(teamPath).Has("name=Renamed")
	w.Admin.Post("/api/collections/billing_teams/records", Body{"owner": members[0].ID, "name": "Inside"}).Refused(403, "account.owner_only")

	w.Admin.Delete(team).Is(204)
	members[0].Is("free", "free")
	members[0].Post(spendPath, Body{"amount": 1, "key": "job"}).Is(402)
	invited.Post(teamPath+"/accept", invitation).Is(410)
	owner.Get(teamPath).Has("role=none")
}

func TestTheCopyOnUsersDecidesNothing(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Links(10)
	w.Must(store.Run(w.App, "UPDATE users SET subscription_tier = 'pro', token_balance = 500, links_created_this_month = 0, monthly_reset_date = '2020-01-01 00:00:00.000Z'"))
	u.Link().Is(402)
	u.Post(spendPath, Body{"amount": 1, "key": "job"}).Is(402)
	u.Is("free", "free").Has("tokens=0", "quotas.links.used=10")
	w.Healthy()
}

func TestAnAdminMovesTheResetDate(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Links(10)
	w.Admin.Patch(u.Path(), Body{"monthly_reset_date": Start.Add(Day)}).OK().Has("links_created_this_month=10")
	u.Link().Is(402)
	w.Box.Advance(Day)
	u.Links(3)
	u.Me().Has("quotas.links.used=3", "quotas.links.resetsAt=2030-05-01T00:00:00Z")
	w.Admin.Patch(u.Path(), Body{"monthly_reset_date": Start}).OK().Has("links_created_this_month=0")
	w.Healthy()
}
