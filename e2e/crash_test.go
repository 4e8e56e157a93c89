package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

var kills = flag.Int("kills", 4, "how often the crash test kills the server")

const uploadSize = 3000

// crashSite is a shop under load, whose server may be killed at any moment. A request then has the status 0.
type crashSite struct {
	*machine
	box                 *sandbox.Sandbox
	admin, maker, buyer *account
	// subscribers each try once to subscribe through PayPlus.
	subscribers []*account
	// answered has the collection of each record whose create was answered, by its id.
	answered sync.Map
	stopped  atomic.Bool
}

// The sandbox sends a webhook until it is answered and never after, and nothing here reconciles.
// So a payment that is missing at the end was answered and lost, and one too many was applied twice.
func TestNothingAnsweredIsLostToSIGKILL(t *testing.T) {
	m, box := newShop(t)
	server := m.start("serve")
	s := openCrashSite(m, box)
	random := rand.New(rand.NewPCG(1, 2))
	for round := range *kills {
		newcomers := []*account{m.signUp(fmt.Sprint("first", round)), m.signUp(fmt.Sprint("second", round))}
		s.subscribers = append(s.subscribers, newcomers...)
		s.stopped.Store(false)
		var load sync.WaitGroup
		for _, work := range []func(){s.createLinks, s.createLinks, s.createLinks, s.upload, s.buyTokens, func() { s.subscribe(newcomers) }} {
			load.Go(work)
		}
		// The first round is long enough for each kind of work to get through.
		if round == 0 {
			Eventually(t, "load of every kind", func() bool {
				return s.count("SELECT min(count(DISTINCT provider) / 3, (SELECT count(*) FROM orgs), (SELECT count(*) FROM links)) FROM billing_payments") > 0
			})
		}
		time.Sleep(time.Duration(20+random.IntN(300)) * time.Millisecond)
		server.kill()
		s.stopped.Store(true)
		load.Wait()
		// The hourly reconcile would find a lost payment, and so hide the loss.
		for time.Now().Minute() == 16 && time.Now().Second() > 30 || time.Now().Minute() == 17 && time.Now().Second() < 1 {
			time.Sleep(time.Second)
		}
		server = m.start("serve")
	}

	Eventually(t, "the payments to be applied", func() bool {
		return box.Flush() == 0 && s.count("SELECT count(*) FROM billing_events WHERE status != 'done' AND provider != 'payplus'") == 0 &&
			s.count("SELECT count(*) FROM billing_payments") >= len(box.Charges(""))
	})
	s.checkPayments()
	s.checkRecords()
	t.Logf("%d kills, %d payments of which %d at PayPlus, %d links, %d uploads", *kills, len(box.Charges("")),
		s.count("SELECT count(*) FROM billing_payments WHERE provider = 'payplus'"), s.count("SELECT count(*) FROM links"), s.count("SELECT count(*) FROM orgs"))
}

func openCrashSite(m *machine, box *sandbox.Sandbox) *crashSite {
	s := &crashSite{machine: m, box: box, admin: m.admin(), maker: m.signUp("maker"), buyer: m.signUp("buyer")}
	s.admin.Patch(Records("users")+"/"+s.maker.ID, Body{"subscription_status": "pro"}).OK()
	box.AddDigistoreProduct("7", "Tokens", 500, "EUR", "once")
	s.admin.Post(Records("billing_prices"), Body{"slug": "pack", "provider": "digistore24", "provider_price_id": "7", "amount": 500, "currency": "EUR",
		"interval": "once", "active": true, "product": s.admin.Get(Records("billing_products") + "?filter=slug='tokens-100'").Value("items.0.id")}).OK()
	AddOrgs(s.admin.Client)
	AddMeter(s.admin.Client, Body{"name": "storage", "kind": "bytes", "collection": "orgs", "owner": "owner"}, 0)
	// The server checks a new count once, and would mend a mistake before this test sees it.
	Eventually(m.t, "the first check of the count", func() bool { return s.count("SELECT count(*) FROM _billing_counts WHERE stage != 'checked'") == 0 })
	return s
}

