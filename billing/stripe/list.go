package stripe

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/internal/wire"
)

// eventHorizon is a day short of how far back Stripe lists events.
const eventHorizon = 29 * 24 * time.Hour

// List implements provider.Lister. Recent changes come from the event log; all else from subscriptions, sessions and invoices.
// The cursor is the list's name and its last id.
func (p *Provider) List(ctx context.Context, since time.Time, cursor string) (references []string, next string, err error) {
	name, after, _ := strings.Cut(cursor, ":")
	if name == "" {
		name = "subscriptions"
		if !since.IsZero() && p.host.Now().Sub(since) < eventHorizon {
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
	case "sessions":
		list, next = p.api.CheckoutSessions.List(&api.CheckoutSessionListParams{ListParams: page}), "invoices:"
	default:
		list = p.api.Invoices.List(&api.InvoiceListParams{ListParams: page, Status: new("paid")})
	}
	for list.Next() {
		var reference string
		after, reference = listed(list.Current())
		if reference != "" {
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
			text, _ := json.Marshal(item.Data)
			data, _ := wire.Decode(text)
			reference = subject(string(item.Type), data)
		}
		return item.ID, reference
	case *api.Subscription:
		return item.ID, item.Customer.ID
	case *api.CheckoutSession:
		if item.Status == api.CheckoutSessionStatusComplete {
			reference = referenceOf(item)
		}
		return item.ID, reference
	case *api.Invoice:
		if item.Subscription == nil && item.Customer != nil {
			reference = item.Customer.ID
		}
		return item.ID, reference
	}
	return "", ""
}
