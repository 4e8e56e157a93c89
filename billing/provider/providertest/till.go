package providertest

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	buyerID    = "buyer0000000001"
	buyerEmail = "buyer@example.com"
	orderID    = "order0000000001"

	day = 24 * time.Hour
	// pastRenewal is a month, and the days that a service may take to collect.
	pastRenewal = 33 * day
)

type tester interface {
	Helper()
	Context() context.Context
	Fatalf(format string, args ...any)
	Skipf(format string, args ...any)
}

// till calls an adapter the way billing does, for one buyer's one order.
type till struct {
	Shop
	t   tester
	ctx context.Context

	// reference is what the order is filed under, once that is known. opened says that the adapter named it beforehand.
	reference string
	opened    bool
	// waiting are the events not applied yet, and known the latest facts, both by reference.
	waiting map[string][]provider.StoredEvent
	known   map[string]provider.Facts
	filed   int
}

func newTill(t tester, shop Shop) *till {
	k := &till{Shop: shop, t: t, ctx: t.Context(), waiting: map[string][]provider.StoredEvent{}, known: map[string]provider.Facts{}}
	for name, price := range map[string]*provider.Price{"once": &k.Once, "monthly": &k.Monthly, "dearer": &k.Dearer, "seat": &k.PerSeat} {
		price.ID, price.ProductID, price.Slug = cmp.Or(price.ID, "price_of_"+name), cmp.Or(price.ProductID, name), cmp.Or(price.Slug, name)
		price.Provider, price.Active = shop.Adapter.Name(), true
	}
	if hosted, ok := shop.Adapter.(provider.Hosted); ok {
		hosted.Attach(provider.NewHost(&host{till: k, memory: map[string][]byte{}}))
	}
	return k
}

// need skips a check unless the adapter has an interface.
func need[T any](k *till) T {
	k.t.Helper()
	able, ok := k.Adapter.(T)
	if !ok {
		k.t.Skipf("the adapter is no %s", reflect.TypeFor[T]())
	}
	return able
}

func (k *till) must(step string, err error) {
	k.t.Helper()
	if err != nil {
		k.t.Fatalf("%s: %v", step, err)
	}
}

func (k *till) expect(holds bool, format string, args ...any) {
	k.t.Helper()
	if !holds {
		k.t.Fatalf(format, args...)
	}
}

func (k *till) expectNoSecret(where, text string) {
	k.t.Helper()
	for _, secret := range k.Secrets {
		k.expect(!strings.Contains(text, secret), "%s shows a secret", where)
	}
}

// checkout starts an order, of which only the price and its options need to be given.
func (k *till) checkout(order provider.Order) provider.Checkout {
	k.t.Helper()
	k.expect(k.Adapter.CanSell(order.Price), "CanSell refuses the shop's price %s", order.Price.Slug)
	order.ID, order.User, order.Email, order.Verified, order.Product = orderID, buyerID, buyerEmail, true, productOf(order.Price)
	site := cmp.Or(k.AppURL, "http://127.0.0.1")
	order.SuccessURL, order.CancelURL = site+"/checkout/success?checkout="+orderID, site+"/checkout/cancel"
	if opener, ok := k.Adapter.(provider.Opener); ok {
		first, err := opener.Open(k.ctx, order)
		k.must("Open", err)
		again, err := opener.Open(k.ctx, order)
		k.must("Open", err)
		k.expect(first != "" && first == again, "Open gave %q, and then %q for the same order", first, again)
		order.Reference, k.reference, k.opened = first, first, true
	}
	started, err := k.Adapter.Checkout(k.ctx, order)
	k.must("Checkout", err)
	k.expect(started.URL != "", "Checkout gave no page")
	return started
}

func (k *till) pay(order provider.Order) {
	k.t.Helper()
	k.must("paying", k.Service.Pay(k.checkout(order).URL, buyerEmail))
}

func (k *till) buy(price provider.Price) provider.Facts {
	k.t.Helper()
	k.pay(provider.Order{Price: price})
	return k.settle()
}

type webhookParser interface {
	ParseWebhook(header http.Header, body []byte) (provider.Event, error)
}

func (k *till) receive(webhooks []Webhook) {
	k.t.Helper()
	parser, listens := k.Adapter.(webhookParser)
	for i := 0; listens && i < len(webhooks); i++ {
		event, err := parser.ParseWebhook(webhooks[i].Header, webhooks[i].Body)
		k.must("ParseWebhook", err)
		k.expect(event.Problem == "", "the event %s has a problem: %s", event.Type, event.Problem)
		k.expectNoSecret("an event's payload", event.Payload)
		k.file(event)
	}
}

