package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestTheDemoIgnoresRealKeysAndKeepsItsState(t *testing.T) {
	m := newMachine(t, binary)
	m.env = []string{"STRIPE_SECRET_KEY=sk_live_real", "STRIPE_API_URL=http://127.0.0.1:1"}
	m.write(".env", "PAYPLUS_API_KEY=half-set")
	m.write("pb_hooks/main.pb.js", `throw new Error("this is not the demo's")`)
	demo := m.start("demo")
	u := m.signIn("users", "user@example.com", "demo-password")
	slug := u.link().OK().Value("slug")
	m.Guest.Get("/" + slug).Is(302)
	page := u.Post("/api/billing/checkout", Body{"price": "pro-monthly"}).OK().Value("url")
	now := m.Guest.Post("/api/demo/advance", Body{"hours": 2}).OK().Value("now")
	demo.stop()
	Contains(t, "the banner", demo.printed(), m.Guest.URL+"/admin")
	if strings.Contains(demo.printed(), "SELECT") {
		t.Errorf("the demo prints SQL: %s", demo.printed())
	}

	m.start("demo")
	u.Get("/api/collections/links/records").Has("items.0.clicks=1")
	m.Guest.Get(page).OK()
	if later := m.Guest.Get("/api/demo").Value("now"); later[:19] < now[:19] {
		t.Errorf("the clock went from %s back to %s", now, later)
	}
	if _, err := os.Stat(m.path("pb_data")); err == nil {
		t.Error("the demo made pb_data")
	}
	Contains(t, "the refusal", m.run(1, "demo", "--http", "0.0.0.0:0"), "loopback")
}

func TestServeIsStillPocketBase(t *testing.T) {
	m := newMachine(t, binary)
	example, err := os.ReadFile("../examples/pb_hooks/billing.pb.js")
	must(t, err)
	m.write("pb_hooks/billing.pb.js", string(example))
	m.write("pb_migrations/1700000000_early.js", `migrate((app) => {
		const user = new Record(app.findCollectionByNameOrId("users"), {email: "early@example.com", password: "test-password"})
		app.save(user)
	})`)
	m.write("pb_migrations/1900000000_late.js", `migrate((app) => {
		const free = app.findFirstRecordByData("billing_products", "slug", "free")
		free.set("quotas", {links: 2})
		app.save(free)
	}, () => {})`)
	m.run(0, "superuser", "create", AdminEmail, Password)
	Contains(t, "migrate", m.run(0, "migrate", "up"), "1900000000_late.js")
	server := m.start("serve")
	Contains(t, "the built-in pages", m.Guest.Get("/pricing").OK().Text, "/_app/")
	m.Guest.Get("/_/").OK()
	m.Guest.Get("/api/demo").Is(404)

	admin, u := m.admin(), m.signIn("users", "early@example.com", Password)
	u.Post("/api/billing/checkout", Body{"price": "pro-monthly"}).Refused(503, "provider.no_provider")
	described := func() *Reply { return u.Post("/api/described-links", Body{"url": "example.com"}) }
	described().Refused(402, "tokens.insufficient_tokens")
	admin.Patch("/api/collections/users/records/"+u.ID, Body{"token_balance": 30}).OK()
	Equal(t, "saves from JavaScript", AtOnce(10, func(int) *Reply { return described() }), map[int]int{200: 2, 402: 8})
	u.me().Has("tokens=28", "quotas.links.used=2")
	u.Get("/api/export-formats").Refused(402, "feature.feature_required")

	admin.Post("/api/backups", Body{"name": "one.zip"}).Is(204)
	server.stop()
	m.write("pb_public/index.html", "My own page")
	m.start("serve")
	Equal(t, "a folder on disk", m.Guest.Get("/").OK().Text, "My own page")
	Contains(t, "the demo on real data", m.run(1, "demo", "--dir", "pb_data", "--http", "127.0.0.1:0"), "not the demo's")
}

func TestFailuresExitNonZero(t *testing.T) {
	m := newMachine(t, binary)
	m.run(0, "migrate", "up")
	for _, args := range []string{"nonsense", "billing nonsense", "billing setup paypal", "billing grant nobody pro", "billing reconcile",
		"billing replay", "billing export --from yesterday", "billing doctor --nonsense", "superuser create not-an-address x"} {
		Contains(t, args, m.run(1, strings.Fields(args)...), "Error:")
	}
	m.write(".env", "\uFEFFexport STRIPE_SECRET_KEY = \"sk_live_SECRET\" # live\r\nPUBLIC_STRIPE_PUBLISHABLE_KEY=pk_test_1\r\n")
	out := m.run(1, "serve", "--http", m.address)
	Equal(t, "the message", out, "Error: STRIPE_SECRET_KEY is a live key and PUBLIC_STRIPE_PUBLISHABLE_KEY a test key; use one mode\n")
	Contains(t, "the version", m.run(0, "--version"), "pockettill version")
	m.run(0, "superuser", "upsert", AdminEmail, Password)
}

