package polar

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/pockettill/pockettill/billing/provider"
)

// wantedEvents each have a customer read again, except the last, which has the prices read.
var wantedEvents = []string{"checkout.updated", "checkout.expired", "order.created", "order.paid", "order.updated", "order.refunded",
	"subscription.created", "subscription.updated", "subscription.revoked", "customer.updated", "customer.deleted", "product.updated"}

// verify tries both of Polar's keys, since a secret does not show which it is: a newer one is base64, and an older one plain text.
func (p *Provider) verify(header http.Header, payload []byte) error {
	if p.config.WebhookSecret == "" {
		return errors.New("POLAR_WEBHOOK_SECRET is not set")
	}
	if decoded, err := standardwebhooks.NewWebhook(p.config.WebhookSecret); err == nil && decoded.Verify(payload, header) == nil {
		return nil
	}
	plain, err := standardwebhooks.NewWebhookRaw([]byte(p.config.WebhookSecret))
	if err != nil {
		return err
	}
	return plain.Verify(payload, header)
}

// ParseWebhook checks the signature. It keeps only the object's id and status, since a checkout holds its client secret.
func (p *Provider) ParseWebhook(header http.Header, payload []byte) (provider.Event, error) {
	if err := p.verify(header, payload); err != nil {
		return provider.Event{}, fmt.Errorf("%w %w", provider.ErrBadSignature, err)
	}
	var message struct {
		Type string `json:"type"`
		Data struct {
			ID         string   `json:"id"`
			Status     string   `json:"status"`
			CustomerID string   `json:"customer_id"`
			Metadata   metadata `json:"metadata"`
		} `json:"data"`
	}
	if err := json.Unmarshal(payload, &message); err != nil || message.Type == "" {
		return provider.Event{}, errors.New("the body is no event of Polar's; the endpoint's format must be raw")
	}
	data := message.Data
	kept, err := json.Marshal(body{"id": fmt.Sprintf("%.100s", data.ID), "status": fmt.Sprintf("%.100s", data.Status)})
	event := provider.Event{ID: header.Get(standardwebhooks.HeaderWebhookID), Type: fmt.Sprintf("%.100s", message.Type), Payload: string(kept)}
	switch about, _, _ := strings.Cut(message.Type, "."); {
	case about == "product":
		event.Reference = provider.CatalogReference
	case about == "customer" && isID(data.ID):
		event.Reference = data.ID
	case slices.Contains([]string{"checkout", "order", "subscription", "refund"}, about) && isID(data.CustomerID):
		event.Reference = shareOf(data.CustomerID, data.Metadata).String()
	}
	return event, err
}
