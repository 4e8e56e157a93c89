package migrations_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/adoption"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
	"github.com/pockettill/pockettill/migrations"
)

func day(years int) string { return time.Now().AddDate(years, 0, 0).UTC().Format(time.DateOnly) }

// choose answers as the flags of `billing adopt` do.
func (s *stock) choose(choices adoption.Choices) {
	s.Attach = func(app core.App, _ *billing.Service) { *adoption.ChoicesOf(app) = choices }
}

func (s *stock) refused(want string) {
	s.T.Helper()
	Contains(s.T, "the refusal", fmt.Sprint(s.TryRestart()), want)
}

func signedIn(u *User) *User {
	u.SignIn()
	return u
}

func TestATrialLastsOnlyUntilItsEnd(t *testing.T) {
	for _, field := range []core.Field{&core.DateField{Name: "current_period_end"}, &core.DateField{Name: "trial_ends_at"}, &core.TextField{Name: "trialEnd"}, &core.DateField{Name: "subscription_end"}} {
		s := newStock(t, &core.TextField{Name: "subscription_status"}, field)
		over := s.user("over", Body{"subscription_status": "trial", field.GetName(): "2025-01-15 00:00:00Z"})
		if field.GetName() == "subscription_end" {
			s.Restart()
			signedIn(over).Is("free", "free")
			continue
		}
		running := s.user("running", Body{"subscription_status": "Trialing", field.GetName(): Start.Add(5 * Day).Format(time.RFC3339)})
		s.Restart()
		signedIn(over).Is("free", "free").Has("trialAvailable=false")
		signedIn(running).Is("pro", "pro")
		s.Pass(6 * Day)
		running.Is("free", "free")
	}
}

func TestWhatIsInDoubtWaitsForAChoice(t *testing.T) {
	s := newStock(t, &core.TextField{Name: "subscription_status"}, &core.NumberField{Name: "subscription_end"})
	end := Start.AddDate(1, 0, 0).Unix()
	cancelled := s.user("cancelled", Body{"subscription_status": "canceled", "subscription_end": end * 1000})
	team, lapsed := s.user("team", Body{"subscription_status": "Team"}), s.user("lapsed", Body{"subscription_status": "lapsed"})
	trial, expired := s.user("trial", Body{"subscription_status": "trial"}), s.user("expired", Body{"subscription_status": "active", "subscription_end": 1700000000})
	for _, want := range []string{`--status "Team=pro"`, `"lapsed", which may`, "a trial without an end date", "--paid-until subscription_end"} {
		s.refused(want)
	}
	s.choose(adoption.Choices{Statuses: map[string]string{"team": "team", "lapsed": "cancelled", "trial": "free"}, PaidUntil: "subscription_end"})
	s.Restart()
	signedIn(cancelled).Is("pro", "pro").Has("cancelAtPeriodEnd=true", "periodEnd=2031-04-10T10:00:00Z")
	signedIn(team).Is("pro", "team").Has("quotas.links.limit=-1")
	signedIn(lapsed).Is("cancelled", "free")
	signedIn(trial).Is("free", "free")
	signedIn(expired).Is("cancelled", "free")
	s.Healthy()
}

func TestOtherShapesOfDoubt(t *testing.T) {
	for _, c := range []struct {
		values       Body
		refusal      string
		choices      adoption.Choices
		status, plan string
	}{
		{Body{"subscription_status": "active", "subscription_tier": "free"}, `--status "active/free=pro"`, adoption.Choices{Statuses: map[string]string{"active/free": "free"}}, "free", "free"},
		{Body{"subscription_status": "on hold trial", "trial_end": "2025-01-01"}, "--status", adoption.Choices{Statuses: map[string]string{"on hold trial": "pro"}}, "free", "free"},
		{Body{"subscription_status": "canceled", "valid_till": day(9)}, "--paid-until valid_till", adoption.Choices{PaidUntil: "none"}, "cancelled", "free"},
		{Body{"subscriptionStatus": "active"}, "--status-field subscriptionStatus", adoption.Choices{StatusField: "subscriptionStatus"}, "pro", "pro"},
		{Body{"subscription_status": "active", "plan": "team"}, "--plan-field plan", adoption.Choices{PlanField: "plan"}, "pro", "team"},
		{Body{"subscription_status": "frozen", "plan": "team"}, "--plan-field plan", adoption.Choices{PlanField: "plan"}, "frozen", "free"},
		{values: Body{"billing_account": "ACME-42"}, refusal: "Rename the field"},
	} {
		t.Run(fmt.Sprint(c.values), func(t *testing.T) {
			t.Parallel()
			var fields []core.Field
			for name := range c.values {
				fields = append(fields, &core.TextField{Name: name})
			}
			s := newStock(t, fields...)
			u := s.user("user", c.values)
			s.refused(c.refusal)
			if c.plan != "" {
				s.choose(c.choices)
				s.Restart()
				signedIn(u).Is(c.status, c.plan)
			}
		})
	}
}

