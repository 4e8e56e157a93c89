package e2e

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAJavaScriptHookThatSavesTheUserAgainRepeatsNothing(t *testing.T) {
	m, box := newShop(t)
	m.write("pb_hooks/main.pb.js", `onRecordAfterUpdateSuccess((e) => {
		const seen = "Has " + e.record.getInt("token_balance")
		if (e.record.get("name") != seen) {
			e.record.set("name", seen)
			e.app.save(e.record)
		}
		e.next()
	}, "users")`)
	m.start("serve")
	u := m.signUp("user")
	has := func(balance string) {
		record := func() *Reply { return u.Get("/api/collections/users/records/" + u.ID) }
		Eventually(t, "the hook to hear of "+balance, func() bool { return record().Value("name") == "Has "+balance })
		record().Has("token_balance=" + balance)
	}
	m.admin().Post("/api/billing/tokens/credit", Body{"user": u.ID, "amount": 100, "key": "gift"}).OK()
	has("100")
	u.buy(t, box, "pro-monthly")
	has("200")
	u.Post("/api/billing/tokens/spend", Body{"amount": 150, "key": "job"}).OK()
	has("50")
	u.me().Has("tokens=50", "subscriptions.#=1")
}

func TestALaterMigrationSeedsANewDatabase(t *testing.T) {
	m := newMachine(t, binary)
	m.write("pb_migrations/1797724801_between_ours.js", `migrate((app) => {
		app.save(new Record(app.findCollectionByNameOrId("users"), {email: "plain@example.com", password: "test-password"}))
	})`)
	m.write("pb_migrations/1900000000_seed.js", `migrate((app) => {
		const users = app.findCollectionByNameOrId("users")
		const vip = new Record(users, {email: "vip@example.com", password: "test-password", subscription_status: "pro", token_balance: 7})
		app.save(vip)
		$billing.spendTokens(app, {user: vip.id, amount: 2})
		app.save(new Record(app.findCollectionByNameOrId("links"), {user: vip.id, url: "example.com", slug: "seeded"}))
	})`)
	m.start("serve")
	m.signIn("users", "vip@example.com", Password).me().Has("plan=pro", "tokens=5")
	m.signIn("users", "plain@example.com", Password).me().Has("plan=free", "quotas.links.limit=10")
	m.Guest.Get("/seeded").Is(302)
}

// silentMailServer accepts connections and says nothing. It returns its port, and a count of them.
func silentMailServer(t *testing.T) (port int, connections *atomic.Int64) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	connections = new(atomic.Int64)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			connections.Add(1)
			context.AfterFunc(t.Context(), func() { _ = conn.Close() })
		}
	}()
	return listener.Addr().(*net.TCPAddr).Port, connections
}

func TestASilentMailServerHoldsUpNeitherMoneyNorShutdown(t *testing.T) {
	t.Parallel()
	m, box := newShop(t)
	server := m.start("serve")
	port, connections := silentMailServer(t)
	admin := m.admin()
	admin.Patch("/api/settings", Body{"smtp": Body{"enabled": true, "host": "127.0.0.1", "port": port}}).OK()
	for i := range 12 {
		_, err := box.Pay(m.Guest.Post("/api/stripe/checkout", nil).OK().Value("url"), sandbox.Payment{Email: fmt.Sprint("guest", i, "@example.com")})
		must(t, err)
	}
	overview := func() *Reply { return admin.Get("/api/billing/admin/overview") }
	Eventually(t, "twelve mails to wait", func() bool {
		return box.Flush() == 0 && overview().Value("unclaimed.#") == "12" && connections.Load() > 0
	})
	u := m.signUp("payer")
	u.buy(t, box, "pro-monthly")
	u.me().Has("plan=pro")
	timedOut := func() bool { return strings.Contains(overview().Text, "did not answer in time") }
	Equal(t, "the payment had to wait for a mail's deadline", timedOut(), false)

	Eventually(t, "the deadline", timedOut)
	server.stop()
}

func TestASlowProviderHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	m, box := newShop(t)
	server := m.start("serve")
	u := m.signUp("payer")
	for i := range 12 {
		m.signUp(fmt.Sprint("waiting", i)).pay(t, box, "pro-monthly")
	}
	box.SetFaults(sandbox.Faults{Path: "/v1/", Latency: time.Hour})
	box.Flush()
	u.buy(t, box, "premium-digistore")
	u.me().Has("plan=premium")
	// No call to Stripe has had to time out for that.
	m.admin().Get("/api/billing/admin/overview").Has("failedEvents.#=0")
	server.stop()
}
