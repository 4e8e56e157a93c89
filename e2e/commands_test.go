package e2e

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func posts(box *sandbox.Sandbox) (count int) {
	for _, request := range box.Requests() {
		if request.Method == "POST" {
			count++
		}
	}
	return count
}

func TestFromAStripeKeyToAFirstSale(t *testing.T) {
	m := newMachine(t, binary)
	box := m.startSandbox()
	settings := "PUBLIC_APP_URL=" + m.Guest.URL + "\nSTRIPE_API_URL=" + box.URL() + "\nSTRIPE_SECRET_KEY=" + box.Env()["STRIPE_SECRET_KEY"] + "\n"
	m.write(".env", settings)
	Contains(t, "doctor without data", m.run(1, "billing", "doctor"), "check --dir")
	m.run(0, "migrate", "up")
	Contains(t, "doctor before set-up", m.run(1, "billing", "doctor"), "Fix: Run `billing setup stripe`")
	Contains(t, "the dry run", m.run(0, "billing", "setup", "stripe", "--dry-run"), "would set up price pro-yearly")
	Equal(t, "what the dry run created", posts(box), 0)

	out := m.run(0, "billing", "setup", "stripe")
	m.write(".env", settings+out[strings.Index(out, "PUBLIC_APP_URL="):])
	created := posts(box)
	Contains(t, "the endpoint", box.Requests()[len(box.Requests())-1].Body, "api_version=2023-10-16")
	JSON(t, m.run(0, "billing", "setup", "stripe", "--json")).Has("#=4", "0.changed=false", "3.changed=false", "3.secret=")
	Equal(t, "what a second run created", posts(box), created)
	Contains(t, "doctor after set-up", m.run(0, "billing", "doctor"), "ok      price pro-monthly: 9.99 EUR")

	m.run(0, "superuser", "create", AdminEmail, Password)
	m.start("serve")
	u := m.signUp("buyer")
	u.pay(t, box, "pro-yearly")
	Equal(t, "undelivered webhooks", box.Flush(), 0)
	Eventually(t, "the plan", func() bool { return u.me().Value("plan") == "pro" })
	u.Post("/api/billing/portal", nil).OK()
}

func TestFromAPolarTokenToAFirstSale(t *testing.T) {
	m := newMachine(t, binary)
	box := m.startSandbox()
	settings := "PUBLIC_APP_URL=" + m.Guest.URL + "\nPOLAR_API_URL=" + box.Env()["POLAR_API_URL"] + "\nPOLAR_ACCESS_TOKEN=" + box.Env()["POLAR_ACCESS_TOKEN"] + "\n"
	m.write(".env", settings)
	m.run(0, "superuser", "create", AdminEmail, Password)
	Contains(t, "serving without the secret", m.run(1, "serve", "--http", m.address), "POLAR_WEBHOOK_SECRET is missing")
	Contains(t, "doctor before set-up", m.run(0, "billing", "doctor"), "Fix: Run `billing setup polar`")
	Contains(t, "the dry run", m.run(0, "billing", "setup", "polar", "--dry-run"), "would set up webhook endpoint")
	Equal(t, "what the dry run created", posts(box), 0)

	out := m.run(0, "billing", "setup", "polar")
	m.write(".env", settings+out[strings.Index(out, "PUBLIC_APP_URL="):])
	m.start("serve")
	m.admin().Post("/api/billing/admin/prices", Body{"slug": "pro-monthly", "product": "pro", "provider": "polar", "amount": 900, "currency": "USD", "interval": "month"}).OK()
	created := posts(box)
	JSON(t, m.run(0, "billing", "setup", "polar", "--json")).Has("#=2", "0.changed=false", "1.changed=false", "1.secret=")
	Equal(t, "what a second run created", posts(box), created)
	Contains(t, "doctor after set-up", m.run(0, "billing", "doctor"), "ok      price pro-monthly: 9.00 USD")

	u := m.signUp("buyer")
	u.buy(t, box, "pro-monthly")
	u.me().Has("plan=pro")
}

func TestTheCommandsWorkBesideARunningServer(t *testing.T) {
	m, box := newShop(t)
	m.start("serve")
	admin, u := m.admin(), m.signUp("user")
	box.SetFaults(sandbox.Faults{Drop: true})
	u.pay(t, box, "tokens-500")
	must(t, box.Refund(box.Charges("")[0].ID, 500))
	Contains(t, "the dry run", m.run(0, "billing", "reconcile", "--dry-run", "--rate", "100"), "new, 20.00 EUR for tokens-500")
	u.me().Has("tokens=0")
	JSON(t, m.run(0, "billing", "reconcile", "--json", "--rate", "100")).Has("differences.#=1")
	u.me().Has("tokens=375")

	m.run(0, "billing", "grant", u.Email, "pro", "--dry-run")
	u.me().Has("plan=free")
	m.run(0, "billing", "grant", u.Email, "pro", "--until", "2999-01-31")
	u.me().Has("plan=pro", "periodEnd=2999-02-01T00:00:00Z")
	m.run(0, "billing", "grant", u.ID, "pro", "--revoke")
	u.me().Has("plan=free")

	box.SetFaults(sandbox.Faults{})
	box.AddDigistoreProduct("42", "Unmapped", 700, "EUR", "once")
	_, err := box.Pay(box.URL()+"/digistore24/product/42?custom="+u.ID, sandbox.Payment{Email: u.Email})
	must(t, err)
	box.Flush()
	Eventually(t, "the flag", func() bool { return admin.Get("/api/billing/admin/overview").Value("stuckEvents") == "1" })
	Contains(t, "replay before the mapping", m.run(1, "billing", "replay", "--failed"), `"42"`)
	pack := admin.Get("/api/collections/billing_products/records?filter=slug='tokens-100'").Value("items.0.id")
	admin.Patch("/api/collections/billing_products/records/"+pack, Body{"name": "=Pack"}).OK()
	admin.Post("/api/collections/billing_prices/records", Body{"slug": "late", "product": pack, "provider": "digistore24", "provider_price_id": "42",
		"amount": 700, "currency": "eur", "interval": "once", "active": true}).OK()
	m.run(0, "billing", "replay", "--failed")
	u.me().Has("tokens=475")

	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(m.run(0, "billing", "export"), "\uFEFF"))).ReadAll()
	must(t, err)
	Equal(t, "the export", [][]string{rows[1][4:9], rows[2][4:9]}, [][]string{{u.Email, "500 tokens", "20.00", "5.00", "EUR"}, {u.Email, "'=Pack", "7.00", "0.00", "EUR"}})
	Equal(t, "a period without payments", m.run(0, "billing", "export", "--to", "2020-01-01", "--json"), "[]\n")
}

