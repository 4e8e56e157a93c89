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
	Custom   string    `json:"custom,omitempty"`
	Buyer    string    `json:"buyer,omitempty"`
	Test     bool      `json:"test,omitempty"`
	Upgrades string    `json:"upgrades,omitempty"`
	Delivery time.Time `json:"delivery,omitzero"`
	Entries  []entry   `json:"entries"`
}

// entry is one thing that happened to one product of the order.
type entry struct {
	Kind string `json:"kind"`
	// ID is the transaction's for money, and the stored event's for all else.
	ID      string `json:"id"`
	Product string `json:"product"`
	// Parent is the transaction that a refund undoes, or that an event without money repeats.
	Parent string `json:"parent,omitempty"`
	// Sequence counts the order's payments; 0 is one-off or unknown.
	Sequence int    `json:"sequence,omitempty"`
	Quantity int64  `json:"quantity,omitempty"`
	Amount   int64  `json:"amount,omitempty"`
	Currency string `json:"currency,omitempty"`
	// At is the transaction's time. An event without money may only repeat that of the last payment.
	At       time.Time `json:"at"`
	Received time.Time `json:"received"`
	// Undated means that At is only the time of arrival.
	Undated bool `json:"undated,omitempty"`
	// Until is the day of the next payment, or on which a cancellation takes effect.
	Until time.Time `json:"until,omitzero"`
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
		o.Entries[i] = e
	}
}

func (o *order) take(get func(string) string) {
	o.Custom = cmp.Or(o.Custom, get("custom"))
	o.Buyer = cmp.Or(o.Buyer, get("buyer_id"))
	o.Test = o.Test || strings.EqualFold(get("api_mode"), "test") || strings.EqualFold(get("pay_method"), "test")
	o.Upgrades = cmp.Or(o.Upgrades, get("upgraded_order_id"), get("upgrade_of_purchase_id"))
	o.Delivery = cmp.Or(o.Delivery, parseTime(get("delivery_date")))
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
	if e.isMoney() {
		e.Parent, e.Currency = m.get("parent_transaction_id"), m.currency()
		e.Amount, _ = amount(m.amountText(), e.Currency)
		e.ID = cmp.Or(m.get("transaction_id"), m.get("payment_id"),
			strings.Join([]string{m.get("order_id"), m.get("pay_sequence_no"), m.get("transaction_date"), m.get("next_payment_at")}, "-"))
	}
	if m.get("product_id_2") != "" {
		o.addNumbered(m, e)
		return
	}
	// The API names no product, so a polled transaction may sit with a twin of the same price. It stays there.
	if i := slices.IndexFunc(o.Entries, func(known entry) bool { return known.Polled && known.Kind == e.Kind && known.ID == e.ID }); i >= 0 {
		e.Product = o.Entries[i].Product
	}
	o.add(e)
}

// addNumbered shares one transaction out among the products of a message that has several.
func (o *order) addNumbered(m *message, whole entry) {
	count := 2
	for m.get("product_id_"+strconv.Itoa(count+1)) != "" {
		count++
	}
	rest := whole.Amount
	for n := count; n >= 1; n-- {
		suffix, e := "", whole
		if n > 1 {
			suffix = "_" + strconv.Itoa(n)
		}
		e.Product, e.Quantity = m.get("product_id"+suffix), int64(number(m.get("quantity"+suffix)))
		share, listPrice := m.get("product_txn_amount"+suffix), m.get("product_amount"+suffix)
		stated, _ := amount(cmp.Or(share, listPrice), e.Currency)
		switch {
		case n == 1:
			e.Amount = rest
		case share == "" && e.Sequence > 1:
			// A list price does not say that a rebill included the product.
			e.Amount = 0
		case share == "" && listPrice == "":
			e.Amount = whole.Amount / int64(count)
		default:
			e.Amount = min(stated, rest)
		}
		rest -= e.Amount
		// A rebill or a partial refund lists the products that it leaves alone with a share of 0.
		leftAlone := e.Kind == refunded && whole.Amount > 0 || e.isMoney() && share != "" && (e.Kind != paid || e.Sequence > 1)
		if e.Amount > 0 || !leftAlone {
			o.add(e)
		}
	}
}

// contact is the personal data of the messages at hand, which billing keeps and the ledger does not.
type contact struct {
	email    string
	links    map[string]string
	receipts map[string]string
}

func (c *contact) take(get func(string) string) {
	c.email = cmp.Or(get("buyer_email"), get("email"), c.email)
	if c.links == nil {
		c.links, c.receipts = map[string]string{}, map[string]string{}
	}
	web := func(key string) string {
		if link := get(key); strings.HasPrefix(link, "https://") || strings.HasPrefix(link, "http://") {
			return link
		}
		return ""
	}
	for name, link := range map[string]string{"cancel": web("rebilling_stop_url"), "card": web("renew_url"), "invoice": cmp.Or(web("receipt_url"), web("invoice_url"))} {
		if link != "" {
			c.links[name] = link
		}
	}
	c.receipts[get("transaction_id")] = cmp.Or(web("invoice_url"), web("receipt_url"))
}
