package e2e

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/pocketbase/pocketbase/tools/archive"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

var stockBinary = sync.OnceValues(func() (string, error) {
	program := filepath.Join(filepath.Dir(binary), "pocketbase")
	if out, err := exec.Command("go", "build", withoutDebugInfo, "-o", program, "github.com/pocketbase/pocketbase/examples/base").CombinedOutput(); err != nil {
		return "", errors.New(string(out))
	}
	return program, nil
})

func stockMachine(t *testing.T) *machine {
	program, err := stockBinary()
	must(t, err)
	return newMachine(t, program)
}

func (m *machine) install(app stockApp) *machine {
	for name, text := range app.files {
		m.write(name, text)
	}
	m.write(".env", app.env)
	return m
}

func (m *machine) takeDataOf(other *machine) *machine {
	must(m.t, os.CopyFS(m.path("pb_data"), os.DirFS(other.path("pb_data"))))
	return m
}

// volatile are the times, and the fields that billing keeps on a user.
var volatile = regexp.MustCompile(`"(created|updated|billing_\w+|subscription_(status|tier)|(stripe|digistore)_\w+|current_period_end|cancel_at_period_end|` +
	`monthly_reset_date|token_balance|links_created_this_month)":("[^"]*"|\w+|\{\}),?`)

// answers starts the server and gives what it says to the app's requests.
func (m *machine) answers(app stockApp) (answers []string) {
	defer m.start(append([]string{"serve"}, app.flags...)...).stop()
	for _, caller := range []*Client{m.Guest, m.signIn(cmp.Or(app.users, "users"), "ada@example.com", Password).Client} {
		for _, request := range app.requests {
			parts := append(strings.SplitN(request, " ", 3), "")
			reply := caller.Do(parts[0], parts[1], parts[2], "Accept-Encoding", "gzip")
			headers := []string{reply.Header.Get("Location"), reply.Header.Get("Content-Type"), reply.Header.Get("Cache-Control"), reply.Header.Get("Content-Encoding")}
			answers = append(answers, fmt.Sprintln(request, reply.Status, headers, volatile.ReplaceAllString(reply.Text, "")))
		}
	}
	return answers
}

func TestAnAppAnswersAsUnderStockPocketBase(t *testing.T) {
	for name, app := range stockApps {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			original := stockMachine(t).install(app)
			original.run(0, "migrate", "up")
			moved, rebuilt := newMachine(t, binary).install(app).takeDataOf(original), newMachine(t, binary).install(app)
			if app.adopt != nil {
				for _, m := range []*machine{moved, rebuilt} {
					Contains(t, "serve", m.run(1, "serve", "--http", m.address), "billing adopt --dry-run")
					m.run(0, append([]string{"billing", "adopt"}, app.adopt...)...)
				}
			} else {
				moved.run(0, "migrate", "up")
			}
			movedBack := stockMachine(t).install(app).takeDataOf(moved)

			want := original.answers(app)
			for where, m := range map[string]*machine{"moved in": moved, "rebuilt": rebuilt, "back under stock": movedBack} {
				for i, got := range m.answers(app) {
					Equal(t, where, got, want[i])
				}
			}
			// What stock PocketBase did meanwhile is taken up again.
			newMachine(t, binary).install(app).takeDataOf(movedBack).run(0, "billing", "doctor")
		})
	}
}

func folderDigest(t *testing.T, dir string) string {
	digest := sha256.New()
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && name != "app" {
			data, _ := os.ReadFile(filepath.Join(dir, name))
			_, err = fmt.Fprintf(digest, "%s %x", name, data)
		}
		return err
	}))
	return fmt.Sprintf("%x", digest.Sum(nil))
}

