package digistore24

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	day       = 24 * time.Hour
	retrySpan = 10 * day
)

// item is one product of an order, with its entries sorted out.
type item struct {
	order    *order
	id       string
	interval provider.Interval
	paid     []entry
	reversed []entry
	// unmatched are the reversals whose payment is not known; payments fills it.
	unmatched []entry
	// signals are the events without money, in order of arrival.
	signals []entry
}

func (p *adapter) facts(orderID string, o *order, buyer contact) (provider.Facts, error) {
	if o.Test && !p.config.AllowTest {
		return provider.Facts{Problems: []string{"This is a test order, so it grants nothing. To let it, set DIGISTORE24_ALLOW_TEST=true and replay this event."}}, nil
	}
	facts := provider.Facts{Customer: provider.Customer{ID: o.Buyer, Email: buyer.email, Follows: o.Upgrades}}
	checkoutID, userID := p.readCustom(o.Custom)
	facts.Customer.Hints = []string{checkoutID, userID, o.Custom}
	for _, product := range o.products() {
		price, known, err := p.host.Price(product)
		if err != nil {
			return facts, err
		}
		it := o.item(product, price.Interval)
		if len(it.paid) == 0 {
			continue
		}
		subscriptionID := ""
		if it.recurring() {
			// The product is part of the id, because one order can hold several subscriptions.
			subscriptionID = orderID + "/" + product
		}
		payments := it.payments(subscriptionID, buyer)
		for i := range payments {
			payments[i].Foreign = payments[i].Foreign && userID == ""
		}
		facts.Payments = append(facts.Payments, payments...)
		if it.recurring() {
			facts.Subscriptions = append(facts.Subscriptions, it.subscription(subscriptionID, payments, buyer))
		}
		for _, reversal := range it.unmatched {
			// Until Digistore24 has given up its retries, the payment may still come.
			if overdue := reversal.Received.Add(retrySpan); p.host.Now().Before(overdue) {
				facts.ReadAgain = overdue
			} else {
				facts.Problems = append(facts.Problems, "The "+reversal.Kind+" "+reversal.ID+" fits no payment of this order. Resend the payment's message, or freeze the user by hand.")
			}
		}
		if checkoutID != "" && (len(facts.Checkouts) == 0 || known) {
			facts.Checkouts = []provider.Checkout{{ID: checkoutID, Price: product, Status: provider.CheckoutPaid}}
		}
	}
	return facts, nil
}

// products are those that have been paid for. Nothing else can create access.
func (o *order) products() (ids []string) {
	for _, e := range o.Entries {
		if e.Kind == paid && !slices.Contains(ids, e.Product) {
			ids = append(ids, e.Product)
		}
	}
	slices.Sort(ids)
	return ids
}

// inProviderOrder sorts money by time, then by transaction id, which counts up.
func inProviderOrder(a, b entry) int {
	byID := cmp.Or(cmp.Compare(len(a.ID), len(b.ID)), strings.Compare(a.ID, b.ID))
	if a.Undated || b.Undated {
		return byID
	}
	return cmp.Or(a.At.Compare(b.At), byID)
}

func (o *order) item(product string, interval provider.Interval) *item {
	it := &item{order: o, id: product, interval: interval}
	for _, e := range o.Entries {
		switch {
		case !e.isMoney() && e.Kind != lastPaidDay:
			// Rebilling belongs to the order as a whole.
			it.signals = append(it.signals, e)
		case e.Product != product && (e.Product != "" || e.Kind == paid):
		case e.Kind == lastPaidDay:
			it.signals = append(it.signals, e)
		case e.Kind == paid && e.Sequence > 1 && interval == provider.Once && e.BillingType == "subscription" && e.Amount == 0:
			// A product that is sold once is listed on the order's rebills too.
		case e.Kind == paid:
			it.paid = append(it.paid, e)
		default:
			it.reversed = append(it.reversed, e)
		}
	}
	slices.SortStableFunc(it.paid, func(a, b entry) int {
		if a.Sequence > 0 && b.Sequence > 0 && a.Sequence != b.Sequence {
			return cmp.Compare(a.Sequence, b.Sequence)
		}
		return inProviderOrder(a, b)
	})
	slices.SortStableFunc(it.reversed, inProviderOrder)
	return it
}

func (it *item) recurring() bool {
	first := it.paid[0]
	switch first.BillingType {
	case "installment":
		return true
	case "single_payment":
		return false
	default:
		// A product sold once can ride along in a subscription's first payment.
		return it.interval != provider.Once
	}
}

func (it *item) payments(subscriptionID string, buyer contact) []provider.Payment {
	payments := make([]provider.Payment, len(it.paid))
	for i, e := range it.paid {
		p := &payments[i]
		*p = provider.Payment{ID: e.ID + "/" + it.id, Subscription: subscriptionID, Price: it.id, Reason: provider.ForPurchase,
			Quantity: e.Quantity, Amount: e.Amount, Currency: e.Currency, PaidAt: e.At, Foreign: e.Polled,
			ReceiptURL: cmp.Or(buyer.receipts[e.ID], buyer.receipts[""])}
		if subscriptionID == "" {
			continue
		}
		p.Reason = provider.ForPeriod
		p.PeriodStart, p.PeriodEnd = it.period(e)
		if it.interval == provider.Once {
			// Instalments buy the product once, with the first.
			if p.Reason = provider.ForPurchase; e.Sequence > 1 {
				p.Reason = provider.ForProration
			}
		}
	}
	for _, reversal := range it.reversed {
		i := it.reversedPayment(reversal, payments)
		switch {
		case i < 0:
			it.unmatched = append(it.unmatched, reversal)
		case reversal.Kind == chargedBack:
			payments[i].Disputed = true
		case reversal.Amount == 0:
			payments[i].Refunded = max(payments[i].Amount, 1)
		default:
			payments[i].Refunded += reversal.Amount
		}
	}
	return payments
}

// period ends on the day that Digistore24 names. Only when it names none is one interval assumed.
func (it *item) period(e entry) (start, end time.Time) {
	length := cmp.Or(e.Months, it.interval.Months(), 1)
	start = dayOf(e.At)
	if !e.Until.After(start) {
		return start, addMonths(start, length)
	}
	if e.Sequence > 1 {
		// A rebill that was collected late still pays from its due date.
		start = addMonths(e.Until, -length)
	}
	return start, e.Until
}

// addMonths stays within the month, where AddDate would run over its end.
func addMonths(at time.Time, n int) time.Time {
	moved := at.AddDate(0, n, 0)
	if moved.Day() != at.Day() {
		return moved.AddDate(0, 0, -moved.Day())
	}
	return moved
}

// reversedPayment finds what a refund or chargeback undoes, or -1 while that payment has not been reported.
func (it *item) reversedPayment(reversal entry, payments []provider.Payment) int {
	for _, id := range []string{reversal.Parent, reversal.ID} {
		if i := slices.IndexFunc(it.paid, func(e entry) bool { return e.ID == id }); i >= 0 {
			return i
		}
	}
	found := -1
	for i, e := range it.paid {
		numbered := reversal.Sequence > 0 && e.Sequence > 0
		fits := numbered && e.Sequence == reversal.Sequence || !numbered && (inProviderOrder(e, reversal) < 0 || !it.recurring())
		if fits && (found < 0 || !takenBack(payments[i])) {
			found = i
		}
	}
	return found
}

func takenBack(p provider.Payment) bool {
	return p.Disputed || p.Refunded > 0 && p.Refunded >= p.Amount
}
