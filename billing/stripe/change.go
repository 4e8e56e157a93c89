package stripe

import (
	"context"
	"errors"
	"net/http"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing"
)

func (p *Provider) changing(ctx context.Context, change billing.Change) (*api.Subscription, *api.SubscriptionItem, error) {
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

// prorationDate keeps a quote from before a renewal inside the period, as Stripe demands.
func prorationDate(sub *api.Subscription, change billing.Change) *int64 {
	return new(min(max(change.At.Unix(), sub.CurrentPeriodStart), sub.CurrentPeriodEnd))
}

// Quote implements billing.Changer.
func (p *Provider) Quote(ctx context.Context, change billing.Change) (billing.Quote, error) {
	sub, item, err := p.changing(ctx, change)
	if err != nil {
		return billing.Quote{}, explain(err)
	}
	quote := billing.Quote{Currency: change.To.Currency, EffectiveAt: change.At, Immediate: true}
	switch {
	case item.Price.ID == change.To.ProviderPriceID, change.Upgrade && sub.Status == api.SubscriptionStatusTrialing:
	case !change.Upgrade:
		quote.Immediate, quote.EffectiveAt = false, at(sub.CurrentPeriodEnd)
	default:
		invoice, err := p.api.Invoices.Upcoming(&api.InvoiceUpcomingParams{
			Params: api.Params{Context: ctx}, Customer: &change.Reference, Subscription: &sub.ID,
			SubscriptionItems:             []*api.SubscriptionItemsParams{{ID: &item.ID, Price: &change.To.ProviderPriceID}},
			SubscriptionProrationBehavior: new("always_invoice"), SubscriptionProrationDate: prorationDate(sub, change),
		})
		if err != nil {
			return billing.Quote{}, explain(err)
		}
		quote.AmountDue = minorUnits(invoice.AmountDue, invoice.Currency)
	}
	return quote, nil
}

// Change implements billing.Changer.
func (p *Provider) Change(ctx context.Context, change billing.Change) error {
	sub, item, err := p.changing(ctx, change)
	if err != nil {
		return explain(err)
	}
	same := item.Price.ID == change.To.ProviderPriceID
	if change.Upgrade && !same {
		_, err = p.api.Subscriptions.Update(sub.ID, &api.SubscriptionParams{
			Params: api.Params{Context: ctx}, Items: []*api.SubscriptionItemsParams{{ID: &item.ID, Price: &change.To.ProviderPriceID}},
			ProrationBehavior: new("always_invoice"), ProrationDate: prorationDate(sub, change), PaymentBehavior: new("error_if_incomplete"),
		})
		var refusal *api.Error
		if errors.As(err, &refusal) && refusal.HTTPStatusCode == http.StatusPaymentRequired {
			return billing.ErrPaymentFailed
		}
	}
	// An earlier downgrade is dropped only now, so that a failed upgrade changes nothing.
	if err == nil {
		err = p.release(ctx, sub)
	}
	if err == nil && !change.Upgrade && !same {
		err = p.scheduleDowngrade(ctx, sub, item, change.To.ProviderPriceID)
	}
	return explain(err)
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
		Phases: []*api.SubscriptionSchedulePhaseParams{current, next},
	})
	return err
}
