package stripe

import (
	"context"
	"net/http"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// firstFlexibleVersion is the oldest API version that knows flexible billing.
const firstFlexibleVersion = "2025-06-30.basil"

// Quote implements provider.Changer.
func (p *Provider) Quote(ctx context.Context, change provider.Change) (provider.Quote, error) {
	prices := p.newPriceList()
	m, err := p.changing(ctx, change, prices)
	if err != nil {
		return provider.Quote{}, explain(err)
	}
	quote := provider.Quote{Currency: code(currencyOf(m.Subscription)), EffectiveAt: change.At, Immediate: true}
	switch {
	case m.target(change) == unchanged(m.item):
	case !change.Upgrade:
		quote.Immediate, quote.EffectiveAt = false, at(m.CurrentPeriodEnd)
	case m.Status != api.SubscriptionStatusTrialing || endsTrial(m, change):
		invoice, err := p.preview(ctx, m, change)
		if err != nil {
			return provider.Quote{}, explain(err)
		}
		quote.AmountDue, quote.Currency = minorUnits(invoice.AmountDue, invoice.Currency), code(invoice.Currency)
	}
	last, err := p.lastTaxedLine(ctx, m)
	if err != nil {
		return provider.Quote{}, explain(err)
	}
	// A discount may run out before the renewal of a period that starts now.
	after := *m.Subscription
	if change.Upgrade && (endsTrial(m, change) || priceFact(m.item.Price).Interval != change.To.Interval) {
		after.CurrentPeriodEnd = change.At.AddDate(0, change.To.Interval.Months(), 0).Unix()
	}
	next, found, err := prices.renewal(ctx, &after, m.Customer, m.item, m.target(change), last)
	if found {
		quote.NextAmount = &next
	}
	return quote, explain(err)
}

// lastTaxedLine shows what Stripe Tax adds for this customer. It is nil without Stripe Tax.
func (p *Provider) lastTaxedLine(ctx context.Context, m *managed) (last *api.InvoiceLineItem, err error) {
	if m.AutomaticTax == nil || !m.AutomaticTax.Enabled || m.LatestInvoice == nil {
		return nil, nil
	}
	invoice, err := p.api.Invoices.Get(m.LatestInvoice.ID, &api.InvoiceParams{Params: api.Params{Context: ctx}})
	if err != nil {
		return nil, err
	}
	for _, line := range linesOf(invoice) {
		if recurring(line) && line.Amount >= 0 && (last == nil || line.Price.ID == m.item.Price.ID) {
			last = line
		}
	}
	return last, nil
}

// previewParams are those of create_preview, which stripe-go v76 has no call for.
type previewParams struct {
	api.Params   `form:"*"`
	Subscription string `form:"subscription"`
	Details      struct {
		Items             []*api.SubscriptionItemsParams `form:"items"`
		ProrationBehavior *string                        `form:"proration_behavior"`
		ProrationDate     *int64                         `form:"proration_date"`
		TrialEnd          *string                        `form:"trial_end"`
	} `form:"subscription_details"`
}

// preview gives the invoice that an upgrade would bring. Of a newer version's reply, only amount and currency hold.
func (p *Provider) preview(ctx context.Context, m *managed, change provider.Change) (*api.Invoice, error) {
	older := &api.InvoiceUpcomingParams{
		Params: api.Params{Context: ctx}, Customer: &change.Reference, Subscription: &m.ID, SubscriptionItems: upgraded(m, change),
		SubscriptionProrationBehavior: new("always_invoice"), SubscriptionProrationDate: prorationDate(m, change),
	}
	newer := &previewParams{Params: api.Params{Context: ctx}, Subscription: m.ID}
	newer.Details.Items, newer.Details.ProrationBehavior, newer.Details.ProrationDate = older.SubscriptionItems, older.SubscriptionProrationBehavior, older.SubscriptionProrationDate
	if endsTrial(m, change) {
		older.SubscriptionTrialEndNow, newer.Details.TrialEnd = new(true), new("now")
	}
	invoice, err := p.api.Invoices.Upcoming(older)
	// The pinned version does not say which subscriptions are in flexible mode, but this call refuses them.
	for _, version := range []string{api.APIVersion, firstFlexibleVersion} {
		if !refusedWith(err, http.StatusBadRequest, http.StatusNotFound) {
			break
		}
		invoice, newer.Headers, newer.IdempotencyKey = &api.Invoice{}, http.Header{"Stripe-Version": {version}}, nil
		err = p.api.Invoices.B.Call(http.MethodPost, "/v1/invoices/create_preview", p.config.SecretKey, newer, invoice)
	}
	return invoice, err
}