func TestAnActiveUsersDateStaysAndEndsNothing(t *testing.T) {
	s := newStock(t, &core.TextField{Name: "subscription_status"}, &core.DateField{Name: "current_period_end"})
	u := s.user("user", Body{"subscription_status": "active", "current_period_end": "2030-05-01"})
	s.Restart()
	s.Pass(60 * Day)
	signedIn(u).Is("pro", "pro").Has("periodEnd=2030-05-01T00:00:00Z", "cancelAtPeriodEnd=false")
}

func TestARulesRemedyFollowsTheMapping(t *testing.T) {
	s := newStock(t, &core.TextField{Name: "subscription_status"})
	s.collection("mended", `@request.auth.subscription_status != "lapsed" && @request.auth.subscription_status != "cancelled"`)
	s.collection("teams", `@request.auth.subscription_status = "team"`)
	s.refused("Say what that status means")
	adoption.ChoicesOf(s.app).Statuses = map[string]string{"lapsed": "cancelled", "team": "team"}
	plan, err := migrations.Survey(s.app)
	s.Must(err)
	Equal(t, "clashes", len(plan.Clashes), 1)
	Contains(t, "the remedy", plan.Clashes[0].Remedy, `"team" in @request.auth.subscription_tier`)
}

func TestSubscriptionsUnderAnotherNameAreAskedAbout(t *testing.T) {
	s := newStock(t)
	u := s.user("user", Body{})
	memberships := s.collection("memberships", "", &core.TextField{Name: "user"}, &core.TextField{Name: "status"}, &core.TextField{Name: "customer_id"}, &core.TextField{Name: "stripe_sub"})
	s.add(memberships, Body{"user": u.ID, "status": "active", "customer_id": "cus_1", "stripe_sub": "sub_1"})
	s.refused("--customers memberships")
	s.choose(adoption.Choices{Customers: "memberships"})
	s.Restart()
	signedIn(u).Is("pro", "pro")
}

func TestAnAppWithoutBillingMovesInWhateverItsFieldsAreCalled(t *testing.T) {
	s := newStock(t, &core.DateField{Name: "banned_until"}, &core.TextField{Name: "plan"})
	u := s.user("user", Body{"banned_until": day(9), "plan": "gold"})
	news := s.collection("subscriptions", "", &core.TextField{Name: "user_id"}, &core.TextField{Name: "status"}, &core.TextField{Name: "subscription_id"})
	s.add(news, Body{"user_id": u.ID, "status": "active", "subscription_id": "weekly"})
	s.Restart()
	signedIn(u).Is("free", "free")
}

