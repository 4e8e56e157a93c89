package hooks_test

import (
	"bufio"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// Each row gives the result for a guest, another user, a team member, the owner and a superuser, in that order.

var routeAccess = []struct{ route, body, want string }{
	{"GET /api/billing/catalog", "", "200 200 200 200 200"},
	{"GET /api/billing/me", "", "401 200 200 200 403"},
	{"GET /api/billing/usage", "", "401 200 200 200 403"},
	{"POST /api/billing/usage", `{"user":"OWNER","meter":"calls","amount":1,"key":"k"}`, "401 403 403 200 200"},
	{"GET /api/billing/return-url", "", "401 400 400 400 403"},
	{"GET /api/billing/checkout/{id}", "", "404 404 404 200 404"},
	{"POST /api/billing/checkout", `{"price":"tokens-100"}`, "401 200 403 200 403"},
	{"POST /api/stripe/checkout", `{"plan":"tokens-100"}`, "200 200 403 200 200"},
	{"POST /api/billing/stripe/claim-session", `{"sessionId":"CHECKOUT"}`, "401 409 409 200 403"},
	{"POST /api/plugins/{slug}/subscribe", "", "401 200 403 409 403"},
	{"POST /api/plugins/{slug}/cancel", "", "401 404 403 200 403"},
	{"POST /api/billing/portal", `{"subscription":"SUBSCRIPTION"}`, "401 404 403 200 403"},
	{"POST /api/billing/subscriptions/{id}/change", `{"price":"pro-yearly","preview":true}`, "401 404 403 200 403"},
	{"POST /api/billing/subscriptions/{id}/cancel", "", "401 404 403 200 403"},
	{"POST /api/billing/subscriptions/{id}/resume", "", "401 404 403 200 403"},
	{"POST /api/billing/tokens/spend", `{"user":"OWNER","amount":1,"key":"k"}`, "401 403 403 200 200"},
	{"POST /api/billing/tokens/credit", `{"user":"OWNER","amount":1,"key":"k"}`, "401 403 403 403 200"},
	{"POST /api/billing/tokens/hold", `{"user":"OWNER","amount":1,"key":"job"}`, "401 403 403 403 200"},
	{"POST /api/billing/tokens/settle", `{"user":"OWNER","amount":1,"key":"job"}`, "401 403 403 403 200"},
	{"POST /api/billing/tokens/release", `{"user":"OWNER","key":"job"}`, "401 403 403 403 200"},
	{"POST /api/billing/language", `{"language":"de"}`, "401 200 200 200 403"},
	{"POST /api/billing/switch", `{"price":"premium-digistore"}`, "401 200 403 200 403"},
	{"DELETE /api/billing/switch", "", "401 200 200 200 403"},
	{"POST /api/billing/team/invitation", `{"token":"guess"}`, "404 404 404 404 404"},
	{"GET /api/billing/team", "", "401 200 200 200 403"},
	{"POST /api/billing/team/invitations", `{"email":"new@example.com"}`, "401 409 403 200 403"},
	{"POST /api/billing/team", `{"name":"Name"}`, "401 200 403 200 403"},
	{"DELETE /api/billing/team/invitations/{id}", "", "401 404 403 200 403"},
	{"POST /api/billing/team/accept", `{"token":"guess"}`, "401 404 404 404 403"},
	{"GET /api/billing/admin/setup", "", "401 403 403 403 200"},
	{"GET /api/billing/admin/catalog", "", "401 403 403 403 200"},
	{"POST /api/billing/admin/prices", `{"slug":"new","product":"pro","provider":"payplus","amount":1,"currency":"ILS","interval":"year"}`, "401 403 403 403 200"},
	{"GET /api/billing/admin/customers", "", "401 403 403 403 200"},
	{"POST /api/billing/admin/customers/{user}/grant", `{"product":"pro","preview":true}`, "401 403 403 403 200"},
	{"POST /api/billing/admin/customers/{user}/tokens", `{"amount":1,"preview":true}`, "401 403 403 403 200"},
	{"POST /api/billing/admin/customers/{user}/freeze", `{"frozen":true,"preview":true}`, "401 403 403 403 200"},
	{"POST /api/billing/admin/customers/{user}/cancel", `{"subscription":"SUBSCRIPTION","now":true,"preview":true}`, "401 403 403 403 200"},
	{"POST /api/billing/admin/customers/{user}/refund", `{"payment":"unknown","preview":true}`, "401 403 403 403 404"},
	{"POST /api/billing/admin/customers/{user}/sync", `{"preview":true}`, "401 403 403 403 200"},
	{"GET /api/billing/admin/overview", "", "401 403 403 403 200"},
	{"GET /api/billing/admin/customers/{user}", "", "401 403 403 403 200"},
	{"POST /api/billing/admin/customers/{user}/link", `{"provider":"stripe","reference":"cus_unknown"}`, "401 403 403 403 404"},
	{"POST /api/billing/admin/purchases/{id}/assign", `{"user":"OWNER"}`, "401 403 403 403 204"},
	{"POST /api/billing/admin/events/{id}/replay", "", "401 403 403 403 200"},
	{"POST /api/billing/admin/events/{id}/dismiss", "", "401 403 403 403 204"},
	{"POST /api/stripe/webhook", "{}", "400 400 400 400 400"},
	{"POST /api/billing/stripe/webhook", "{}", "400 400 400 400 400"},
	{"POST /api/digistore24/webhook", "{}", "401 401 401 401 401"},
	{"GET /api/digistore24/webhook", "", "200 200 200 200 200"},
	{"POST /api/polar/webhook", "{}", "401 401 401 401 401"},
	{"POST /api/payplus/webhook", "{}", "401 401 401 401 401"},
	{"POST /api/plugins/billing/webhook", "{}", "401 401 401 401 401"},
	{"GET /api/plugins/billing/callback", "", "303 303 303 303 303"},
	{"POST /api/plugins/billing/callback", "", "303 303 303 303 303"},
	{"GET /api/links/{id}/qr", "", "401 404 404 200 200"},
	{"GET /api/links/{id}/clicks", "", "401 404 404 200 200"},
	{"GET /api/links/export", "", "401 402 200 200 403"},
	{"DELETE /api/billing/team/members/{id}", "", "401 404 200 404 403"},
	{"GET /{path...}", "", "200 200 200 200 200"},
	{"GET /_billing/{path...}", "", "200 200 200 200 200"},
}

// collectionAccess says who reads and who writes one of the owner's rows. Nobody writes what only billing keeps.
var collectionAccess = map[string]struct{ row, read, write string }{
	"users":                 {"id = ?", "---yy", "---yy"},
	"links":                 {"user = ?", "---yy", "---yy"},
	"usage_logs":            {"user = ?", "---yy", "----y"},
	"token_transactions":    {"user = ?", "---yy", "-----"},
	"billing_subscriptions": {"user = ?", "---yy", "-----"},
	"billing_payments":      {"user = ?", "---yy", "-----"},
	"billing_customers":     {"user = ?", "----y", "-----"},
	"billing_checkouts":     {"user = ?", "----y", "-----"},
	"billing_events":        {"status = 'done' AND ? != ''", "----y", "----y"},
	"billing_teams":         {"owner = ?", "----y", "----y"},
	"billing_members":       {"owner = ?", "----y", "-----"},
	"billing_invitations":   {"owner = ?", "----y", "----y"},
	"billing_meters":        {"name = 'calls' AND ? != ''", "----y", "----y"},
	"billing_limits":        {"user = ?", "----y", "----y"},
	"billing_site":          {"? != ''", "----y", "----y"},
	"billing_translations":  {"? != ''", "----y", "----y"},
	"billing_mails":         {"? != ''", "----y", "----y"},
	"billing_link_blocks":   {"? != ''", "----y", "----y"},
	"billing_products":      {"slug = 'pro' AND ? != ''", "yyyyy", "----y"},
	"billing_prices":        {"slug = 'pro-monthly' AND ? != ''", "yyyyy", "----y"},
}

func cast(t *testing.T) (w *World, owner, member *User, callers []*Client) {
	w, owner, members := company(t, "member")
	owner.Buy("csv-export-monthly")
	owner.Links(1)
	create(w.Admin, "billing_mails", Body{"kind": "change", "off": true})
	create(w.Admin, "billing_link_blocks", Body{"host": "blocked.example"})
	create(w.Admin, "billing_limits", Body{"user": owner.ID, "meter": AddMeter(w.Admin, Body{"name": "calls", "kind": "reported"}, 5), "quota": 9})
	return w, owner, members[0], []*Client{w.Guest, w.SignUp("other").Client, members[0].Client, owner.Client, w.Admin}
}

// routesOf reads a router's private tree, so that no route can be added without a row.
func routesOf(group reflect.Value, prefix string) (routes []string) {
	prefix += group.FieldByName("Prefix").String()
	children := group.FieldByName("children")
	for i := range children.Len() {
		if child := children.Index(i).Elem().Elem(); child.FieldByName("children").IsValid() {
			routes = append(routes, routesOf(child, prefix)...)
		} else if route := child.FieldByName("Method").String() + " " + prefix + child.FieldByName("Path").String(); route != " /" {
			routes = append(routes, route)
		}
	}
	return routes
}

func TestEveryRouteAsEveryCaller(t *testing.T) {
	w, owner, member, callers := cast(t)
	var routes []string
	site("index.html")(w)
	w.Attach = func(app core.App, _ *billing.Service) {
		app.OnServe().BindFunc(func(e *core.ServeEvent) error {
			err := e.Next()
			routes = routesOf(reflect.ValueOf(e.Router.RouterGroup).Elem(), "")
			return err
		})
	}
	w.Restart()
	stock, err := apis.NewRouter(core.NewBaseApp(core.BaseAppConfig{}))
	w.Must(err)
	routes = slices.DeleteFunc(routes, func(route string) bool {
		return strings.HasPrefix(route, "GET /_/") || slices.Contains(routesOf(reflect.ValueOf(stock.RouterGroup).Elem(), ""), route)
	})

	checkout := w.SQL("SELECT id FROM billing_checkouts WHERE provider = 'stripe'")
	subscription := w.SQL("SELECT id FROM billing_subscriptions WHERE provider = 'stripe'")
	fill := strings.NewReplacer("checkout/{id}", "checkout/"+checkout, "CHECKOUT", checkout, "subscriptions/{id}", "subscriptions/"+subscription,
		"SUBSCRIPTION", subscription, "{slug}", "csv-export", "OWNER", owner.ID, "{user}", owner.ID, "members/{id}", "members/"+member.ID, "{path...}", "",
		"invitations/{id}", "invitations/"+w.SQL("SELECT id FROM billing_invitations"), "links/{id}", "links/"+w.SQL("SELECT id FROM links"),
		"purchases/{id}", "purchases/"+w.SQL("SELECT id FROM billing_customers"), "events/{id}", "events/"+w.SQL("SELECT id FROM billing_events"))
	var tested []string
	for _, row := range routeAccess {
		method, path, _ := strings.Cut(fill.Replace(row.route), " ")
		var got []string
		for _, caller := range callers {
			got = append(got, fmt.Sprint(caller.Do(method, path, fill.Replace(row.body)).Status))
		}
		if reserved := strings.Replace(row.route, " /api/", " /api/pockettill/", 1); reserved != row.route {
			tested = append(tested, reserved)
			asGuest := w.Guest.Do(method, strings.Replace(path, "/api/", "/api/pockettill/", 1), fill.Replace(row.body)).Status
			Equal(t, reserved, asGuest, row.want[:3])
		}
		tested = append(tested, row.route)
		if strings.Join(got, " ") != row.want {
			t.Errorf("%s: got %v, want %s", row.route, got, row.want)
		}
	}
	Equal(t, "the routes that have a row", slices.Sorted(slices.Values(tested)), slices.Sorted(slices.Values(routes)))
}

func each(callers []*Client, allowed func(*Client) bool) (result string) {
	for _, caller := range callers {
		result += map[bool]string{true: "y", false: "-"}[allowed(caller)]
	}
	return result
}

func TestEveryCollectionAsEveryCaller(t *testing.T) {
	w, owner, _, callers := cast(t)
	collections, err := w.App.FindAllCollections()
	w.Must(err)
	for _, collection := range collections {
		if collection.System {
			continue
		}
		name := collection.Name
		access, listed := collectionAccess[name]
		if !listed {
			t.Fatalf("%s has no row in collectionAccess", name)
		}
		records, id := "/api/collections/"+name+"/records", w.SQL("SELECT id FROM "+name+" WHERE "+access.row, owner.ID)
		Equal(t, name+": view", each(callers, func(c *Client) bool { return c.Get(records+"/"+id).Status == 200 }), access.read)
		Equal(t, name+": list", each(callers, func(c *Client) bool { return strings.Contains(c.Get(records+"?perPage=500").Text, `"id":"`+id) }), access.read)
		Equal(t, name+": update", each(callers, func(c *Client) bool { return c.Patch(records+"/"+id, Body{}).Status == 200 }), access.write)
		Equal(t, name+": batch", each(callers, func(c *Client) bool {
			return c.Post("/api/batch", batch(Body{"method": "PATCH", "url": records + "/" + id, "body": Body{}})).Status == 200
		}), access.write)

		forged := w.Admin.Get(records + "/" + id).Body()
		delete(forged, "id")
		// Whoever may not update a row may neither forge nor delete it.
		var barred []*Client
		for i, caller := range callers {
			if access.write[i] == '-' {
				barred = append(barred, caller)
			}
		}
		Equal(t, name+": create and delete", each(barred, func(c *Client) bool {
			// Removing a member is the one change that an admin may make there.
			removes := name == "billing_members" && c == w.Admin
			return c.Post(records, forged).Status < 300 || !removes && c.Delete(records+"/"+id).Status < 300
		}), strings.Repeat("-", len(barred)))
	}
}

func TestNothingLeaksThroughRelations(t *testing.T) {
	_, owner, _, callers := cast(t)
	for _, back := range []string{"billing_subscriptions_via_product", "billing_payments_via_product", "billing_prices_via_product.billing_checkouts_via_price"} {
		readers := "---yy"
		if strings.Contains(back, "checkouts") {
			readers = "----y"
		}
		Equal(t, "expand "+back, each(callers, func(c *Client) bool {
			return strings.Contains(c.Get("/api/collections/billing_products/records?expand="+back+".user").OK().Text, owner.ID)
		}), readers)
		for _, probe := range []string{".user ?= '" + owner.ID + "'", ".user.subscription_status ?= 'pro'", ".provider ?= 'stripe'"} {
			Equal(t, "filter "+back+probe, each(callers, func(c *Client) bool {
				reply := c.Get("/api/collections/billing_products/records?filter=" + url.QueryEscape(back+probe))
				return reply.Status == 200 && reply.Value("totalItems") != "0"
			}), readers)
		}
	}
	for _, hidden := range []string{"billing_customers_via_user", "billing_invitations_via_owner", "billing_members_via_owner"} {
		owner.Get(owner.Path() + "?expand=" + hidden).OK().Has("expand." + hidden + ".#=0")
		if reply := owner.Get("/api/collections/users/records?filter=" + url.QueryEscape(hidden+".id ?!= ''")); reply.Status == 200 {
			reply.Has("totalItems=0")
		}
	}
}

// listen subscribes to topics, and returns the realtime messages' data lines.
func listen(t *testing.T, c *Client, topics ...string) <-chan string {
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, c.URL+"/api/realtime", nil)
	response, err := c.HTTP.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	lines := make(chan string, 1000)
	go func() {
		defer func() { _ = response.Body.Close() }()
		for scanner := bufio.NewScanner(response.Body); scanner.Scan(); {
			if data, ok := strings.CutPrefix(scanner.Text(), "data:"); ok {
				lines <- data
			}
		}
	}()
	c.Post("/api/realtime", Body{"clientId": JSON(t, <-lines).Value("clientId"), "subscriptions": topics}).Is(204)
	return lines
}

func TestRealtimeAsEveryCaller(t *testing.T) {
	w, owner, member, callers := cast(t)
	var topics []string
	for name := range collectionAccess {
		topics = append(topics, name+"/*")
	}
	streams := map[*Client]<-chan string{}
	for _, caller := range callers {
		streams[caller] = listen(t, caller, topics...)
	}
	owner.Buy("tokens-500")
	owner.Links(1)
	heard := map[*Client]string{}
	await := func(c *Client, part string) {
		for !strings.Contains(heard[c], part) {
			heard[c] += <-streams[c]
		}
	}
	await(owner.Client, `"token_balance":600`)
	await(owner.Client, `"links_created_this_month":2`)
	await(owner.Client, `"collectionName":"billing_payments"`)
	await(member.Client, `"id":"`+member.ID)

	w.EditCatalog("billing_products", "pro", Body{"description": "The last message"}).OK()
	Equal(t, "who heard of the owner's records", each(callers, func(c *Client) bool {
		await(c, "The last message")
		return strings.Contains(heard[c], `"user":"`+owner.ID) || strings.Contains(heard[c], `"id":"`+owner.ID)
	}), "---yy")
}
