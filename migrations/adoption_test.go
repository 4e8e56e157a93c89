package migrations_test

import (
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// stock is a PocketBase app that has never met PocketTill.
type stock struct {
	*World
	app   core.App
	users *core.Collection
}

func newStock(t *testing.T, userFields ...core.Field) *stock {
	s := &stock{World: NewEmpty(t)}
	s.app = NewApp(s.Dir)
	_, err := Serve(s.app)
	s.Must(err)
	t.Cleanup(func() { _ = s.app.ResetBootstrapState() })
	s.users, err = s.app.FindCollectionByNameOrId("users")
	s.Must(err)
	s.users.Fields.Add(userFields...)
	s.users.Fields.GetByName("password").(*core.PasswordField).Cost = 4
	s.Must(s.app.Save(s.users))
	return s
}

func (s *stock) add(collection *core.Collection, values Body) string {
	record := core.NewRecord(collection)
	record.Load(values)
	s.Must(s.app.Save(record))
	return record.Id
}

func (s *stock) user(name string, values Body) *User {
	values["email"], values["password"] = name+"@example.com", Password
	return &User{World: s.World, Email: name + "@example.com", ID: s.add(s.users, values)}
}

func (s *stock) collection(name, rule string, fields ...core.Field) *core.Collection {
	collection := core.NewBaseCollection(name)
	collection.ListRule, collection.CreateRule = &rule, &rule
	collection.Fields.Add(fields...)
	s.Must(s.app.Save(collection))
	return collection
}

func TestAdoptionKeepsDataAndRulesAndLocksNobodyOut(t *testing.T) {
	s := newStock(t, &core.TextField{Name: "nickname"}, &core.TextField{Name: "stripe_customer_id"}, &core.NumberField{Name: "token_balance"},
		&core.SelectField{Name: "subscription_status", Values: []string{"free", "active", "canceled"}, Required: true},
		&core.SelectField{Name: "subscription_tier", Values: []string{"gold"}}, &core.DateField{Name: "current_period_end"})
	paying := s.user("paying", Body{"nickname": "Kept", "subscription_status": "active", "token_balance": 42, "current_period_end": "2020-01-01"})
	gold := s.user("gold", Body{"subscription_status": "active", "subscription_tier": "gold"})
	former := s.user("former", Body{"subscription_status": "canceled"})
	free := s.user("free", Body{"subscription_status": "free"})
	const rule = `@request.auth.id != ""`
	links := s.collection("links", rule, &core.URLField{Name: "url"}, &core.TextField{Name: "slug"}, &core.TextField{Name: "note"})
	s.Config.Env["POCKETTILL_LINKS"] = "true"
	s.add(links, Body{"url": "https://example.com/old", "slug": "Old", "note": "Kept"})

	for range 2 {
		s.Restart()
	}
	for _, u := range []*User{paying, gold, former, free} {
		u.SignIn()
	}
	paying.Is("pro", "pro").Has("tokens=42")
	paying.Patch(paying.Path(), Body{"name": "New"}).OK().Has("nickname=Kept")
	gold.Is("pro", "gold").Has("quotas.links.limit=-1")
	former.Is("cancelled", "free")
	free.Links(10)
	free.Link().Is(402)
	free.Get("/api/collections/links/records?filter=note='Kept'").Has("totalItems=1")
	Equal(t, "the rule", s.SQL("SELECT listRule FROM _collections WHERE name = 'links'"), rule)
	Equal(t, "an old link", s.Guest.Get("/old").Is(302).Header.Get("Location"), "https://example.com/old")
	s.SignUp("new").Is("free", "free")
	s.Healthy()
}

func TestAnAdoptedSubscriberIsHandedOverToStripe(t *testing.T) {
	s := newStock(t, &core.TextField{Name: "stripe_customer_id"}, &core.TextField{Name: "subscription_status"})
	page, err := s.Box.PaymentLink("price_pro_monthly", "", nil)
	s.Must(err)
	s.Box.SetFaults(sandbox.Faults{Drop: true})
	s.Pay(page, sandbox.Payment{Email: "another-address@example.com"})
	s.Box.Advance(100 * Day)
	atStripe := &Client{T: t, URL: s.Box.URL(), HTTP: s.Guest.HTTP, Token: "Bearer " + s.Box.Env()["STRIPE_SECRET_KEY"]}
	u := s.user("user", Body{"subscription_status": "pro", "stripe_customer_id": atStripe.Get("/v1/customers").Value("data.0.id")})

	s.Config.Env["STRIPE_PRICE_MONTHLY"] = "price_pro_monthly"
	s.Restart()
	u.SignIn()
	u.Is("pro", "pro").Has("periodEnd=")
	u.Checkout("pro-monthly").Refused(409, "subscription.already_subscribed")
	u.Is("pro", "pro").Has("periodEnd=2030-08-10T10:00:00Z")
	u.Manage("cancel", nil).OK()
	s.Pass(31 * Day)
	u.Is("cancelled", "free")
}

func TestAClashStopsBeforeAnythingChanges(t *testing.T) {
	for want, prepare := range map[string]func(*testing.T) *stock{
		"users.token_balance": func(t *testing.T) *stock { return newStock(t, &core.TextField{Name: "token_balance"}) },
		`"billing_payments"`: func(t *testing.T) *stock {
			s := newStock(t)
			s.collection("billing_payments", "")
			return s
		},
		"has no url field": func(t *testing.T) *stock {
			s := newStock(t)
			s.collection("links", "", &core.TextField{Name: "from"})
			return s
		},
		"more than one link": func(t *testing.T) *stock {
			s := newStock(t)
			links := s.collection("links", "", &core.TextField{Name: "url"}, &core.TextField{Name: "slug"})
			s.add(links, Body{"slug": "a"})
			s.add(links, Body{"slug": "A"})
			return s
		},
		`with "active"`: func(t *testing.T) *stock {
			s := newStock(t, &core.TextField{Name: "subscription_status"})
			s.collection("reports", `@request.auth.subscription_status = "active"`)
			return s
		},
		`subscription_tier with ""`: func(t *testing.T) *stock {
			s := newStock(t, &core.TextField{Name: "subscription_tier"})
			s.collection("reports", `id != "" && (id = "x" || "" != @request.auth.subscription_tier)`)
			return s
		},
		"links.owner looks like the owner": func(t *testing.T) *stock {
			s := newStock(t)
			s.collection("links", "", &core.TextField{Name: "url"}, &core.RelationField{Name: "owner", CollectionId: s.users.Id})
			return s
		},
		"not a whole number": func(t *testing.T) *stock {
			s := newStock(t, &core.NumberField{Name: "token_balance"})
			s.user("user", Body{"token_balance": 7.5})
			return s
		},
		`"gold", which may`: func(t *testing.T) *stock {
			s := newStock(t, &core.TextField{Name: "subscription_status"})
			s.user("user", Body{"subscription_status": "gold"})
			return s
		},
	} {
		t.Run(want, func(t *testing.T) {
			s := prepare(t)
			s.Config.Env["POCKETTILL_LINKS"] = "true"
			everything := func() string {
				text, err := store.Value[string](s.app, `SELECT (SELECT group_concat(sql) FROM sqlite_master)
					|| (SELECT group_concat(fields) FROM _collections) || (SELECT group_concat(id) FROM _params)`)
				s.Must(err)
				return text
			}
			before := everything()
			if err := s.TryRestart(); err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got %v", err)
			}
			Contains(t, "the way on", s.TryRestart().Error(), "billing adopt --dry-run")
			Equal(t, "the schema is unchanged", everything() == before, true)
		})
	}
}

