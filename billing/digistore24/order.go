package digistore24

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// order is the ledger of one order id. It holds no personal data, so it outlives the messages that made it.
type order struct {
	Custom string `json:"custom,omitempty"`
	Buyer  string `json:"buyer,omitempty"`
	Test   bool   `json:"test,omitempty"`
	// Mistaken means that the order was applied as a real one before it turned out to be a test.
	Mistaken bool `json:"mistaken,omitempty"`

	Upgrades    string    `json:"upgrades,omitempty"`
	UpgradeType string    `json:"upgradeType,omitempty"`
	Delivery    time.Time `json:"delivery,omitzero"`
	// UpgradeInferred means that the type and the delivery come from the API, which states neither.
	UpgradeInferred bool `json:"upgradeInferred,omitempty"`

	Entries      []entry                `json:"entries"`
	Transactions map[string]transaction `json:"transactions,omitempty"`
	// Unread are the ids of the transactions that the API last gave in a form that is not understood.
	Unread []string `json:"unread,omitempty"`
}

func orderKey(orderID string) string { return "order/" + orderID }

// entry is one thing that happened to one product of the order.
type entry struct {
	Kind string `json:"kind"`
	// ID is the transaction's for money, and the stored event's for all else.
	ID string `json:"id"`
	// Product is empty for a reversal that does not say which it is for.
	Product string `json:"product"`
	// Parent is the transaction that a refund undoes, or that an event without money repeats.
	Parent string `json:"parent,omitempty"`
	// Sequence counts the order's payments; 0 is one-off or unknown.
	Sequence int    `json:"sequence,omitempty"`
	Quantity int64  `json:"quantity,omitempty"`
	Amount   int64  `json:"amount,omitempty"`
	Currency string `json:"currency,omitempty"`
	Tax      int64  `json:"tax,omitempty"`
	// Free means that the amount was stated, and is 0.
	Free bool `json:"free,omitempty"`
	// Next is what a rebill costs: in a message, perhaps for the whole order.
	Next int64 `json:"next,omitempty"`
	// At is the transaction's time. An event without money may only repeat that of the last payment.
	At       time.Time `json:"at"`
	Received time.Time `json:"received"`
	// Undated means that At is only the time of arrival.
	Undated bool `json:"undated,omitempty"`
	// Until is the day of the next payment, or on which a cancellation takes effect.
	Until time.Time `json:"until,omitzero"`
	// Ends is the day on which a cancellation takes effect. Rebills before it are still charged.
	Ends time.Time `json:"ends,omitzero"`
	// Noted is when rebilling was stopped, if the message says so.
	Noted       time.Time `json:"noted,omitzero"`
	BillingType string    `json:"billingType,omitempty"`
	Completed   bool      `json:"completed,omitempty"`
	Months      int       `json:"months,omitempty"`
	// Polled entries come from the API, which tells less about a payment than its message does.
	Polled bool `json:"polled,omitempty"`
}

func (e *entry) isMoney() bool { return e.Kind == paid || e.Kind == refunded || e.Kind == chargedBack }

// add ignores what the ledger has already, unless a message says more than the API did.
func (o *order) add(e entry) {
	i := slices.IndexFunc(o.Entries, func(known entry) bool { return known.Kind == e.Kind && known.ID == e.ID && known.Product == e.Product })
	if i < 0 {
		o.Entries = append(o.Entries, e)
	} else if o.Entries[i].Polled && !e.Polled {
		polled := o.Entries[i]
		e.Quantity, e.Tax, e.Next = cmp.Or(e.Quantity, polled.Quantity), cmp.Or(e.Tax, polled.Tax), cmp.Or(e.Next, polled.Next)
		o.Entries[i] = e
	}
}

