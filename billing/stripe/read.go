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
	// returns holds the single refunds of a charge and credit notes of an invoice, where they had to be asked for.
	returns map[string][]giveBack
	// stored holds the price of each payment that billing has already.
	stored map[string]string
	// unlisted holds the payments of sessions that were completed after the sessions were listed.
	unlisted map[string]bool
}

func pages(ctx context.Context) api.ListParams {
	return api.ListParams{Context: ctx, Limit: new(int64(100))}
}

// Read implements provider.Provider.
func (p *Provider) Read(ctx context.Context, source provider.Source) (provider.Facts, error) {
	s := &snapshot{disputed: map[string]bool{}, returns: map[string][]giveBack{}, unlisted: map[string]bool{}}
	read := p.readCustomer
	switch kind, _, _ := strings.Cut(source.Reference, "_"); kind {
	case "cs":
		read = p.readSession
	case "ch", "py":
		read = p.readCharge
	}
	if err := read(ctx, source.Reference, s); isMissing(err) && s.customer == nil {
		return provider.Facts{Customer: provider.Customer{Missing: true}}, nil
	} else if err != nil {
		return provider.Facts{}, explain(err)
	}
	if err := p.readDetails(ctx, s); err != nil {
		return provider.Facts{}, explain(err)
	}
	held, paid, err := p.host.Stored(source.Reference)
	s.stored = paid
	if err != nil {
		return provider.Facts{}, err
	}
	var unfinished error
	shelf := p.newShelf()
	for i := 0; unfinished == nil && !source.DryRun && i < len(s.subscriptions); i++ {
		unfinished = p.keepPlanCurrent(ctx, s.subscriptions[i], shelf)
	}
	facts, err := p.facts(ctx, s, shelf, held)
	facts.Unfinished = explain(unfinished)
	return facts, explain(err)
}

func (p *Provider) readCustomer(ctx context.Context, id string, s *snapshot) error {
	// Sessions come first, so that one which reads as paid is never ahead of the payment that it stands for.
	var sessionsErr error
	var first errgroup.Group
	first.Go(func() error {
		s.sessions, sessionsErr = all[api.CheckoutSession](p.api.CheckoutSessions.List(&api.CheckoutSessionListParams{
			ListParams: pages(ctx), Expand: []*string{new("data.line_items")}, Customer: &id}))
		return nil
	})
	customer, err := p.api.Customers.Get(id, &api.CustomerParams{Params: api.Params{Context: ctx}})
	_ = first.Wait()
	if err != nil {
		return err
	}
	s.customer = customer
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
		if err != nil {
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

// readCharge reads a payment that has neither a customer nor a session.
func (p *Provider) readCharge(ctx context.Context, id string, s *snapshot) error {
	charge, err := p.api.Charges.Get(id, &api.ChargeParams{Params: api.Params{Context: ctx}})
	if err == nil && charge.Customer == nil {
		s.charges = []*api.Charge{charge}
	}
	return err
}
