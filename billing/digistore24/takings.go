package digistore24

import (
	"maps"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// transaction is money as Digistore24 reported it, before it is shared out among products. A refund is negative.
type transaction struct {
	Amount   int64  `json:"amount"`
	Currency string `json:"currency"`
}

func (e *entry) key() string { return e.Kind + "/" + e.ID }

// moved is what an entry adds to the takings. A chargeback is a dispute, which counts as taken.
func (e *entry) moved() int64 {
	return map[string]int64{paid: e.Amount, refunded: -e.Amount}[e.Kind]
}

// count notes a whole transaction. One without an amount does not replace one that had it.
func (o *order) count(whole entry) {
	if whole.moved() == 0 {
		return
	}
	if o.Transactions == nil {
		o.Transactions = map[string]transaction{}
	}
	o.Transactions[whole.key()] = transaction{whole.moved(), whole.Currency}
}

func (o *order) taken(items []*item) map[string]int64 {
	taken := map[string]int64{}
	for t := range maps.Values(o.Transactions) {
		taken[t.Currency] += t.Amount
	}
	for _, e := range o.Entries {
		// Older ledgers have their entries alone.
		_, counted := o.Transactions[e.key()]
		if !counted && e.moved() != 0 {
			taken[e.Currency] += e.moved()
		}
	}
	for _, it := range items {
		for _, s := range it.sales {
			taken[s.Currency] -= s.unstated
		}
	}
	return taken
}

// reportUnplaced tells the admin of the reversals that fit no payment, once that payment can no longer come.
func reportUnplaced(facts *provider.Facts, unplaced []entry, now time.Time) {
	for _, reversal := range unplaced {
		overdue := reversal.Received.Add(retrySpan)
		if !reversal.Polled && !reversal.paymentKnown(facts.Payments) && now.Before(overdue) {
			facts.ReadAgain = overdue
			facts.Taken[reversal.Currency] -= reversal.moved()
			continue
		}
		facts.Problems = append(facts.Problems, "The "+reversal.Kind+" "+reversal.ID+" fits no payment of this order, or no single product of it ("+
			money.Label(reversal.Amount, reversal.Currency)+"). Resend the order's messages, or adjust the user by hand.")
	}
}

func (e *entry) paymentKnown(payments []provider.Payment) bool {
	for _, payment := range payments {
		if payment.ID == paymentID(e.Parent, payment.Price) {
			return true
		}
	}
	return false
}