func TestAdoptSaysWhatWillHappenAndThenDoesIt(t *testing.T) {
	app := stockApps["billing of its own"]
	original := stockMachine(t).install(app)
	original.run(0, "migrate", "up")
	m := newMachine(t, binary).install(app)
	Contains(t, "a wrong folder", m.run(1, "billing", "adopt", "--dry-run"), "holds no PocketBase data")
	m.takeDataOf(original)
	before := folderDigest(t, m.dir)
	says := func(output string, parts ...string) {
		t.Helper()
		for _, part := range parts {
			Contains(t, "the report", strings.Join(strings.Fields(output), " "), part)
		}
	}

	says(m.run(1, "billing", "adopt", "--dry-run"), `"team" 1 ?`, `"trial" 1 free`, `"canceled" 1 free`, "Clashes: 3", `--status "lapsed=pro"`, "--paid-until subscription_end",
		"route POST /api/stripe/webhook stays", "billing.pb.js sets subscription_status", "Lose access: 1 dan@example.com")
	says(m.run(1, "billing", "adopt"), "nothing was changed")
	says(m.run(1, "billing", "adopt", "--status", "team"), "--status takes value=plan")
	flags := append([]string{"billing", "adopt"}, app.adopt...)
	says(m.run(0, append(flags, "--dry-run")...), `"team" 1 team`, `"canceled" 1 pro, until their date`, "Gain access: 1 ada@example.com", "Clashes: 0")
	JSON(t, m.run(0, append(flags, "--dry-run", "--json")...)).Has("gaining.0.id="+ada, "adopted=false")
	Equal(t, "the folder is untouched", folderDigest(t, m.dir), before)

	backup := JSON(t, m.run(0, append(flags, "--json")...)).Has("adopted=true").Value("backup")
	restored := stockMachine(t).install(app)
	must(t, archive.Extract(m.path("pb_data/backups/"+backup), restored.path("pb_data")))
	restored.start("serve")
	restored.signIn("users", "ada@example.com", Password).Get(Records("users")+"/"+ada).Has("subscription_status=canceled", "subscription_tier=")

	says(m.run(1, flags...), "has billing already")
	server := m.start("serve")
	says(server.printed(), "Warning: The app's route POST /api/billing/checkout stays")
	m.signIn("users", "ada@example.com", Password).me().Has("plan=pro", "periodEnd=2099-01-01T00:00:00Z")
	m.signUp("new").me().Has("plan=free")
	says(m.run(0, "billing", "doctor"), "answers only as POST /api/pockettill/stripe/webhook", `last "trial"`, "$billing.grant")
}

func TestASnapshotFromPocketTillIsNoClash(t *testing.T) {
	source := newMachine(t, binary)
	source.run(0, "migrate", "up")
	snapshot := source.command("migrate", "collections")
	snapshot.Stdin = strings.NewReader("y\n")
	must(t, snapshot.Run())
	app := stockApp{files: withMigrations(map[string]string{}, `user("users", "ada"); make("notes", "", owner); add("notes", {user: "`+ada+`"});
		add("billing_meters", {name: "notes", kind: "records", collection: "notes", owner: "user"})`)}
	withSnapshot := func(m *machine) *machine {
		must(t, os.CopyFS(m.path("pb_migrations"), os.DirFS(source.path("pb_migrations"))))
		return m.install(app)
	}
	stock := withSnapshot(stockMachine(t))
	stock.run(0, "migrate", "up")

	for _, m := range []*machine{withSnapshot(newMachine(t, binary)).takeDataOf(stock), withSnapshot(newMachine(t, binary))} {
		m.start("serve")
		u := m.signIn("users", "ada@example.com", Password)
		m.Guest.Get("/" + u.link().OK().Value("slug")).Is(302)
		u.me().Has("quotas.links.used=1", "quotas.links.limit=10", "quotas.notes.used=1", "quotas.notes.limit=-1")
		m.Guest.Get("/api/billing/catalog").Has("ledgerCollection=token_transactions", "products.#=2")
	}
}

func TestMigrationsFromBeforeAndAfterTheMoveRebuildTheApp(t *testing.T) {
	m := newMachine(t, binary).install(stockApp{files: withMigrations(
		map[string]string{"pb_hooks/main.pb.js": `onRecordAfterCreateSuccess((e) => { $app.save(new Record($app.findCollectionByNameOrId("profiles"), {user: e.record.id})); e.next(); }, "users")`},
		`make("profiles", "", owner); user("users", "early")`,
		`extend({id: "text123", name: "subscription_status", type: "text"}, {name: "token_balance", type: "number", required: true}, {name: "current_period_end", type: "date", required: true})`,
		`const seeded = new Record(app.findCollectionByNameOrId("users"), {email: "ada@example.com", password: "`+Password+`", token_balance: 7, current_period_end: "2099-01-01", subscription_tier: "pro"});
		app.save(seeded)`,
		`add("billing_meters", {name: "calls", kind: "reported"})`,
		`make("last", "")`)})
	server := m.start("serve")
	m.signIn("users", "ada@example.com", Password).me().Has("plan=pro", "tokens=7", "quotas.calls.limit=-1")
	m.Guest.Get(Records("profiles")).Has("totalItems=2")
	m.signUp("new").me().Has("plan=free")
	server.stop()

	down := m.command("migrate", "down", "1")
	down.Stdin = strings.NewReader("y\n")
	out, err := down.CombinedOutput()
	must(t, err)
	Contains(t, "migrate down", string(out), "1900000004_step.js")
}
