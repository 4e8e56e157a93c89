package digistore24

import (
	"cmp"
	"slices"
)

// line is what the API says of one product of an order, for the first payment or for a rebill.
type line struct {
	product  string
	quantity int64
	// priced is false when the API gives no amounts.
	priced           bool
	gross, tax, next int64
}

func (p *purchase) lines(currency string, rebill bool) (lines []line) {
	which := "first"
	if rebill {
		which = "followup"
	}
	for _, item := range p.List("items") {
		value := func(payment, key string) int64 {
			n, _ := amount(item.Text("amounts", payment, key), currency)
			return n
		}
		lines = append(lines, line{
			product: item.Text("product_id"), quantity: int64(number(item.Text("quantity"))), priced: item.At("amounts").IsObject(),
			gross: value(which, "total_brutto_amount"), tax: value(which, "total_vat_amount"), next: value("followup", "total_brutto_amount"),
		})
	}
	return lines
}

// describe adds the quantity, the tax and the next amount to a payment. What a message stated stays.
func (p *purchase) describe(e *entry) {
	for _, l := range p.lines(e.Currency, e.Sequence > 1) {
		if l.product == e.Product {
			e.Quantity = cmp.Or(e.Quantity, l.quantity)
			e.Tax = cmp.Or(e.Tax, taxIn(e.Amount, l.gross, l.tax))
			e.Next = cmp.Or(e.Next, l.next)
			return
		}
	}
}

// addPayment gives a polled payment to its products, which the API does not name.
// One that fits none stays out of the entries, and so shows as a difference to what was taken.
func (o *order) addPayment(p *purchase, whole entry) {
	for _, e := range o.place(p, whole) {
		if e.BillingType != "single_payment" {
			o.number(&e)
		}
		p.describe(&e)
		o.add(e)
	}
}

func (o *order) place(p *purchase, whole entry) []entry {
	rebill := whole.Sequence > 1 || whole.Sequence == 0 && slices.ContainsFunc(o.Entries, func(e entry) bool {
		return e.Kind == paid && dayOf(e.At).Before(dayOf(whole.At))
	})
	lines := p.lines(whole.Currency, rebill)
	if whole.Product == "" && len(lines) == 1 {
		whole.Product = lines[0].product
	}
	if whole.Product != "" {
		return []entry{whole}
	}
	open := slices.DeleteFunc(lines, func(l line) bool { return o.hasPaid(l.product, whole) || rebill && l.priced && l.gross == 0 })
	share := func(l line, part int64) entry {
		e := whole
		e.Product, e.Amount, e.Free = l.product, part, part == 0
		return e
	}

	var all []entry
	var sum int64
	for _, l := range open {
		all = append(all, share(l, l.gross))
		sum += l.gross
	}
	// A product that costs nothing at first has a share too, unless a transaction of its own says so.
	if sum == whole.Amount && sum > 0 && p.paymentsBeside(whole) == 0 {
		return all
	}
	for _, l := range open {
		if l.priced && l.gross == whole.Amount || !l.priced && (!rebill || o.hasCost(l.product, whole.Amount)) {
			return []entry{share(l, whole.Amount)}
		}
	}
	if len(open) == 1 {
		return []entry{share(open[0], whole.Amount)}
	}
	return nil
}

// paymentsBeside counts the other payments of a payment's day.
func (p *purchase) paymentsBeside(payment entry) (n int) {
	transactions, _ := p.transactions(payment.Received)
	for _, other := range transactions {
		if other.Kind == paid && other.ID != payment.ID && together(other, payment) {
			n++
		}
	}
	return n
}

// together reports whether two payments are for the same period.
func together(a, b entry) bool {
	if a.Sequence > 0 && b.Sequence > 0 {
		return a.Sequence == b.Sequence
	}
	return dayOf(a.At).Equal(dayOf(b.At))
}

func (o *order) hasPaid(product string, payment entry) bool {
	return slices.ContainsFunc(o.Entries, func(e entry) bool { return e.Kind == paid && e.Product == product && together(e, payment) })
}

func (o *order) hasCost(product string, amount int64) bool {
	return slices.ContainsFunc(o.Entries, func(e entry) bool { return e.Kind == paid && e.Product == product && e.Amount == amount })
}

// number gives a polled payment its place after the one before it, and the end of its period.
func (o *order) number(e *entry) {
	var before entry
	for _, known := range o.Entries {
		if known.Kind == paid && known.Product == e.Product && inProviderOrder(known, *e) < 0 && known.Sequence >= max(before.Sequence, 1) {
			before = known
		}
	}
	e.Sequence = cmp.Or(e.Sequence, before.Sequence+1)
	if before.Sequence > 0 && e.Months > 0 {
		start := cmp.Or(before.Until, addMonths(dayOf(before.At), e.Months))
		// A first period may be shorter than the others, and then the payment's own day is the start.
		if before.Until.IsZero() && dayOf(e.At).Before(start) {
			start = dayOf(e.At)
		}
		e.Until = addMonths(start, e.Months)
	}
}