func (s *crashSite) count(query string) int {
	n, err := strconv.Atoi(s.admin.Post("/api/sql", Body{"query": query}).OK().Value("rows.0.0"))
	must(s.t, err)
	return n
}

func (s *crashSite) passed(reply *Reply) bool {
	if reply.Status != 0 && reply.Status != 200 {
		s.t.Errorf("a request was answered with %d: %s", reply.Status, reply.Text)
	}
	return reply.Status == 200
}

func (s *crashSite) keepCreating(collection string, create func() *Reply) {
	for !s.stopped.Load() {
		if reply := create(); s.passed(reply) {
			s.answered.Store(reply.Value("id"), collection)
		}
	}
}

func (s *crashSite) createLinks() { s.keepCreating("links", s.maker.link) }

func (s *crashSite) upload() {
	s.keepCreating("orgs", func() *Reply {
		return s.maker.Upload("POST", Records("orgs"), Body{"owner": s.maker.ID}, "files", uploadSize)
	})
}

func (s *crashSite) pay(page, email string) {
	if _, err := s.box.Pay(page, sandbox.Payment{Email: email}); err != nil {
		s.t.Error(err)
	}
	s.box.Flush()
}

func (s *crashSite) buyTokens() {
	for i := 0; !s.stopped.Load() && i < 20; i++ {
		link, err := s.box.PaymentLink("price_tokens_100", s.buyer.ID, nil)
		if err != nil {
			s.t.Error(err)
		}
		s.pay(link, s.buyer.Email)
		s.pay(s.box.URL()+"/digistore24/product/7?custom="+s.buyer.ID, s.buyer.Email)
	}
}

func (s *crashSite) subscribe(users []*account) {
	for _, u := range users {
		if checkout := u.Post("/api/billing/checkout", Body{"price": "pro-payplus"}); s.passed(checkout) {
			s.pay(checkout.Value("url"), u.Email)
		}
	}
}

func (s *crashSite) checkPayments() {
	paid := len(s.box.Charges(""))
	Equal(s.t, "payments and ledger rows", []int{s.count("SELECT count(*) FROM billing_payments"), s.count("SELECT count(*) FROM token_transactions")}, []int{paid, paid})
	s.buyer.me().Has(fmt.Sprint("tokens=", 100*len(s.box.Charges(s.buyer.Email))))
	for _, u := range s.subscribers {
		charges := len(s.box.Charges(u.Email))
		u.me().Has("plan=" + []string{"free", "pro"}[charges])
		// An order whose answer the kill cut off is asked for again only minutes later, so one may still be missing.
		if orders := s.box.Subscriptions(u.Email); len(orders) > charges {
			s.t.Errorf("%s has paid %d times, and has the recurring orders %+v", u.Email, charges, orders)
		}
	}
}

func (s *crashSite) checkRecords() {
	links := s.count("SELECT count(*) FROM links")
	Equal(s.t, "links with their log", s.count("SELECT count(*) FROM usage_logs g JOIN links l ON l.id = g.link_id"), links)
	Equal(s.t, "logs", s.count("SELECT count(*) FROM usage_logs"), links)
	s.maker.me().Has(fmt.Sprint("quotas.links.used=", links), fmt.Sprint("quotas.storage.used=", uploadSize*s.count("SELECT count(*) FROM orgs")))
	for _, collection := range []string{"links", "orgs"} {
		for page, more := 1, true; more; page++ {
			items := s.maker.Get(fmt.Sprint(Records(collection), "?perPage=1000&page=", page)).OK().Body()["items"].([]any)
			more = len(items) > 0
			for _, item := range items {
				s.checkStored(item.(Body))
			}
		}
	}
	for id, collection := range s.answered.Range {
		s.t.Errorf("the answered record %s of %s is gone", id, collection)
	}
}

func (s *crashSite) checkStored(record Body) {
	s.answered.Delete(record["id"])
	files, _ := record["files"].([]any)
	for _, name := range files {
		file, err := os.Stat(s.path(fmt.Sprint("pb_data/storage/", record["collectionId"], "/", record["id"], "/", name)))
		must(s.t, err)
		Equal(s.t, "the size of an upload", file.Size(), uploadSize)
	}
}
