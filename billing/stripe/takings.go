package stripe

import (
	"cmp"
	"slices"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func (s *snapshot) charge(id string) *api.Charge {
	if i := slices.IndexFunc(s.charges, func(charge *api.Charge) bool { return charge.ID == id }); i >= 0 {
		return s.charges[i]
	}
	return nil
}

func (s *snapshot) invoice(named *api.Invoice) *api.Invoice {
	if i := slices.IndexFunc(s.invoices, func(invoice *api.Invoice) bool { return named != nil && invoice.ID == named.ID }); i >= 0 {
		return s.invoices[i]
	}
	return nil
}

// lastAttempt is an invoice's latest charge, or nil.
func (s *snapshot) lastAttempt(invoice *api.Invoice) *api.Charge {
	if invoice.Charge == nil {
		return nil
	}
	return s.charge(invoice.Charge.ID)
}

// chargeOf is the charge that paid an invoice, or nil.
func (s *snapshot) chargeOf(invoice *api.Invoice) *api.Charge {
	if charge := s.lastAttempt(invoice); charge != nil && charge.Status != api.ChargeStatusFailed && !invoice.PaidOutOfBand {
		return charge
	}
	return nil
}

// giveBack is one refund, or the part of one credit note that is no refund.
type giveBack struct{ at, amount int64 }

// returned gives the amounts that have gone back of a sale, oldest first and in minor units. The charge and the invoice may be nil.
func (s *snapshot) returned(charge *api.Charge, invoice *api.Invoice, currency api.Currency) (amounts []int64) {
	var all []giveBack
	if charge != nil {
		all = slices.Clone(s.returns[charge.ID])
		if sum(all) != charge.AmountRefunded {
			all = []giveBack{{amount: charge.AmountRefunded}}
		}
	}
	if invoice != nil {
		all = append(all, s.credited(invoice)...)
	}
	slices.SortStableFunc(all, func(a, b giveBack) int { return cmp.Compare(a.at, b.at) })
	for _, back := range all {
		amounts = append(amounts, minorUnits(back.amount, currency))
	}
	return amounts
}

func sum(all []giveBack) (total int64) {
	for _, back := range all {
		total += back.amount
	}
	return total
}

// credited is what credit notes gave back of an invoice other than through its charge: to the balance, or by hand.
func (s *snapshot) credited(invoice *api.Invoice) []giveBack {
	if notes, listed := s.returns[invoice.ID]; listed {
		return notes
	}
	amount := invoice.PostPaymentCreditNotesAmount
	if charge := s.chargeOf(invoice); charge != nil {
		amount = max(amount-charge.AmountRefunded, 0)
	}
	return []giveBack{{amount: amount}}
}

// taken adds up the money that moved, whatever it was for.
func (s *snapshot) taken() map[string]int64 {
	taken := map[string]int64{}
	for _, charge := range s.charges {
		if charge.Status == api.ChargeStatusSucceeded && charge.Captured && !s.unbooked(charge) {
			amount := cmp.Or(charge.AmountCaptured, charge.Amount)
			taken[code(charge.Currency)] += max(minorUnits(amount, charge.Currency)-minorUnits(charge.AmountRefunded, charge.Currency), 0)
		}
	}
	for _, invoice := range s.invoices {
		if invoice.Status != api.InvoiceStatusPaid || s.early(invoice.PaymentIntent) {
			continue
		}
		if invoice.PaidOutOfBand {
			taken[code(invoice.Currency)] += minorUnits(collected(invoice), invoice.Currency)
		}
		taken[code(invoice.Currency)] -= minorUnits(sum(s.credited(invoice)), invoice.Currency)
	}
	return taken
}

// unbooked reports whether a charge was read before the invoice or session that it pays had caught up with it.
// Their own events bring another read.
func (s *snapshot) unbooked(charge *api.Charge) bool {
	if session := s.sessionOf(charge.PaymentIntent); session != nil {
		return s.checkout(session).Status != provider.CheckoutPaid
	}
	if charge.Invoice == nil {
		return s.early(charge.PaymentIntent)
	}
	invoice := s.invoice(charge.Invoice)
	return invoice == nil || invoice.Status == api.InvoiceStatusOpen || invoice.Status == api.InvoiceStatusDraft || s.early(charge.PaymentIntent)
}

// early reports whether a payment belongs to a session that was completed after the sessions were listed.
func (s *snapshot) early(intent *api.PaymentIntent) bool {
	return intent != nil && s.unlisted[intent.ID]
}
