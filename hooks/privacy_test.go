package hooks_test

import (
	"net/url"
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

var privateFields = []string{"subscription_status", "current_period_end", "cancel_at_period_end", "stripe_customer_id", "stripe_subscription_id",
	"digistore_customer_id", "digistore_subscription_id", "monthly_reset_date", "token_balance", "billing_features", "billing_account",
	"billing_snapshot", "billing_review_at", "links_created_this_month"}

const usersPath = "/api/collections/users/records"

func showsOnlyTheTier(t *testing.T, where, text string) {
	t.Helper()
	Contains(t, where, text, `"subscription_tier":"pro"`)
	for _, field := range privateFields {
		if strings.Contains(text, field) {
			t.Errorf("%s shows %s: %s", where, field, text)
		}
	}
}

func publicProfiles(t *testing.T) (w *World, payer, other *User) {
	w = New(t)
	payer, other = w.SignUp("payer"), w.SignUp("other")
	payer.Buy("pro-monthly")
	payer.Links(1)
	for _, collection := range []string{"users", "links"} {
		w.Admin.Patch("/api/collections/"+collection, Body{"listRule": "", "viewRule": ""}).OK()
	}
	return w, payer, other
}

func TestOthersSeeOnlyTheTier(t *testing.T) {
	w, payer, other := publicProfiles(t)
	for _, caller := range []*Client{w.Guest, other.Client} {
		for _, path := range []string{payer.Path(), payer.Path() + "?fields=*,token_balance", usersPath + "?sort=-subscription_tier&filter=subscription_tier='pro'",
			linksPath + "?expand=user.links_via_user.user&filter=user.subscription_tier='pro'"} {
			showsOnlyTheTier(t, path, caller.Get(path).OK().Text)
		}
		for _, field := range privateFields {
			for _, path := range []string{usersPath + "?filter=FIELD!=''", usersPath + "?sort=name,-FIELD", usersPath + "?filter=FIELD:lower~'a'",
				"/api/collections/_pb_users_auth_/records?filter=(id!=''||''=FIELD)", usersPath + "?filter=strftime('%25Y',FIELD)='2030'",
				linksPath + "?filter=user.FIELD!=''", linksPath + "?sort=user.FIELD", usersPath + "?filter=links_via_user.user.FIELD?!=''"} {
				caller.Get(strings.ReplaceAll(path, "FIELD", field)).Refused(400, "filter.private_field")
			}
		}
		caller.Get(usersPath+"?filter=billing_features.csv_export=true").Refused(400, "filter.private_field")
		caller.Do("HEAD", usersPath+"?filter=token_balance>0", nil).Is(400)
		caller.Get(linksPath + "?filter=title!='token_balance'").OK().Has("totalItems=1")
	}
	payer.Record().Has("token_balance=100")
	payer.Get(linksPath + "?expand=user").Has("items.0.expand.user.token_balance=100")
	w.Admin.Get(usersPath+"?filter=token_balance>0&sort=stripe_customer_id").Has("totalItems=1", "items.0.token_balance=100")
}

func TestSomeoneWhoMayEditAnotherCannotGuessTheirFields(t *testing.T) {
	w, payer, other := publicProfiles(t)
	w.Admin.Patch("/api/collections/users", Body{"updateRule": ""}).OK()
	for _, guess := range []Body{{"token_balance": 99}, {"token_balance": 100}, {"token_balance+": 0}} {
		other.Patch(payer.Path(), guess).Refused(403, "token_balance.read_only")
	}
	form := other.Get(payer.Path()).Body()
	form["name"] = "Edited"
	showsOnlyTheTier(t, "the reply", other.Patch(payer.Path(), form).OK().Text)
}

func TestRulesStillSeeEveryBillingField(t *testing.T) {
	w, payer, other := publicProfiles(t)
	w.Admin.Patch("/api/collections/links", Body{"listRule": "user.token_balance > 0 && @request.auth.subscription_status = 'free'"}).OK()
	other.Get(linksPath).Has("totalItems=1")
	payer.Get(linksPath).Has("totalItems=0")
}

func TestAUserWhoSeesNoOtherFiltersByTheirOwnFields(t *testing.T) {
	w, payer, other := publicProfiles(t)
	w.Admin.Patch("/api/collections/users", Body{"listRule": "id = @request.auth.id"}).OK()
	payer.Get(usersPath + "?filter=token_balance>0&sort=subscription_status").OK().Has("totalItems=1")
	other.Get(linksPath + "?filter=user.token_balance>0").OK().Has("totalItems=0")
	// This would compare with every subscriber's balance.
	payer.Get("/api/collections/billing_products/records?filter=billing_subscriptions_via_product.user.token_balance>0").Refused(400, "filter.private_field")
}

func TestRealtimeShowsOthersOnlyTheTier(t *testing.T) {
	w, payer, _ := publicProfiles(t)
	options := func(query string) string { return "?options=" + url.QueryEscape(`{"query":{`+query+`}}`) }
	plain := listen(t, w.Guest, "users/*", "links/*"+options(`"expand":"user"`))
	probing := listen(t, w.Guest, "users/*"+options(`"filter":"token_balance>0"`), "users/"+payer.ID+options(`"filter":"token_balance>0"`),
		"links/*"+options(`"filter":"user.token_balance>0"`), "billing_products/*")
	payer.Post(spendPath, Body{"amount": 1, "key": "job"}).OK()
	showsOnlyTheTier(t, "the user's update", <-plain)
	w.Engine().WaitForHooks()
	payer.Links(1)
	showsOnlyTheTier(t, "the new link", <-plain)

	w.EditCatalog("billing_products", "pro", Body{"description": "The last message"}).OK()
	Contains(t, "the first message to pass a filter", <-probing, "The last message")
}