func TestTheShortenerCanBeAddedLater(t *testing.T) {
	w := NewEmpty(t)
	w.Config.Links = false
	w.Restart()
	u := w.SignUp("user")
	u.Link().Is(404)
	u.Me().Has("quotas.#=0")
	w.Config.Links = true
	w.Restart()
	u.Link().OK()
	u.Me().Has("quotas.links.used=1", "quotas.links.limit=10")
}

func TestAnOldEndedSubscriptionDoesNotEndAnAdoptedPlan(t *testing.T) {
	s := newStock(t, &core.TextField{Name: "stripe_customer_id"}, &core.TextField{Name: "subscription_status"}, &core.TextField{Name: "subscription_tier"})
	page, err := s.Box.PaymentLink("price_pro_monthly", "", nil)
	s.Must(err)
	s.Box.SetFaults(sandbox.Faults{Drop: true})
	s.Pay(page, sandbox.Payment{Email: "user@example.com"})
	s.Must(s.Box.CancelAtProvider(s.Box.Subscriptions("")[0].ID))
	s.Box.Advance(100 * Day)
	atStripe := &Client{T: t, URL: s.Box.URL(), HTTP: s.Guest.HTTP, Token: "Bearer " + s.Box.Env()["STRIPE_SECRET_KEY"]}
	u := s.user("user", Body{"subscription_status": "active", "subscription_tier": "Pro", "stripe_customer_id": atStripe.Get("/v1/customers").Value("data.0.id")})
	none := s.user("none", Body{"subscription_tier": "none"})

	s.Config.Env["STRIPE_PRICE_MONTHLY"] = "price_pro_monthly"
	s.Restart()
	s.Reconcile()
	u.SignIn()
	u.Is("pro", "pro").Has("subscriptions.#=2")
	none.SignIn().Has("record.subscription_status=free", "record.subscription_tier=free")
}
