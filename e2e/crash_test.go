package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

var kills = flag.Int("kills", 4, "how often the crash test kills the server")

// The sandbox sends a webhook until it is answered and never after, and nothing here reconciles.
// So a payment that is missing at the end was answered and lost, and one too many was applied twice.
func TestNothingAnsweredIsLostToSIGKILL(t *testing.T) {
	m, box := newShop(t)
	box.AddDigistoreProduct("7", "Tokens", 500, "EUR", "once")
	server := m.start("serve")
	admin, maker, buyer := m.admin(), m.signUp("maker"), m.signUp("buyer")
	admin.Patch("/api/collections/users/records/"+maker.ID, Body{"subscription_status": "pro"}).OK()
	admin.Post("/api/collections/billing_prices/records", Body{"slug": "pack", "provider": "digistore24", "provider_price_id": "7", "amount": 500, "currency": "EUR",
		"interval": "once", "active": true, "product": admin.Get("/api/collections/billing_products/records?filter=slug='tokens-100'").Value("items.0.id")}).OK()
	count := func(query string) int {
		n, err := strconv.Atoi(admin.Post("/api/sql", Body{"query": query}).OK().Value("rows.0.0"))
		must(t, err)
		return n
	}
	noSchedule := func() {
		// The hourly reconcile would find a lost payment, and so hide the loss.
		for time.Now().Minute() == 16 && time.Now().Second() > 30 || time.Now().Minute() == 17 && time.Now().Second() < 1 {
			time.Sleep(time.Second)
		}
	}

	random := rand.New(rand.NewPCG(1, 2))
	var answered sync.Map
	var creates atomic.Int64
	for range *kills {
		var stop atomic.Bool
		var load sync.WaitGroup
		for range 4 {
			load.Go(func() {
				for !stop.Load() {
					if reply := maker.link(); reply.Status == 200 {
						answered.Store(reply.Value("id"), true)
						creates.Add(1)
					} else if reply.Status != 0 {
						t.Errorf("a create was answered with %d: %s", reply.Status, reply.Text)
					}
				}
			})
		}
		load.Go(func() {
			for i := 0; !stop.Load() && i < 40; i++ {
				page, err := box.URL()+"/digistore24/product/7?custom="+buyer.ID, error(nil)
				if i%2 == 0 {
					page, err = box.PaymentLink("price_tokens_100", buyer.ID, nil)
				}
				if err == nil {
					_, err = box.Pay(page, sandbox.Payment{Email: buyer.Email})
				}
				if err != nil {
					t.Error(err)
				}
				box.Flush()
			}
		})
		time.Sleep(time.Duration(20+random.IntN(300)) * time.Millisecond)
		server.kill()
		stop.Store(true)
		load.Wait()
		noSchedule()
		server = m.start("serve")
	}

	eventually(t, "the inbox to empty", func() bool {
		return box.Flush() == 0 && count("SELECT count(*) FROM billing_events WHERE status != 'done'") == 0
	})
	paid := len(box.Charges(""))
	buyer.me().Has(fmt.Sprint("tokens=", 100*paid))
	Equal(t, "payments and ledger rows", []int{count("SELECT count(*) FROM billing_payments"), count("SELECT count(*) FROM token_transactions")}, []int{paid, paid})

	links := count("SELECT count(*) FROM links")
	Equal(t, "links with their log", count("SELECT count(*) FROM usage_logs g JOIN links l ON l.id = g.link_id"), links)
	Equal(t, "logs", count("SELECT count(*) FROM usage_logs"), links)
	maker.me().Has(fmt.Sprint("quotas.links.used=", links))
	for page := 1; page <= links/1000+1; page++ {
		items, _ := maker.Get("/api/collections/links/records?" + url.Values{"fields": {"id"}, "perPage": {"1000"}, "page": {fmt.Sprint(page)}}.Encode()).OK().Body()["items"].([]any)
		for _, item := range items {
			answered.Delete(item.(Body)["id"])
		}
	}
	answered.Range(func(id, _ any) bool { t.Errorf("the answered link %s is gone", id); return true })
	if paid == 0 || creates.Load() == 0 {
		t.Fatal("there was no load")
	}
	t.Logf("%d kills, %d payments, %d answered creates", *kills, paid, creates.Load())
}
