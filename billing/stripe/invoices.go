package stripe

import (
	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// part is the lines of an invoice that make one payment.
type part struct {
	// holding is nil for what is bought once.
	holding *holding
	// line says what the part is for: the period that it bills, or else its charge for a part of one.
	line     *api.InvoiceLineItem
	quantity int64
	// gross is after discounts, and includes tax.
	gross, tax int64
	reason     provider.Reason
}

func recurring(line *api.InvoiceLineItem) bool {
	return line.Price != nil && line.Period != nil && (line.Type == api.InvoiceLineItemTypeSubscription || line.Proration)
}

func linesOf(invoice *api.Invoice) []*api.InvoiceLineItem {
	if invoice.Lines == nil {
		return nil
	}
	return invoice.Lines.Data
}

// lineAmounts gives a line's amount after discounts, the tax that is added to it, and all of its tax.
func lineAmounts(line *api.InvoiceLineItem) (net, added, tax int64) {
	net = line.Amount
	for _, discount := range line.DiscountAmounts {
		net -= discount.Amount
	}
	for _, levy := range line.TaxAmounts {
		tax += levy.Amount
		if !levy.Inclusive {
			added += levy.Amount
		}
	}
	return net, added, tax
}

func (p *part) add(line *api.InvoiceLineItem) {
	net, added, tax := lineAmounts(line)
	p.gross, p.tax = p.gross+net+added, p.tax+tax
	switch {
	case !recurring(line):
		p.line, p.quantity = line, p.quantity+max(line.Quantity, 1)
	case line.Proration && line.Amount <= 0:
		// A credit only lowers the price of the rest.
	case p.line == nil, p.line.Proration && (!line.Proration || line.Period.Start >= p.line.Period.Start):
		p.line, p.quantity = line, line.Quantity
	}
}

// recurringParts gives what an invoice bills for one holding. Prorations that waited for a renewal are a part of
// their own in a period longer than a month, since there they earn tokens.
func recurringParts(h *holding, lines []*api.InvoiceLineItem) []*part {
	whole, period, late := &part{holding: h}, &part{holding: h}, &part{holding: h, reason: provider.ForProration}
	for _, line := range lines {
		whole.add(line)
		if line.Proration {
			late.add(line)
		} else {
			period.add(line)
		}
	}
	switch {
	case whole.line == nil:
		return nil
	case period.line != nil && late.line != nil && late.gross > 0 && priceFact(late.line.Price).Interval != provider.Month:
		return []*part{period, late}
	default:
		return []*part{whole}
	}
}

// singleParts gives what an invoice sells once. A negative line is a rebate on all the others.
func singleParts(invoice *api.Invoice) (parts []*part) {
	byPrice := map[string]*part{}
	for _, line := range linesOf(invoice) {
		if recurring(line) || line.Amount < 0 {
			continue
		}
		if byPrice[priceID(line)] == nil {
			parts = append(parts, &part{reason: provider.ForPurchase})
			byPrice[priceID(line)] = parts[len(parts)-1]
		}
		byPrice[priceID(line)].add(line)
	}
	return parts
}

func priceID(line *api.InvoiceLineItem) string {
	if line.Price == nil {
		return ""
	}
	return line.Price.ID
}

func collected(invoice *api.Invoice) int64 {
	if invoice.PaidOutOfBand {
		return invoice.AmountDue
	}
	return invoice.AmountPaid
}

// invoicePayments shares out what a paid invoice brought in, and what has gone back of it.
func (s *snapshot) invoicePayments(invoice *api.Invoice, parts []*part, foreign bool) (payments []provider.Payment) {
	if invoice.Status != api.InvoiceStatusPaid {
		return nil
	}
	owed, taxes := make([]int64, len(parts)), make([]int64, len(parts))
	for i, part := range parts {
		owed[i] = max(part.gross, 0)
	}
	waived := allocateReturn(invoice.PrePaymentCreditNotesAmount, owed)
	for i, part := range parts {
		owed[i] = max(owed[i]-waived[i], 0)
		taxes[i] = share(part.tax, owed[i], part.gross)
	}
	amounts := allocate(minorUnits(collected(invoice), invoice.Currency), owed)
	charge := s.chargeOf(invoice)
	refunds, ids := allocateReturns(s.returned(charge, invoice, invoice.Currency), amounts), s.paymentIDs(invoice, parts)

	for i, part := range parts {
		cancelled := waived[i] > 0 && (owed[i] == 0 || creditedInFull(invoice))
		// What a line without a price took shows up as the difference from the takings.
		if part.line.Price == nil || cancelled && part.holding == nil || part.reason == "" {
			continue
		}
		payment := provider.Payment{
			ID: ids[i], Price: part.line.Price.ID, Reason: part.reason, Quantity: part.quantity,
			Amount: amounts[i], Tax: share(amounts[i], taxes[i], owed[i]), Refunded: refunds[i], Currency: code(invoice.Currency),
			Disputed: charge != nil && s.disputed[charge.ID], PaidAt: at(invoice.Created),
			ReceiptURL: invoice.HostedInvoiceURL, NoTokens: cancelled, Foreign: foreign,
		}
		if part.holding != nil {
			payment.Subscription, payment.PeriodStart, payment.PeriodEnd = part.holding.id, at(part.line.Period.Start), at(part.line.Period.End)
		}
		if invoice.StatusTransitions != nil && invoice.StatusTransitions.PaidAt != 0 {
			payment.PaidAt = at(invoice.StatusTransitions.PaidAt)
		}
		if payment.ReceiptURL == "" && charge != nil {
			payment.ReceiptURL = charge.ReceiptURL
		}
		payments = append(payments, payment)
	}
	return payments
}

// paymentIDs gives one part the invoice's id, and the others that with a slash and their price. A part that is stored
// keeps its id, whatever the order of the parts is by now.
func (s *snapshot) paymentIDs(invoice *api.Invoice, parts []*part) []string {
	ids := make([]string, len(parts))
	for i, part := range parts {
		ids[i] = invoice.ID + "/" + priceID(part.line)
		if i > 0 && part.holding != nil && part.holding == parts[i-1].holding {
			ids[i] += "/proration"
		}
	}
	first := -1
	for i, part := range parts {
		_, stored := s.stored[ids[i]]
		if price, taken := s.stored[invoice.ID]; !stored && taken && price == priceID(part.line) {
			first = i
			break
		} else if !stored && first < 0 && (i == 0 || taken) {
			first = i
		}
	}
	if first >= 0 {
		ids[first] = invoice.ID
	}
	return ids
}

func creditedInFull(invoice *api.Invoice) bool {
	return invoice.Total > 0 && invoice.PrePaymentCreditNotesAmount >= invoice.Total
}
