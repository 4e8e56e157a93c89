// Package simulation plays random customer histories through the real adapters and the sandbox, under faults.
package simulation

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// Each check is one world, whose customers share its clock and its faults.
const (
	customersPerWorld = 4
	stepsPerWorld     = 60
)

// The defaults are a short, seeded run; flags on the command line replace them.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.checks": "10", "rapid.seed": "1", "rapid.shrinktime": "20s", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type simulation struct {
	*World
	t         *rapid.T
	customers []*customer
	workers   bool
	// dropped is set when something has happened that no webhook will tell of.
	dropped bool
}

func TestCustomerHistories(t *testing.T) {
	actions := map[string]func(*simulation, *customer){
		"buy": (*simulation).buy, "buy again": (*simulation).buy, "buy more": (*simulation).buy, "subscribe": (*simulation).subscribe,
		"pay as a guest": (*simulation).payAsGuest, "claim": (*simulation).claim,
		"manage": (*simulation).manage, "change": (*simulation).change, "card": (*simulation).card, "take back": (*simulation).takeBack,
		"spend": (*simulation).spend, "create": (*simulation).create, "admin": (*simulation).admin,
		"wait": (*simulation).wait, "wait more": (*simulation).wait, "deliver": func(s *simulation, _ *customer) { s.Deliver() },
		"dashboard": (*simulation).dashboard, "faults": (*simulation).faults, "rare": (*simulation).rare,
	}
	names := slices.Sorted(maps.Keys(actions))
	histories, charges := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		s := newSimulation(t)
		s.sellThroughPolar()

		s.Box.SetStripeDraftHour(pick(s, "draft hour", true, false))
		s.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
		for i := range customersPerWorld {
			s.customers = append(s.customers, &customer{User: s.SignUp(fmt.Sprint("user", i)), asked: map[string]bool{}})
		}
		for step := range stepsPerWorld {
			actions[pick(s, "action", names...)](s, s.customers[pick(s, "customer", 0, 1, 2, 3)])
			// A worker could change something between the two readings.
			if step%3 == 0 && !s.workers {
				s.OverviewIsCurrent()
			}
		}
		s.settleAndCompare()
		histories, charges = histories+customersPerWorld, charges+len(s.Box.Charges(""))
	})
	t.Logf("%d customer histories with %d charges", histories, charges)
}

// newSimulation starts a world, in half of the cases with its background workers, which then race the steps.
func newSimulation(t *rapid.T) *simulation {
	s := &simulation{t: t}
	s.workers = pick(s, "workers", true, false)
	s.World = New(t, func(w *World) { w.Config.NoBackground = !s.workers })
	return s
}

func (s *simulation) sellThroughPolar() {
	s.Box.SetPolarSettings(sandbox.PolarSettings{MultipleSubscriptions: true})
	for _, id := range slices.Sorted(maps.Keys(polarItems)) {
		item := polarItems[id]
		interval := map[int]string{0: "once", 1: "month"}[offers[item.slug].months]
		s.Box.AddPolarProduct(id, item.slug, item.amount, "eur", interval, false)
		s.AddPrice(offers[item.slug].product, item.slug, "polar", id, int(item.amount), interval)
	}
}

// polarStaff call Polar's API as its dashboard does.
func (s *simulation) polarStaff() *Client {
	env := s.Box.Env()
	return &Client{T: s.t, URL: env["POLAR_API_URL"] + "/v1", Token: "Bearer " + env["POLAR_ACCESS_TOKEN"], HTTP: s.Guest.HTTP}
}

// pick draws evenly, where rapid's own generators favour the first values.
func pick[V any](s *simulation, label string, values ...V) V {
	const mix = 0x9E3779B97F4A7C15
	value := values[rapid.Uint64().Draw(s.t, label)*mix>>32%uint64(len(values))]
	s.t.Logf("%s: %v", label, value)
	return value
}

// answered fails on what no fault of a provider may cause.
func (s *simulation) answered(reply *Reply) bool {
	if reply.Status == 0 || reply.Status == http.StatusInternalServerError {
		reply.OK()
	}
	return reply.Status == http.StatusOK
}

func (s *simulation) buy(c *customer) {
	price := pick(s, "price", slices.Sorted(maps.Keys(offers))...)
	if checkout := c.Checkout(price); s.answered(checkout) {
		c.boughtBlind = c.boughtBlind || strings.Contains(price, "digistore")
		s.payOn(c, checkout.Value("url"))
	}
}

func (s *simulation) payOn(c *customer, page string) {
	payment := sandbox.Payment{Email: c.Email}
	if strings.Contains(page, "stripe") {
		payment.Method = pick(s, "method", sandbox.Card, sandbox.Card, sandbox.Card, sandbox.SEPA, sandbox.DeclinedCard)
	}
	// A declined card leaves the page open, which is a history too.
	if _, err := s.Box.Pay(page, payment); err != nil && payment.Method != sandbox.DeclinedCard {
		s.t.Fatalf("the page that checkout gave cannot be paid: %v", err)
	}
}

