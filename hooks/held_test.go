package hooks_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// orgOf makes an organisation with one project.
func orgOf(u *User) (org, project string) {
	org = create(u.Client, "orgs", Body{"owner": u.ID})
	return org, create(u.Client, "projects", Body{"org": org})
}

func TestRecordsAreCountedForWhoeverOwnsThemNow(t *testing.T) {
	w := withOrgs(t)
	AddMeter(w.Admin, Body{"name": "docs", "kind": "records", "collection": "docs", "owner": "project.org.owner"}, 3)
	ada, bob := w.SignUp("ada"), w.SignUp("bob")
	adasOrg, adas := orgOf(ada)
	_, bobs := orgOf(bob)
	has := func(a, b int) {
		t.Helper()
		Equal(t, "documents", []string{ada.Me().Value("quotas.docs.used"), bob.Me().Value("quotas.docs.used")}, []int{a, b})
	}
	doc := Records("docs") + "/" + create(w.Guest, "docs", Body{"project": adas})
	create(bob.Client, "docs", Body{"project": adas})
	create(bob.Client, "docs", Body{"project": bobs})
	has(2, 1)
	ada.Patch(doc, Body{"project": bobs}).OK()
	has(1, 2)
	create(ada.Client, "docs", Body{"project": adas})
	ada.Patch(Records("orgs")+"/"+adasOrg, Body{"owner": bob.ID}).Is(402).Has("data.quota.params.#=1", "data.quota.params.meter=docs")
	ada.Post(Records("docs"), Body{}).Refused(400, "project.invalid_value")
	w.Admin.Patch(Records("orgs")+"/"+adasOrg, Body{"owner": bob.ID}).OK()
	has(0, 4)

	// Over the limit, all but growth goes on.
	bob.Get(Records("docs")).Has("totalItems=4")
	bob.Patch(doc, Body{"title": "edited", "project": adas}).OK()
	bob.Post(Records("docs"), Body{"project": bobs}).Is(402)
	bob.Delete(Records("projects") + "/" + bobs).Is(204)
	has(0, 3)
	bob.Delete(Records("orgs") + "/" + adasOrg).Is(204)
	has(0, 0)
	adasOrg, _ = orgOf(ada)
	ada.Patch(Records("projects")+"/"+adas, Body{"org": adasOrg}).OK()
	has(3, 0)
	w.Admin.Delete("/api/collections/docs/truncate").Is(204)
	has(0, 0)
	Equal(t, "tallies", w.SQL("SELECT count(*) FROM _billing_held"), 0)
}

func TestARefusalTellsAnOutsiderNothingOfThePlan(t *testing.T) {
	w, owner, members := company(t, "member")
	AddOrgs(w.Admin)
	AddMeter(w.Admin, Body{"name": "docs", "label": "answers", "kind": "creates", "collection": "docs", "owner": "project.org.owner"}, 0)
	SetQuota(w.Admin, "pro", "docs", 0)
	_, project := orgOf(owner)
	w.Attach = func(app core.App, _ *billing.Service) {
		app.OnServe().BindFunc(func(e *core.ServeEvent) error {
			e.Router.POST("/form", func(e *core.RequestEvent) error {
				docs, _ := e.App.FindCollectionByNameOrId("docs")
				doc := core.NewRecord(docs)
				doc.Set("project", project)
				return e.App.Save(doc)
			})
			return e.Next()
		})
	}
	w.Restart()
	for caller, told := range map[*Client]bool{w.Guest: false, w.SignUp("colleague").Client: false, owner.Client: true, members[0].Client: true} {
		for _, reply := range []*Reply{
			caller.Post(Records("docs"), Body{"project": project}).Refused(402, "quota.quota_exceeded"),
			caller.Post("/form", nil).Refused(402, "quota.quota_exceeded"),
			caller.Post("/api/batch", Body{"requests": []Body{{"method": "POST", "url": Records("docs"), "body": Body{"project": project}}}}).Is(400),
		} {
			Contains(t, "the reply", reply.Text, "quota_exceeded")
			Equal(t, "told of the plan in "+reply.Text, []bool{regexp.MustCompile(`"(limit|used|resetsAt|tokenPrice|label)"`).MatchString(reply.Text), strings.Contains(reply.Text, "Your plan does not include answers")}, []bool{told, told})
		}
	}
}

