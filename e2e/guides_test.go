package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// guide is a walk-through of the manual, whose commands, files and tables the tests take from its text.
type guide string

func readGuide(t *testing.T, name string) guide {
	text, err := os.ReadFile("../docs/" + name)
	must(t, err)
	return guide(text)
}

func (g guide) step(number int) guide {
	_, rest, _ := strings.Cut(string(g), fmt.Sprintf("\n## %d. ", number))
	text, _, _ := strings.Cut(rest, "\n## ")
	return guide(text)
}

func (g guide) blocks(language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(g), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// rows are those of a step's table, by the names of its columns.
func (g guide) rows() (rows []Body) {
	var cells [][]string
	for _, line := range regexp.MustCompile(`(?m)^\| .*`).FindAllString(strings.ReplaceAll(string(g), "`", ""), -1) {
		cells = append(cells, strings.Split(line, "|"))
	}
	for _, values := range cells[1:] {
		row := Body{}
		for i, name := range cells[0] {
			row[strings.TrimSpace(name)] = strings.TrimSpace(values[i])
		}
		rows = append(rows, row)
	}
	return rows
}

// follow runs a step's commands, and returns their output and the server that one of them has started.
func (m *machine) follow(step guide, wantCode int) (output string, started *server) {
	m.t.Helper()
	for line := range strings.Lines(strings.Join(step.blocks("sh"), "")) {
		words := strings.Fields(line)
		Equal(m.t, "the program", words[0], "./pockettill")
		if words[1] == "serve" || words[1] == "demo" {
			started = m.start(words[1:]...)
		} else {
			output += m.run(wantCode, words[1:]...)
		}
	}
	return output, started
}

// connectStripe follows a step that writes .env, runs the set-up, and adds the secret that it prints.
func (m *machine) connectStripe(step guide, box *sandbox.Sandbox) {
	key := box.Env()["STRIPE_SECRET_KEY"]
	fill := strings.NewReplacer("https://shop.example.com", m.Guest.URL, "sk_test_...", key, "sk_live_...", key, "price_...", "price_pro_monthly")
	settings := fill.Replace(step.blocks("ini")[0]) + "STRIPE_API_URL=" + box.URL() + "\n"
	m.write(".env", settings)
	out, _ := m.follow(step, 0)
	m.write(".env", settings+regexp.MustCompile(`STRIPE_WEBHOOK_SECRET=.*`).FindString(out))
}

func TestTheGuideFromTheDemoToAFirstSale(t *testing.T) {
	g, m := readGuide(t, "first-sale.md"), newMachine(t, binary)
	_, demo := m.follow(g.step(1), 0)
	login := regexp.MustCompile("sign in as `(.*?)` with the password `(.*?)`").FindStringSubmatch(string(g))
	visitor := m.signIn("users", login[1], login[2])
	Equal(t, "eleven links", AtOnce(11, func(int) *Reply { return visitor.link() }), map[int]int{200: 10, 402: 1})
	Contains(t, "the demo's page", m.Guest.Get(visitor.Post("/api/billing/checkout", Body{"price": "pro-monthly"}).OK().Value("url")).OK().Text, "Pay")
	demo.stop()

	box := m.startSandbox()
	m.connectStripe(g.step(2), box)
	out, _ := m.follow(g.step(3), 0)
	Contains(t, "doctor", out, "ok      price pro-monthly: 9.99 EUR")

	m.signIn("_superusers", AdminEmail, "a-long-password").Post("/api/collections", Body{"name": "reports", "type": "base", "createRule": g.step(4).blocks("js")[0]}).OK()
	buyer := m.signUp("buyer")
	buyer.Post(Records("reports"), Body{}).Is(400)
	m.Guest.Post(Records("reports"), Body{}).Is(400)
	buyer.buy(t, box, "pro-monthly")
	buyer.Post(Records("reports"), Body{}).OK()
	Equal(t, "the README's rule", readGuide(t, "../README.md").blocks("js")[0], g.step(4).blocks("js")[0])
}

func TestTheGuideToLimitsWithNoGo(t *testing.T) {
	g, m := readGuide(t, "limit-your-app.md"), newMachine(t, binary)
	schema, err := os.ReadFile("../examples/notes-js/pb_migrations/1800000001_notes.js")
	must(t, err)
	m.write("pb_migrations/1800000001_notes.js", string(schema))
	m.write("pb_hooks/summary.pb.js", g.step(4).blocks("js")[0])
	m.run(0, "superuser", "create", AdminEmail, Password)
	m.start("serve")
	admin, u := m.admin(), m.signUp("user")
	for _, row := range g.step(1).rows() {
		admin.Patch(fmt.Sprint("/api/collections/", row["Collection"]), Body{"createRule": row["Create rule"], "updateRule": row["Update rule"]}).OK()
	}
	for _, meter := range g.step(2).rows() {
		admin.Post(Records("billing_meters"), meter).OK()
	}
	for i, plan := range []string{"free", "pro"} {
		id := admin.Get(Records("billing_products") + "?filter=slug='" + plan + "'").Value("items.0.id")
		admin.Patch(Records("billing_products")+"/"+id, Body{"quotas": json.RawMessage(g.step(3).blocks("json")[i])}).OK()
	}

	project := func(int) *Reply { return u.Post(Records("projects"), Body{"user": u.ID}) }
	Equal(t, "three projects", AtOnce(3, project), map[int]int{200: 3})
	Contains(t, "the answer to a fourth", project(0).Is(402).Value("message"), regexp.MustCompile(`says "(.*?)"`).FindStringSubmatch(string(g))[1])
	in := Body{"project": u.Get(Records("projects")).Value("items.0.id"), "text": "Short. Long."}
	u.Upload("POST", Records("notes"), in, "files", 1_000_001).Is(402)
	summary := "/api/notes/" + u.Upload("POST", Records("notes"), in, "files", 1_000_000).OK().Value("id") + "/summary"
	Equal(t, "calls", AtOnce(6, func(int) *Reply { return u.Post(summary, nil) }), map[int]int{200: 5, 402: 1})
	m.run(0, "billing", "grant", u.Email, "pro")
	project(0).OK()
	u.Post(summary, nil).OK().Has("summary=Short")
}

func TestTheGuideToMovingIn(t *testing.T) {
	app := stockApp{files: withMigrations(map[string]string{}, `
		extend({name: "subscription_status", type: "text"}, {name: "subscription_end", type: "date"}, {name: "stripe_customer_id", type: "text"});
		user("users", "ada", {subscription_status: "active"});
		for (const [status, count, paidUp] of [["active", 211, 0], ["canceled", 31, 12], ["team", 9, 0]]) {
			for (let i = 0; i < count; i++) {
				app.db().newQuery("INSERT INTO users (email, tokenKey, subscription_status, subscription_end) VALUES ({:email}, {:email}, {:status}, {:end})")
					.bind({email: status + i + "@example.com", status, end: i < paidUp ? "2099-01-01 00:00:00.000Z" : ""}).execute();
			}
		}`)}
	original := stockMachine(t).install(app)
	original.run(0, "migrate", "up")
	g, m := readGuide(t, "moving-in.md"), newMachine(t, binary).install(app).takeDataOf(original)
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }

	report, _ := m.follow(g.step(1), 1)
	for line := range strings.Lines(g.step(1).blocks("text")[0]) {
		Contains(t, "the report", squeeze(report), squeeze(line))
	}
	report, _ = m.follow(g.step(2), 0)
	Contains(t, "the second report", report, "Clashes: 0")
	_, server := m.follow(g.step(3), 0)
	user := m.signIn("users", "ada@example.com", Password)
	user.me().Has("plan=pro", "subscriptions.0.provider=manual")
	server.stop()

	box := m.startSandbox()
	Stock(box)
	box.SetFaults(sandbox.Faults{Drop: true})
	staff := StaffAt(t, box)
	staff.Act("subscriptions", "items[0][price]=price_pro_monthly", "customer="+staff.Act("customers", "email="+user.Email, "metadata[user_id]="+user.ID))
	m.connectStripe(g.step(4), box)
	m.follow(g.step(5), 0)
	user.me().Has("plan=pro", "subscriptions.0.provider=stripe")
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	pages, err := filepath.Glob("../docs/*.md")
	must(t, err)
	link, heading, punctuation := regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\w -]`)
	for _, page := range append(pages, "../README.md", "../CONTRIBUTING.md") {
		text, err := os.ReadFile(page)
		must(t, err)
		for _, match := range link.FindAllStringSubmatch(string(text), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			_, err := os.Stat(target)
			found := err == nil && match[2] == ""
			there, _ := os.ReadFile(target)
			for _, title := range heading.FindAllStringSubmatch(string(there), -1) {
				found = found || strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-") == match[2]
			}
			if !found {
				t.Errorf("%s links to %s#%s", page, match[1], match[2])
			}
		}
	}
}
