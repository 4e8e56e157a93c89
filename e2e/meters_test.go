package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/pockettill/pockettill/hooks"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// notesApp runs the example that has no Go in it.
func notesApp(t *testing.T) (*machine, *account) {
	m := newMachine(t, binary)
	must(t, os.CopyFS(m.dir, os.DirFS("../examples/notes-js")))
	m.write("pb_hooks/test.pb.js", `routerAdd("POST", "/api/upgrade", (e) => {
		e.app.runInTransaction((tx) => { $billing.grant(tx, {user: e.auth.id, product: "pro", until: new Date("2999-01-01")}) })
		const quota = $billing.reportUsage(e.app, {user: e.auth.id, meter: "ai_calls", amount: 10, key: "bulk"})
		return e.json(200, {quota, state: $billing.state(e.app, e.auth.id)})
	})`)
	m.run(0, "superuser", "create", AdminEmail, Password)
	m.start("serve")
	return m, m.signUp("user")
}

func TestTheNotesExampleLimitsProjectsFilesAndCalls(t *testing.T) {
	m, u := notesApp(t)
	Equal(t, "parallel projects", AtOnce(100, func(int) *Reply { return u.Post(Records("projects"), Body{"user": u.ID}) }), map[int]int{200: 3, 402: 97})
	in := Body{"project": u.Get(Records("projects")).Value("items.0.id"), "text": "Short. Long."}
	Equal(t, "parallel uploads", AtOnce(30, func(int) *Reply { return u.Upload("POST", Records("notes"), in, "files", 150_000) }), map[int]int{200: 6, 402: 24})
	files, _ := filepath.Glob(m.path("pb_data/storage/*/*/*.txt"))
	Equal(t, "stored files", len(files), 6)

	summary := "/api/notes/" + u.Get(Records("notes")).Value("items.0.id") + "/summary"
	u.Post("/api/notes/nothing/summary", nil).Is(404)
	u.Post(summary, nil).OK().Has("summary=Short")
	Equal(t, "parallel calls", AtOnce(20, func(int) *Reply { return u.Post(summary, nil) }), map[int]int{200: 4, 402: 16})
	u.me().Has("quotas.projects.used=3", "quotas.storage.used=900000", "quotas.ai_calls.used=5")
	u.Post("/api/upgrade", nil).OK().Has("quota.used=15", "quota.limit=500", "state.plan=pro", "state.quotas.storage.limit=1000000000")
	u.Delete(Records("projects") + "/" + in["project"].(string)).Is(204)
	u.me().Has("quotas.projects.used=2", "quotas.storage.used=0")

	Contains(t, "doctor", m.run(0, "billing", "doctor"), "ok      owner rules")
	Eventually(t, "the first check of the counts", func() bool {
		return m.admin().Post("/api/sql", Body{"query": "SELECT id FROM _billing_counts WHERE stage != 'checked'"}).OK().Value("rows.#") == "0"
	})
	m.admin().Post("/api/sql", Body{"query": "DELETE FROM projects"}).OK()
	Contains(t, "doctor after SQL", m.run(1, "billing", "doctor"), "error   counts")
	m.run(0, "billing", "doctor", "--fix-counts")
	u.me().Has("quotas.projects.used=0")
	types, err := os.ReadFile(m.path("pb_data/billing.d.ts"))
	must(t, err)
	for name := range hooks.JavaScript(nil) {
		Contains(t, "the types", string(types), "  "+name+"(")
	}
}

// shuffle changes organisations, projects and documents at random. Many of its requests are refused, which is part of it.
type shuffle struct {
	*rand.Rand
	client *Client
	users  []string
}

var parents = map[string][2]string{"orgs": {"owner", "users"}, "projects": {"org", "orgs"}, "docs": {"project", "projects"}}

func (s shuffle) any(collection string) string {
	if collection == "users" {
		return s.users[s.IntN(len(s.users))]
	}
	list := s.client.Get(Records(collection) + "?fields=id&perPage=200").OK()
	count, _ := strconv.Atoi(list.Value("items.#"))
	return list.Value(fmt.Sprint("items.", s.IntN(max(count, 1)), ".id"))
}

