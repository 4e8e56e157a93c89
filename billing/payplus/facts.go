package payplus

import (
	"cmp"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// chargeDoubt is how long a charge whose answer was lost may take to show in lookups.
const chargeDoubt = 10 * time.Minute

func (b *purchase) facts(now time.Time, receipts map[string]string) provider.Facts {
	facts := provider.Facts{Problems: slices.Clone(b.Problems)}
	if b.forCard() {
		return facts
	}
	facts.Taken = b.taken()
	facts.Customer.Hints = []string{b.User}
	if len(b.Customers) > 0 {
		facts.Customer.ID = b.Customers[0]
	}
	checkout := provider.Checkout{ID: b.Reference, ProviderID: b.Page, Price: b.Terms[0].Price, ExpiresAt: b.PageExpires}
	checkout.Status, facts.ReadAgain = b.checkoutStatus(now)
	facts.Checkouts = []provider.Checkout{checkout}
	if b.first() == nil {
		return facts
	}

	var unmatched []transaction
	facts.Payments, unmatched = b.payments(receipts)
	for _, refund := range unmatched {
		facts.Problems = append(facts.Problems, "The refund "+refund.UID+" fits no charge of this purchase. Run reconcile; if it stays, freeze or adjust the user by hand.")
	}
	// Reconcile may be off, so a missed refund or void is also looked for at growing distances from the last charge.
	for _, days := range []int{90, 30, 7, 1} {
		if at := b.latest().At.AddDate(0, 0, days); at.After(now) {
			facts.ReadAgain = at
		}
	}
	if b.Terms[0].Months > 0 {
		sub := b.subscription()
		facts.Subscriptions = []provider.Subscription{sub}
		deletion := sub.PeriodEnd.Add(keepPausedFor)
		if b.Order.Paused && !b.Order.PausedThere && !b.Order.Deleted && (facts.ReadAgain.IsZero() || deletion.Before(facts.ReadAgain)) {
			facts.ReadAgain = deletion
		}
	}
	return facts
}

func (b *purchase) checkoutStatus(now time.Time) (status provider.CheckoutStatus, readAgain time.Time) {
	// One more look after the page has closed finds a payment made in its last minute.
	if lastLook := b.PageExpires.Add(chargeDoubt); now.Before(lastLook) {
		readAgain = lastLook
	}
	switch {
	case b.first() != nil:
		return provider.CheckoutPaid, time.Time{}
	case b.Declined || len(b.Problems) > 0:
		return provider.CheckoutFailed, readAgain
	case now.Before(b.PageExpires):
		return provider.CheckoutOpen, readAgain
	case b.ChargeAsked.IsZero():
		return provider.CheckoutExpired, readAgain
	case now.Before(b.ChargeAsked.Add(chargeDoubt)):
		return provider.CheckoutProcessing, now.Add(time.Minute)
	default:
		return provider.CheckoutFailed, time.Time{}
	}
}

func (b *purchase) payments(receipts map[string]string) (payments []provider.Payment, unmatched []transaction) {
	payments = make([]provider.Payment, len(b.Charges))
	for i := range b.Charges {
		c := &b.Charges[i]
		payments[i] = provider.Payment{ID: c.ID, Price: c.Price, Reason: provider.ForPurchase, Amount: c.Amount, Tax: c.Tax,
			Currency: b.Terms[0].Currency, PaidAt: c.At, ReceiptURL: receipts[c.Transaction]}
		if b.isVoided(*c) {
			payments[i].Refunded = c.Amount
		}
		if b.Terms[0].Months > 0 {
			payments[i].Subscription, payments[i].Reason = b.Reference, provider.ForPeriod
			payments[i].PeriodStart, payments[i].PeriodEnd = b.period(c)
		}
	}
	for _, refund := range b.refundsOfPayments() {
		if i := b.refundedCharge(refund, payments); i >= 0 && cmp.Or(refund.Currency, b.Terms[0].Currency) == b.Terms[0].Currency {
			payments[i].Refunded += refund.Amount
		} else {
			unmatched = append(unmatched, refund)
		}
	}
	return payments, unmatched
}

// refundedCharge finds what a refund undoes, or -1 while that is unknown. A refund does not name its transaction.
func (b *purchase) refundedCharge(refund transaction, payments []provider.Payment) int {
	found := -1
	for i, c := range b.Charges {
		fits := payments[i].Refunded+refund.Amount <= c.Amount && !c.At.After(refund.At)
		switch {
		case refund.Undoes != "":
			fits = c.Transaction == refund.Undoes
		case refund.Charge != "" && (c.ChargeUID == refund.Charge || c.ReportUID == refund.Charge):
			return i
		case refund.Charge != "":
			fits = fits && !c.Due.IsZero() && c.ChargeUID == "" && c.ReportUID != ""
		case refund.Renewal:
			fits = fits && !c.Due.IsZero()
		case refund.Reference != "" || refund.Page != "":
			fits = fits && c.Due.IsZero()
		}
		if fits && (found < 0 || c.At.After(b.Charges[found].At)) {
			found = i
		}
	}
	return found
}

func (b *purchase) subscription() provider.Subscription {
	stopped := b.Order.Paused || b.Order.Deleted
	sub := provider.Subscription{ID: b.Reference, Price: b.latest().Price, Status: provider.Active, StartedAt: b.first().At,
		PeriodEnd: b.paidUntil(), Renews: !stopped, CancelAtPeriodEnd: stopped, Amount: b.latest().Amount, Currency: b.Terms[0].Currency}
	if stopped {
		return sub
	}
	if b.Order.Card != "" {
		sub.Card = &b.Order.Card
	}
	if b.neverPaid() {
		// Billing ends such an order, which would otherwise charge for a purchase that the merchant has called off.
		sub.Status = provider.Failed
		return sub
	}
	sub.NextPrice, sub.NextAmount = b.wanted().Price, b.wanted().Amount
	for _, failure := range b.Failures {
		if !failure.Due.Before(sub.PeriodEnd) && (sub.PastDueSince.IsZero() || failure.Due.Before(sub.PastDueSince)) {
			sub.Status, sub.PastDueSince = provider.PastDue, failure.Due
		}
	}
	return sub
}
