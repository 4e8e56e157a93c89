package hooks_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestCustomersAreFoundByWhatAnAdminKnowsOfThem(t *testing.T) {
	w, owner, _ := company(t, "member")
	owner.Post("/api/billing/team", Body{"name": "Ölmühle 100%"}).OK()
	gifted := w.SignUp("gifted")
	gifted.Patch(gifted.Path(), Body{"name": "Grace Hopper"}).OK()
	for payer, uid := range map[string]string{"aunt@family.example": gifted.ID, "lost@family.example": ""} {
		w.Pay(w.Guest.Post("/api/stripe/checkout", Body{"plan": "tokens-100", "uid": uid}).OK().Value("url"), sandbox.Payment{Email: payer})
	}
	w.Deliver()
	ids := customer(owner)
	for query, want := range map[string]string{
		"": "gifted member owner", "search=WNER@": "owner", "search=hopp": "gifted", "search=%C3%B6lm": "member owner", "search=100%25": "member owner", "search=%25o": "",
		"search=aunt@": "gifted", "search=" + gifted.ID: "gifted", "search=" + ids.Value("customers.0.providerId")[4:]: "owner",
		"search=" + ids.Value("payments.0.providerId"): "owner", "search=" + w.Box.Subscriptions(owner.Email)[0].ID[3:]: "owner",
		"plan=pro": "member owner", "status=free": "gifted", "plan=pro&search=mem": "member", "search='": "",
	} {
		var found []string
		for _, row := range w.Admin.Get("/api/billing/admin/customers?" + query).OK().Body()["items"].([]any) {
			found = append(found, strings.TrimSuffix(row.(map[string]any)["email"].(string), "@example.com"))
		}
		Equal(t, query, strings.Join(found, " "), want)
	}
	w.Admin.Get("/api/billing/admin/customers?search=lost@").Has("items.#=0", "unclaimed.0.email=lost@family.example")
	w.Admin.Get("/api/billing/admin/customers?search="+strings.Repeat("a", 201)).Refused(400, "search.invalid_value")

	addUsers(w, 60)
	next := w.Admin.Get("/api/billing/admin/customers").Has("items.#=50").Value("next")
	w.Admin.Get("/api/billing/admin/customers?after="+next).Has("items.#=13", "next=0", "items.12.company=Ölmühle 100%")
}

