package stripe

import (
	"cmp"
	"context"
	"net/http"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// upgrade has Stripe hold the change until its invoice is paid, which can take a 3-D Secure check or a debit's days.
// Where it will not, the read that follows withholds the new price for as long.
func (p *Provider) upgrade(ctx context.Context, m *managed, change provider.Change) error {
	params := &api.SubscriptionParams{Params: api.Params{Context: ctx}, Items: upgraded(m, change),
		ProrationBehavior: new("always_invoice"), ProrationDate: prorationDate(m, change)}
	if endsTrial(m, change) {
		params.TrialEndNow = new(true)
	}
	// A customer who is sent invoices has until the due date, as for any other.
	if m.CollectionMethod == api.SubscriptionCollectionMethodSendInvoice {
		_, err := p.api.Subscriptions.Update(m.ID, params)
		return err
	}
	params.PaymentBehavior = new("pending_if_incomplete")
	updated, err := p.api.Subscriptions.Update(m.ID, params)
	if refusedWith(err, http.StatusBadRequest) {
		// Not every payment method can have a change held.
		params.PaymentBehavior = new("error_if_incomplete")
		updated, err = p.api.Subscriptions.Update(m.ID, params)
	}
	if refusedOver(err, "payment behavior") || refusedOver(err, "managed payments") {
		params.PaymentBehavior = nil
		updated, err = p.api.Subscriptions.Update(m.ID, params)
	}
	if refusedWith(err, http.StatusPaymentRequired) {
		return provider.ErrPaymentFailed
	}
	if err != nil || updated.PendingUpdate == nil && params.PaymentBehavior != nil {
		return err
	}
	unpaid, err := p.waitingForPayer(ctx, updated)
	if err != nil || unpaid == nil {
		return err
	}
	if updated.PendingUpdate == nil && unpaid.Charge != nil && updated.CurrentPeriodEnd == m.CurrentPeriodEnd {
		return cmp.Or(p.undoUpgrade(ctx, m, unpaid), error(provider.ErrPaymentFailed))
	}
	failure := provider.ErrPaymentFailed.With(map[string]any{"url": unpaid.HostedInvoiceURL})
	if updated.PendingUpdate == nil {
		failure.Message = "The payment did not go through. It will be tried again, and the change applies once it is paid."
	}
	return failure
}

// undoUpgrade takes back a declined upgrade that Stripe has applied all the same. The price goes back first,
// so that a failure in between leaves an invoice to void and not a higher renewal.
func (p *Provider) undoUpgrade(ctx context.Context, m *managed, unpaid *api.Invoice) error {
	_, err := p.api.Subscriptions.Update(m.ID, &api.SubscriptionParams{Params: api.Params{Context: ctx},
		Items: movedTo(m, unchanged(m.item)), ProrationBehavior: new("none")})
	if err == nil {
		_, err = p.api.Invoices.VoidInvoice(unpaid.ID, &api.InvoiceVoidInvoiceParams{Params: api.Params{Context: ctx}})
	}
	return err
}
