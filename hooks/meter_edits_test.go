package hooks_test

import (
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func withOrgs(t *testing.T) *World {
	w := New(t)
	AddOrgs(w.Admin)
	return w
}

func create(c *Client, collection string, values Body) string {
	c.T.Helper()
	return c.Post(Records(collection), values).OK().Value("id")
}

func TestAMeterThatDoesNotFitIsRefusedWithTheReason(t *testing.T) {
	w := withOrgs(t)
	w.Admin.Post("/api/collections", Body{"name": "seen", "type": "view", "viewQuery": "SELECT id, owner FROM orgs"}).OK()
	w.Admin.Post("/api/collections", Body{"name": "shared", "fields": []Body{{"name": "user", "type": "relation", "collectionId": "_pb_users_auth_", "maxSelect": 5}}}).OK()
	for reason, meter := range map[string]Body{
		"There is no collection":     {"kind": "records", "collection": "nothing"},
		"is a view":                  {"kind": "records", "collection": "seen", "owner": "owner"},
		"kept by PocketBase or":      {"kind": "records", "collection": "billing_payments"},
		"has no relation named":      {"kind": "creates", "collection": "docs", "owner": "project.title"},
		"ends at orgs":               {"kind": "records", "collection": "docs", "owner": "project.org"},
		"holds several records":      {"kind": "records", "collection": "shared"},
		"has no file field":          {"kind": "bytes", "collection": "links"},
		"does not reset":             {"kind": "records", "collection": "links", "resets": "day"},
		"so it has no collection":    {"kind": "reported", "collection": "links"},
		"Choose a kind":              {"collection": "links"},
		"starts with a letter":       {"kind": "reported", "name": "a.b"},
		"defines a meter named link": {"kind": "reported", "name": "links"},
		"logs link_created already":  {"kind": "creates", "name": "link", "collection": "links"},
		"at most 80":                 {"kind": "reported", "label": strings.Repeat("x", 81)},
	} {
		if meter["name"] == nil {
			meter["name"] = "things"
		}
		Contains(t, "the refusal", w.Admin.Post(Records("billing_meters"), meter).Is(400).Value("message"), reason)
	}
	w.Admin.Get(Records("billing_meters")).Has("items.#=1", "items.0.name=links", "items.0.kind=creates", "items.0.in_code=true")
}

func TestAMeterComesAndGoesWithoutARestart(t *testing.T) {
	w := withOrgs(t)
	u := w.SignUp("user")
	create(u.Client, "orgs", Body{"owner": u.ID})
	meter := Records("billing_meters") + "/" + create(w.Admin, "billing_meters", Body{"name": "orgs", "label": "teams", "kind": "records", "collection": "orgs", "owner": "owner"})
	u.Me().Has("quotas.orgs.used=1", "quotas.orgs.limit=-1", "quotas.orgs.label=teams", "quotas.orgs.kind=records", "quotas.orgs.resetsAt=")
	w.Guest.Get("/api/billing/catalog").Has("meters.1.label=teams", "meters.1.kind=records", "meters.1.collection=")
	SetQuota(w.Admin, "free", "orgs", 1)
	SetQuota(w.Admin, "extra-links", "orgs", 2)
	u.Post(Records("orgs"), Body{"owner": u.ID}).Refused(402, "quota.quota_exceeded").Has("message=Your plan allows 1 teams, and you have 1. Delete some or upgrade.")
	Contains(t, "overage on what is held", w.EditCatalog("billing_products", "free", Body{"overage": Body{"orgs": 5}}).Is(400).Text, "Sell an add-on")

	Contains(t, "a stale form", w.EditCatalog("billing_products", "pro", Body{"quotas": Body{"links": -1}}).Is(400).Text, "reload the page")
	w.Admin.Patch(meter, Body{"name": "other"}).Is(400)
	w.Admin.Patch(meter, Body{"kind": "creates"}).Is(400)
	w.Admin.Patch("/api/collections/orgs", Body{"name": "teams"}).Is(400)
	w.Admin.Patch("/api/collections/orgs", Body{"fields": []Body{{"name": "title", "type": "text"}}}).Is(400)
	w.Admin.Patch(meter, Body{"collection": "projects", "owner": "org.owner"}).OK()
	u.Me().Has("quotas.orgs.used=0", "quotas.orgs.limit=1")
	w.Admin.Patch("/api/collections/orgs", Body{"name": "teams"}).OK()
	project := Body{"org": create(u.Client, "teams", Body{"owner": u.ID})}
	create(u.Client, "projects", project)
	u.Post(Records("projects"), project).Is(402)

	w.Admin.Delete(meter).Is(204)
	create(u.Client, "projects", project)
	w.Deliver()
	Equal(t, "what is left", w.SQL("SELECT (SELECT count(*) FROM billing_products WHERE quotas LIKE '%orgs%') + (SELECT count(*) FROM _billing_held)"), 0)
}

func TestAMeterOfTheCodeKeepsItsDefinition(t *testing.T) {
	w := New(t)
	links := Records("billing_meters") + "/" + w.SQL("SELECT id FROM billing_meters")
	w.Admin.Patch(links, Body{"resets": "day"}).Is(403)
	w.Admin.Delete(links).Is(403)
	w.Admin.Patch(links, Body{"label": "short links"}).OK()
	w.Restart()
	u := w.SignUp("user")
	u.Me().Has("quotas.links.label=short links")

	// A second meter on the same collection: both must allow a create, and a refusal counts on neither.
	AddMeter(w.Admin, Body{"name": "daily_links", "kind": "creates", "collection": "links", "resets": "day"}, 6)
	u.Links(6)
	u.Link().Is(402).Has("data.quota.params.meter=daily_links", "data.quota.params.resetsAt=2030-04-11T00:00:00Z")
	w.Pass(Day)
	u.Links(4)
	u.Link().Is(402).Has("data.quota.params.meter=links")
	u.Me().Has("quotas.links.used=10", "quotas.daily_links.used=4")
}

func findings(w *World) map[string]string {
	all, err := w.Engine().Reports().Audit()
	w.Must(err)
	found := map[string]string{}
	for _, f := range all {
		found[f.Check] = f.Level + " " + f.Message
	}
	return found
}

func TestDoctorWarnsOfRulesThatLetACallerNameAnyOwner(t *testing.T) {
	w := withOrgs(t)
	AddMeter(w.Admin, Body{"name": "orgs", "kind": "records", "collection": "orgs", "owner": "owner"}, 1)
	for rules, open := range map[[2]string]string{
		{"owner != @request.auth.id", "@request.body.owner:changed = true"}:      "2 (",
		{"owner.verified = @request.auth.verified", "@request.body.owner != ''"}: "2 (",
		{"", ""}: "2 (orgs.owner in the create rule, orgs.owner in the update rule)",
		{"@request.auth.id != ''", "@request.body.owner:isset = false"}:                                       "1 (orgs.owner in the create rule)",
		{"owner = @request.auth.id || title = 'x'", "@request.body.owner:changed = false"}:                    "1 (orgs.owner in the create rule)",
		{"title != '' && (@request.auth.id = owner)", "owner = @request.auth.id"}:                             "1 (orgs.owner in the update rule)",
		{"@request.body.owner = @request.auth.id", "owner = @request.auth.id && @request.body.owner = owner"}: "none",
	} {
		w.Admin.Patch("/api/collections/orgs", Body{"createRule": rules[0], "updateRule": rules[1]}).OK()
		Contains(t, rules[0], findings(w)["owner rules"], open)
	}
}
