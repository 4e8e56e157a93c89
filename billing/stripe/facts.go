package stripe

import (
	"cmp"
	"context"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func (p *Provider) facts(ctx context.Context, s *snapshot, shelf *shelf, held map[string]string) (facts provider.Facts, err error) {
	facts.Customer = s.payer()
	for _, session := range s.sessions {
		if session.Mode == api.CheckoutSessionModeSetup {
			continue
		}
		checkout := s.checkout(session)
		facts.Checkouts = append(facts.Checkouts, checkout)
		if session.Mode == api.CheckoutSessionModePayment && checkout.Status == provider.CheckoutPaid {
			facts.Payments = append(facts.Payments, s.purchases(session)...)
		}
	}
	facts.Problems = s.adoptReissues(shelf)
	prices := p.newPriceList()
	for _, subscription := range s.subscriptions {
		h := newHistory(s, shelf, subscription, held, p.host.Now().Unix())
		facts.Payments = append(facts.Payments, h.payments...)
		facts.Problems = append(facts.Problems, h.problems()...)
		for _, holding := range h.holdings {
			fact := h.subscription(holding)
			if err := prices.addAmounts(ctx, &fact, h, holding); err != nil {
				return facts, err
			}
			if fact.Status != provider.Pending && fact.Status != provider.Failed {
				fact.Card = new(s.paymentMethod(subscription))
			}
			facts.Subscriptions = append(facts.Subscriptions, fact)
		}
	}
	for _, invoice := range s.invoices {
		if invoice.Subscription == nil && !s.fromCheckout(invoice) {
			facts.Payments = append(facts.Payments, s.invoicePayments(invoice, singleParts(invoice), true)...)
		}
	}
	// Of a deleted customer, Stripe may list some things and refuse others.
	if !facts.Customer.Deleted {
		facts.Taken = s.taken()
	}
	return facts, shelf.err
}

// paymentMethod is the id of what Stripe would charge next.
func (s *snapshot) paymentMethod(sub *api.Subscription) string {
	switch c := s.customer; {
	case sub.DefaultPaymentMethod != nil:
		return sub.DefaultPaymentMethod.ID
	case sub.DefaultSource != nil:
		return sub.DefaultSource.ID
	case c != nil && c.InvoiceSettings != nil && c.InvoiceSettings.DefaultPaymentMethod != nil:
		return c.InvoiceSettings.DefaultPaymentMethod.ID
	case c != nil && c.DefaultSource != nil:
		return c.DefaultSource.ID
	}
	return ""
}

func (s *snapshot) payer() (customer provider.Customer) {
	addHints := func(metadata map[string]string) {
		for _, key := range userKeys {
			if metadata[key] != "" {
				customer.Hints = append(customer.Hints, metadata[key])
			}
		}
	}
	for _, session := range s.sessions {
		if session.Mode == api.CheckoutSessionModeSetup || session.Status != api.CheckoutSessionStatusComplete {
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
	}
	for _, subscription := range s.subscriptions {
		addHints(subscription.Metadata)
	}
	if s.customer != nil {
		customer.ID, customer.Deleted, customer.Email = s.customer.ID, s.customer.Deleted, cmp.Or(s.customer.Email, customer.Email)
		addHints(s.customer.Metadata)
	}
	for _, invoice := range s.invoices {
		addHints(invoice.Metadata)
	}
	return customer
}
