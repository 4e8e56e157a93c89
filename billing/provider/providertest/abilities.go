package providertest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// The checks here are of the optional interfaces.

func lister(k *till) {
	lister := need[provider.Lister](k)
	since := k.Service.Now().Add(-time.Minute)
	k.pay(provider.Order{Price: k.Monthly})
	k.Service.Webhooks()
	for _, from := range []time.Time{{}, since} {
		var found provider.Facts
		for cursor, more := "", true; more; more = cursor != "" {
			page, next, err := lister.List(k.ctx, from, cursor)
			k.must("List", err)
			k.expect(next == "" || next != cursor, "List gave the cursor %q again", next)
			cursor = next
			for _, id := range slices.DeleteFunc(page, func(id string) bool { return id == provider.CatalogReference }) {
				if reference := k.resolve(id); reference != "" {
					k.read(provider.Source{Reference: reference, Poll: true})
					if reference == k.reference {
						found = k.known[reference]
					}
				}
			}
		}
		k.expectCharges(found, k.Monthly.Amount)
	}
}

// twice makes a call, and repeats it as billing does after a lost answer.
func (k *till) twice(step string, call func() error) provider.Facts {
	k.t.Helper()
	k.must(step, call())
	k.must(step+", repeated", call())
	return k.settle()
}

func canceller(k *till) {
	canceller := need[provider.Canceller](k)
	target := k.target(k.buy(k.Monthly))
	cancel := func() error { return canceller.Cancel(k.ctx, target) }

	sub := k.subscription(k.twice("Cancel", cancel))
	paidDaysLeft := sub.Status == provider.Active && cmp.Or(sub.EndsAt, sub.PeriodEnd).After(k.Service.Now().Add(27*day))
	k.expect(sub.CancelAtPeriodEnd && !sub.Renews && paidDaysLeft, "a cancelled subscription must keep its paid days, and is %+v", sub)
	k.expect(k.Service.Renewing(buyerEmail) == 0, "the service will charge a cancelled subscription")

	sub = k.subscription(k.twice("Resume", func() error { return canceller.Resume(k.ctx, target) }))
	k.expect(sub.Renews && !sub.CancelAtPeriodEnd, "a resumed subscription is %+v", sub)
	k.expectCharges(k.pass(pastRenewal), k.Monthly.Amount, k.Monthly.Amount)

	sub = k.subscription(k.twice("Terminate", func() error { return canceller.Terminate(k.ctx, target) }))
	k.expect(!sub.Renews, "a terminated subscription renews")
	k.must("Cancel, after Terminate", cancel())
	k.expectCharges(k.pass(pastRenewal), k.Monthly.Amount, k.Monthly.Amount)
}

func (k *till) changeTo(facts provider.Facts, price provider.Price, seats int64, upgrade bool) provider.Change {
	k.t.Helper()
	return provider.Change{Target: k.target(facts), To: price, Product: productOf(price), Seats: seats, Upgrade: upgrade, At: k.Service.Now().Truncate(time.Second)}
}

// carryOut quotes a change and makes it twice. It returns what that should have cost, and the facts.
func (k *till) carryOut(changer provider.Changer, change provider.Change) (int64, provider.Facts) {
	k.t.Helper()
	charges := len(k.Service.Charges(buyerEmail))
	quote, err := changer.Quote(k.ctx, change)
	k.must("Quote", err)
	k.expect(len(k.Service.Charges(buyerEmail)) == charges, "Quote charged the buyer")
	k.expect(change.Upgrade || !quote.Immediate, "a downgrade must wait for the end of the period")
	k.expect(quote.Immediate == (quote.AmountDue > 0), "a change is paid now if it applies now, but the quote is %+v", quote)
	facts := k.twice("Change", func() error { return changer.Change(k.ctx, change) })
	// An estimate may be off by its rounding, and by a hundredth.
	if taken := k.Service.Charges(buyerEmail); quote.Estimate && len(taken) > charges {
		if amount := taken[charges].Amount; max(amount-quote.AmountDue, quote.AmountDue-amount) <= 1+amount/100 {
			return amount, facts
		}
	}
	return quote.AmountDue, facts
}

func changer(k *till) {
	changer := need[provider.Changer](k)
	k.buy(k.Monthly)
	due, facts := k.carryOut(changer, k.changeTo(k.pass(10*day), k.Dearer, 0, true))
	if due == 0 {
		sub := k.subscription(facts)
		k.expect(names(sub.Price, k.Monthly) && names(sub.NextPrice, k.Dearer), "an upgrade that is not paid now must wait in NextPrice: %+v", sub)
		k.expectCharges(k.pass(pastRenewal-10*day), k.Monthly.Amount, k.Dearer.Amount)
		return
	}
	k.expectCharges(facts, k.Monthly.Amount, due)
	k.expect(names(k.subscription(facts).Price, k.Dearer), "a paid upgrade has not applied")
	k.expect(facts.Payments[1].Reason == provider.ForProration, "an upgrade's payment has the reason %s", facts.Payments[1].Reason)

	_, facts = k.carryOut(changer, k.changeTo(facts, k.Monthly, 0, false))
	sub := k.subscription(facts)
	k.expect(names(sub.Price, k.Dearer) && names(sub.NextPrice, k.Monthly), "a downgrade must wait in NextPrice: %+v", sub)
	k.expectCharges(k.pass(pastRenewal-10*day), k.Monthly.Amount, due, k.Monthly.Amount)
}

