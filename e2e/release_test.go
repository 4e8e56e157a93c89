package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// release is the commit of the first released format.
const release = "2f5300c"

var unpackRelease = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(filepath.Dir(binary), "release")
	unpack := exec.Command("sh", "-c", `git -C .. archive -o "$1.tar" "$2" && mkdir "$1" && tar -xf "$1.tar" -C "$1"`, "sh", dir, release)
	return dir, unpack.Run()
})

// releaseSource is the release's own code, from git's history.
func releaseSource(t *testing.T) string {
	if exec.Command("git", "cat-file", "-e", release).Run() != nil {
		t.Skip("this checkout lacks the commit " + release)
	}
	dir, err := unpackRelease()
	must(t, err)
	return dir
}

func (m *machine) upgrade() {
	must(m.t, os.Remove(m.path("app")))
	must(m.t, os.Link(binary, m.path("app")))
}

func mainStory(t *testing.T, box *sandbox.Sandbox, u *account) {
	t.Helper()
	for range 10 {
		u.link().OK()
	}
	u.link().Refused(402, "quota.quota_exceeded")
	u.buy(t, box, "pro-monthly")
	u.me().Has("status=pro", "plan=pro", "tokens=100")
	u.Get("/api/collections/users/records/"+u.ID).Has("subscription_status=pro", "links_created_this_month=10")
	u.link().OK()
}

func TestTheMainStoryOnANewDataFolder(t *testing.T) {
	m := newMachine(t, binary)
	box := m.sell()
	m.write(".env.local", "STRIPE_PRICE_MONTHLY=price_pro_monthly")
	m.write("pb_migrations/1900000000_tokens.js", `migrate((app) => {
		const pro = app.findFirstRecordByData("billing_products", "slug", "pro")
		pro.set("tokens", 100)
		app.save(pro)
	})`)
	m.start("serve")
	mainStory(t, box, m.signUp("new"))
}

// releasedShop is a business that the release's binary has run.
type releasedShop struct {
	*machine
	box                                     *sandbox.Sandbox
	admin                                   *account
	owner, member, digistore, payPlus, full *account
	deleted                                 *account
}

func runRelease(t *testing.T) (*releasedShop, *server) {
	s := &releasedShop{machine: newMachine(t, buildIn(t, releaseSource(t)))}
	// The demo leaves a catalog and a superuser.
	s.start("demo", "--dir", "pb_data").stop()
	s.box = s.sell()
	s.write("pb_hooks/mail.pb.js", `onMailerSend((e) => console.log(e.message.text))`)
	running := s.start("serve")
	s.admin = s.signIn("_superusers", AdminEmail, "demo-password")

	s.owner, s.member, s.digistore, s.payPlus = s.signUp("owner"), s.signUp("member"), s.signUp("digistore"), s.signUp("payplus")
	s.owner.buy(t, s.box, "pro-monthly")
	s.owner.buy(t, s.box, "tokens-500")
	s.digistore.buy(t, s.box, "premium-digistore")
	s.payPlus.buy(t, s.box, "pro-payplus")

	s.owner.Post("/api/billing/team", Body{"name": "Company"}).OK()
	s.owner.Post("/api/billing/team/invitations", Body{"email": s.member.Email}).OK()
	invitation := regexp.MustCompile(`invitation=(\w+)`)
	Eventually(t, "the invitation", func() bool { return invitation.MatchString(running.printed()) })
	s.admin.Patch("/api/collections/users/records/"+s.member.ID, Body{"verified": true}).OK()
	s.member.Post("/api/billing/team/accept", Body{"token": invitation.FindStringSubmatch(running.printed())[1]}).OK()
	s.member.Post("/api/billing/tokens/spend", Body{"amount": 40, "key": "job"}).OK()
	s.member.link().OK()

	s.full = s.signUp("full")
	Equal(t, "links", AtOnce(11, func(int) *Reply { return s.full.link() }), map[int]int{200: 10, 402: 1})
	s.admin.Patch("/api/collections/users/records/"+s.full.ID, Body{"token_balance": 3}).OK()

	s.signUp("migrated").link().OK()
	s.deleted = s.signUp("deleted")
	s.deleted.buy(t, s.box, "pro-monthly")
	Eventually(t, "an empty inbox", func() bool {
		return s.box.Flush() == 0 && s.admin.Get("/api/collections/billing_events/records?filter=status!='done'").Value("totalItems") == "0"
	})
	s.box.SetFaults(sandbox.Faults{Status: 500, Path: "/v1/subscriptions/"})
	s.deleted.Delete("/api/collections/users/records/" + s.deleted.ID).Is(204)
	Eventually(t, "the cancellation to fail", func() bool {
		return strings.Contains(s.admin.Get("/api/billing/admin/overview").Text, "task.terminate")
	})
	return s, running
}

// everything is what the customers and the admin can see, by the address that shows it.
func (s *releasedShop) everything() map[string]Body {
	seen := map[string]Body{}
	for _, u := range []*account{s.owner, s.member, s.digistore, s.payPlus, s.full} {
		for _, path := range []string{"/api/billing/me", "/api/billing/team", "/api/billing/usage", "/api/collections/users/records",
			"/api/collections/billing_payments/records", "/api/collections/token_transactions/records", "/api/collections/links/records"} {
			seen[u.Email+" "+path] = u.Get(path).OK().Body()
		}
		seen[u.Email+" as the admin sees them"] = s.admin.Get("/api/billing/admin/customers/" + u.ID).OK().Body()
	}
	return seen
}

