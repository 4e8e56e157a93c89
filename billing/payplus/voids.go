package payplus

import (
	"slices"
	"time"
)

// voidable outlasts the day on which a transaction can be voided, whatever time the terminal deposits at.
const voidable = 48 * time.Hour

// repeats are the uids of the recent transactions that callbacks report a second time.
// That is all there is to see of a void, whose callback looks like the transaction's own.
func (b *purchase) repeats(heard []transaction, now time.Time) (uids []string) {
	var seen []string
	for _, c := range slices.Concat(b.Charges, b.Unasked) {
		seen = append(seen, c.Transaction)
	}
	for _, refund := range b.Refunds {
		seen = append(seen, refund.UID)
	}
	for _, t := range heard {
		recent := t.At.IsZero() || now.Sub(t.At) < voidable
		if t.approved() && recent && slices.Contains(seen, t.UID) && !slices.Contains(b.Voided, t.UID) {
			addOnce(&uids, t.UID)
		}
		seen = append(seen, t.UID)
	}
	return uids
}

// lookUpVoids asks whether these transactions still stand.
func (s *session) lookUpVoids(uids []string) error {
	for _, uid := range uids {
		found, err := s.transactions(s.ctx, object{"transaction_uid": uid})
		if err != nil {
			return err
		}
		err = s.enter(slices.DeleteFunc(found, func(t transaction) bool { return t.UID != uid || !t.Voided }))
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *purchase) isVoided(c charge) bool { return slices.Contains(b.Voided, c.Transaction) }

// neverPaid reports whether every charge was voided, so that no money has moved.
func (b *purchase) neverPaid() bool {
	return !slices.ContainsFunc(b.Charges, func(c charge) bool { return !b.isVoided(c) })
}