func unpaidChange(k *till) {
	changer := need[provider.Changer](k)
	facts := k.buy(k.Monthly)
	k.Service.Decline(buyerEmail)
	change := k.changeTo(facts, k.Dearer, 0, true)
	quote, err := changer.Quote(k.ctx, change)
	k.must("Quote", err)
	err = changer.Change(k.ctx, change)
	k.expect(errors.Is(err, provider.ErrPaymentFailed) || !quote.Immediate && err == nil, "a declined upgrade gave %v, and not ErrPaymentFailed", err)
	facts = k.settle()
	k.expectCharges(facts, k.Monthly.Amount)
	sub := k.subscription(facts)
	k.expect(names(sub.Price, k.Monthly) && sub.Status == provider.Active, "a declined upgrade has changed the subscription: %+v", sub)
}

func seats(k *till) {
	need[provider.SeatSeller](k)
	changer, changes := k.Adapter.(provider.Changer)
	k.expect(changes, "a SeatSeller must be a Changer")
	k.pay(provider.Order{Price: k.PerSeat, Seats: 3})
	due, facts := k.carryOut(changer, k.changeTo(k.pass(10*day), k.PerSeat, 5, true))
	k.expectCharges(facts, 3*k.PerSeat.Amount, due)
	k.expect(facts.Payments[0].Quantity == 3 && facts.Payments[1].Quantity == 5, "the payments must have the quantities 3 and 5: %+v", facts.Payments)

	_, facts = k.carryOut(changer, k.changeTo(facts, k.PerSeat, 2, false))
	sub := k.subscription(facts)
	k.expect(sub.Quantity == 5 && sub.NextQuantity == 2, "fewer seats must wait in NextQuantity: %+v", sub)
	facts = k.pass(pastRenewal - 10*day)
	k.expectCharges(facts, 3*k.PerSeat.Amount, due, 2*k.PerSeat.Amount)
	k.expect(k.subscription(facts).Quantity == 2, "the seats that were given up are still there")
}

func trial(k *till) {
	need[provider.TrialGiver](k)
	k.pay(provider.Order{Price: k.Monthly, TrialDays: 7})
	facts := k.settle()
	k.expectCharges(facts)
	sub := k.subscription(facts)
	k.expect(sub.Status == provider.Trialing && sub.HadTrial && sub.Renews, "a trial is %+v", sub)
	facts = k.pass(8 * day)
	k.expectCharges(facts, k.Monthly.Amount)
	sub = k.subscription(facts)
	k.expect(sub.Status == provider.Active && sub.HadTrial, "a subscription after its trial is %+v", sub)
}

func expirer(k *till) {
	expirer := need[provider.Expirer](k)
	started := k.checkout(provider.Order{Price: k.Monthly})
	k.twice("Expire", func() error { return expirer.Expire(k.ctx, started.ProviderID) })
	k.expect(k.Service.Pay(started.URL, buyerEmail) != nil, "an expired page could be paid")
	k.expectCharges(k.settle())
}

func refunder(k *till) {
	refunder := need[provider.Refunder](k)
	facts := k.buy(k.Once)
	k.expectCharges(facts, k.Once.Amount)
	var wanted int64
	for i, amount := range []int64{50, k.Once.Amount - 50} {
		refund := provider.Refund{Key: fmt.Sprintf("%032d", i), Reference: k.reference, Payment: facts.Payments[0].ID,
			Amount: amount, Currency: k.Once.Currency, Rest: i == 1, Only: true}
		k.must("CheckRefund", refunder.CheckRefund(refund))
		k.must("Refund", refunder.Refund(k.ctx, refund))
		if _, repeats := refunder.(interface{ RepeatsRefundsSafely() }); repeats {
			k.must("Refund, repeated", refunder.Refund(k.ctx, refund))
		}
		wanted += amount
		got := k.Service.Charges(buyerEmail)[0].Refunded
		k.expect(got == wanted, "the buyer got back %d, and should have got %d", got, wanted)
		k.expectRefunded(k.settle())
	}
}

func prices(k *till) {
	maker, reader := need[provider.PriceMaker](k), need[provider.PriceReader](k)
	want := provider.Price{Slug: "made", Provider: k.Adapter.Name(), Amount: 1234, Currency: k.Monthly.Currency, Interval: provider.Quarter, Active: true}
	first, err := maker.MakePrice(k.ctx, productOf(want), want)
	k.must("MakePrice", err)
	again, err := maker.MakePrice(k.ctx, productOf(want), want)
	k.must("MakePrice, repeated", err)
	k.expect(first.ProviderPriceID != "" && first.ProviderPriceID == again.ProviderPriceID, "MakePrice made %q and then %q", first.ProviderPriceID, again.ProviderPriceID)

	got, err := reader.ReadPrice(k.ctx, first.ProviderPriceID)
	k.must("ReadPrice", err)
	k.expect(got.Active && got.Amount == want.Amount && got.Currency == want.Currency && got.Interval == want.Interval, "made %+v, and read %+v", want, got)
	_, err = reader.ReadPrice(k.ctx, "unknown")
	k.expect(errors.Is(err, provider.ErrUnknownPrice), "an unknown price gave %v, and not ErrUnknownPrice", err)
}
