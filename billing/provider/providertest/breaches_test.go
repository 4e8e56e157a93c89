package providertest

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
)

// broken is Stripe's adapter with one flaw.
type broken struct {
	*stripe.Provider
	flaw  string
	reads int
}

func (b *broken) Read(ctx context.Context, source provider.Source) (provider.Facts, error) {
	facts, err := b.Provider.Read(ctx, source)
	b.reads++
	if err != nil && b.flaw == "takes an outage for a deletion" {
		return provider.Facts{Customer: provider.Customer{Deleted: true}}, nil
	}
	for i := range facts.Checkouts {
		if b.flaw == "takes an open page for paid" {
			facts.Checkouts[i].Status = provider.CheckoutPaid
		}
	}
	for i := range facts.Payments {
		switch p := &facts.Payments[i]; b.flaw {
		case "gives a payment a new id":
			p.ID += strconv.Itoa(b.reads)
		case "misses refunds":
			p.Refunded, facts.Taken = 0, nil
		}
	}
	for i := range facts.Subscriptions {
		switch sub := &facts.Subscriptions[i]; b.flaw {
		case "calls everything active":
			sub.Status = provider.Active
		case "forgets planned seats":
			sub.NextQuantity = 0
		}
		if b.flaw == "cancels in a dry run" && source.DryRun {
			err = b.Provider.Cancel(ctx, provider.Target{Reference: source.Reference, ID: facts.Subscriptions[i].ID})
		}
	}
	return facts, err
}

func (b *broken) ParseWebhook(header http.Header, body []byte) (provider.Event, error) {
	event, err := b.Provider.ParseWebhook(header, body)
	if b.flaw == "checks no signature" {
		err = nil
	}
	return event, err
}

func (b *broken) Cancel(ctx context.Context, target provider.Target) error {
	if b.flaw == "drops the paid days" {
		return b.Terminate(ctx, target)
	}
	return b.Provider.Cancel(ctx, target)
}

func (b *broken) Quote(ctx context.Context, change provider.Change) (provider.Quote, error) {
	quote, err := b.Provider.Quote(ctx, change)
	if b.flaw == "quotes too little" {
		quote.AmountDue /= 2
	}
	return quote, err
}

func (b *broken) List(ctx context.Context, since time.Time, cursor string) ([]string, string, error) {
	if b.flaw == "lists nothing" {
		return nil, "", nil
	}
	return b.Provider.List(ctx, since, cursor)
}

// verdict ends a check at its first failure, and keeps that from the test.
type verdict struct {
	*testing.T
	failure string
}

func (v *verdict) Fatalf(format string, args ...any) {
	v.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func TestTheKitFindsEachFlaw(t *testing.T) {
	for _, c := range []struct {
		flaw  string
		check func(*till)
		says  string
	}{
		{"takes an open page for paid", unpaidCheckout, "reported as paid"},
		{"gives a payment a new id", purchase, "nothing has happened"},
		{"gives a payment a new id", repeatedWebhooks, "nothing has happened"},
		{"gives a payment a new id", renewal, "ids changed"},
		{"calls everything active", failedRenewal, "unpaid period"},
		{"calls everything active", trial, "a trial is"},
		{"misses refunds", refundsByStaff, "reported as refunded"},
		{"misses refunds", refunder, "reported as refunded"},
		{"checks no signature", forgedWebhooks, "forgery"},
		{"takes an outage for a deletion", outage, "customer who is gone"},
		{"cancels in a dry run", dryRun, "a dry run took"},
		{"lists nothing", lister, "the payments are []"},
		{"drops the paid days", canceller, "keep its paid days"},
		{"quotes too little", changer, "should have taken"},
		{"forgets planned seats", seats, "NextQuantity"},
	} {
		shop, result := openShop(t, stripe.Name), &verdict{T: t}
		shop.Adapter = &broken{Provider: shop.Adapter.(*stripe.Provider), flaw: c.flaw}
		var running sync.WaitGroup
		running.Go(func() { c.check(newTill(result, shop)) })
		running.Wait()
		if !strings.Contains(result.failure, c.says) {
			t.Errorf("of an adapter that %s, the kit says %q", c.flaw, result.failure)
		}
	}
}