func TestACompanyHoldsWhatItsMembersHold(t *testing.T) {
	w, owner, members := company(t, "member")
	member := members[0]
	AddOrgs(w.Admin)
	meter := AddMeter(w.Admin, Body{"name": "orgs", "kind": "records", "collection": "orgs", "owner": "owner"}, 1)
	SetQuota(w.Admin, "pro", "orgs", 2)
	SetQuota(w.Admin, "extra-links", "orgs", 1)
	org := func(u *User) *Reply { return u.Post(Records("orgs"), Body{"owner": u.ID}) }
	handed := org(owner).OK().Value("id")
	org(member).OK()
	org(member).Is(402)
	owner.Patch(Records("orgs")+"/"+handed, Body{"owner": member.ID}).OK()
	owner.Buy("extra-links-monthly")
	org(owner).OK()
	org(owner).Is(402)

	raised := Records("billing_limits") + "/" + create(w.Admin, "billing_limits", Body{"user": owner.ID, "meter": meter, "quota": 4})
	org(owner).OK()
	member.Me().Has("quotas.orgs.used=4", "quotas.orgs.limit=4")
	w.Admin.Patch(raised, Body{"quota": 1}).OK()
	member.Delete("/api/billing/team/members/" + member.ID).OK()
	owner.Me().Has("quotas.orgs.used=2", "quotas.orgs.limit=3")
	member.Me().Has("quotas.orgs.used=2", "quotas.orgs.limit=1")
	w.Admin.Delete(owner.Path()).Is(204)
	Equal(t, "tallies and limits", w.SQL("SELECT (SELECT sum(amount) FROM _billing_held) || ' ' || (SELECT count(*) FROM billing_limits)"), "2 0")
}

// useS3 points the app at a bucket that knows just enough, and returns how many files it holds.
func useS3(t *testing.T, w *World) func() int {
	var mu sync.Mutex
	sizes := map[string]int64{}
	bucket := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		size, _ := io.Copy(io.Discard, in.Body)
		mu.Lock()
		defer mu.Unlock()
		switch stored, found := sizes[in.URL.Path]; {
		case in.Method == http.MethodPut:
			sizes[in.URL.Path] = size
		case in.Method == http.MethodDelete:
			delete(sizes, in.URL.Path)
		case in.URL.Query().Has("list-type"):
			_, _ = io.WriteString(out, "<ListBucketResult></ListBucketResult>")
		case found:
			out.Header().Set("Content-Length", fmt.Sprint(stored))
		default:
			out.WriteHeader(http.StatusNotFound)
		}
	}))
	t.Cleanup(bucket.Close)
	w.App.Settings().S3 = core.S3Config{Enabled: true, Bucket: "files", Region: "here", Endpoint: bucket.URL, AccessKey: "key", Secret: "secret", ForcePathStyle: true}
	w.Must(w.App.Save(w.App.Settings()))
	return func() int {
		mu.Lock()
		defer mu.Unlock()
		return len(sizes)
	}
}

func TestBytesFollowUploadsReplacementsAndRemovals(t *testing.T) {
	for _, storage := range []string{"local", "S3"} {
		t.Run(storage, func(t *testing.T) {
			w := withOrgs(t)
			stored := func() int {
				files, _ := filepath.Glob(w.Dir + "/storage/*/*/*.txt")
				return len(files)
			}
			if storage == "S3" {
				stored = useS3(t, w)
			}
			u := w.SignUp("user")
			_, project := orgOf(u)
			in := Body{"project": project}
			first := u.Upload("POST", Records("docs"), in, "files", 100, 200).OK()
			doc := Records("docs") + "/" + first.Value("id")
			AddMeter(w.Admin, Body{"name": "storage", "kind": "bytes", "collection": "docs", "owner": "project.org.owner"}, 1000)
			w.Deliver()
			has := func(bytes, files int) {
				t.Helper()
				Equal(t, "bytes and files", fmt.Sprint(u.Me().Value("quotas.storage.used"), " ", stored()), fmt.Sprint(bytes, " ", files))
			}
			has(300, 2)
			u.Upload("PATCH", doc, nil, "cover", 600).OK()
			u.Upload("PATCH", doc, nil, "cover", 700).OK()
			has(1000, 3)
			u.Upload("PATCH", doc, nil, "files+", 1).Is(402).Has("message=This needs 1 B more, and 1.0 kB of your 1.0 kB of storage is in use. Delete files or upgrade.")
			u.Upload("PATCH", doc, nil, "cover", 701).Is(402)
			u.Upload("POST", Records("docs"), in, "files", 5, 5).Is(402)
			create(u.Client, "docs", in)
			has(1000, 3)
			u.Patch(doc, Body{"files-": first.Value("files.1")}).OK()
			has(800, 2)
			SetQuota(w.Admin, "free", "storage", 10)
			u.Upload("PATCH", doc, Body{"title": "smaller"}, "cover", 50).OK()
			has(150, 2)

			fields := slices.DeleteFunc(w.Admin.Get("/api/collections/docs").Body()["fields"].([]any), func(f any) bool { return f.(map[string]any)["name"] == "cover" })
			w.Admin.Patch("/api/collections/docs", Body{"fields": fields}).OK()
			w.Deliver()
			u.Me().Has("quotas.storage.used=100")
			Contains(t, "doctor", findings(w)["counts"], "ok")
			SetQuota(w.Admin, "free", "storage", 5_000_000_000)
			u.Delete(doc).Is(204)
			u.Me().Has("quotas.storage.used=0", "quotas.storage.limit=5000000000")
		})
	}
}

