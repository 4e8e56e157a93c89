package stripe

import (
	"fmt"
	"slices"

	api "github.com/stripe/stripe-go/v76"
)

// withdrawn reports whether staff have taken an invoice back: by voiding it or, where the law forbids that for
// one that was sent, by a credit note.
func withdrawn(invoice *api.Invoice) bool {
	return invoice.Status == api.InvoiceStatusVoid || sent(invoice) && creditedInFull(invoice)
}

func sent(invoice *api.Invoice) bool {
	return invoice.CollectionMethod == api.InvoiceCollectionMethodSendInvoice
}

// adoptReissues gives a subscription's withdrawn invoice its successor: a revision of it or, if it was sent, a
// hand-written invoice for the same amount. Stripe's dashboard cannot put a recurring price on the latter.
// It returns what the admin must decide.
func (s *snapshot) adoptReissues(shelf *shelf) (problems []string) {
	for i, old := range s.invoices {
		if !withdrawn(old) || old.Subscription == nil || !slices.ContainsFunc(linesOf(old), recurring) {
			continue
		}
		later := s.invoices[i+1:]
		if at := slices.IndexFunc(later, func(other *api.Invoice) bool {
			revision := other.FromInvoice != nil && other.FromInvoice.Invoice != nil && other.FromInvoice.Invoice.ID == old.ID
			return other.Status != api.InvoiceStatusDraft && (revision || s.mayReplace(other, old, shelf) && other.Total == old.Total)
		}); at >= 0 {
			later[at].Subscription, later[at].BillingReason = old.Subscription, old.BillingReason
			if !slices.ContainsFunc(linesOf(later[at]), recurring) {
				later[at].Lines = old.Lines
			}
			continue
		}
		for _, other := range later {
			if other.Status == api.InvoiceStatusPaid && s.mayReplace(other, old, shelf) {
				problems = append(problems, fmt.Sprintf("The invoice %s is paid and may replace %s, but its total differs, so it does not count for %s. "+
					"If it should, grant the plan and its tokens. Then dismiss this event.", other.ID, old.ID, old.Subscription.ID))
			}
		}
	}
	return problems
}

// mayReplace reports whether an invoice was written by hand, for nothing in the catalog, within an older one's period.
func (s *snapshot) mayReplace(invoice, old *api.Invoice, shelf *shelf) bool {
	return sent(old) && invoice.Subscription == nil && invoice.Currency == old.Currency && !s.fromCheckout(invoice) &&
		slices.ContainsFunc(linesOf(old), func(line *api.InvoiceLineItem) bool { return recurring(line) && invoice.Created < line.Period.End }) &&
		!slices.ContainsFunc(linesOf(invoice), func(line *api.InvoiceLineItem) bool { return shelf.slot(priceID(line)) != "" })
}
