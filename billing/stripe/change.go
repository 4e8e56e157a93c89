package stripe

import (
	"context"
	"errors"
	"net/http"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

func (p *Provider) changing(ctx context.Context, change provider.Change) (*api.Subscription, *api.SubscriptionItem, error) {
	sub, err := p.getSubscription(ctx, change.ID)
	if err != nil {
		return nil, nil, err
	}
	item, err := p.mainItem(sub)
	if err == nil && item == nil {
		err = errors.New("the subscription has no item")
	}
	return sub, item, err
}

// endsTrial reports whether an upgrade ends the trial, so that one plan's trial is not a trial of any other.
func endsTrial(sub *api.Subscription, change provider.Change) bool {
	return sub.Status == api.SubscriptionStatusTrialing && change.To.TrialDays == 0
}

// Quote implements provider.Changer.
func (p *Provider) Quote(ctx context.Context, change provider.Change) (provider.Quote, error) {
	sub, item, err := p.changing(ctx, change)
	if err != nil {
		return provider.Quote{}, explain(err)
	}
	quote := provider.Quote{Currency: change.To.Currency, EffectiveAt: change.At, Immediate: true}
	switch {
	case item.Price.ID == change.To.ProviderPriceID:
	case !change.Upgrade:
		quote.Immediate, quote.EffectiveAt = false, at(sub.CurrentPeriodEnd)
	case sub.Status != api.SubscriptionStatusTrialing || endsTrial(sub, change):
		params := &api.InvoiceUpcomingParams{
			Params: api.Params{Context: ctx}, Customer: &change.Reference, Subscription: &sub.ID,
			SubscriptionItems:             []*api.SubscriptionItemsParams{{ID: &item.ID, Price: &change.To.ProviderPriceID}},
			SubscriptionProrationBehavior: new("always_invoice"), SubscriptionProrationDate: new(max(change.At.Unix(), sub.CurrentPeriodStart)),
		}
		if endsTrial(sub, change) {
			params.SubscriptionTrialEndNow = new(true)
		}
		invoice, err := p.api.Invoices.Upcoming(params)
		if err != nil {
			return provider.Quote{}, explain(err)
		}
		quote.AmountDue = minorUnits(invoice.AmountDue, invoice.Currency)
	}
	return quote, nil
}

// Change implements provider.Changer.
func (p *Provider) Change(ctx context.Context, change provider.Change) error {
	sub, item, err := p.changing(ctx, change)
	if err != nil {
		return explain(err)
	}
	if item.Price.ID == change.To.ProviderPriceID {
		return explain(p.dropPlannedChanges(ctx, sub))
	}
	// A change on top of an unpaid invoice would be credited with money that may never come.
	if collecting, _, err := p.latestInvoice(ctx, sub); err != nil {
		return explain(err)
	} else if collecting {
		return &provider.Error{Subject: "payment", Code: "payment_processing", Message: "An earlier payment for this subscription is still being collected. Try again once it has arrived."}
	}
	// An earlier downgrade stays until the upgrade is paid. The read that sees that drops it.
	if change.Upgrade {
		return p.upgrade(ctx, sub, item, change)
	}
	if err := p.dropPlannedChanges(ctx, sub); err != nil {
		return explain(err)
	}
	return explain(p.scheduleDowngrade(ctx, sub, item, change.To.ProviderPriceID))
}

// keyFrom, on a downgrade's schedule, is the price that it was meant to leave.
const keyFrom = "pockettill_from"

// dropOvertakenDowngrade releases a schedule whose subscription has since moved to another price.
func (p *Provider) dropOvertakenDowngrade(ctx context.Context, sub *api.Subscription) error {
	if sub.Schedule == nil || sub.Schedule.Metadata[keyFrom] == "" || ended(sub) {
		return nil
	}
	item, err := p.mainItem(sub)
	if err != nil || item == nil || item.Price.ID == sub.Schedule.Metadata[keyFrom] {
		return err
	}
	err = p.release(ctx, sub)
	if err == nil {
		sub.Schedule = nil
	}
	return err
}

// dropPlannedChanges drops a scheduled downgrade, and makes an upgrade that waits for its payer unpayable.
func (p *Provider) dropPlannedChanges(ctx context.Context, sub *api.Subscription) error {
	if sub.PendingUpdate != nil {
		collecting, page, err := p.latestInvoice(ctx, sub)
		if err == nil && !collecting && page != "" {
			_, err = p.api.Invoices.VoidInvoice(sub.LatestInvoice.ID, &api.InvoiceVoidInvoiceParams{Params: api.Params{Context: ctx}})
		}
		if err != nil {
			return err
		}
	}
	return p.release(ctx, sub)
}

// latestInvoice reports whether a debit for it is under way, and gives its page if it is waiting for the payer.
func (p *Provider) latestInvoice(ctx context.Context, sub *api.Subscription) (collecting bool, page string, err error) {
	if sub.LatestInvoice == nil {
		return false, "", nil
	}
	invoice, err := p.api.Invoices.Get(sub.LatestInvoice.ID, &api.InvoiceParams{Params: api.Params{Context: ctx}})
	if err != nil || invoice.Status != api.InvoiceStatusOpen {
		return false, "", err
	}
	if invoice.Charge != nil {
		charge, err := p.api.Charges.Get(invoice.Charge.ID, &api.ChargeParams{Params: api.Params{Context: ctx}})
		if err != nil || charge.Status == api.ChargeStatusPending {
			return true, "", err
		}
	}
	// An upgrade that is waiting for its payment is replaced by the next; any other open invoice is owed.
	return sub.PendingUpdate == nil, invoice.HostedInvoiceURL, nil
}

// upgrade has Stripe hold the change until its invoice is paid, which can take a 3-D Secure check or a debit's days.
func (p *Provider) upgrade(ctx context.Context, sub *api.Subscription, item *api.SubscriptionItem, change provider.Change) error {
	// A few seconds' doubt between two clocks is no renewal.
	if change.At.Unix() < sub.CurrentPeriodStart-10 {
		return provider.ErrQuoteExpired
	}
	params := &api.SubscriptionParams{
		Params: api.Params{Context: ctx}, Items: []*api.SubscriptionItemsParams{{ID: &item.ID, Price: &change.To.ProviderPriceID}},
		ProrationBehavior: new("always_invoice"), ProrationDate: new(max(change.At.Unix(), sub.CurrentPeriodStart)), PaymentBehavior: new("pending_if_incomplete"),
	}
	if endsTrial(sub, change) {
		params.TrialEndNow = new(true)
	}
	updated, err := p.api.Subscriptions.Update(sub.ID, params)
	var refusal *api.Error
	if errors.As(err, &refusal) && refusal.HTTPStatusCode == http.StatusBadRequest {
		// Not every payment method can have a change held.
		params.PaymentBehavior = new("error_if_incomplete")
		updated, err = p.api.Subscriptions.Update(sub.ID, params)
	}
	if errors.As(err, &refusal) && refusal.HTTPStatusCode == http.StatusPaymentRequired {
		return provider.ErrPaymentFailed
	}
	if err != nil || updated.PendingUpdate == nil {
		return explain(err)
	}
	collecting, page, err := p.latestInvoice(ctx, updated)
	if err != nil || collecting {
		return explain(err)
	}
	failure := *provider.ErrPaymentFailed
	failure.Params = map[string]any{"url": page}
	return &failure
}

func (p *Provider) scheduleDowngrade(ctx context.Context, sub *api.Subscription, item *api.SubscriptionItem, price string) error {
	schedule, err := p.api.SubscriptionSchedules.New(&api.SubscriptionScheduleParams{Params: api.Params{Context: ctx}, FromSubscription: &sub.ID})
	if err != nil {
		return err
	}
	if len(schedule.Phases) == 0 {
		return errors.New("the new schedule has no phase")
	}
	// An update replaces every phase, so the running one is restated as it is.
	running := schedule.Phases[0]
	current := &api.SubscriptionSchedulePhaseParams{StartDate: &running.StartDate, EndDate: &running.EndDate}
	next := &api.SubscriptionSchedulePhaseParams{Iterations: new(int64(1)), ProrationBehavior: new("none")}
	for _, kept := range sub.Items.Data {
		current.Items = append(current.Items, &api.SubscriptionSchedulePhaseItemParams{Price: &kept.Price.ID, Quantity: new(max(kept.Quantity, 1))})
		following := *current.Items[len(current.Items)-1]
		if kept == item {
			following.Price = &price
		}
		next.Items = append(next.Items, &following)
	}
	if running.TrialEnd != 0 {
		current.TrialEnd = &running.TrialEnd
	}
	if running.Coupon != nil {
		current.Coupon = &running.Coupon.ID
		if sub.Discount != nil && sub.Discount.Coupon != nil && sub.Discount.Coupon.Duration == api.CouponDurationForever {
			next.Coupon = current.Coupon
		}
	}
	_, err = p.api.SubscriptionSchedules.Update(schedule.ID, &api.SubscriptionScheduleParams{
		Params: api.Params{Context: ctx}, EndBehavior: new("release"), ProrationBehavior: new("none"),
		Phases: []*api.SubscriptionSchedulePhaseParams{current, next}, Metadata: map[string]string{keyFrom: item.Price.ID},
	})
	return err
}
