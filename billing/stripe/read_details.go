package stripe

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	api "github.com/stripe/stripe-go/v76"
)

// readDetails asks for what the lists leave open. A customer with an ordinary history needs none of it.
func (p *Provider) readDetails(ctx context.Context, s *snapshot) error {
	for _, read := range []func(context.Context, *snapshot) error{p.readLongLists, p.readLateCharges, p.readUnlisted, p.readCreditNotes, p.readRefunds, p.readDisputes} {
		if err := read(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// readLongLists completes the embedded lists that Stripe cut short.
func (p *Provider) readLongLists(ctx context.Context, s *snapshot) (err error) {
	for _, session := range s.sessions {
		if session.LineItems != nil && session.LineItems.HasMore {
			list := p.api.CheckoutSessions.ListLineItems(&api.CheckoutSessionListLineItemsParams{ListParams: pages(ctx), Session: &session.ID})
			if session.LineItems.Data, err = all[api.LineItem](list); err != nil {
				return err
			}
		}
	}
	for _, invoice := range s.invoices {
		if invoice.Lines != nil && invoice.Lines.HasMore {
			list := p.api.Invoices.ListLines(&api.InvoiceListLinesParams{ListParams: pages(ctx), Invoice: &invoice.ID})
			if invoice.Lines.Data, err = all[api.InvoiceLineItem](list); err != nil {
				return err
			}
		}
	}
	for _, sub := range s.subscriptions {
		if err := p.readItems(ctx, sub); err != nil {
			return err
		}
	}
	return nil
}

func (p *Provider) readItems(ctx context.Context, sub *api.Subscription) (err error) {
	if sub.Items != nil && sub.Items.HasMore {
		sub.Items.Data, err = all[api.SubscriptionItem](p.api.SubscriptionItems.List(&api.SubscriptionItemListParams{ListParams: pages(ctx), Subscription: &sub.ID}))
	}
	return err
}

// readLateCharges reads the charges again if an invoice was paid after they were listed.
func (p *Provider) readLateCharges(ctx context.Context, s *snapshot) (err error) {
	ahead := func(invoice *api.Invoice) bool {
		charge := s.lastAttempt(invoice)
		return invoice.Charge != nil && (charge == nil || invoice.Status == api.InvoiceStatusPaid && charge.Status == api.ChargeStatusPending)
	}
	if slices.ContainsFunc(s.invoices, ahead) && !s.customer.Deleted {
		s.charges, err = all[api.Charge](p.api.Charges.List(&api.ChargeListParams{ListParams: pages(ctx), Customer: &s.customer.ID}))
	}
	return err
}

// readUnlisted asks whether a payment that seems to be from neither Checkout nor a subscription is only ahead of its
// session. Taken for a sale of its own, it would be delivered twice.
func (p *Provider) readUnlisted(ctx context.Context, s *snapshot) error {
	var strays []*api.PaymentIntent
	for _, invoice := range s.invoices {
		if invoice.Subscription == nil && invoice.Status == api.InvoiceStatusPaid {
			strays = append(strays, invoice.PaymentIntent)
		}
	}
	for _, charge := range s.charges {
		if charge.Invoice == nil && charge.Status == api.ChargeStatusSucceeded {
			strays = append(strays, charge.PaymentIntent)
		}
	}
	for _, intent := range strays {
		// No payment takes this long to reach its session, a debit included.
		const settled = 30 * 24 * time.Hour
		charge := s.lastCharge(intent)
		if intent == nil || s.sessionOf(intent) != nil || charge != nil && p.host.Now().Sub(at(charge.Created)) > settled {
			continue
		}
		session, err := p.sessionPaidBy(ctx, intent)
		if err != nil {
			return err
		}
		s.unlisted[intent.ID] = session != nil
	}
	return nil
}

func (p *Provider) sessionPaidBy(ctx context.Context, intent *api.PaymentIntent) (*api.CheckoutSession, error) {
	sessions, err := all[api.CheckoutSession](p.api.CheckoutSessions.List(&api.CheckoutSessionListParams{ListParams: pages(ctx), PaymentIntent: &intent.ID}))
	if err != nil || len(sessions) == 0 || sessions[0].PaymentIntent == nil || sessions[0].PaymentIntent.ID != intent.ID {
		return nil, err
	}
	return sessions[0], nil
}

// readCreditNotes lists an invoice's where their total says too little: beside a refund, which may be the same money,
// and on several lines. A key that may not read them still gets the common case right.
func (p *Provider) readCreditNotes(ctx context.Context, s *snapshot) error {
	for _, invoice := range s.invoices {
		charge := s.chargeOf(invoice)
		if refunded := charge != nil && charge.AmountRefunded > 0; invoice.PostPaymentCreditNotesAmount == 0 || !refunded && len(linesOf(invoice)) < 2 {
			continue
		}
		notes, err := all[api.CreditNote](p.api.CreditNotes.List(&api.CreditNoteListParams{ListParams: pages(ctx), Invoice: &invoice.ID, Expand: []*string{new("data.refund")}}))
		if err != nil && !refusedWith(err, http.StatusForbidden, http.StatusNotFound) {
			return err
		}
		for _, note := range notes {
			if note.Status != api.CreditNoteStatusIssued || note.Type == api.CreditNoteTypePrePayment {
				continue
			}
			back := giveBack{note.Created, note.Amount}
			if note.Refund != nil {
				back.amount -= cmp.Or(note.Refund.Amount, note.Amount-note.OutOfBandAmount)
			}
			s.returns[invoice.ID] = append(s.returns[invoice.ID], back)
		}
	}
	return nil
}

// readRefunds lists those of a charge that paid for several things and was refunded in part.
func (p *Provider) readRefunds(ctx context.Context, s *snapshot) error {
	for _, charge := range s.charges {
		invoice, session := s.invoice(charge.Invoice), s.sessionOf(charge.PaymentIntent)
		several := invoice != nil && len(linesOf(invoice)) > 1 || session != nil && len(lineItems(session)) > 1
		if !several || charge.AmountRefunded == 0 || charge.Refunded {
			continue
		}
		refunds, err := all[api.Refund](p.api.Refunds.List(&api.RefundListParams{ListParams: pages(ctx), Charge: &charge.ID}))
		if err != nil && !refusedWith(err, http.StatusForbidden, http.StatusNotFound) {
			return err
		}
		for _, refund := range refunds {
			if refund.Status != api.RefundStatusFailed && refund.Status != api.RefundStatusCanceled {
				s.returns[charge.ID] = append(s.returns[charge.ID], giveBack{refund.Created, refund.Amount})
			}
		}
	}
	return nil
}

func (p *Provider) readDisputes(ctx context.Context, s *snapshot) error {
	for _, charge := range s.charges {
		if !charge.Disputed {
			continue
		}
		disputes, err := all[api.Dispute](p.api.Disputes.List(&api.DisputeListParams{ListParams: pages(ctx), Charge: &charge.ID}))
		if err != nil {
			return err
		}
		for _, dispute := range disputes {
			// Inquiries and prevented disputes take no money.
			switch dispute.Status {
			case api.DisputeStatusNeedsResponse, api.DisputeStatusUnderReview, api.DisputeStatusLost:
				s.disputed[charge.ID] = true
			}
		}
	}
	return nil
}