func (s *simulation) subscribe(c *customer) {
	reply := c.Post("/api/plugins/"+pick(s, "add-on", "extra-links", "csv-export")+"/subscribe", nil)
	if s.answered(reply) && reply.Value("status") == "open" {
		s.payOn(c, reply.Value("url"))
	}
}

func (s *simulation) payAsGuest(c *customer) {
	plan := pick(s, "plan", "pro", "tokens-500")
	if reply := s.Guest.Post("/api/stripe/checkout", Body{"plan": plan, "uid": pick(s, "uid", "", c.ID)}); s.answered(reply) {
		s.Pay(reply.Value("url"), sandbox.Payment{Email: c.Email})
		c.unclaimed, c.boughtBlind = append(c.unclaimed, reply.Value("sessionId")), c.boughtBlind || plan == "pro"
	}
}

func (s *simulation) claim(c *customer) {
	c.unclaimed = slices.DeleteFunc(c.unclaimed, func(session string) bool {
		return s.answered(c.Post("/api/billing/stripe/claim-session", Body{"sessionId": session}))
	})
}

func (s *simulation) manage(c *customer) {
	if id := c.Me().Value("subscriptions." + pick(s, "subscription", "0", "0", "1") + ".id"); id != "" {
		verb := pick(s, "verb", "/cancel", "/cancel", "/resume")
		if verb == "/cancel" {
			c.asked[s.SQL("SELECT iif(provider = 'payplus', provider, substr(provider_subscription_id, 1, instr(provider_subscription_id || '/', '/') - 1)) FROM billing_subscriptions WHERE id = ?", id)] = true
		}
		s.answered(c.Post("/api/billing/subscriptions/"+id+verb, nil))
	}
}

func (s *simulation) change(c *customer) {
	me := c.Me()
	for i := range strings.Count(me.Text, `"renews"`) {
		sub := "subscriptions." + strconv.Itoa(i)
		other := map[string]string{"basic-monthly": "pro-monthly", "pro-monthly": "basic-monthly",
			"basic-polar": "pro-polar", "pro-polar": "basic-polar"}[me.Value(sub+".price")]
		if other == "" || me.Value(sub+".can.change") != "true" {
			continue
		}
		reply := c.Post("/api/billing/subscriptions/"+me.Value(sub+".id")+"/change", Body{"price": other})
		if invoice := reply.Value("data.payment.params.url"); !s.answered(reply) && invoice != "" && pick(s, "pays the held upgrade", true, false) {
			s.Pay(invoice, sandbox.Payment{Email: c.Email})
		}
		return
	}
}

// dashboard has the merchant cancel or resume at the provider. What it refuses changes nothing.
func (s *simulation) dashboard(c *customer) {
	subs := slices.DeleteFunc(s.Box.Subscriptions(c.Email), func(sub sandbox.Subscription) bool { return sub.Provider == "payplus" })
	if len(subs) == 0 {
		return
	}
	if sub := pick(s, "subscription", subs...); sub.Renews {
		_ = s.Box.CancelAtProvider(sub.ID)
	} else if s.Box.ResumeAtProvider(sub.ID) == nil {
		c.boughtBlind = true
	}
}

func (s *simulation) card(c *customer) {
	if pick(s, "declined", true, false) {
		s.Box.Decline(c.Email, true)
	} else {
		s.Box.RetryPayments(c.Email)
	}
}

// takeBack ignores what the provider refuses, such as a second refund.
func (s *simulation) takeBack(c *customer) {
	charges := c.Charges()
	if len(charges) == 0 {
		return
	}
	charge := pick(s, "charge", charges...)
	how := pick(s, "how", "refund", "refund", "part", "dispute", "close")
	// Polar sends no webhook for a dispute.
	s.dropped = s.dropped || (how == "dispute" || how == "close") && slices.ContainsFunc(charges, func(c sandbox.Charge) bool { return c.Provider == "polar" })
	switch how {
	case "refund":
		_ = s.Box.Refund(charge.ID, 0)
	case "part":
		_ = s.Box.Refund(charge.ID, max(charge.Amount/3, 1))
	case "dispute":
		_ = s.Box.Dispute(charge.ID)
	default:
		for _, disputed := range charges {
			_ = s.Box.CloseDispute(disputed.ID, pick(s, "won", true, false))
		}
	}
}

func (s *simulation) spend(c *customer) {
	amount := pick(s, "amount", 1, 40, 300)
	body := Body{"amount": amount, "key": fmt.Sprint(rapid.Uint64().Draw(s.t, "key"), time.Now().UnixNano())}
	if s.answered(c.Post("/api/billing/tokens/spend", body)) {
		c.Post("/api/billing/tokens/spend", body).OK()
		c.tokensMoved -= amount
	}
}