// stillHas lets a reply gain fields, but not lose or change one.
func stillHas(t *testing.T, where string, now, before any) {
	t.Helper()
	switch before := before.(type) {
	case Body:
		fields, _ := now.(Body)
		for name, value := range before {
			switch name {
			// The snapshot is opaque, and covers any further field. The explanation is prose for people.
			case "billing_snapshot", "explanation":
			case "timeline":
				stillTells(t, where, fields, value.([]any))
			default:
				stillHas(t, where+"."+name, fields[name], value)
			}
		}
	case []any:
		items, _ := now.([]any)
		Equal(t, where+" has as many items", len(items), len(before))
		for i := range before {
			stillHas(t, where, items[i], before[i])
		}
	default:
		Equal(t, where, now, before)
	}
}

// stillTells lets a line of a timeline be reworded, or move to the raw events, but not go.
func stillTells(t *testing.T, where string, now Body, before []any) {
	t.Helper()
	moments := map[string]int{}
	for _, line := range now["timeline"].([]any) {
		moments[fmt.Sprint(line.(Body)["kind"], line.(Body)["at"])]++
	}
	for _, event := range now["events"].([]any) {
		moments[fmt.Sprint("event", event.(Body)["at"])]++
	}
	for _, line := range before {
		moment := fmt.Sprint(line.(Body)["kind"], line.(Body)["at"])
		moments[moment]--
		if moments[moment] < 0 {
			t.Errorf("%s: %v is gone from %v", where, line, now["timeline"])
		}
	}
}

func TestAReleasesDataOpensWholeAndGoesOnRenewing(t *testing.T) {
	s, running := runRelease(t)
	before := s.everything()
	running.stop()

	s.upgrade()
	s.write("pb_migrations/1700000000_older_than_billing.js", `migrate((app) => {
		const user = app.findAuthRecordByEmail("users", "migrated@example.com")
		user.set("token_balance+", 1)
		app.save(user)
	})`)
	running = s.start("serve")
	for where, now := range s.everything() {
		stillHas(t, where, now, before[where])
	}
	Contains(t, "the waiting cancellation", s.admin.Get("/api/billing/admin/overview").Text, "task.terminate")
	s.full.link().Is(402)
	s.signIn("users", "migrated@example.com", Password).me().Has("tokens=1", "quotas.links.used=1")
	s.member.Post("/api/billing/tokens/spend", Body{"amount": 40, "key": "job"}).OK().Has("balance=560")
	mainStory(t, s.box, s.signUp("new"))
	running.stop()

	// The binary keeps real time, so the next month passes in this process.
	s.box.SetFaults(sandbox.Faults{})
	w := Reopen(t, s.path("pb_data"), s.box)
	w.Pass(Day)
	w.Pass(32 * Day)
	me := func(a *account) *Reply {
		u := &User{World: w, ID: a.ID, Email: a.Email}
		u.SignIn()
		return u.Me()
	}
	me(s.owner).Has("plan=pro", "tokens=660")
	me(s.member).Has("plan=pro", "member=true", "tokens=660")
	me(s.digistore).Has("plan=premium", "tokens=100")
	me(s.payPlus).Has("plan=pro", "tokens=200")
	me(s.full).Has("quotas.links.used=0", "tokens=3")
	Equal(t, "the deleted user's charges", len(s.box.Charges(s.deleted.Email)), 1)
	w.Healthy()
}

func TestTheReleasesExamplesStillWork(t *testing.T) {
	source := releaseSource(t)
	notesStory(t, filepath.Join(source, "examples/notes/main.go"))

	m, _ := newShop(t)
	example, err := os.ReadFile(filepath.Join(source, "examples/pb_hooks/billing.pb.js"))
	must(t, err)
	m.write("pb_hooks/billing.pb.js", string(example))
	m.start("serve")
	u := m.signUp("user")
	u.Post("/api/described-links", Body{"url": "example.com"}).Refused(402, "tokens.insufficient_tokens")
	m.admin().Post("/api/billing/tokens/credit", Body{"user": u.ID, "amount": 2, "key": "welcome"}).OK()
	u.Post("/api/described-links", Body{"url": "example.com"}).OK().Has("canExport=false")
	u.me().Has("tokens=1", "quotas.links.used=1")
}

// The sandbox's state file is data too, and the schedule in it was written by the release's adapter.
func TestTheReleasesDemoGoesOn(t *testing.T) {
	m := newMachine(t, buildIn(t, releaseSource(t)))
	demo := m.start("demo")
	u := m.signIn("users", "user@example.com", "demo-password")
	page := u.Post("/api/billing/checkout", Body{"price": "pro-monthly"}).OK().Value("url")
	m.Guest.Do("POST", page, "promotion_code=HALF", "Content-Type", "application/x-www-form-urlencoded").Is(303)
	Eventually(t, "the plan", func() bool { return u.me().Value("plan") == "pro" })
	u.Post("/api/billing/subscriptions/"+u.me().Value("subscriptions.0.id")+"/change", Body{"price": "basic-monthly"}).OK()
	demo.stop()

	m.upgrade()
	m.start("demo")
	m.Guest.Post("/api/demo/advance", Body{"months": 1, "hours": 2}).OK()
	u.me().Has("plan=basic", "tokens=100", "subscriptions.#=1", "subscriptions.0.amount=249")
	u.Get("/api/collections/billing_payments/records?sort=paid_at").Has("items.#=2", "items.0.amount=499", "items.1.amount=249")
	u.Post("/api/billing/subscriptions/"+u.me().Value("subscriptions.0.id")+"/change", Body{"price": "pro-monthly"}).OK()
	m.Guest.Post("/api/demo/advance", nil).OK()
	u.me().Has("plan=pro", "tokens=200")
}