func TestCustomersInSideCollectionsAreRecognised(t *testing.T) {
	s := newStock(t)
	payer, former, known := s.user("payer", Body{}), s.user("former", Body{}), s.user("known", Body{})
	staff := StaffAt(t, s.Box)
	s.Box.SetFaults(sandbox.Faults{Drop: true})
	customer := staff.Act("customers", "email=accounts@example.com")
	subscription := staff.Subscribe(payer, "price_pro_monthly", "customer="+customer)
	staff.Subscribe(known, "price_pro_monthly", "customer="+staff.Act("customers", "metadata[pocketbaseUUID]="+known.ID))

	text := func(name string) core.Field { return &core.TextField{Name: name} }
	customers := s.collection("customer", "", text("stripe_customer_id"), text("user_id"))
	subscriptions := s.collection("subscription", "", text("subscription_id"), text("user_id"), text("status"), &core.DateField{Name: "current_period_end"})
	orgs := s.collection("orgs", "", text("stripe_customer_id"), &core.RelationField{Name: "owner", CollectionId: s.users.Id})
	s.add(customers, Body{"stripe_customer_id": customer, "user_id": payer.ID})
	s.add(customers, Body{"stripe_customer_id": "cus_gone", "user_id": "deleted"})
	s.add(orgs, Body{"stripe_customer_id": "cus_org", "owner": former.ID})
	s.add(subscriptions, Body{"subscription_id": "sub_old", "user_id": payer.ID, "status": "canceled"})
	s.add(subscriptions, Body{"subscription_id": subscription, "user_id": payer.ID, "status": "active", "current_period_end": "1970-01-01"})
	s.add(subscriptions, Body{"subscription_id": "sub_over", "user_id": former.ID, "status": "canceled", "current_period_end": day(9)})

	s.Config.Env["STRIPE_PRICE_MONTHLY"] = "price_pro_monthly"
	s.Restart()
	signedIn(payer).Is("pro", "pro").Has("subscriptions.0.provider=manual")
	payer.Record().Has("stripe_customer_id=" + customer)
	signedIn(former).Is("cancelled", "free")
	Equal(t, "linked customers", s.SQL("SELECT count(*) FROM billing_customers"), 1)
	s.Reconcile()
	payer.Is("pro", "pro").Has("subscriptions.0.provider=stripe", "subscriptions.1.live=false")
	signedIn(known).Is("pro", "pro")
}

func TestANamedCollectionHoldsTheCustomers(t *testing.T) {
	s := newStock(t)
	u, other := s.user("user", Body{}), s.user("other", Body{})
	profiles := s.collection("profiles", "", &core.TextField{Name: "billing_ref"},
		&core.RelationField{Name: "person", CollectionId: s.users.Id}, &core.RelationField{Name: "invited_by", CollectionId: s.users.Id})
	s.add(profiles, Body{"billing_ref": "cus_1", "person": u.ID, "invited_by": other.ID})
	s.choose(adoption.Choices{Customers: "profiles"})
	s.refused("--customer-owner")
	s.choose(adoption.Choices{Customers: "profiles", CustomerOwner: "person"})
	s.Restart()
	Equal(t, "the customer's user", s.SQL("SELECT user FROM billing_customers WHERE reference = 'cus_1'"), u.ID)
}

func TestOnlyRulesThatReadThePayersFieldCount(t *testing.T) {
	for rule, clashes := range map[string]bool{
		`org.subscription_status = "active"`:                        false,
		`@request.auth.org.subscription_status = "active"`:          false,
		`@collection.orgs:o.subscription_status ?= "active"`:        false,
		`subscription_status = "active"`:                            false,
		`@request.body.subscription_status = "active"`:              false,
		`org.owner.subscription_status = "pro"`:                     false,
		`org.owner.subscription_status = "active"`:                  true,
		`@request.body.org.owner.subscription_status = "active"`:    true,
		`@collection.users:u.subscription_status:lower ?= "active"`: true,
		`org.users_via_org.subscription_status ?!= "canceled"`:      true,

		`@request.auth.subscription_status = "active" || @request.auth.subscription_status = "pro"`: false,
	} {
		t.Run(rule, func(t *testing.T) {
			t.Parallel()
			s := newStock(t, &core.TextField{Name: "subscription_status"})
			orgs := s.collection("orgs", "", &core.TextField{Name: "subscription_status"}, &core.RelationField{Name: "owner", CollectionId: s.users.Id})
			s.users.Fields.Add(&core.RelationField{Name: "org", CollectionId: orgs.Id})
			s.Must(s.app.Save(s.users))
			s.collection("reports", rule, &core.TextField{Name: "subscription_status"}, &core.RelationField{Name: "org", CollectionId: orgs.Id})
			plan, err := migrations.Survey(s.app)
			s.Must(err)
			Equal(t, fmt.Sprint(plan.Clashes), len(plan.Clashes) > 0, clashes)
		})
	}
}

