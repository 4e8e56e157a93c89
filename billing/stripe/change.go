package stripe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

var errUnpaid = &provider.Error{Subject: "payment", Code: "payment_processing",
	Message: "An earlier payment for this subscription is still being collected. Try again once it has arrived."}

func invalidChange(format string, args ...any) error {
	return &provider.Error{Subject: "price", Code: "invalid_change", Message: fmt.Sprintf(format, args...)}
}

// changing reads the subscription, and refuses a change that would have to alter more than the one item.
func (p *Provider) changing(ctx context.Context, change provider.Change, prices *priceList) (*managed, error) {
	m, err := p.manage(ctx, change.Target)
	switch {
	case err != nil:
		return nil, err
	case m.item == nil:
		return nil, errors.New("the subscription no longer has this item")
	case m.target(change) == unchanged(m.item):
		return m, nil
	case len(itemsOf(m.Subscription)) > 1 && priceFact(m.item.Price).Interval != change.To.Interval:
		return nil, invalidChange("This is billed together with other items, so it must keep their interval. Choose a price other than %s.", change.To.Slug)
	case slices.ContainsFunc(itemsOf(m.Subscription), func(other *api.SubscriptionItem) bool {
		return other != m.item && m.rivals(other.Price.ID, m.item.Price.ID)
	}):
		return nil, invalidChange("This subscription has two items of the same kind. Cancel one of them first.")
	case !change.Upgrade && (isMerchants(m.Schedule) || m.CancelAt != 0 && (!change.Resumes || m.CancelAt > m.CurrentPeriodEnd)):
		return nil, errMerchantsSchedule
	}
	_, found, err := prices.unit(ctx, m.Subscription, change.To.ProviderPriceID)
	if err == nil && !found {
		err = invalidChange("This subscription is billed in %s, and %s has no amount in that currency.", code(m.Currency), change.To.Slug)
	}
	return m, err
}

// target is what a change makes of the item.
func (m *managed) target(change provider.Change) sequel {
	return becomes(m.item, change.To.ProviderPriceID, change.Seats)
}

// endsTrial reports whether an upgrade ends the trial, so that one plan's trial is not a trial of any other.
func endsTrial(m *managed, change provider.Change) bool {
	return m.Status == api.SubscriptionStatusTrialing && change.To.TrialDays == 0 && change.To.ProviderPriceID != m.item.Price.ID
}

// prorationDate is nil where only Stripe knows the time: on a test clock, and while it has yet to start a new period.
func prorationDate(m *managed, change provider.Change) *int64 {
	if m.TestClock != nil || change.At.Unix() > m.CurrentPeriodEnd {
		return nil
	}
	return new(max(change.At.Unix(), m.CurrentPeriodStart))
}

// movedTo restates the quantity, which Stripe would otherwise set to 1.
func movedTo(m *managed, next sequel) []*api.SubscriptionItemsParams {
	return []*api.SubscriptionItemsParams{{ID: &m.item.ID, Price: &next.price, Quantity: quantityOf(m.item, next.quantity)}}
}

// upgraded gives the edits of an upgrade. One that ends the trial also ends the period, so what was planned for then is due.
func upgraded(m *managed, change provider.Change) []*api.SubscriptionItemsParams {
	edits := movedTo(m, m.target(change))
	for _, other := range itemsOf(m.Subscription) {
		switch next, planned := m.planned(m.Subscription)[other.Price.ID]; {
		case !planned || other == m.item || !endsTrial(m, change):
		case next.price == "":
			edits = append(edits, &api.SubscriptionItemsParams{ID: &other.ID, Deleted: new(true)})
		default:
			edits = append(edits, &api.SubscriptionItemsParams{ID: &other.ID, Price: &next.price, Quantity: quantityOf(other, next.quantity)})
		}
	}
	return edits
}

