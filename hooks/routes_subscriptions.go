package hooks

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/sales"
)

func (p *plugin) portal(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		checkoutBody
		Subscription string `json:"subscription" form:"subscription"`
	}](e)
	if err != nil {
		return nil, err
	}
	url, err := p.sales.Portal(e.Request.Context(), e.Auth.Id, in.Subscription, in.ReturnURL, in.Locale)
	return map[string]string{"url": url}, err
}

func (p *plugin) cancel(e *core.RequestEvent) (any, error) {
	return p.stateAfter(e, p.sales.Cancel(e.Request.Context(), e.Auth.Id, e.Request.PathValue("id")))
}

func (p *plugin) resume(e *core.RequestEvent) (any, error) {
	return p.stateAfter(e, p.sales.Resume(e.Request.Context(), e.Auth.Id, e.Request.PathValue("id")))
}

func (p *plugin) change(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		Price    string `json:"price" form:"price"`
		Preview  bool   `json:"preview" form:"preview"`
		Resume   bool   `json:"resume" form:"resume"`
		QuotedAt string `json:"quotedAt" form:"quotedAt"`
		Seats    *int64 `json:"seats" form:"seats"`
	}](e)
	if err != nil {
		return nil, err
	}
	quotedAt, err := time.Parse(time.RFC3339, in.QuotedAt)
	if err != nil && in.QuotedAt != "" {
		return nil, invalid("quotedAt", "Send quotedAt back as the preview gave it.")
	}
	quote, err := p.sales.ChangePrice(e.Request.Context(), sales.PriceChange{
		User: e.Auth.Id, Subscription: e.Request.PathValue("id"), Price: in.Price, Preview: in.Preview, QuotedAt: quotedAt, Resume: in.Resume,
		Seats: seatsAsked(in.Seats)})
	if in.Preview {
		return quote, err
	}
	return p.stateAfter(e, err)
}

func (p *plugin) planSwitch(e *core.RequestEvent) (any, error) {
	in, err := body[checkoutBody](e)
	if err != nil {
		return nil, err
	}
	return p.stateAfter(e, p.sales.PlanSwitch(e.Request.Context(), e.Auth.Id, in.Price))
}

func (p *plugin) dropSwitch(e *core.RequestEvent) (any, error) {
	return p.stateAfter(e, p.sales.DropSwitch(e.Auth.Id))
}

// cancelAddon stops every subscription to the add-on that would be charged again.
func (p *plugin) cancelAddon(e *core.RequestEvent) (any, error) {
	state, err := p.reports.State(e.App, e.Auth.Id)
	if err != nil {
		return nil, err
	}
	found := false
	for _, sub := range state.Subscriptions {
		if err == nil && sub.Kind == provider.Addon && sub.Product == e.Request.PathValue("slug") && (sub.Renews || sub.Live) {
			found, err = true, p.sales.Cancel(e.Request.Context(), e.Auth.Id, sub.ID)
		}
	}
	if !found {
		// This gives a member and an owner each their own refusal.
		err = p.sales.Cancel(e.Request.Context(), e.Auth.Id, "")
	}
	return p.stateAfter(e, err)
}
