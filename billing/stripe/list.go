package stripe

import (
	"context"
	"strings"
	"time"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/wire"
)

// eventHorizon is a day short of how far back Stripe lists events.
const eventHorizon = 29 * 24 * time.Hour

// List implements provider.Lister. Recent changes come from the event log; all else from subscriptions, then sessions.
// The cursor is the list's name and its last id.
func (p *Provider) List(ctx context.Context, since time.Time, cursor string) (references []string, next string, err error) {
	name, after, _ := strings.Cut(cursor, ":")
	if name == "" {
		if name = "subscriptions"; !since.IsZero() && p.host.Now().Sub(since) < eventHorizon {
			name = "events"
		}
	}
	page := pages(ctx)
	page.Single, page.StartingAfter = true, optional(after)

	var list interface {
		iterator
		Meta() *api.ListMeta
	}
	switch name {
	case "events":
		list = p.api.Events.List(&api.EventListParams{ListParams: page, CreatedRange: &api.RangeQueryParams{GreaterThanOrEqual: since.Unix()}})
	case "subscriptions":
		list, next = p.api.Subscriptions.List(&api.SubscriptionListParams{ListParams: page, Status: new("all")}), "sessions:"
	default:
		list = p.api.CheckoutSessions.List(&api.CheckoutSessionListParams{ListParams: page})
	}
	for list.Next() {
		var reference string
		if after, reference = listed(list.Current()); reference != "" {
			references = append(references, reference)
		}
	}
	if list.Err() != nil {
		return nil, "", explain(list.Err())
	}
	if list.Meta().HasMore {
		next = name + ":" + after
	}
	return references, next, nil
}

func listed(item any) (id, reference string) {
	switch item := item.(type) {
	case *api.Event:
		if item.Data != nil {
			object, _ := wire.Decode(item.Data.Raw)
			reference = subject(string(item.Type), object)
		}
		return item.ID, reference
	case *api.Subscription:
		return item.ID, item.Customer.ID
	case *api.CheckoutSession:
		if item.Status == api.CheckoutSessionStatusComplete {
			reference = referenceOf(item)
		}
		return item.ID, reference
	}
	return "", ""
}

// ReadPrice implements provider.PriceReader.
func (p *Provider) ReadPrice(ctx context.Context, id string) (provider.Price, error) {
	price, err := p.api.Prices.Get(id, &api.PriceParams{Params: api.Params{Context: ctx}})
	if isMissing(err) {
		return provider.Price{}, provider.ErrUnknownPrice
	} else if err != nil {
		return provider.Price{}, explain(err)
	}
	return priceFact(price), nil
}

func priceFact(price *api.Price) provider.Price {
	fact := provider.Price{ProviderPriceID: price.ID, Amount: minorUnits(price.UnitAmount, price.Currency),
		Currency: code(price.Currency), Interval: provider.Once, Active: price.Active}
	if recurring := price.Recurring; recurring != nil {
		switch {
		case recurring.Interval == api.PriceRecurringIntervalMonth && recurring.IntervalCount == 12:
			fact.Interval = provider.Year
		case recurring.IntervalCount > 1:
			fact.Interval = "several " + provider.Interval(recurring.Interval) + "s"
		default:
			fact.Interval = provider.Interval(recurring.Interval)
		}
	}
	return fact
}
