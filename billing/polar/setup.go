package polar

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	webhookPath = "/api/polar/webhook"

	endpointDisabled = "Polar's webhook endpoint is disabled, as happens after ten failed events, so changes arrive only by the hourly check."
	enableEndpoint   = "Run `billing setup polar` to switch it on, and `billing reconcile`, since Polar sends nothing again."
)

// Endpoint is what SetUpEndpoint found or made.
type Endpoint struct {
	ID, URL string
	// Changed is false when all was in place. In a dry run it says what would change.
	Changed bool
	// Secret is the endpoint's, if it is not the one that is configured.
	Secret string
}

// endpoint finds this server's, one that is on if there is one.
func (p *Provider) endpoint(ctx context.Context) (found *endpoint, err error) {
	endpoints, err := all[endpoint](ctx, p, "webhooks/endpoints", nil)
	for _, e := range endpoints {
		if e.URL == p.host.RouteURL(webhookPath) && (found == nil || !found.Enabled) {
			found = &e
		}
	}
	return found, err
}

func (e *endpoint) missingEvents() []string {
	return slices.DeleteFunc(slices.Clone(wantedEvents), func(event string) bool { return slices.Contains(e.Events, event) })
}

// SetUpEndpoint sees to it that this server's webhook endpoint exists, is on, and sends every event that is needed.
func (p *Provider) SetUpEndpoint(ctx context.Context, dryRun bool) (Endpoint, error) {
	result := Endpoint{URL: p.host.RouteURL(webhookPath)}
	found, err := p.endpoint(ctx)
	if err != nil {
		return result, err
	}
	result.Changed = found == nil || !found.Enabled || found.Format != "raw" || len(found.missingEvents()) > 0
	switch {
	case !result.Changed || dryRun:
	case found == nil:
		found = &endpoint{}
		err = p.call(ctx, http.MethodPost, "webhooks/endpoints", body{"url": result.URL, "name": "PocketTill", "format": "raw", "events": wantedEvents}, found)
	default:
		err = p.call(ctx, http.MethodPatch, "webhooks/endpoints/"+found.ID, body{"enabled": true, "format": "raw", "events": append(found.Events, found.missingEvents()...)}, nil)
	}
	if found != nil {
		result.ID = found.ID
		if found.Secret != p.config.WebhookSecret && !dryRun {
			result.Secret = found.Secret
		}
	}
	return result, err
}

// Diagnose checks the token and the webhook endpoint.
func (p *Provider) Diagnose(ctx context.Context) []provider.Finding {
	token := p.diagnoseToken(ctx)
	if token.Level == "error" {
		return []provider.Finding{token}
	}
	return []provider.Finding{token, p.diagnoseEndpoint(ctx)}
}

func (p *Provider) diagnoseToken(ctx context.Context) provider.Finding {
	finding := provider.Finding{Check: "polar token", Level: "error"}
	var lacking []string
	for _, collection := range []string{"products", "checkouts", "customers", "subscriptions", "orders", "refunds", "disputes"} {
		err := p.call(ctx, http.MethodGet, collection+"/?limit=1", nil, nil)
		switch status := refusalOf(err).status; {
		case status == http.StatusForbidden:
			lacking = append(lacking, collection)
		case status == http.StatusUnauthorized:
			finding.Message = "Polar does not accept the token."
			finding.Fix = "Put an organization token in POLAR_ACCESS_TOKEN. One from Polar's sandbox needs POLAR_API_URL=" + sandboxAPI + "."
			return finding
		case err != nil:
			finding.Message, finding.Fix = err.Error(), "Mend that or the network, then run doctor again."
			return finding
		}
	}
	switch {
	case len(lacking) > 0:
		finding.Message, finding.Fix = "The token may not read "+strings.Join(lacking, ", ")+".", "Give it the scopes that docs/polar.md lists."
	case p.config.APIVersion != "":
		finding.Level, finding.Message = "warning", "The API is pinned to "+p.config.APIVersion+", and Polar removes a version after about half a year."
		finding.Fix = "Empty POLAR_API_VERSION once you no longer need it."
	case p.config.APIURL != liveAPI:
		finding.Level, finding.Message = "ok", "It works at "+p.config.APIURL+", which is not Polar's live API."
	default:
		finding.Level, finding.Message = "ok", "It works, for live sales."
	}
	return finding
}

func (p *Provider) diagnoseEndpoint(ctx context.Context) provider.Finding {
	finding := provider.Finding{Check: "polar webhook", Level: "error", Fix: "Run `billing setup polar`."}
	found, err := p.endpoint(ctx)
	switch {
	case err != nil:
		finding.Level, finding.Message, finding.Fix = "warning", "It could not be checked: "+err.Error(), "Give the token the scope webhooks:read."
	case found == nil:
		finding.Message = "Polar has no endpoint for " + p.host.RouteURL(webhookPath) + "."
		if !p.inCatalog(ctx) {
			finding.Level = "warning"
		}

	case !found.Enabled:
		finding.Message, finding.Fix = endpointDisabled, enableEndpoint
	case found.Format != "raw":
		finding.Message = "The endpoint's format is " + found.Format + ", and must be raw."
	case len(found.missingEvents()) > 0:
		finding.Message = "The endpoint does not send " + strings.Join(found.missingEvents(), ", ") + "."
	case found.Secret != p.config.WebhookSecret:
		finding.Message, finding.Fix = "POLAR_WEBHOOK_SECRET is not the endpoint's secret, so its events are refused.", "Run `billing setup polar`, which prints it."
	default:
		finding.Level, finding.Message, finding.Fix = "ok", found.URL, ""
	}
	return finding
}

// inCatalog reports whether any of Polar's products is sold here. When that cannot be told, it says yes.
func (p *Provider) inCatalog(ctx context.Context) bool {
	products, err := all[product](ctx, p, "products/", nil)
	return err != nil || slices.ContainsFunc(products, func(theirs product) bool {
		_, found, err := p.host.Price(theirs.ID)
		return found || err != nil
	})
}
