package payplus

import (
	"cmp"
	"slices"
)

// taken adds up the charges, whether they were asked for or not, less the voids and the refunds.
func (b *purchase) taken() map[string]int64 {
	currency := b.Terms[0].Currency
	taken := map[string]int64{currency: 0}
	for _, c := range slices.Concat(b.Charges, b.Unasked) {
		if !b.isVoided(c) {
			taken[cmp.Or(c.Currency, currency)] += c.Amount
		}
	}
	for _, refund := range b.standingRefunds() {
		taken[cmp.Or(refund.Currency, currency)] -= refund.Amount
	}
	return taken
}

// standingRefunds are those that were not voided, oldest first.
func (b *purchase) standingRefunds() []transaction {
	refunds := slices.SortedStableFunc(slices.Values(b.Refunds), func(a, c transaction) int { return a.At.Compare(c.At) })
	return slices.DeleteFunc(refunds, func(refund transaction) bool { return slices.Contains(b.Voided, refund.UID) })
}

// refundsOfPayments leaves out the refunds that give back a charge which granted nothing.
func (b *purchase) refundsOfPayments() []transaction {
	refunds := b.standingRefunds()
	for _, c := range b.Unasked {
		i := slices.IndexFunc(refunds, func(refund transaction) bool {
			return refund.Amount == c.Amount && cmp.Or(refund.Currency, c.Currency) == c.Currency && !refund.At.Before(c.At)
		})
		if i >= 0 && !b.isVoided(c) {
			refunds = slices.Delete(refunds, i, i+1)
		}
	}
	return refunds
}

// keepUnasked counts a charge that pays for nothing known.
func (b *purchase) keepUnasked(c charge, currency string) {
	c.Currency = currency
	i := slices.IndexFunc(b.Unasked, func(known charge) bool { return known.same(c) })
	if i < 0 {
		b.Unasked = append(b.Unasked, c)
		return
	}
	b.Unasked[i].learn(c)
}
