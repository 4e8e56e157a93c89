package stripe

import (
	"context"
	"regexp"
	"strings"

	api "github.com/stripe/stripe-go/v76"
	"golang.org/x/sync/errgroup"

	"github.com/pockettill/pockettill/billing/provider"
)

var plainID = regexp.MustCompile(`^\w{4,255}$`)

// snapshot is all that Stripe has under one reference, each list oldest first.
type snapshot struct {
	customer      *api.Customer
	sessions      []*api.CheckoutSession
	subscriptions []*api.Subscription
	invoices      []*api.Invoice
	charges       []*api.Charge
	// disputed holds the charges whose money a dispute has taken.
	disputed map[string]bool
}

func pages(ctx context.Context) api.ListParams {
	return api.ListParams{Context: ctx, Limit: new(int64(100))}
}

// Read implements provider.Provider.
func (p *Provider) Read(ctx context.Context, source provider.Source) (provider.Facts, error) {
	s := &snapshot{disputed: map[string]bool{}}
	read := p.readCustomer
	if strings.HasPrefix(source.Reference, "cs_") {
		read = p.readSession
	}
	if err := read(ctx, source.Reference, s); err != nil {
		return provider.Facts{}, explain(err)
	}
	if err := p.readDetails(ctx, s); err != nil {
		return provider.Facts{}, explain(err)
	}
	var unfinished error
	for i := 0; unfinished == nil && !source.DryRun && i < len(s.subscriptions); i++ {
		unfinished = p.dropOvertakenDowngrade(ctx, s.subscriptions[i])
	}
	facts, err := p.facts(s)
	facts.Unfinished = explain(unfinished)
	return facts, err
}

func (p *Provider) readCustomer(ctx context.Context, id string, s *snapshot) error {
	// Sessions come first, so that one which reads as paid is never ahead of the payment that it stands for.
	var sessionsErr, err error
	var first errgroup.Group
	first.Go(func() error {
		s.sessions, sessionsErr = all[api.CheckoutSession](p.api.CheckoutSessions.List(&api.CheckoutSessionListParams{
			ListParams: pages(ctx), Expand: []*string{new("data.line_items")}, Customer: &id}))
		return nil
	})
	s.customer, err = p.api.Customers.Get(id, &api.CustomerParams{Params: api.Params{Context: ctx}})
	_ = first.Wait()
	if err != nil {
		return err
	}
	// Lists may be refused for a deleted customer.
	unlessDeleted := func(err error) error {
		if s.customer.Deleted && isMissing(err) {
			return nil
		}
		return err
	}
	if err := unlessDeleted(sessionsErr); err != nil {
		return err
	}

	var rest errgroup.Group
	rest.Go(func() (err error) {
		s.subscriptions, err = all[api.Subscription](p.api.Subscriptions.List(&api.SubscriptionListParams{
			ListParams: pages(ctx), Expand: []*string{new("data.schedule")}, Customer: &id, Status: new("all")}))
		if err != nil || len(s.subscriptions) == 0 {
			return unlessDeleted(err)
		}
		// After the subscriptions, so that a new period or price is never seen without its invoice.
		s.invoices, err = all[api.Invoice](p.api.Invoices.List(&api.InvoiceListParams{ListParams: pages(ctx), Customer: &id}))
		return unlessDeleted(err)
	})
	rest.Go(func() (err error) {
		s.charges, err = all[api.Charge](p.api.Charges.List(&api.ChargeListParams{ListParams: pages(ctx), Customer: &id}))
		return unlessDeleted(err)
	})
	return rest.Wait()
}

func (p *Provider) readSession(ctx context.Context, id string, s *snapshot) error {
	params := &api.CheckoutSessionParams{Params: api.Params{Context: ctx}}
	params.AddExpand("line_items")
	session, err := p.api.CheckoutSessions.Get(id, params)
	// A session that has gained a customer since it was resolved is read under that customer.
	if err != nil || session.Customer != nil {
		return err
	}
	s.sessions = []*api.CheckoutSession{session}
	if session.PaymentIntent != nil {
		s.charges, err = all[api.Charge](p.api.Charges.List(&api.ChargeListParams{ListParams: pages(ctx), PaymentIntent: &session.PaymentIntent.ID}))
	}
	return err
}

// readDetails completes the embedded lists that Stripe cut short, and reads disputes.
func (p *Provider) readDetails(ctx context.Context, s *snapshot) (err error) {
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