func (k *till) file(event provider.Event) {
	k.t.Helper()
	reference := event.Reference
	if reference == "" || reference == provider.CatalogReference {
		return
	}
	events := k.waiting[reference]
	if event.Payload != "" {
		k.filed++
		events = append(events, provider.StoredEvent{ID: fmt.Sprintf("event%010d", k.filed), Type: event.Type, Payload: event.Payload, ReceivedAt: k.Service.Now()})
	}
	k.waiting[reference] = events
}

func (k *till) resolve(id string) string {
	k.t.Helper()
	resolver, resolves := k.Adapter.(provider.Resolver)
	if !resolves {
		return id
	}
	reference, err := resolver.Resolve(k.ctx, id)
	k.must("Resolve", err)
	return reference
}

// settle applies the webhooks that have come, polls, and returns what is then known of the order.
func (k *till) settle() provider.Facts {
	k.t.Helper()
	k.receive(k.Service.Webhooks())
	for _, id := range slices.Sorted(maps.Keys(k.waiting)) {
		events := k.waiting[id]
		delete(k.waiting, id)
		if reference := k.resolve(id); reference != "" {
			k.read(provider.Source{Reference: reference, Events: events})
		}
	}
	if k.reference == "" {
		return provider.Facts{}
	}
	return k.read(provider.Source{Reference: k.reference, Poll: true})
}

func (k *till) read(source provider.Source) provider.Facts {
	k.t.Helper()
	facts, err := k.Adapter.Read(k.ctx, source)
	k.must("Read", cmp.Or(err, facts.Unfinished))
	k.checkFacts(facts)
	for i, payment := range facts.Payments {
		// Billing keeps the last receipt that it was told of, so a read may leave it out.
		facts.Payments[i].ReceiptURL = ""
		for _, stored := range k.known[source.Reference].Payments {
			if stored.ID == payment.ID {
				facts.Payments[i].Quantity = cmp.Or(payment.Quantity, stored.Quantity)
			}
		}
	}
	for i := range facts.Subscriptions {
		facts.Subscriptions[i].Links = nil
	}
	slices.SortStableFunc(facts.Payments, func(a, b provider.Payment) int { return a.PaidAt.Compare(b.PaidAt) })
	k.known[source.Reference] = facts
	if len(facts.Payments)+len(facts.Subscriptions) > 0 {
		k.expect(k.reference == "" || k.reference == source.Reference, "one order is under two references, %s and %s", k.reference, source.Reference)
		k.reference = source.Reference
	}
	return facts
}

// checkFacts holds for every read.
func (k *till) checkFacts(facts provider.Facts) {
	k.t.Helper()
	k.expect(len(facts.Problems) == 0, "an ordinary history has problems: %v", facts.Problems)
	k.expect(!facts.Customer.Missing && !facts.Customer.Deleted, "the customer is reported as gone")
	seen, kept := map[string]bool{}, map[string]int64{}
	for _, p := range facts.Payments {
		k.expect(p.ID != "" && !seen[p.ID], "the payment id %q is empty or comes twice", p.ID)
		k.expect(!p.PaidAt.IsZero() && p.Currency == strings.ToUpper(p.Currency), "a payment needs its time, and its currency in upper case: %+v", p)
		k.expect(p.Tax >= 0 && p.Tax <= p.Amount && p.Refunded >= 0, "a payment's tax or refund does not fit its amount: %+v", p)
		isOf := func(sub provider.Subscription) bool { return sub.ID == p.Subscription }
		k.expect(p.Subscription == "" || slices.ContainsFunc(facts.Subscriptions, isOf), "the payment %s is of a subscription that is not reported", p.ID)
		seen[p.ID] = true
		kept[p.Currency] += p.Amount - p.Refunded
	}
	for currency, taken := range facts.Taken {
		k.expect(taken == kept[currency], "Taken is %d %s, and the payments explain %d", taken, currency, kept[currency])
	}
}

// expectCharges compares both the service and the facts with the amounts that should have been taken.
func (k *till) expectCharges(facts provider.Facts, want ...int64) {
	k.t.Helper()
	var taken, reported []int64
	for _, charge := range k.Service.Charges(buyerEmail) {
		taken = append(taken, charge.Amount)
	}
	for _, payment := range facts.Payments {
		reported = append(reported, payment.Amount)
	}
	k.expect(slices.Equal(taken, want), "the service took %v, and should have taken %v", taken, want)
	k.expect(slices.Equal(reported, want), "the payments are %v, and the service took %v", reported, taken)
}

func (k *till) subscription(facts provider.Facts) provider.Subscription {
	k.t.Helper()
	k.expect(len(facts.Subscriptions) == 1, "one subscription was bought, and %d are reported", len(facts.Subscriptions))
	return facts.Subscriptions[0]
}

func (k *till) target(facts provider.Facts) provider.Target {
	k.t.Helper()
	return provider.Target{Reference: k.reference, ID: k.subscription(facts).ID}
}

func (k *till) pass(d time.Duration) provider.Facts {
	k.t.Helper()
	k.Service.Advance(d)
	return k.settle()
}