// Change implements provider.Changer.
func (p *Provider) Change(ctx context.Context, change provider.Change) error {
	m, err := p.changing(ctx, change, p.newPriceList())
	if err != nil {
		return explain(err)
	}
	changes := m.planned(m.Subscription)
	delete(changes, m.item.Price.ID)
	if m.err != nil {
		return m.err
	}
	if m.target(change) != unchanged(m.item) {
		// A few seconds' doubt between two clocks is no renewal.
		if change.Upgrade && m.TestClock == nil && change.At.Unix() < m.CurrentPeriodStart-10 {
			return provider.ErrQuoteExpired
		}
		if err := p.checkPaidUp(ctx, m); err != nil {
			return explain(err)
		}
		// An earlier downgrade stays until the upgrade is paid. The read that sees that drops it.
		if change.Upgrade {
			return explain(p.upgrade(ctx, m, change))
		}
		changes[m.item.Price.ID] = m.target(change)
	}
	if err := p.dropWaitingUpgrade(ctx, m); err != nil {
		return explain(err)
	}
	if len(changes) == 0 && isMerchants(m.Schedule) && m.next(m.Subscription, m.item) == unchanged(m.item) {
		return nil
	}
	return explain(p.replan(ctx, m, changes))
}

// checkPaidUp makes a change wait for the period's invoices, drafts included. Stripe would credit the buyer with
// money that may never come.
func (p *Provider) checkPaidUp(ctx context.Context, m *managed) error {
	page := pages(ctx)
	page.Single = true
	invoices, err := all[api.Invoice](p.api.Invoices.List(&api.InvoiceListParams{ListParams: page, Subscription: &m.ID}))
	if err != nil {
		return err
	}
	for _, invoice := range invoices {
		latest := m.LatestInvoice != nil && invoice.ID == m.LatestInvoice.ID
		current := latest || slices.ContainsFunc(linesOf(invoice), func(line *api.InvoiceLineItem) bool {
			return recurring(line) && line.Period.End > m.CurrentPeriodStart
		})
		// A pause leaves drafts that are never sent.
		const longestDraft = 3 * 24 * time.Hour
		drafted := invoice.Status == api.InvoiceStatusDraft && (invoice.AutoAdvance || p.host.Now().Sub(at(invoice.Created)) < longestDraft)
		if !current || !drafted && invoice.Status != api.InvoiceStatusOpen {
			continue
		}
		// An upgrade that waits for its payer is replaced by the next.
		if !latest || m.PendingUpdate == nil {
			return errUnpaid
		}
		if collecting, err := p.collecting(ctx, invoice); err != nil || collecting {
			return cmp.Or(err, error(errUnpaid))
		}
	}
	return nil
}

// collecting reports whether a debit for an invoice is under way.
func (p *Provider) collecting(ctx context.Context, invoice *api.Invoice) (bool, error) {
	if invoice.Charge == nil {
		return false, nil
	}
	charge, err := p.api.Charges.Get(invoice.Charge.ID, &api.ChargeParams{Params: api.Params{Context: ctx}})
	return err == nil && charge.Status == api.ChargeStatusPending, err
}

// waitingForPayer gives a subscription's latest invoice if it is open and no debit for it is under way.
func (p *Provider) waitingForPayer(ctx context.Context, sub *api.Subscription) (*api.Invoice, error) {
	if sub.LatestInvoice == nil {
		return nil, nil
	}
	invoice, err := p.api.Invoices.Get(sub.LatestInvoice.ID, &api.InvoiceParams{Params: api.Params{Context: ctx}})
	if err != nil || invoice.Status != api.InvoiceStatusOpen {
		return nil, err
	}
	if collecting, err := p.collecting(ctx, invoice); err != nil || collecting {
		return nil, err
	}
	return invoice, nil
}

// dropWaitingUpgrade makes the item's upgrade that waits for its payer unpayable.
func (p *Provider) dropWaitingUpgrade(ctx context.Context, m *managed) error {
	if m.PendingUpdate == nil || slices.ContainsFunc(m.PendingUpdate.SubscriptionItems, func(item *api.SubscriptionItem) bool {
		return len(itemsOf(m.Subscription)) > 1 && item.Price != nil && item.Price.ID == m.item.Price.ID && cmp.Or(item.Quantity, m.item.Quantity) == m.item.Quantity
	}) {
		return nil
	}
	invoice, err := p.waitingForPayer(ctx, m.Subscription)
	if err == nil && invoice != nil {
		_, err = p.api.Invoices.VoidInvoice(invoice.ID, &api.InvoiceVoidInvoiceParams{Params: api.Params{Context: ctx}})
	}
	return err
}
