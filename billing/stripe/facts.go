package stripe

import (
	"cmp"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func (p *Provider) facts(s *snapshot) (facts provider.Facts, err error) {
	customer := &facts.Customer
	addHints := func(metadata map[string]string) {
		for _, key := range userKeys {
			if metadata[key] != "" {
				customer.Hints = append(customer.Hints, metadata[key])
			}
		}
	}
	for _, session := range s.sessions {
		if session.Mode == api.CheckoutSessionModeSetup {
			continue
		}
		checkout := s.checkout(session)
		facts.Checkouts = append(facts.Checkouts, checkout)
		if session.Status != api.CheckoutSessionStatusComplete {
			continue
		}
		if session.ClientReferenceID != "" {
			customer.Hints = append(customer.Hints, session.ClientReferenceID)
		}
		addHints(session.Metadata)
		customer.Unproven = customer.Unproven || session.Metadata[keyGuest] != "" || session.PaymentLink != nil
		if session.CustomerDetails != nil {
			customer.Email = cmp.Or(customer.Email, session.CustomerDetails.Email)
		}
		if session.Mode == api.CheckoutSessionModePayment && checkout.Status == provider.CheckoutPaid {
			facts.Payments = append(facts.Payments, s.purchases(session)...)
		}
	}
	for _, subscription := range s.subscriptions {
		addHints(subscription.Metadata)
		h, err := p.newHistory(s, subscription)
		if err != nil {
			return facts, err
		}
		facts.Subscriptions = append(facts.Subscriptions, h.subscription())
		facts.Payments = append(facts.Payments, h.payments()...)
	}
	if s.customer != nil {
		customer.ID, customer.Deleted, customer.Email = s.customer.ID, s.customer.Deleted, cmp.Or(s.customer.Email, customer.Email)
		addHints(s.customer.Metadata)
	}
	return facts, nil
}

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

// purchases gives one payment for each line of a session in payment mode. A refund is shared out by amount.
func (s *snapshot) purchases(session *api.CheckoutSession) (payments []provider.Payment) {
	items := lineItems(session)
	slices.SortFunc(items, func(a, b *api.LineItem) int { return strings.Compare(a.Price.ID, b.Price.ID) })
	charge := s.lastCharge(session.PaymentIntent)
	for i, item := range items {
		payment := provider.Payment{
			ID: session.ID, Price: item.Price.ID, Reason: provider.ForPurchase, Quantity: item.Quantity,
			Amount: minorUnits(item.AmountTotal, session.Currency), Currency: code(session.Currency),
			PaidAt: at(session.Created), Foreign: session.Metadata[keyCheckout] == "",
		}
		if i > 0 {
			payment.ID += "/" + item.Price.ID
		}
		if charge != nil {
			payment.PaidAt = at(charge.Created)
			s.addReversals(&payment, charge)
		}
		payments = append(payments, payment)
	}
	return payments
}

func (s *snapshot) addReversals(payment *provider.Payment, charge *api.Charge) {
	payment.ReceiptURL = cmp.Or(payment.ReceiptURL, charge.ReceiptURL)
	payment.Disputed = s.disputed[charge.ID]
	if charge.Amount > 0 {
		payment.Refunded = int64(float64(payment.Amount)*float64(charge.AmountRefunded)/float64(charge.Amount) + 0.5)
	}
}
