package polar

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
)

// Read implements provider.Provider.
func (p *Provider) Read(ctx context.Context, source provider.Source) (facts provider.Facts, err error) {
	own := parseShare(source.Reference)
	if !isID(own.customer) {
		return facts, nil
	}
	c, err := get[customer](ctx, p, "customers/", own.customer)
	gone := isMissing(err)
	if err != nil && !gone {
		return facts, err
	}
	// The checkouts come first, so that one which has succeeded finds its order.
	checkouts, err := all[checkout](ctx, p, "checkouts/", url.Values{"customer_id": {own.customer}, "sorting": {"created_at"}})
	if err != nil {
		return facts, err
	}
	whole, err := p.readPurchases(ctx, own.customer)
	if err != nil {
		return facts, err
	}
	bought := whole.byShare()[own]
	if facts, err = p.factsOf(ctx, own, bought); err != nil {
		return facts, err
	}
	for _, started := range checkouts {
		// Others' checkouts are left out, since an id of one would let its holder claim the whole share.
		if started.Metadata.text(keyCheckout) != "" && shareOf(own.customer, started.Metadata) == own {
			facts.Checkouts = append(facts.Checkouts, checkoutFact(started, bought, p.host.Now()))
		}
	}
	if c.ExternalID, err = p.holderOf(c); err != nil {
		return facts, err
	}
	facts.Customer = payer(own, c, bought)
	if gone {
		// A deleted customer's orders stay. With none, the token may as well be another organization's.
		deleted := len(whole.orders) > 0 || slices.ContainsFunc(source.Events, func(e provider.StoredEvent) bool { return e.Type == "customer.deleted" })
		facts.Customer.Deleted, facts.Customer.Missing = deleted, !deleted
	}
	if facts.Customer.Missing {
		facts.Customer.ID, facts.Taken = "", nil
	}
	for i := range facts.Subscriptions {
		facts.Subscriptions[i].Card = &c.PaymentMethod
	}
	return facts, p.promptOthers(own, whole, source)
}

// holderOf is a customer's external id, unless that user has moved on. Their old address may be someone else's by now.
func (p *Provider) holderOf(c customer) (string, error) {
	if c.ExternalID == "" {
		return "", nil
	}
	_, address, err := p.host.Owner(share{c.ID, c.ExternalID}.String())
	if address != "" && !strings.EqualFold(address, c.Email) {
		return "", err
	}
	return c.ExternalID, err
}

// promptOthers passes on news that may be about another share of the customer: an event that names no user,
// or whatever has come here by metadata that staff have edited.
func (p *Provider) promptOthers(own share, whole purchases, source provider.Source) (err error) {
	// A read that was itself prompted passes nothing on to a share, or two could prompt each other without end.
	isNews := len(source.Events) == 0 || slices.ContainsFunc(source.Events, func(e provider.StoredEvent) bool { return slices.Contains(wantedEvents, e.Type) })
	edited := whole.editedInto(own)
	for other := range whole.byShare() {
		unnamedEvent := own.user == "" && len(source.Events) > 0
		if other != own && !source.DryRun && (unnamedEvent || isNews && edited[other]) {
			err = errors.Join(err, p.host.Prompt(other.String()))
		}
	}
	return err
}

func payer(own share, c customer, bought purchases) provider.Customer {
	fact := provider.Customer{ID: own.String(), Email: c.Email, Deleted: !c.DeletedAt.IsZero()}
	if len(bought.orders)+len(bought.subscriptions) == 0 {
		return fact
	}
	fact.Hints = []string{cmp.Or(own.user, c.ExternalID)}
	fact.Unproven = own.user != "" && len(bought.orders) > 0
	for _, o := range bought.orders {
		_, key := namedIn(o.Metadata)
		fact.Unproven = fact.Unproven && key == keyReference
	}
	return fact
}

// disputesOf gives the status of each order's latest dispute. Nothing on the order shows one.
func (p *Provider) disputesOf(ctx context.Context, orders []order) (map[string]string, error) {
	var ids []string
	for _, o := range orders {
		if o.paid() && o.charged() > 0 {
			ids = append(ids, o.ID)
		}
	}
	const idsInOneURL = 40
	statuses := map[string]string{}
	for some := range slices.Chunk(ids, idsInOneURL) {
		disputes, err := all[reversal](ctx, p, "disputes/", url.Values{"order_id": some, "sorting": {"created_at"}})
		if err != nil {
			return nil, err
		}
		for _, dispute := range disputes {
			statuses[dispute.OrderID] = dispute.Status
		}
	}
	return statuses, nil
}

func (p *Provider) factsOf(ctx context.Context, own share, bought purchases) (facts provider.Facts, err error) {
	disputes, err := p.disputesOf(ctx, bought.orders)
	blind := refusalOf(err).status == http.StatusForbidden
	if err != nil && !blind {
		return facts, err
	}
	storedSubscriptions, stored, err := p.host.Stored(own.String())
	if err != nil {
		return facts, err
	}
	facts.Taken = map[string]int64{}
	for _, o := range bought.orders {
		if !o.paid() {
			continue
		}
		facts.Taken[strings.ToUpper(o.Currency)] += o.charged() - o.givenBack()
		if o.SubscriptionID == "" && o.ProductID != "" {
			facts.Payments = append(facts.Payments, paymentOf(o, disputes))
		}
	}
	for _, sub := range bought.subscriptions {
		h := newHistory(p.host, sub, bought.orders, disputes, stored)
		payments, paymentsErr := h.payments()
		fact, err := h.fact(payments)
		if err := errors.Join(paymentsErr, err); err != nil {
			return facts, err
		}
		facts.Payments = append(facts.Payments, payments...)
		// Its end may be that of a dispute that was won, which leaves the paid time.
		_, known := storedSubscriptions[sub.ID]
		if !blind || !known || !sub.ended() || !sub.PeriodEnd.After(p.host.Now()) {
			facts.Subscriptions = append(facts.Subscriptions, fact)
		}
	}
	if blind {
		// What was paid is delivered, and a dispute that is known stays.
		facts.Payments = slices.DeleteFunc(facts.Payments, func(payment provider.Payment) bool {
			_, known := stored[payment.ID]
			return known && payment.Refunded < payment.Amount
		})
		facts.Problems = append(facts.Problems, "Polar's token may not read disputes, so none is noticed. Give it the scope disputes:read.")
	}
	return facts, nil
}
