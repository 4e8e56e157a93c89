package digistore24

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/wire"
)

// purchase is getPurchase's answer. It shares most field names with the IPN.
type purchase struct{ wire.JSON }

func (p *purchase) get(key string) string {
	switch key {
	case "buyer_email":
		return p.Text("buyer", "email")
	case "buyer_id":
		return cmp.Or(p.Text(key), p.Text("buyer", "id"))
	default:
		return p.Text(key)
	}
}

// addPurchase enters the transactions whose messages were lost, and the state of rebilling as it is now.
func (o *order) addPurchase(p *purchase, now time.Time) {
	o.take(p.get)
	var products []string
	for _, item := range p.List("items") {
		products = append(products, item.Text("product_id"))
	}
	transactions := p.transactions(now)
	slices.SortStableFunc(transactions, inProviderOrder)

	for i, e := range transactions {
		if slices.ContainsFunc(o.Entries, func(known entry) bool { return known.isMoney() && known.Kind == e.Kind && known.ID == e.ID }) {
			continue
		}
		if e.Product == "" {
			e.Product = o.guessProduct(products, transactions[:i], e)
		}
		if e.Kind == paid && e.BillingType != "single_payment" {
			o.number(&e)
		}
		if e.Product != "" {
			o.add(e)
		}
	}
	o.addRebillingState(p, now)
}

func (p *purchase) transactions(now time.Time) (list []entry) {
	for _, t := range p.List("transaction_list") {
		currency := strings.ToUpper(cmp.Or(t.Text("currency"), p.Text("currency")))
		value, err := amount(t.Text("amount"), currency)
		e := entry{
			Kind: cmp.Or(t.Text("type"), t.Text("transaction_type")), ID: t.Text("id"), Product: t.Text("product_id"),
			Parent: t.Text("parent_transaction_id"), Sequence: number(t.Text("pay_sequence_no")),
			Amount: value, Currency: currency, At: parseTime(t.Text("created_at")), Received: now, Polled: true,
			BillingType: p.Text("billing_type"), Completed: p.Text("billing_status") == "completed", Months: months(p.Text("other_billing_intervals")),
		}
		if err == nil && e.isMoney() && e.ID != "" && !e.At.IsZero() {
			list = append(list, e)
		}
	}
	return list
}

// guessProduct places a transaction that names no product: by an equal amount, or else by its place in the first payment.
func (o *order) guessProduct(products []string, earlier []entry, e entry) string {
	if len(products) == 1 {
		return products[0]
	}
	if e.Kind == paid && len(earlier) < len(products) && (len(earlier) == 0 || earlier[0].At.Equal(e.At)) {
		return products[len(earlier)]
	}
	for _, known := range o.Entries {
		paidThatDay := func(other entry) bool {
			return e.Kind == paid && other.Kind == paid && other.Product == known.Product && dayOf(other.At).Equal(dayOf(e.At))
		}
		if known.Kind == paid && known.Amount == e.Amount && !slices.ContainsFunc(o.Entries, paidThatDay) {
			return known.Product
		}
	}
	return ""
}

// number gives a polled payment its place after the one before it, and the end of its period.
func (o *order) number(e *entry) {
	e.Sequence = 1
	for _, known := range o.Entries {
		if known.Kind == paid && known.Product == e.Product && inProviderOrder(known, *e) < 0 && known.Sequence >= e.Sequence {
			e.Sequence = known.Sequence + 1
			if e.Months > 0 {
				e.Until = addMonths(cmp.Or(known.Until, addMonths(dayOf(known.At), e.Months)), e.Months)
			}
		}
	}
}

func (o *order) addRebillingState(p *purchase, now time.Time) {
	o.Entries = slices.DeleteFunc(o.Entries, func(e entry) bool { return e.Polled && !e.isMoney() })
	latest := entry{}
	for _, e := range o.Entries {
		if e.Kind == paid && e.Sequence >= latest.Sequence {
			latest = e
		}
	}
	until, status := parseDay(p.Text("next_payment_at")), p.Text("billing_status")
	for i := range o.Entries {
		// While a rebill is overdue, the next payment is the next attempt and no period's end.
		if e := &o.Entries[i]; e.Kind == paid && e.Polled && e.Sequence == latest.Sequence && status == "paying" && until.After(e.At) {
			e.Until = until
		}
	}

	signal := func(kind string, sequence int) {
		o.Entries = append(o.Entries, entry{Kind: kind, Sequence: sequence, At: now, Received: now, Polled: true})
	}
	// Rebilling that is to stop later may still read as paying.
	if status == "paying" && p.Text("is_canceled_later") == "Y" {
		status = "aborted"
	}
	switch status {
	case "paying":
		signal(resumed, latest.Sequence)
	case "reminding":
		signal(resumed, latest.Sequence)
		signal(missed, latest.Sequence+1)
	case "aborted", "unpaid":
		signal(cancelled, latest.Sequence)
	}
}
