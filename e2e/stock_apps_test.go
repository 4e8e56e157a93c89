package e2e

import (
	"fmt"
	"maps"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// stockApp is an app that was written for stock PocketBase.
type stockApp struct {
	files map[string]string
	// adopt are the flags that it moves in with. Without them, serve adopts it.
	adopt, flags []string
	env, users   string
	// requests are "METHOD path body", and are sent as a guest and as the user ada.
	requests []string
}

// migration is dated after billing's, as every new one is.
func migration(number int, name, code string) (file, text string) {
	return fmt.Sprintf("pb_migrations/%d_%s.js", 1900000000+number, name), `migrate((app) => {
		const add = (collection, values) => app.save(new Record(app.findCollectionByNameOrId(collection), values));
		const user = (collection, name, values) => add(collection, {id: name.padEnd(15, "0"), email: name + "@example.com", password: "` + Password + `", ...values});
		const make = (name, rule, ...fields) => app.save(new Collection({name, type: "base", fields, listRule: rule, viewRule: rule, createRule: rule, updateRule: rule}));
		const extend = (...fields) => {
			const users = app.findCollectionByNameOrId("users");
			fields.forEach((field) => users.fields.add(new Field(field)));
			app.save(users);
		};
		const text = (name) => ({name, type: "text"}), owner = {name: "user", type: "relation", collectionId: "_pb_users_auth_"};
		` + code + `})`
}

func withMigrations(files map[string]string, steps ...string) map[string]string {
	for i, code := range steps {
		name, text := migration(i, "step", code)
		files[name] = text
	}
	return files
}

const ada = "ada000000000000"

var site = map[string]string{"pb_public/index.html": "home", "pb_public/docs/index.html": "docs", "pb_public/api/v1.json": "{}", "pb_public/about.html": "about", "pb_public/404.html": "lost",
	"pb_public/checkout/success.html": "thanks", "pb_public/docs.html": "other"}

var siteRequests = []string{"GET /", "GET /index.html", "GET /docs", "GET /docs/", "GET /docs/index.html", "GET /api/v1.json", "GET /api/nothing", "GET /about", "GET /about.html/",
	"GET /pricing", "GET /login", "GET /checkout/success", "GET /deep/link", "HEAD /about.html", "POST /about.html"}

var stockApps = map[string]stockApp{
	"a site": {files: withMigrations(maps.Clone(site), `user("users", "ada")`), requests: siteRequests},

	"a site without the fallback": {files: withMigrations(maps.Clone(site), `user("users", "ada")`), flags: []string{"--indexFallback=false"}, requests: siteRequests},

	"bookmarks and logs of its own": {
		files: withMigrations(map[string]string{}, `user("users", "ada")`,
			`make("links", "user = @request.auth.id", owner, text("url"), text("slug")); make("usage_logs", "", text("action"))`,
			`make("token_transactions", "", owner, {name: "amount", type: "number"})`),
		requests: []string{`POST /api/collections/links/records {"id":"bookmark0000001","user":"` + ada + `","url":"javascript:print()","slug":"Login"}`,
			`POST /api/collections/links/records {"id":"bookmark0000002","user":"` + ada + `","url":"example.com"}`, "GET /api/collections/links/records",
			`POST /api/collections/token_transactions/records {"id":"movement0000001","amount":0.5}`, "GET /api/collections/token_transactions/records", "GET /api/collections/usage_logs/records"},
	},

	"billing of its own": {
		files: withMigrations(map[string]string{"pb_hooks/billing.pb.js": `
			routerAdd("POST", "/api/stripe/webhook", (e) => e.json(200, {received: true}));
			routerAdd("POST", "/api/billing/checkout", (e) => e.json(200, {url: "/pay/" + e.auth.id}), $apis.requireAuth());
			routerAdd("GET", "/api/billing/{thing}/latest", (e) => e.string(200, e.request.pathValue("thing")));
			onRecordCreate((e) => { e.record.set("subscription_status", "trial"); e.record.set("name", "New"); e.next(); }, "users");`},
			`extend(text("subscription_status"), {name: "subscription_end", type: "date"}, text("stripe_customer_id"))`,
			`user("users", "ada"); user("users", "bob"); user("users", "cyd"); user("users", "dan");
			app.db().newQuery("UPDATE users SET subscription_status = CASE substr(id, 1, 1) WHEN 'a' THEN 'canceled' WHEN 'b' THEN 'team' WHEN 'c' THEN 'lapsed' ELSE 'trial' END," +
				" subscription_end = CASE substr(id, 1, 1) WHEN 'a' THEN '2099-01-01 00:00:00.000Z' WHEN 'd' THEN '2025-01-15 00:00:00.000Z' ELSE '' END").execute()`,
			`make("orgs", "", text("subscription_status")); add("orgs", {id: "org000000000001", subscription_status: "active"});
			make("reports", 'org.subscription_status = "active"', {name: "org", type: "relation", collectionId: app.findCollectionByNameOrId("orgs").id});
			add("reports", {id: "report000000001", org: "org000000000001"})`),
		adopt: []string{"--status", "team=team,lapsed=cancelled", "--paid-until", "subscription_end"},
		requests: []string{"POST /api/stripe/webhook {}", "POST /api/billing/checkout {}", "GET /api/billing/checkout/latest", "GET /api/collections/reports/records",
			`POST /api/collections/users/records {"id":"new000000000000","email":"new@example.com","password":"a-password","passwordConfirm":"a-password"}`,
			`PATCH /api/collections/users/records/` + ada + ` {"name":"Ada"}`},
	},

	"members": {
		files: withMigrations(map[string]string{}, `app.delete(app.findCollectionByNameOrId("users"));
			app.save(new Collection({name: "members", type: "auth", viewRule: "id = @request.auth.id", updateRule: "id = @request.auth.id", fields: [text("nick")]}))`, `user("members", "ada")`),
		env: "BILLING_USERS_COLLECTION=members", users: "members",
		requests: []string{"GET /api/collections/members/records/" + ada, `PATCH /api/collections/members/records/` + ada + ` {"nick":"A"}`, "GET /api/collections/users/records"},
	},
}
