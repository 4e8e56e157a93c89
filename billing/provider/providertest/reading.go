package providertest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
)

// The checks here apply to every adapter.

func unpaidCheckout(k *till) {
	k.checkout(provider.Order{Price: k.Monthly})
	for _, facts := range []provider.Facts{k.settle(), k.pass(2 * day)} {
		k.expectCharges(facts)
		for _, sub := range facts.Subscriptions {
			k.expect(sub.Status != provider.Active && sub.Status != provider.Trialing, "an unpaid subscription is %s", sub.Status)
		}
		for _, checkout := range facts.Checkouts {
			k.expect(checkout.Status != provider.CheckoutPaid, "an unpaid checkout is reported as paid")
		}
	}
}

func purchase(k *till) {
	facts := k.buy(k.Once)
	k.expectCharges(facts, k.Once.Amount)
	payment := facts.Payments[0]
	k.expect(names(payment.Price, k.Once) && payment.Currency == k.Once.Currency, "the payment is not for what was bought: %+v", payment)
	k.expect(!payment.Foreign, "a purchase through Checkout is reported as Foreign")
	named := slices.Contains(facts.Customer.Hints, orderID) || slices.Contains(facts.Customer.Hints, buyerID)
	k.expect(k.opened || named, "neither Open nor the hints say whose purchase it is")
	paid := func(c provider.Checkout) bool { return c.ID == orderID && c.Status == provider.CheckoutPaid }
	k.expect(slices.ContainsFunc(facts.Checkouts, paid), "the order's checkout is not reported as paid: %+v", facts.Checkouts)
	k.expectSame(facts, k.pass(pastRenewal))
}

func (k *till) expectSame(first, later provider.Facts) {
	k.t.Helper()
	for _, facts := range [][2]any{{first.Payments, later.Payments}, {first.Subscriptions, later.Subscriptions}} {
		before, _ := json.Marshal(facts[0])
		after, _ := json.Marshal(facts[1])
		k.expect(bytes.Equal(before, after), "nothing has happened, and the facts went from %s to %s", before, after)
	}
}

func repeatedWebhooks(k *till) {
	k.pay(provider.Order{Price: k.Monthly})
	webhooks := k.Service.Webhooks()
	slices.Reverse(webhooks)
	k.receive(slices.Concat(webhooks, webhooks))
	k.expectCharges(k.settle(), k.Monthly.Amount)

	renewed := k.pass(pastRenewal)
	k.receive(webhooks)
	k.expectSame(renewed, k.settle())
	k.expectCharges(renewed, k.Monthly.Amount, k.Monthly.Amount)
}

func renewal(k *till) {
	first := k.buy(k.Monthly)
	facts := k.pass(pastRenewal)
	k.expectCharges(facts, k.Monthly.Amount, k.Monthly.Amount)
	sub, renewed := k.subscription(facts), facts.Payments[1]
	k.expect(sub.ID == k.subscription(first).ID && facts.Payments[0].ID == first.Payments[0].ID, "ids changed between two reads")
	k.expect(sub.Status == provider.Active && sub.Renews && names(sub.Price, k.Monthly) && !sub.Foreign, "a renewed subscription is %+v", sub)
	k.expect(sub.PeriodEnd.After(k.Service.Now()), "a renewed period ends in the past, at %s", sub.PeriodEnd)
	aboutAMonth := (renewed.PeriodEnd.Sub(renewed.PeriodStart) - 30*day).Abs() <= 3*day
	k.expect(renewed.Subscription == sub.ID && renewed.Reason == provider.ForPeriod && aboutAMonth, "the renewal is not for a month of the subscription: %+v", renewed)
}

func failedRenewal(k *till) {
	k.buy(k.Monthly)
	k.Service.Decline(buyerEmail)
	facts := k.pass(pastRenewal)
	k.expectCharges(facts, k.Monthly.Amount)
	sub := k.subscription(facts)
	k.expect(sub.Status != provider.Active || !sub.PeriodEnd.After(k.Service.Now()), "an unpaid period is reported as running")
	k.expect(sub.Status != provider.PastDue || !sub.PastDueSince.IsZero(), "PastDue needs PastDueSince, from which the grace period counts")
}

func refundsByStaff(k *till) {
	k.expectCharges(k.buy(k.Once), k.Once.Amount)
	charge := k.Service.Charges(buyerEmail)[0]
	for _, part := range []int64{50, charge.Amount - 50} {
		k.must("refunding", k.Service.Refund(charge.ID, part))
		k.expectRefunded(k.settle())
	}
}

func (k *till) expectRefunded(facts provider.Facts) {
	k.t.Helper()
	k.expectCharges(facts, k.Once.Amount)
	got, want := facts.Payments[0].Refunded, k.Service.Charges(buyerEmail)[0].Refunded
	k.expect(got == want, "%d is reported as refunded, and the buyer got back %d", got, want)
}

func forgedWebhooks(k *till) {
	parser := need[webhookParser](k)
	k.pay(provider.Order{Price: k.Once})
	webhooks := k.Service.Webhooks()
	k.expect(len(webhooks) > 0, "the service sent no webhook for a purchase")
	for _, real := range webhooks {
		// Another digit in place of each 1 and 2 changes ids and amounts, and leaves the format whole.
		changed := []byte(strings.NewReplacer("1", "2", "2", "1").Replace(string(real.Body)))
		for _, forged := range []Webhook{{real.Header, changed}, {real.Header, nil}, {http.Header{}, []byte(`{"type":"paid"}`)}} {
			_, err := parser.ParseWebhook(forged.Header, forged.Body)
			k.expect(err != nil, "ParseWebhook accepted a forgery: %.200q", forged.Body)
			k.expectNoSecret("the error for a forgery", err.Error())
		}
	}
}

func outage(k *till) {
	before := k.buy(k.Monthly)
	for _, status := range []int{http.StatusInternalServerError, http.StatusUnauthorized, http.StatusNotFound} {
		k.Service.Fail(status)
		facts, err := k.Adapter.Read(k.ctx, provider.Source{Reference: k.reference, Poll: true})
		k.expectNoSecret("the error for an outage", fmt.Sprint(err, facts.Unfinished, facts.Problems))
		if err == nil {
			k.expect(!facts.Customer.Missing && !facts.Customer.Deleted, "an API that answers %d to everything is read as a customer who is gone", status)
			k.expectSame(before, facts)
		}
	}
	k.Service.Fail(0)
	k.expectSame(before, k.settle())
}

func dryRun(k *till) {
	k.pay(provider.Order{Price: k.Monthly})
	k.receive(k.Service.Webhooks())
	state := func() string { return fmt.Sprint(k.Service.Charges(buyerEmail), k.Service.Renewing(buyerEmail)) }
	before := state()
	for id, events := range maps.Clone(k.waiting) {
		if reference := k.resolve(id); reference != "" {
			_, err := k.Adapter.Read(k.ctx, provider.Source{Reference: reference, Events: events, Poll: true, DryRun: true})
			k.must("Read", err)
		}
	}
	k.expect(state() == before, "a dry run took the service from %s to %s", before, state())
	k.expectCharges(k.settle(), k.Monthly.Amount)
}
