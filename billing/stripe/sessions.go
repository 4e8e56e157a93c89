package stripe

import (
	"cmp"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func lineItems(session *api.CheckoutSession) []*api.LineItem {
	if session.LineItems == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(session.LineItems.Data), func(item *api.LineItem) bool { return item.Price == nil })
}

func (s *snapshot) checkout(session *api.CheckoutSession) provider.Checkout {
	checkout := provider.Checkout{ID: session.Metadata[keyCheckout], ProviderID: session.ID, URL: session.URL, ExpiresAt: at(session.ExpiresAt)}
	if items := lineItems(session); len(items) > 0 {
		checkout.Price = items[0].Price.ID
	}
	charge, invoice := s.lastCharge(session.PaymentIntent), s.firstInvoice(session.Subscription)
	switch {
	case session.Status == api.CheckoutSessionStatusOpen:
		checkout.Status = provider.CheckoutOpen
	case session.Status == api.CheckoutSessionStatusExpired:
		checkout.Status = provider.CheckoutExpired
	case session.PaymentStatus != api.CheckoutSessionPaymentStatusUnpaid, invoice != nil && invoice.Status == api.InvoiceStatusPaid:
		checkout.Status = provider.CheckoutPaid
	case charge != nil && charge.Status == api.ChargeStatusFailed, invoice != nil && s.bounced(invoice), s.endedUnpaid(session.Subscription):
		checkout.Status = provider.CheckoutFailed
	default:
		checkout.Status = provider.CheckoutProcessing
	}
	return checkout
}

func (s *snapshot) lastCharge(intent *api.PaymentIntent) (last *api.Charge) {
	for _, charge := range s.charges {
		sameIntent := intent != nil && charge.PaymentIntent != nil && charge.PaymentIntent.ID == intent.ID
		if sameIntent && (last == nil || last.Status == api.ChargeStatusFailed) {
			last = charge
		}
	}
	return last
}

func (s *snapshot) firstInvoice(subscription *api.Subscription) *api.Invoice {
	for _, invoice := range s.invoices {
		if subscription != nil && invoice.Subscription != nil && invoice.Subscription.ID == subscription.ID {
			return invoice
		}
	}
	return nil
}

func (s *snapshot) endedUnpaid(subscription *api.Subscription) bool {
	return subscription != nil && slices.ContainsFunc(s.subscriptions, func(known *api.Subscription) bool {
		return known.ID == subscription.ID && ended(known)
	})
}

// sessionOf finds the single purchase that a payment belongs to, or nil.
func (s *snapshot) sessionOf(intent *api.PaymentIntent) *api.CheckoutSession {
	for _, session := range s.sessions {
		if intent != nil && session.PaymentIntent != nil && session.PaymentIntent.ID == intent.ID && session.Mode == api.CheckoutSessionModePayment {
			return session
		}
	}
	return nil
}

// fromCheckout reports whether an invoice is only the paperwork of a single purchase, which its session stands for.
func (s *snapshot) fromCheckout(invoice *api.Invoice) bool {
	return s.sessionOf(invoice.PaymentIntent) != nil || s.early(invoice.PaymentIntent) || slices.ContainsFunc(s.sessions, func(session *api.CheckoutSession) bool {
		if session.Invoice != nil {
			return session.Invoice.ID == invoice.ID
		}
		// A free order has no payment to tell its invoice by, until its session names it.
		invoiced := session.InvoiceCreation != nil && session.InvoiceCreation.Enabled && session.Status != api.CheckoutSessionStatusExpired
		return invoiced && invoice.Total == 0 && invoice.Created >= session.Created
	})
}

// purchases gives one payment for each line of a session in payment mode.
func (s *snapshot) purchases(session *api.CheckoutSession) (payments []provider.Payment) {
	items := lineItems(session)
	slices.SortFunc(items, func(a, b *api.LineItem) int { return strings.Compare(a.Price.ID, b.Price.ID) })
	charge, invoice := s.lastCharge(session.PaymentIntent), s.invoice(session.Invoice)
	amounts := make([]int64, len(items))
	for i, item := range items {
		amounts[i] = minorUnits(item.AmountTotal, session.Currency)
	}
	refunds := allocateReturns(s.returned(charge, invoice, session.Currency), amounts)
	for i, item := range items {
		payment := provider.Payment{
			ID: session.ID, Price: item.Price.ID, Reason: provider.ForPurchase, Quantity: item.Quantity,
			Amount: amounts[i], Tax: minorUnits(item.AmountTax, session.Currency), Refunded: refunds[i], Currency: code(session.Currency),
			PaidAt: at(session.Created), Foreign: session.Metadata[keyCheckout] == "",
		}
		if i > 0 {
			payment.ID += "/" + item.Price.ID
		}
		if charge != nil {
			payment.PaidAt, payment.ReceiptURL, payment.Disputed = at(charge.Created), charge.ReceiptURL, s.disputed[charge.ID]
		}
		if invoice != nil {
			payment.ReceiptURL = cmp.Or(invoice.HostedInvoiceURL, payment.ReceiptURL)
		}
		payments = append(payments, payment)
	}
	return payments
}
