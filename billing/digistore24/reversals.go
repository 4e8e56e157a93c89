package digistore24

import (
	"slices"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// sale is one product's part of one payment, with what has gone back of it.
type sale struct {
	entry
	payment provider.Payment
	// unstated is what went back by refunds that name no amount.
	unstated int64
}

func (s *sale) takenBack() bool {
	return s.payment.Disputed || s.payment.Refunded > 0 && s.payment.Refunded >= s.payment.Amount
}

func (s *sale) reverse(kind string, amount int64) {
	switch {
	case kind == chargedBack:
		s.payment.Disputed = true
	case amount == 0:
		s.unstated += max(s.Amount-s.payment.Refunded, 0)
		s.payment.Refunded = max(s.Amount, 1)
	default:
		s.payment.Refunded += amount
	}
}

// applyReversals takes each refund and chargeback off its payment, and returns those that fit none.
func (o *order) applyReversals(items []*item) (unplaced []entry) {
	reversals := slices.DeleteFunc(slices.Clone(o.Entries), func(e entry) bool { return !e.isMoney() || e.Kind == paid })
	slices.SortStableFunc(reversals, inProviderOrder)
	var sales []*sale
	for _, it := range items {
		sales = append(sales, it.sales...)
	}
	slices.SortStableFunc(sales, func(a, b *sale) int { return inProviderOrder(a.entry, b.entry) })

	// Refunds that fit no share of a transaction wait here, since together they may.
	partial := map[string][]entry{}
	for _, reversal := range reversals {
		shares := undoneBy(reversal, items, sales)
		switch {
		case len(shares) == 0:
			unplaced = append(unplaced, reversal)
		case len(shares) == 1 || reversal.Kind == chargedBack || reversal.Amount == 0:
			for _, share := range shares {
				share.reverse(reversal.Kind, reversal.Amount)
			}
		default:
			id := shares[0].ID
			partial[id] = append(partial[id], reversal)
			if refundShares(shares, partial[id]) {
				delete(partial, id)
			}
		}
	}
	for _, refunds := range partial {
		unplaced = append(unplaced, refunds...)
	}
	slices.SortStableFunc(unplaced, inProviderOrder)
	return unplaced
}

// undoneBy finds what a reversal is about: one product's payment if it names a product, or else a whole transaction.
func undoneBy(reversal entry, items []*item, sales []*sale) []*sale {
	for _, it := range items {
		if it.id == reversal.Product || reversal.Product == "" && len(items) == 1 {
			return it.undoneBy(reversal)
		}
	}
	if reversal.Product != "" {
		return nil
	}
	sharesOf := func(id string) []*sale {
		return slices.DeleteFunc(slices.Clone(sales), func(s *sale) bool { return s.ID != id })
	}
	for _, id := range []string{reversal.Parent, reversal.ID} {
		if len(sharesOf(id)) > 0 {
			return sharesOf(id)
		}
	}
	var possible []string
	for _, s := range slices.Backward(sales) {
		if !mayUndo(reversal, s.entry) || slices.Contains(possible, s.ID) {
			continue
		}
		if left(sharesOf(s.ID)) == reversal.Amount {
			return sharesOf(s.ID)
		}
		possible = append(possible, s.ID)
	}
	if len(possible) == 1 {
		return sharesOf(possible[0])
	}
	return nil
}

// undoneBy is empty while the payment that a reversal undoes has not been reported.
func (it *item) undoneBy(reversal entry) (found []*sale) {
	for _, id := range []string{reversal.Parent, reversal.ID} {
		for _, s := range it.sales {
			if s.ID == id {
				return []*sale{s}
			}
		}
	}
	for _, s := range it.sales {
		fits := mayUndo(reversal, s.entry) || !it.recurring() && (reversal.Sequence == 0 || s.Sequence == 0)
		if fits && (found == nil || !s.takenBack()) {
			found = []*sale{s}
		}
	}
	return found
}

func mayUndo(reversal, payment entry) bool {
	if reversal.Sequence > 0 && payment.Sequence > 0 {
		return reversal.Sequence == payment.Sequence
	}
	return inProviderOrder(payment, reversal) < 0
}

func left(shares []*sale) (sum int64) {
	for _, s := range shares {
		sum += max(s.Amount-s.payment.Refunded, 0)
	}
	return sum
}

// refundShares applies refunds that come to all of a transaction, or to exactly some of its products.
func refundShares(shares []*sale, refunds []entry) (applied bool) {
	var total int64
	for _, refund := range refunds {
		total += refund.Amount
	}
	if total >= left(shares) {
		for _, s := range shares {
			s.payment.Refunded = max(s.Amount, 1)
		}
		return true
	}
	rests := make([]int64, len(shares))
	for i := range shares {
		rests[i] = left(shares[i : i+1])
	}
	chosen := money.MakingUp(rests, total)
	for _, i := range chosen {
		shares[i].payment.Refunded = shares[i].Amount
	}
	return chosen != nil
}
