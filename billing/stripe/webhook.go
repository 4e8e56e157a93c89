package stripe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/webhook"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/wire"
)

// neededEvents are what the endpoint must send. Each only prompts a read.
var neededEvents = []string{
	"checkout.session.completed", "checkout.session.async_payment_succeeded", "checkout.session.async_payment_failed",
	"checkout.session.expired",
	"customer.subscription.created", "customer.subscription.updated", "customer.subscription.deleted",
	"customer.subscription.paused", "customer.subscription.resumed", "customer.deleted",
	"invoice.paid", "invoice.payment_succeeded", "invoice.payment_failed", "invoice.voided", "invoice.marked_uncollectible",
	"charge.refunded", "charge.refund.updated", "charge.dispute.created", "charge.dispute.updated", "charge.dispute.closed",
	"subscription_schedule.updated", "subscription_schedule.released",
}

// wantedEvents add what staff do in Stripe's dashboard. Without them, it waits for reconcile.
var wantedEvents = slices.Concat(neededEvents, []string{
	"invoice.finalized", "credit_note.created", "credit_note.voided", "charge.succeeded", "customer.updated", "price.updated", "product.updated",
})

// ParseWebhook checks an event's signature and says whom it is about.
func (p *Provider) ParseWebhook(header http.Header, body []byte) (provider.Event, error) {
	failure := errors.New("STRIPE_WEBHOOK_SECRET is not set")
	for _, secret := range p.config.WebhookSecrets {
		failure = webhook.ValidatePayload(body, header.Get("Stripe-Signature"), secret)
		if failure == nil {
			break
		}
	}
	if errors.Is(failure, webhook.ErrNoValidSignature) {
		return provider.Event{}, errors.New("the signature fits no secret in STRIPE_WEBHOOK_SECRET, or a proxy changed the body")
	} else if failure != nil {
		return provider.Event{}, fmt.Errorf("the signature was refused: %w", failure)
	}

	// Only the type and ids are read, since all else moves between API versions.
	message, err := wire.Decode(body)
	if err != nil || message.Text("id") == "" {
		return provider.Event{}, errors.New("the body is not a Stripe event")
	}
	event := provider.Event{ID: message.Text("id"), Type: message.Text("type"), Payload: string(body)}
	if live := message.Text("livemode") == "true"; live != p.live {
		event.Problem = fmt.Sprintf("This is a %s event and STRIPE_SECRET_KEY is a %s key, so it changed nothing. Point only this mode's endpoint here.", mode(live), mode(p.live))
	}
	event.Reference = subject(event.Type, message.At("data"))
	return event, nil
}

func mode(live bool) string {
	if live {
		return "live"
	}
	return "test"
}

// subject is the customer of an event, or else the session or charge that leads to one.
func subject(eventType string, data wire.JSON) string {
	if !slices.Contains(wantedEvents, eventType) {
		return ""
	}
	object := data.At("object")
	id := func(key string) string { return cmp.Or(object.Text(key), object.Text(key, "id")) }
	switch eventType {
	case "price.updated", "product.updated":
		return provider.CatalogReference
	case "invoice.finalized":
		// Any other is paid or fails next, which has its own event.
		if object.Text("collection_method") != string(api.InvoiceCollectionMethodSendInvoice) {
			return ""
		}
	case "customer.updated":
		newCard := data.Has("previous_attributes", "invoice_settings")
		if data.Text("previous_attributes", "email") == "" && !newCard {
			return ""
		}
	case "charge.succeeded":
		if id("invoice") != "" || object.Text("metadata", keyCheckout) != "" {
			return ""
		}
	}
	if customer := id("customer"); strings.HasPrefix(customer, "cus_") {
		return customer
	}
	if strings.HasPrefix(eventType, "charge.dispute.") || strings.HasPrefix(eventType, "charge.refund.") {
		return id("charge")
	}
	return object.Text("id")
}

// Resolve implements provider.Resolver. A session or a charge without a customer is its own reference.
func (p *Provider) Resolve(ctx context.Context, id string) (string, error) {
	reference, err := p.resolve(ctx, id)
	if isMissing(err) {
		return "", nil
	}
	return reference, explain(err)
}

func (p *Provider) resolve(ctx context.Context, id string) (string, error) {
	if !plainID.MatchString(id) {
		return "", nil
	}
	params := api.Params{Context: ctx}
	switch kind, _, _ := strings.Cut(id, "_"); kind {
	case "cus":
		return id, nil
	case "cs":
		session, err := p.api.CheckoutSessions.Get(id, &api.CheckoutSessionParams{Params: params})
		if err != nil {
			return "", err
		}
		return referenceOf(session), nil
	case "sub":
		subscription, err := p.api.Subscriptions.Get(id, &api.SubscriptionParams{Params: params})
		if err != nil || subscription.Customer == nil {
			return "", err
		}
		return subscription.Customer.ID, nil
	case "in":
		invoice, err := p.api.Invoices.Get(id, &api.InvoiceParams{Params: params})
		if err != nil || invoice.Customer == nil {
			return "", err
		}
		return invoice.Customer.ID, nil
	case "ch", "py":
		return p.resolveCharge(ctx, id)
	default:
		return "", nil
	}
}

func (p *Provider) resolveCharge(ctx context.Context, id string) (string, error) {
	charge, err := p.api.Charges.Get(id, &api.ChargeParams{Params: api.Params{Context: ctx}})
	switch {
	case err != nil:
		return "", err
	case charge.Customer != nil && strings.HasPrefix(charge.Customer.ID, "cus_"):
		return charge.Customer.ID, nil
	case charge.PaymentIntent == nil:
		return charge.ID, nil
	}
	session, err := p.sessionPaidBy(ctx, charge.PaymentIntent)
	if err != nil || session == nil {
		return charge.ID, err
	}
	return referenceOf(session), nil
}

func referenceOf(session *api.CheckoutSession) string {
	if session.Customer != nil {
		return session.Customer.ID
	}
	return session.ID
}
