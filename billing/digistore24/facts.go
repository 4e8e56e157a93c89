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
	known    bool
	paid     []entry
	// sales has one member for each of paid.
	sales []*sale
	// signals are the events without money, in order of arrival.
	signals []entry
}

const testOrder = "This is a test order, so it grants nothing. To let it, set DIGISTORE24_ALLOW_TEST=true and replay this event."

func (p *adapter) facts(orderID string, o *order, buyer contact) (provider.Facts, error) {
	refused := o.Test && !p.config.AllowTest
	if refused && !o.Mistaken {
		return provider.Facts{Problems: []string{testOrder}}, nil
	}
	items, err := p.items(orderID, o, buyer)
	if err != nil {
		return provider.Facts{}, err
	}
	unplaced := o.applyReversals(items)
	origin := p.readCustom(o.Custom)
	facts := provider.Facts{Taken: o.taken(items), Customer: provider.Customer{ID: o.Buyer, Email: buyer.email,
		Hints: []string{origin.checkout, origin.user, o.Custom}, Follows: o.Upgrades, Beside: o.UpgradeType == specialOffer}}
	recurring := slices.DeleteFunc(slices.Clone(items), func(it *item) bool { return !it.recurring() })

	for _, it := range items {
		for _, s := range it.sales {
			s.payment.Foreign = s.Polled && !origin.ours
			facts.Payments = append(facts.Payments, s.payment)
		}
		if origin.checkout != "" && (len(facts.Checkouts) == 0 || it.known) {
			facts.Checkouts = []provider.Checkout{{ID: origin.checkout, Price: it.id, Status: provider.CheckoutPaid}}
		}
	}
	for _, it := range recurring {
		sub := it.subscription(buyer)
		// Rebilling can only be stopped for a whole order, so billing must not do that to replace one part of it.
		sub.Foreign = !origin.ours || len(recurring) > 1
		sub.Amount, sub.Currency = it.cost(len(recurring) == 1)
		facts.Subscriptions = append(facts.Subscriptions, sub)
	}
	if len(items) == 0 {
		// A downgrade may have no payment before its day.
		facts.ReadAgain = o.Delivery
	}
	reportUnplaced(&facts, unplaced, p.host.Now())
	for _, id := range o.Unread {
		facts.Problems = append(facts.Problems, "The transaction "+id+" is of a kind that billing does not know. Look it up at Digistore24, and adjust the user by hand.")
	}
	if refused {
		takeAllBack(&facts)
	}
	return facts, nil
}

// takeAllBack undoes what a test order was given.
func takeAllBack(facts *provider.Facts) {
	for i := range facts.Payments {
		facts.Payments[i].Refunded = facts.Payments[i].Amount
	}
	for i := range facts.Subscriptions {
		facts.Subscriptions[i].Status, facts.Subscriptions[i].Renews = provider.Ended, false
	}
	for currency := range facts.Taken {
		facts.Taken[currency] = 0
	}
	facts.Problems = []string{testOrder}
}

func (p *adapter) items(orderID string, o *order, buyer contact) (items []*item, err error) {
	for _, product := range o.products() {
		price, known, err := p.host.Price(product)
		if err != nil {
			return nil, err
		}
		it := o.item(product, price.Interval)
		it.known = known
		it.sell(orderID, buyer)
		if len(it.paid) > 0 {
			items = append(items, it)
		}
	}
	return items, nil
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
		}
	}
	slices.SortStableFunc(it.paid, func(a, b entry) int {
		if a.Sequence > 0 && b.Sequence > 0 && a.Sequence != b.Sequence {
			return cmp.Compare(a.Sequence, b.Sequence)
		}
		return inProviderOrder(a, b)
	})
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

func (it *item) sell(orderID string, buyer contact) {
	for _, e := range it.paid {
		it.sales = append(it.sales, &sale{entry: e, payment: it.payment(orderID, e, buyer)})
	}
}

func paymentID(transaction, product string) string { return transaction + "/" + product }

func (it *item) payment(orderID string, e entry, buyer contact) provider.Payment {
	p := provider.Payment{ID: paymentID(e.ID, it.id), Price: it.id, Reason: provider.ForPurchase, Quantity: e.Quantity,
		Amount: e.Amount, Tax: e.Tax, Currency: e.Currency, PaidAt: e.At, ReceiptURL: cmp.Or(buyer.receipts[e.ID], buyer.receipts[""])}
	if !it.recurring() {
		return p
	}
	// The product is part of the id, because one order can hold several subscriptions.
	p.Subscription = orderID + "/" + it.id
	p.PeriodStart, p.PeriodEnd = it.period(e)
	switch {
	case it.interval != provider.Once:
		p.Reason, p.NoTokens = provider.ForPeriod, e.Free
	case e.Sequence > 1:
		// Instalments buy the product once, with the first.
		p.Reason = provider.ForProration
	}
	return p
}

func (it *item) periodMonths(e entry) int { return cmp.Or(e.Months, it.interval.Months(), 1) }

// period ends on the day that Digistore24 names. Only when it names none is one interval assumed.
func (it *item) period(e entry) (start, end time.Time) {
	length := it.periodMonths(e)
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