func TestALargeCollectionIsCountedWhileItChanges(t *testing.T) {
	w := withOrgs(t)
	u := w.SignUp("user")
	_, project := orgOf(u)
	fill := func(prefix string, n int) {
		w.Must(store.Run(w.App, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
			INSERT INTO docs (id, project) SELECT printf('%s%014d', ?, i), ? FROM n`, n, prefix, project))
	}
	fill("m", 3500)
	AddMeter(w.Admin, Body{"name": "docs", "kind": "records", "collection": "docs", "owner": "project.org.owner"}, -1)
	Contains(t, "doctor", findings(w)["counting"], "warning")
	for _, id := range []string{"a00000000000001", "z00000000000001", "z00000000000002"} {
		create(u.Client, "docs", Body{"id": id, "project": project})
	}
	for _, id := range []string{"m00000000000001", "m00000000003500"} {
		u.Delete(Records("docs") + "/" + id).Is(204)
	}
	u.Me().Has("quotas.docs.used=1000")
	w.Restart()
	w.Deliver()
	u.Me().Has("quotas.docs.used=3501")
	Equal(t, "counts that were begun", w.SQL("SELECT max(id) FROM _billing_counts"), 1)

	fill("s", 9)
	Contains(t, "doctor", findings(w)["counts"], "error")
	mended, err := w.Engine().Limits().RepairCounts(t.Context())
	w.Must(err)
	Equal(t, "what was counted again", mended, []string{"docs"})
	u.Me().Has("quotas.docs.used=3510")
	Contains(t, "doctor", findings(w)["counts"], "ok")
}

func TestUploadsAtOnceToOneRecordLeaveOnlyWhatIsCounted(t *testing.T) {
	w := withOrgs(t)
	AddMeter(w.Admin, Body{"name": "storage", "kind": "bytes", "collection": "docs", "owner": "project.org.owner"}, 1000)
	u := w.SignUp("user")
	_, project := orgOf(u)
	doc := Records("docs") + "/" + create(u.Client, "docs", Body{"project": project})
	for _, field := range []string{"cover", "files+"} {
		statuses := AtOnce(30, func(int) *Reply { return u.Upload("PATCH", doc, nil, field, 300) })
		w.Engine().WaitForHooks()
		files, _ := filepath.Glob(w.Dir + "/storage/*/*/*.txt")
		used, _ := strconv.Atoi(u.Me().Value("quotas.storage.used"))
		Equal(t, fmt.Sprint(len(files), " files are within the ", used, " bytes that are counted"), 300*len(files) <= used, true)
		// PocketBase itself answers 400 to an append that names a file which another has just replaced.
		Equal(t, fmt.Sprint("uploads passed within the limit: ", statuses, used), statuses[200] > 0 && statuses[200]+statuses[400]+statuses[402] == 30 && len(files) > 0 && used <= 1000, true)
		Contains(t, "doctor", findings(w)["counts"], "ok")
	}
}

func TestAMeterOnUsersLeavesSignUpOpen(t *testing.T) {
	w := withOrgs(t)
	fields := append(w.Admin.Get("/api/collections/users").Body()["fields"].([]any), Body{"name": "org", "type": "relation", "collectionId": w.Admin.Get("/api/collections/orgs").Value("id")})
	w.Admin.Patch("/api/collections/users", Body{"fields": fields}).OK()
	AddMeter(w.Admin, Body{"name": "staff", "kind": "records", "collection": "users", "owner": "org.owner"}, 1)
	boss, first, second := w.SignUp("boss"), w.SignUp("first"), w.SignUp("second")
	org, _ := orgOf(boss)
	first.Patch(first.Path(), Body{"org": org}).OK()
	second.Patch(second.Path(), Body{"org": org}).Is(402)
	first.Delete(first.Path()).Is(204)
	second.Patch(second.Path(), Body{"org": org}).OK()
}