func buildIn(t *testing.T, dir string) string {
	build := exec.Command("go", "build", withoutDebugInfo, "-o", "built", ".")
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return filepath.Join(dir, "built")
}

func TestAClonesBinaryRunsAlone(t *testing.T) {
	root, err := filepath.Abs("..")
	must(t, err)
	clone := t.TempDir()
	if out, err := exec.Command("git", "clone", "--quiet", "--depth", "1", "file://"+root, clone).CombinedOutput(); err != nil {
		t.Skipf("this is no git checkout: %s", out)
	}
	m := newMachine(t, buildIn(t, clone))
	must(t, os.RemoveAll(clone))
	for _, command := range []string{"demo", "serve"} {
		server := m.start(command)
		Contains(t, command, m.Guest.Get("/dashboard").OK().Text, "/_app/")
		m.signUp("new").link().OK()
		server.stop()
	}
}

func TestAnotherModuleMetersItsOwnCollection(t *testing.T) {
	notesStory(t, "../examples/notes/main.go")
}

// notesStory builds a version of the example app in a module of its own, against this checkout.
func notesStory(t *testing.T, example string) {
	root, err := filepath.Abs("..")
	must(t, err)
	module := t.TempDir()
	for from, to := range map[string]string{example: "main.go", "../go.mod": "go.mod", "../go.sum": "go.sum"} {
		data, err := os.ReadFile(from)
		must(t, err)
		must(t, os.WriteFile(filepath.Join(module, to), data, 0o600))
	}
	const ours = "github.com/pockettill/pockettill"
	edit := exec.Command("go", "mod", "edit", "-module", "example.com/notes", "-require", ours+"@v0.0.0", "-replace", ours+"="+root)
	edit.Dir = module
	must(t, edit.Run())

	m := newMachine(t, buildIn(t, module))
	m.run(0, "superuser", "create", AdminEmail, Password, "--dev=false")
	server := m.start("serve", "--dev=false")
	u := m.signUp("user")
	note := func(int) *Reply { return u.Post("/api/collections/notes/records", Body{"text": "One. Two."}) }
	summary := "/api/notes/" + note(0).OK().Value("id") + "/summary"
	Equal(t, "statuses", AtOnce(10, note), map[int]int{200: 2, 402: 8})
	m.admin().Get(Records("billing_meters")).Has("items.#=1", "items.0.name=notes", "items.0.in_code=true")
	Eventually(t, "the Go hook", func() bool { return strings.Contains(server.printed(), "has used all 3 notes") })
	u.Post(summary, nil).Refused(402, "tokens.insufficient_tokens")
	m.admin().Post("/api/billing/tokens/credit", Body{"user": u.ID, "amount": 2, "key": "welcome"}).OK()
	u.Post(summary, nil).OK().Has("summary=One")
	u.Get("/api/notes/themes").Is(402)

	m.run(0, "billing", "grant", u.Email, "pro", "--dev=false")
	note(0).OK()
	u.link().Is(404)
	m.Guest.Get("/pricing").Is(404)
}

func TestAnAdoptedAppCanBeRebuiltFromItsMigrations(t *testing.T) {
	m := newMachine(t, binary)
	m.write("pb_migrations/1900000000_created_links.js", `migrate((app) => app.save(new Collection({
		name: "links", type: "base", createRule: "", fields: [{name: "url", type: "text"}, {name: "note", type: "text"}]})))`)
	m.write(".env", "POCKETTILL_LINKS=false")
	m.run(0, "migrate", "up")
	m.run(0, "billing", "doctor")
	m.write(".env", "POCKETTILL_LINKS=true")
	Contains(t, "a command before the shortener is added", m.run(1, "billing", "doctor"), "run `serve` or `migrate up` once")
	for range 2 {
		server := m.start("serve")
		m.signUp("user").Post("/api/collections/links/records", Body{"url": "example.com", "note": "Mine"}).OK().Has("note=Mine", "active=true")
		server.stop()
		must(t, os.RemoveAll(m.path("pb_data")))
	}
}