func TestTheAppsOwnCollectionsAreLeftAloneUnlessAsked(t *testing.T) {
	for _, takeOver := range []bool{false, true} {
		s := newStock(t, &core.NumberField{Name: "token_balance"})
		u := s.user("user", Body{"token_balance": 30})
		own := []string{"links", "usage_logs", "token_transactions"}
		for _, name := range own {
			s.collection(name, "", &core.TextField{Name: "url"}, &core.RelationField{Name: "user", CollectionId: s.users.Id})
		}
		const schema = "SELECT group_concat(fields || indexes) FROM _collections WHERE name IN ('links', 'usage_logs', 'token_transactions')"
		before, err := store.Value[string](s.app, schema)
		s.Must(err)
		ledger := "billing_token_transactions"
		if takeOver {
			ledger = "token_transactions"
			s.choose(adoption.Choices{TakeOver: own[1:]})
		}
		s.Restart()
		s.Attach = nil
		s.Restart()

		s.Guest.Get("/api/billing/catalog").Has("ledgerCollection="+ledger, "meters.#=0")
		signedIn(u).Post("/api/billing/tokens/spend", Body{"amount": 5, "key": "k"}).OK().Has("balance=25")
		u.Get(Records(ledger)).OK().Has("totalItems=2")
		Equal(t, "bookmarks", AtOnce(12, func(int) *Reply { return s.Guest.Post(Records("links"), Body{"url": "not a url"}).Has("slug=") }), map[int]int{200: 12})
		Equal(t, "their schema is unchanged", s.SQL(schema) == before, !takeOver)
		Equal(t, "a row of the app's own ledger is taken", u.Post(Records("token_transactions"), Body{"user": u.ID}).Status == 200, !takeOver)
		Equal(t, "the app's log", s.SQL("SELECT count(*) FROM usage_logs"), 0)
		Equal(t, "ledgers that are off", s.SQL(accounts.BalancesOff), "")
	}
}

func TestAnotherCollectionPays(t *testing.T) {
	s := newStock(t)
	members := core.NewAuthCollection("members")
	self := "id = @request.auth.id"
	members.ViewRule, members.DeleteRule = &self, &self
	members.Fields.Add(&core.TextField{Name: "subscription_status"})
	s.Must(s.app.Save(members))
	staff := s.user("staff", Body{})
	member := &User{World: s.World, Email: "member@example.com", ID: s.add(members, Body{"email": "member@example.com", "password": Password, "subscription_status": "lifetime"})}
	s.Config.Env["BILLING_USERS_COLLECTION"] = "people"
	s.refused("This app has: members, users")
	s.Config.Env["BILLING_USERS_COLLECTION"], s.Config.Env["STRIPE_PRICE_MONTHLY"] = "members", "price_pro_monthly"
	s.Restart()

	signedIn(staff).Get("/api/billing/me").Is(403)
	staff.Record().Has("subscription_tier=")
	session := s.Guest.Post("/api/collections/members/auth-with-password", Body{"identity": member.Email, "password": Password}).OK().Has("record.subscription_tier=pro")
	member.Client = &Client{T: t, URL: s.URL, HTTP: s.Guest.HTTP, Token: session.Value("token")}
	s.Guest.Get("/api/billing/catalog").Has("usersCollection=members")
	member.Buy("pro-monthly")
	member.Links(11)
	member.Get(Records("members")+"/"+member.ID).Has("links_created_this_month=11", "subscription_status=pro")
	s.Pass(400 * Day)
	findings, err := s.Engine().Reports().Audit()
	s.Must(err)
	Equal(t, "an error of doctor's", slices.ContainsFunc(findings, func(f provider.Finding) bool { return f.Level == "error" }), false)
	member.Delete(Records("members") + "/" + member.ID).Is(204)
	s.Deliver()
	Equal(t, "what still renews", s.SQL("SELECT count(*) FROM billing_subscriptions WHERE renews"), 0)

	delete(s.Config.Env, "BILLING_USERS_COLLECTION")
	s.refused("installed for the collection members")
}