func (o *order) take(get func(string) string) {
	o.Custom = cmp.Or(o.Custom, get("custom"))
	o.Buyer = cmp.Or(o.Buyer, get("buyer_id"))
	isTest := strings.EqualFold(get("api_mode"), "test") || strings.EqualFold(get("pay_method"), "test")
	if isTest && !o.Test {
		o.Test, o.Mistaken = true, len(o.products()) > 0
	}
	o.takeUpgrade(get)
}

func number(text string) int {
	n, _ := strconv.Atoi(text)
	return min(max(n, 0), 10_000)
}

// months reads an interval such as "12_month"; other units give 0.
func months(interval string) int {
	count, unit, _ := strings.Cut(interval, "_")
	if strings.HasPrefix(unit, "year") {
		return 12 * number(count)
	}
	if strings.HasPrefix(unit, "month") {
		return number(count)
	}
	return 0
}

func (o *order) addMessage(m *message, event provider.StoredEvent) {
	o.take(m.get)
	at := parseTime(m.get("transaction_date") + " " + m.get("transaction_time"))
	e := entry{
		Kind: m.kind(), ID: event.ID, Product: m.get("product_id"), Parent: m.get("transaction_id"), Sequence: number(m.get("pay_sequence_no")),
		Quantity: int64(number(m.get("quantity"))), At: cmp.Or(at, event.ReceivedAt), Undated: at.IsZero(), Received: event.ReceivedAt,
		Until: cmp.Or(parseDay(m.get("next_payment_at")), parseDay(m.get("is_cancelled_for"))), Noted: parseTime(m.get("rebill_stop_noted_at")),
		BillingType: m.get("billing_type"), Completed: m.get("billing_status") == "completed", Months: months(m.get("other_billing_intervals")),
	}
	if e.Kind == cancelled {
		e.Ends = parseDay(m.get("is_cancelled_for"))
	}
	if e.isMoney() {
		m.addMoney(&e)
		o.count(e)
	}
	several := len(m.suffixes()) > 1
	if e.isMoney() && e.Kind != paid {
		o.forgetReversal(&e, several)
	}
	switch {
	case !several:
		o.keepWithTwin(&e)
		o.add(e)
	case e.isMoney() && e.Kind != paid && !m.statesShares():
		// The message lists every product of the order. Which of them it undoes, only their payment can tell.
		e.Product = ""
		o.add(e)
	default:
		for _, share := range m.shareOut(e) {
			o.add(share)
		}
	}
}

func (m *message) addMoney(e *entry) {
	e.ID = cmp.Or(m.get("transaction_id"), m.get("payment_id"),
		strings.Join([]string{m.get("order_id"), m.get("pay_sequence_no"), m.get("transaction_date"), m.get("next_payment_at")}, "-"))
	e.Parent, e.Currency = m.get("parent_transaction_id"), m.currency()
	e.Amount, _ = amount(m.amountText(), e.Currency)
	e.Free = e.Amount == 0 && m.amountText() != ""
	e.Tax = cmp.Or(m.money("transaction_vat_amount"), taxIn(e.Amount, m.money("amount_brutto"), m.money("amount_vat")))
	e.Next = m.money("other_amounts")
}

// forgetReversal makes room for a message about a reversal that the ledger knows less well, and keeps the API's parent.
func (o *order) forgetReversal(e *entry, several bool) {
	o.Entries = slices.DeleteFunc(o.Entries, func(known entry) bool {
		outdated := known.key() == e.key() && (known.Polled || several)
		if outdated {
			e.Parent = cmp.Or(known.Parent, e.Parent)
		}
		return outdated
	})
}

// keepWithTwin leaves a polled payment where it is, which may be with another product of the same price.
func (o *order) keepWithTwin(e *entry) {
	polled := slices.DeleteFunc(slices.Clone(o.Entries), func(known entry) bool { return !known.Polled || known.key() != e.key() })
	if len(polled) == 1 && polled[0].Product != e.Product {
		e.Product, e.Quantity = polled[0].Product, polled[0].Quantity
	}
}
