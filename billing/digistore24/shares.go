package digistore24

import (
	"cmp"
	"strconv"

	"github.com/pockettill/pockettill/internal/money"
)

// taxIn is the tax in an amount, at the rate that a known gross amount and its tax show.
func taxIn(amount, gross, tax int64) int64 {
	if gross <= 0 || tax > gross {
		return 0
	}
	return (amount*tax + gross/2) / gross
}

// suffixes are the endings of each product's fields in a message: "", "_2", "_3" and so on.
func (m *message) suffixes() []string {
	suffixes := []string{""}
	for n := 2; m.get("product_id_"+strconv.Itoa(n)) != ""; n++ {
		suffixes = append(suffixes, "_"+strconv.Itoa(n))
	}
	return suffixes
}

func (m *message) statesShares() bool { return m.get("product_txn_amount_2") != "" }

// shareOut divides the transaction of a message with several products among them.
func (m *message) shareOut(whole entry) (entries []entry) {
	shares, certain := m.shares(whole)
	for i, share := range shares {
		suffix := m.suffixes()[i]
		e := whole
		e.Product, e.Quantity = m.get("product_id"+suffix), int64(number(m.get("quantity"+suffix)))
		e.Amount = share
		e.Tax = cmp.Or(m.money("product_txn_vat_amount"+suffix), taxIn(share, whole.Amount, whole.Tax))
		e.Free = whole.Free || share == 0 && certain
		// A rebill or a partial refund lists the products that it leaves alone with a share of 0.
		leftAlone := share == 0 && whole.Amount > 0 && certain && (e.Kind != paid || e.Sequence > 1)
		if !leftAlone {
			entries = append(entries, e)
		}
	}
	return entries
}

// shares goes by the stated shares, then by list prices that add up. Failing both, the first product gets what is left.
func (m *message) shares(whole entry) (shares []int64, certain bool) {
	suffixes := m.suffixes()
	shares = make([]int64, len(suffixes))
	listPrices := make([]int64, len(suffixes))
	for i, suffix := range suffixes {
		listPrices[i] = m.money("product_amount" + suffix)
	}
	charged := money.MakingUp(listPrices, whole.Amount)
	if charged != nil && !m.statesShares() && listPrices[0] > 0 {
		for _, i := range charged {
			shares[i] = listPrices[i]
		}
		return shares, true
	}

	rest := whole.Amount
	for i := len(suffixes) - 1; i > 0; i-- {
		switch {
		case m.statesShares():
			shares[i] = min(m.money("product_txn_amount"+suffixes[i]), rest)
		case whole.Sequence > 1:
			// A list price alone does not say that a rebill included the product.
		case m.get("product_amount"+suffixes[i]) == "":
			shares[i] = whole.Amount / int64(len(suffixes))
		default:
			shares[i] = min(listPrices[i], rest)
		}
		rest -= shares[i]
	}
	shares[0] = rest
	return shares, m.statesShares()
}
