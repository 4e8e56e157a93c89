package polar

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

// List implements provider.Lister. It is how disputes are found, which have no webhook.
// Nothing at Polar filters by the time of a change, so disputes and subscriptions are gone through whole.
// The cursor is a stage and a page of it.
func (p *Provider) List(ctx context.Context, since time.Time, cursor string) (references []string, next string, err error) {
	stages := []func(context.Context, time.Time, int) ([]share, bool, error){p.listDisputes, p.listRefunds, p.listOrders, p.listSubscriptions, p.listEndpoint}
	stage, number := 0, 1
	if cursor != "" {
		if _, err := fmt.Sscanf(cursor, "%d/%d", &stage, &number); err != nil || stage < 0 || stage >= len(stages) {
			return nil, "", fmt.Errorf("polar: the cursor %.50q is none of ours", cursor)
		}
	}
	shares, more, err := stages[stage](ctx, since, number)
	for _, s := range shares {
		references = append(references, s.String())
	}
	switch {
	case more:
		next = fmt.Sprintf("%d/%d", stage, number+1)
	case stage+1 < len(stages):
		next = fmt.Sprintf("%d/1", stage+1)
	}
	return references, next, err
}

func (p *Provider) listDisputes(ctx context.Context, since time.Time, number int) ([]share, bool, error) {
	return p.listReversals(ctx, "disputes/", since, number, time.Time{})
}

// listRefunds looks a week further back, for one that was pending and has since succeeded.
func (p *Provider) listRefunds(ctx context.Context, since time.Time, number int) ([]share, bool, error) {
	return p.listReversals(ctx, "refunds/", since, number, since.AddDate(0, 0, -7))
}

// listReversals goes back to those made at oldest. A run over everything needs none, as it finds every order.
func (p *Provider) listReversals(ctx context.Context, path string, since time.Time, number int, oldest time.Time) (shares []share, more bool, err error) {
	if since.IsZero() {
		return nil, false, nil
	}
	reversals, more, err := page[reversal](ctx, p, path, url.Values{"sorting": {"-created_at"}}, number)
	for _, r := range reversals {
		more = more && !r.CreatedAt.Before(oldest)
		if err == nil && r.changedSince(since) {
			var o order
			o, err = get[order](ctx, p, "orders/", r.OrderID)
			shares = append(shares, shareOf(o.CustomerID, o.Metadata))
		}
	}
	return shares, more, err
}

func (p *Provider) listOrders(ctx context.Context, since time.Time, number int) (shares []share, more bool, err error) {
	filter := url.Values{"sorting": {"created_at"}}
	if !since.IsZero() {
		filter.Set("created_after", since.UTC().Format(time.RFC3339))
	}
	orders, more, err := page[order](ctx, p, "orders/", filter, number)
	for _, o := range orders {
		shares = append(shares, shareOf(o.CustomerID, o.Metadata))
	}
	return shares, more, err
}

func (p *Provider) listSubscriptions(ctx context.Context, since time.Time, number int) (shares []share, more bool, err error) {
	subs, more, err := page[subscription](ctx, p, "subscriptions/", url.Values{"sorting": {"started_at"}}, number)
	for _, sub := range subs {
		if sub.changedSince(since) {
			shares = append(shares, shareOf(sub.CustomerID, sub.Metadata))
		}
	}
	return shares, more, err
}

// listEndpoint tells the admin when Polar has switched the webhooks off. A token that may not see that stops nothing.
func (p *Provider) listEndpoint(ctx context.Context, _ time.Time, _ int) ([]share, bool, error) {
	found, err := p.endpoint(ctx)
	switch {
	case refusalOf(err).status == http.StatusForbidden:
		return nil, false, nil
	case err != nil || found == nil || found.Enabled:
		return nil, false, err
	}
	return nil, false, p.host.Flag("disabled/"+found.ID+"/"+found.ModifiedAt.Format(time.RFC3339), endpointDisabled+" "+enableEndpoint+" Then dismiss this event.")
}