// create makes links in parallel. Exactly the quota's rest, and what tokens pay for on the free plan, must pass.
func (s *simulation) create(c *customer) {
	s.letWorkersFinish()
	if month := s.Box.Now().Format("2006-01"); month != c.usedIn {
		c.used, c.usedIn = 0, month
	}
	me, tries := c.Me().Has(fmt.Sprint("quotas.links.used=", c.used)), pick(s, "links", 3, 14)
	limit, limited := map[string]int{"free": 10, "basic": 100}[me.Value("plan")]
	if me.Value("addons.0") == "extra-links" || me.Value("addons.1") == "extra-links" {
		limit += 50
	}
	within, bought := tries, 0
	if limited {
		within = min(tries, max(limit-c.used, 0))
	}
	if balance, _ := strconv.Atoi(me.Value("tokens")); me.Value("plan") == "free" && !c.frozen {
		bought = min(tries-within, max(balance, 0)/5)
	}
	statuses := AtOnce(tries, func(int) *Reply { return c.Link() })
	Equal(s.t, "links made and refused", []int{statuses[200], statuses[402]}, []int{within + bought, tries - within - bought})
	c.used, c.tokensMoved = c.used+within+bought, c.tokensMoved-5*bought
}

// letWorkersFinish keeps an account from changing between a look at it and a step that relies on the look.
func (s *simulation) letWorkersFinish() {
	if s.workers {
		s.Must(s.Till.Settle(context.Background()))
	}
}

func (s *simulation) admin(c *customer) {
	s.letWorkersFinish()
	switch pick(s, "edit", "grant", "freeze", "tokens", "counter") {
	case "grant":
		c.grantUntil = s.Box.Now().Add(20 * Day)
		_, err := s.Till.Grant(billing.Grant{User: c.ID, Product: "premium", Until: c.grantUntil, By: "The simulation"})
		s.Must(err)
	case "freeze":
		if c.frozen {
			s.Admin.Delete("/api/collections/billing_subscriptions/records/" + s.SQL("SELECT id FROM billing_subscriptions WHERE user = ? AND status = 'hold'", c.ID)).Is(204)
			c.frozen = false
		} else if c.Me().Value("status") != "frozen" {
			s.Admin.Patch(c.Path(), Body{"subscription_status": "frozen"}).OK()
			c.frozen = true
		}
	case "tokens":
		s.Admin.Patch(c.Path(), Body{"token_balance+": 25}).OK()
		c.tokensMoved += 25
	default:
		c.Me()
		s.Admin.Patch(c.Path(), Body{"links_created_this_month": 0}).OK()
		c.used = 0
	}
}

func (s *simulation) wait(*customer) {
	s.Box.Advance(pick(s, "time", time.Minute, 5*time.Hour, 3*Day, 11*Day, 29*Day))
	if pick(s, "delivered", true, false) {
		s.Deliver()
	}
}

func (s *simulation) faults(*customer) {
	faults := pick(s, "webhook fault", sandbox.Faults{}, sandbox.Faults{Hold: true}, sandbox.Faults{Drop: true}, sandbox.Faults{Duplicate: true, Reorder: true})
	faults.Times, faults.Path = pick(s, "times", 1, 3, 10), pick(s, "path", "", "/v1/", "payplus", "digistore24", "polar")
	switch pick(s, "API fault", "none", "error", "lost answer", "rate limit") {
	case "error":
		faults.Status = http.StatusInternalServerError
	case "lost answer":
		faults.TimeoutAfterSuccess = true
	case "rate limit":
		faults.Status, faults.Times = http.StatusTooManyRequests, 1
	}
	s.dropped = s.dropped || faults.Drop
	s.Box.SetFaults(faults)
}

func (s *simulation) rare(c *customer) {
	switch pick(s, "event", "restart", "race", "compare") {
	case "restart":
		s.Restart()
	case "race":
		s.race(c)
	default:
		s.settleAndCompare()
	}
}

// race lets another process read a customer, and apply that only after a newer change has been applied here.
func (s *simulation) race(c *customer) {
	s.settleAndCompare()
	subs := s.Box.Subscriptions(c.Email)
	i := slices.IndexFunc(subs, func(sub sandbox.Subscription) bool { return sub.Provider == "stripe" && sub.Renews })
	if i < 0 {
		return
	}
	reference := s.SQL("SELECT reference FROM billing_subscriptions WHERE provider_subscription_id = ?", subs[i].ID)
	read, release, done := make(chan struct{}), make(chan struct{}), make(chan error)
	var once sync.Once
	other := s.SecondProcess(func(response *http.Response) {
		if address := response.Request.URL; address.Path == "/v1/invoices" && address.Query().Get("customer") == reference {
			once.Do(func() { close(read); <-release })
		}
	})
	go func() {
		done <- other.Reconcile(context.Background(), billing.Reconciliation{Provider: "stripe", Rate: 1e6})
	}()
	<-read
	_ = s.Box.CancelAtProvider(subs[i].ID)
	s.Deliver()
	close(release)
	s.Must(<-done)
	s.Deliver()
	c.compare(s.Box.Now())
}

// settleAndCompare ends the faults and lets retries run. Only dropped webhooks may need a reconcile.
func (s *simulation) settleAndCompare() {
	s.Box.SetFaults(sandbox.Faults{})
	s.Deliver()
	for _, c := range s.customers {
		s.claim(c)
	}
	s.Pass(time.Hour)
	if s.dropped {
		s.Reconcile()
		s.Deliver()
		s.dropped = false
	}
	s.Healthy()
	for _, c := range s.customers {
		c.compare(s.Box.Now())
	}
}
