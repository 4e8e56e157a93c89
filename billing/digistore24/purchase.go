package digistore24

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/wire"
)

// purchase is getPurchase's answer, whose field names are not all the IPN's.
type purchase struct {
	wire.JSON
	// earlier is the order that this one follows, if it was asked for.
	earlier *purchase
}

// get answers to the IPN's names.
func (p *purchase) get(key string) string {
	switch key {
	case "buyer_email":
		return p.Text("buyer", "email")
	case "buyer_id":
		return cmp.Or(p.Text(key), p.Text("buyer", "id"))
	case "api_mode":
		if p.isTest() {
			return "test"
		}
	}
	return p.Text(key)
}

func (p *purchase) yes(key string) bool { return p.Text(key) == "Y" || p.Text(key) == "true" }

func (p *purchase) isTest() bool {
	methods := []string{p.Text("last_payment", "pay_method"), p.Text("rebilling_paymethod")}
	for _, t := range p.List("transaction_list") {
		methods = append(methods, t.Text("pay_method"))
	}
	return slices.ContainsFunc(methods, func(method string) bool { return strings.EqualFold(method, "test") })
}

// rebills reports whether the order is charged again, and nobody has cancelled it.
func (p *purchase) rebills() bool {
	status := p.Text("billing_status")
	return (status == "paying" || status == "reminding") && !p.yes("is_canceled_later")
}

// addPurchase enters the transactions whose messages were lost, and the state of rebilling as it is now.
func (o *order) addPurchase(p *purchase, now time.Time) {
	o.take(p.get)
	o.inferUpgrade(p)
	var transactions []entry
	transactions, o.Unread = p.transactions(now)
	slices.SortStableFunc(transactions, inProviderOrder)
	for _, whole := range transactions {
		o.count(whole)
		known := slices.ContainsFunc(o.Entries, func(e entry) bool { return e.key() == whole.key() })
		switch {
		case known:
			o.complete(p, whole)
		case whole.Kind == paid:
			o.addPayment(p, whole)
		default:
			o.add(whole)
		}
	}
	o.addRebillingState(p, now)
}

// transactions returns those that move money, and the ids of those that cannot be read.
func (p *purchase) transactions(now time.Time) (list []entry, unread []string) {
	for _, t := range p.List("transaction_list") {
		currency := strings.ToUpper(cmp.Or(t.Text("currency"), p.Text("currency")))
		value, err := amount(t.Text("amount"), currency)
		e := entry{
			Kind: cmp.Or(t.Text("type"), t.Text("transaction_type")), ID: t.Text("id"), Product: t.Text("product_id"),
			Parent: cmp.Or(t.Text("parent_txn_id"), t.Text("parent_transaction_id")), Sequence: number(t.Text("pay_sequence_no")),
			Amount: value, Free: value == 0 && t.Text("amount") != "", Currency: currency,
			At: parseTime(t.Text("created_at")), Received: now, Polled: true,
			BillingType: p.Text("billing_type"), Completed: p.Text("billing_status") == "completed", Months: months(p.Text("other_billing_intervals")),
		}
		if e.BillingType == "single_payment" {
			e.Sequence = 0
		}
		switch {
		case e.Kind == "refund_request":
			// Nothing has gone back yet.
		case err == nil && e.isMoney() && e.ID != "" && !e.At.IsZero():
			list = append(list, e)
		case err != nil || value != 0:
			unread = append(unread, e.ID)
		}
	}
	return list, unread
}

// complete fills in what an earlier message or read left open about a transaction.
func (o *order) complete(p *purchase, whole entry) {
	for i := range o.Entries {
		e := &o.Entries[i]
		if e.key() != whole.key() {
			continue
		}
		if e.Kind == paid {
			p.describe(e)
		} else if e.Polled {
			e.Parent, e.Product = whole.Parent, whole.Product
		} else {
			e.Parent = cmp.Or(whole.Parent, e.Parent)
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
		e := &o.Entries[i]
		if e.Kind == paid && e.Polled && e.Sequence == latest.Sequence && status == "paying" && until.After(e.At) {
			e.Until = until
		}
	}

	state := entry{Sequence: latest.Sequence, At: now, Received: now, Polled: true}
	switch {
	case p.rebills():
		state.Kind = resumed
	case p.yes("is_canceled_later") && !p.yes("is_canceled_now"):
		state.Kind, state.Ends = cancelled, parseDay(p.Text("can_cancel_before"))
	case status == "completed" || status == "":
		return
	default:
		state.Kind = cancelled
	}
	o.Entries = append(o.Entries, state)
	if status == "reminding" {
		o.Entries = append(o.Entries, entry{Kind: missed, Sequence: latest.Sequence + 1, At: now, Received: now, Polled: true})
	}
}