func TestDoctorFindsWhatIsWrongAndSaysWhatToDo(t *testing.T) {
	m, box := newShop(t)
	m.run(0, "billing", "setup", "stripe")
	m.run(0, "billing", "doctor")
	m.start("serve")
	admin, u := m.admin(), m.signUp("user")
	for _, uid := range []string{u.ID, u.ID, ""} {
		_, err := box.Pay(m.Guest.Post("/api/stripe/checkout", Body{"plan": "pro", "uid": uid}).OK().Value("url"), sandbox.Payment{Email: "payer@example.com"})
		must(t, err)
	}
	m.run(0, "billing", "reconcile", "--rate", "100")
	admin.Post("/api/sql", Body{"query": "UPDATE users SET token_balance = 1; UPDATE billing_prices SET amount = 1 WHERE slug = 'pro-yearly'"}).OK()
	m.Guest.Do("POST", "/api/stripe/webhook", "{}", "Stripe-Signature", "t=1,v1=00").Is(400)

	out := m.run(1, "billing", "doctor")
	for _, finding := range []string{"error   price pro-yearly: Buyers are shown 0.01 EUR", "error   double subscriptions", "error   ledgers", "error   webhook signatures",
		"warning unclaimed purchases", "warning mail", "warning proxy", "warning rate limits", "warning public URL", "in test mode"} {
		Contains(t, "the findings", out, finding)
	}
	Equal(t, "findings with a fix", strings.Count(out, "Fix: "), strings.Count("\n"+out, "\nerror ")+strings.Count("\n"+out, "\nwarning "))
	m.run(1, "billing", "doctor", "--fix-balances")
	u.me().Has("tokens=200")
}

func TestSettingUpTax(t *testing.T) {
	m, box := newShop(t)
	staff := StaffAt(t, box)
	m.run(0, "billing", "setup", "stripe")
	Contains(t, "doctor without tax", m.run(0, "billing", "doctor"), "STRIPE_TAX is off: checkouts collect no tax, and Managed Payments is switched off")
	m.write(".env.local", "STRIPE_TAX=automatic")
	staff.Act("tax/registrations", "country=DE", "active_from=now", "country_options[de][type]=standard")
	Contains(t, "doctor before set-up", m.run(1, "billing", "doctor"), "error   price pro-monthly: At Stripe it lacks its tax behaviour")
	before := posts(box)
	Contains(t, "the dry run", m.run(0, "billing", "setup", "stripe", "--dry-run"), "would set up tax on pro-monthly (inclusive)")
	Equal(t, "what the dry run changed", posts(box), before)
	m.run(0, "billing", "setup", "stripe")
	staff.Get("products/prod_pro_monthly").Has("tax_code=txcd_10103001")
	Contains(t, "doctor after set-up", m.run(0, "billing", "doctor"), "ok      stripe tax: STRIPE_TAX is automatic: Stripe Tax collects for your registrations in DE")

	m.start("serve")
	Contains(t, "the catalog", m.Guest.Get("/api/billing/catalog").Text, `"taxBehavior":"inclusive"`)
	m.signUp("user").buy(t, box, "pro-monthly")
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(m.run(0, "billing", "export"), "\uFEFF"))).ReadAll()
	must(t, err)
	Equal(t, "the export's last column", []string{rows[0][len(rows[0])-1], rows[1][len(rows[0])-1]}, []string{"tax", "1.60"})

	admin := m.admin()
	tiered := staff.Act("prices", "product=prod_pro_monthly", "currency=eur", "recurring[interval]=month",
		"billing_scheme=tiered", "tiers_mode=volume", "tiers[0][up_to]=inf", "tiers[0][unit_amount]=700")
	admin.Post("/api/sql", Body{"query": "UPDATE billing_prices SET provider_price_id = '" + tiered + "' WHERE slug = 'pro-yearly'; UPDATE billing_payments SET amount = 1"}).OK()
	out := m.run(1, "billing", "doctor")
	Contains(t, "a tiered price", out, "error   price pro-yearly: The price has no fixed amount")
	Contains(t, "a payment that is off", out, "error   takings")
}