func addUsers(w *World, count int) {
	w.SQL(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
		INSERT INTO users (id, email, name, tokenKey, subscription_status, subscription_tier)
		SELECT printf('bulk%011d', i), printf('person%d@example.com', i), printf('Person %d', i), printf('key%d', i), 'free', 'free' FROM n`, count)
}

// Every fourth user has a monthly subscription, and has paid for it for two years.
func BenchmarkTheAdminsPages(b *testing.B) {
	for _, users := range []int{10_000, 100_000} {
		w := New(b)
		addUsers(w, users)
		month := func(offset string) string {
			return "strftime('%Y-%m-%d %H:%M:%fZ', '2030-04-01', '+' || (s.rowid % 9) || ' days', (" + offset + ") || ' months')"
		}
		w.SQL(`INSERT INTO _billing_accounts (user, owner, status, plan, features, period_end, cancelled, review_at, balance, resets_at)
			SELECT id, '', 'free', 'free', '{}', '', FALSE, '', 0, '2030-05-01 00:00:00.000Z' FROM users`)
		w.SQL("INSERT INTO _billing_usage SELECT user, resets_at, 'links', abs(random()) % 11 FROM _billing_accounts")
		w.SQL(`INSERT INTO billing_customers (user, provider, reference, provider_customer_id, email, standing)
			SELECT id, 'stripe', 'cus_' || id, 'cus_' || id, email, 'owned' FROM users WHERE rowid % 4 = 0`)
		w.SQL(`INSERT INTO billing_subscriptions (user, provider, reference, provider_subscription_id, product, price, status, renews, current_period_end)
			SELECT user, s.provider, reference, 'sub_' || user, r.product, r.id, 'active', TRUE, ` + month("1") + ` FROM billing_customers s, billing_prices r WHERE r.slug = 'pro-monthly'`)
		w.SQL("UPDATE _billing_accounts SET status = 'pro', plan = 'pro' WHERE user IN (SELECT user FROM billing_subscriptions)")
		w.SQL(`WITH RECURSIVE n(i) AS (SELECT -23 UNION ALL SELECT i + 1 FROM n WHERE i < 0)
			INSERT INTO billing_payments (user, provider, reference, provider_subscription_id, provider_payment_id, product, price, reason, amount, currency, paid_at, period_start, period_end)
			SELECT user, provider, reference, provider_subscription_id, 'in_' || user || i, product, price, 'period', 999, 'EUR', ` +
			month("i") + ", " + month("i") + ", " + month("i + 1") + " FROM n CROSS JOIN billing_subscriptions s")
		w.Admin.Post("/api/sql", Body{"query": "PRAGMA wal_checkpoint(TRUNCATE)"}).OK()
		w.Admin.Get("/api/billing/admin/overview").Has(fmt.Sprint("mrr.0.points.11.amount=", users/4*999))
		// An edit of a product makes the overview read everything again, and one of a subscription only that account.
		for name, change := range map[string]string{
			"afresh":                 "UPDATE billing_products SET rank = rank",
			"after a day's renewals": "UPDATE billing_subscriptions SET renews = renews WHERE rowid % 30 = 0",
		} {
			b.Run(fmt.Sprint(users, " overview ", name), func(b *testing.B) {
				for b.Loop() {
					b.StopTimer()
					w.SQL(change)
					b.StartTimer()
					w.Admin.Get("/api/billing/admin/overview").OK()
				}
			})
		}
		for _, page := range []string{"overview", "customers", "customers?search=person", "customers?search=person777@", "customers?search=nobody"} {
			b.Run(fmt.Sprint(users, " ", page), func(b *testing.B) {
				for b.Loop() {
					w.Admin.Get("/api/billing/admin/" + page).OK()
				}
			})
		}
	}
}

func TestRevenueMovesAreToldApartAndAddUp(t *testing.T) {
	w := New(t)
	w.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
	up, down, leaves := w.SignUp("up"), w.SignUp("down"), w.SignUp("leaves")
	up.Buy("basic-monthly")
	down.Buy("pro-monthly")
	leaves.Buy("pro-monthly")
	down.Manage("change", Body{"price": "basic-monthly"}).OK()
	leaves.Manage("cancel", nil).OK()
	w.Pass(25 * Day)
	up.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(10 * Day)
	w.SignUp("new").Buy("pro-yearly")
	w.Admin.Get("/api/billing/admin/overview").Has("mrr.0.points.10.amount=2497", "mrr.0.points.10.new=2497", "mrr.0.points.10.lost=0",
		"mrr.0.points.11.new=825", "mrr.0.points.11.expanded=500", "mrr.0.points.11.contracted=500", "mrr.0.points.11.lost=999", "mrr.0.points.11.amount=2323")
}

func TestTheOverviewFollowsEveryChangeSinceItWasLastOpened(t *testing.T) {
	w := New(t)
	shows := func(mrr, subscribers int) *Reply {
		t.Helper()
		w.OverviewIsCurrent()
		return w.Admin.Get("/api/billing/admin/overview").Has(fmt.Sprint("mrr.0.points.11.amount=", mrr), fmt.Sprint("subscribers.0.count=", subscribers))
	}
	ada, bob := w.SignUp("ada"), w.SignUp("bob")
	ada.Buy("pro-monthly")
	shows(999, 1)
	bob.Buy("pro-monthly")
	shows(1998, 2)

	// A guest's purchase counts once, before and after it finds its user.
	w.Pay(w.Guest.Post("/api/stripe/checkout", nil).OK().Value("url"), sandbox.Payment{Email: "cleo@example.com"})
	w.Deliver()
	shows(2997, 3)
	cleo := w.SignUp("cleo").Verify()
	cleo.Is("pro", "pro")
	shows(2997, 3)

	cleo.Refund(0, 0)
	shows(1998, 2)
	w.Admin.Post("/api/sql", Body{"query": "UPDATE OR IGNORE billing_payments SET tax = 99 WHERE user = '" + ada.ID + "'"}).OK()
	shows(1899, 2)
	w.Admin.Post("/api/sql", Body{"query": "DELETE FROM billing_payments WHERE user = '" + ada.ID + "'"}).OK()
	shows(999, 2)

	// From here on no webhook is delivered, so only the clock changes anything.
	w.Box.Advance(25 * Day)
	shows(999, 2).Has("churn.start=0")
	w.Box.Advance(6 * Day)
	shows(0, 2).Has("churn.start=1", "churn.lost=0")
	w.Box.Advance(7 * Day)
	w.Admin.Get("/api/billing/admin/overview").Has("subscribers.#=0", "churn.lost=1")
}

func TestTheOverviewFollowsADeletionThatLeavesNoIDBehind(t *testing.T) {
	w := New(t)
	ada := w.SignUp("ada")
	ada.Buy("pro-monthly")
	w.OverviewIsCurrent()
	w.Admin.Delete(ada.Path()).Is(204)
	w.OverviewIsCurrent()
	w.Deliver()
	Equal(t, "changes under her id", w.SQL("SELECT count(*) FROM _billing_changes WHERE account = ?", ada.ID), 0)

	w.SignUp("bob").Buy("pro-monthly")
	w.SQL("DELETE FROM _billing_changes")
	w.OverviewIsCurrent()
}

func TestTheOverviewFollowsAChangeOfTheCatalog(t *testing.T) {
	w := New(t)
	w.SignUp("ada").Buy("pro-yearly")
	w.Pass(40 * Day)
	w.Admin.Get("/api/billing/admin/overview").Has("churn.start=1")
	w.SQL("UPDATE billing_products SET kind = 'addon' WHERE slug = 'pro'")
	w.Admin.Get("/api/billing/admin/overview").Has("churn.start=0")
}

func TestTheOverviewCountsTrialsAndAccountsAtTheirLimit(t *testing.T) {
	w := withOrgs(t)
	AddMeter(w.Admin, Body{"name": "orgs", "kind": "records", "collection": "orgs", "owner": "owner"}, 1)
	stays, quits := w.SignUp("stays"), w.SignUp("quits")
	stays.Buy("basic-monthly")
	quits.Buy("basic-monthly")
	quits.Manage("cancel", nil).OK()
	quits.Links(10)
	w.Pass(25 * Day)
	w.SignUp("trying").Buy("basic-monthly")

	full, raised, holder := w.SignUp("full"), w.SignUp("raised"), w.SignUp("holder")
	raised.Buy("extra-links-monthly")
	for _, u := range []*User{full, raised, stays} {
		u.Links(10)
	}
	create(holder.Client, "orgs", Body{"owner": holder.ID})
	overview := w.Admin.Get("/api/billing/admin/overview").Has("trials.running=1", "trials.ended=2", "trials.rate=0.5", "atLimit.count=2")
	Equal(t, "accounts", slices.Sorted(slices.Values([]string{overview.Value("atLimit.accounts.0.email"), overview.Value("atLimit.accounts.1.email")})), []string{full.Email, holder.Email})
}