func (s shuffle) request() Body {
	collection := []string{"orgs", "projects", "projects", "docs", "docs", "docs", "docs"}[s.IntN(7)]
	request := Body{"method": []string{"POST", "POST", "POST", "POST", "PATCH", "PATCH", "DELETE"}[s.IntN(7)], "url": Records(collection),
		"body": Body{parents[collection][0]: s.any(parents[collection][1])}}
	if request["method"] != "POST" {
		request["url"] = Records(collection) + "/" + s.any(collection)
	}
	return request
}

func (s shuffle) step() *Reply {
	request := s.request()
	method, path := request["method"].(string), request["url"].(string)
	switch s.IntN(5) {
	case 0:
		return s.client.Post("/api/batch", Body{"requests": []Body{request, s.request(), s.request()}})
	case 1, 2:
		return s.client.Upload(method, path, request["body"].(Body), []string{"files", "files+", "cover"}[s.IntN(3)], 1+s.IntN(400))
	}
	return s.client.Do(method, path, request["body"])
}

func TestEveryCountEqualsARecountAfterRandomChanges(t *testing.T) {
	m, _ := newShop(t)
	m.start("serve")
	admin := m.admin()
	AddOrgs(admin.Client)
	limits := map[string]int64{"projects": 8, "docs": 15, "storage": 2500}
	AddMeter(admin.Client, Body{"name": "projects", "kind": "records", "collection": "projects", "owner": "org.owner"}, limits["projects"])
	AddMeter(admin.Client, Body{"name": "docs", "kind": "records", "collection": "docs", "owner": "project.org.owner"}, limits["docs"])
	AddMeter(admin.Client, Body{"name": "storage", "kind": "bytes", "collection": "docs", "owner": "project.org.owner"}, limits["storage"])
	// The server checks a new count once, and would mend a mistake before this test sees it.
	Eventually(t, "the first check of the counts", func() bool {
		return admin.Post("/api/sql", Body{"query": "SELECT id FROM _billing_counts WHERE stage != 'checked'"}).OK().Value("rows.#") == "0"
	})
	users := []*account{m.signUp("a"), m.signUp("b"), m.signUp("c")}
	seen := map[int]int{}
	for round := range uint64(60) {
		for status, times := range AtOnce(12, func(i int) *Reply {
			return shuffle{rand.New(rand.NewPCG(round, uint64(i))), m.Guest, []string{users[0].ID, users[1].ID, users[2].ID}}.step()
		}) {
			seen[status] += times
		}
		for _, u := range users {
			// A file that racing updates have displaced is deleted just after their answers.
			Eventually(t, "the bytes", func() bool { return u.me().Value("quotas.storage.used") == fmt.Sprint(recount(m, u.ID)["storage"]) })
			for meter, count := range recount(m, u.ID) {
				u.me().Has(fmt.Sprint("quotas.", meter, ".used=", count))
				Equal(t, meter+" within the limit", count <= limits[meter], true)
			}
		}
	}
	Equal(t, fmt.Sprint("enough of each answer in ", seen), seen[200] > 150 && seen[204] > 20 && seen[402] > 20 && seen[500] == 0, true)
	Contains(t, "doctor", m.run(1, "billing", "doctor"), "ok      counts")
}

// recount goes by the record API and the files on disk, and by nothing of billing's.
func recount(m *machine, user string) map[string]int64 {
	list := func(collection, path string) []any {
		return m.Guest.Get(Records(collection) + "?perPage=500&filter=" + path + "='" + user + "'").OK().Body()["items"].([]any)
	}
	docs := list("docs", "project.org.owner")
	counts := map[string]int64{"projects": int64(len(list("projects", "org.owner"))), "docs": int64(len(docs)), "storage": 0}
	for _, item := range docs {
		doc := item.(map[string]any)
		for _, name := range append(doc["files"].([]any), doc["cover"]) {
			if info, err := os.Stat(m.path(fmt.Sprint("pb_data/storage/", doc["collectionId"], "/", doc["id"], "/", name))); err == nil && !info.IsDir() {
				counts["storage"] += info.Size()
			}
		}
	}
	return counts
}
