package hooks

import (
	"cmp"
	"strconv"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/doctor"
	"github.com/pockettill/pockettill/internal/engine/reports"
)

func (p *plugin) overview(*core.RequestEvent) (any, error) { return p.reports.Overview() }

func (p *plugin) setup(e *core.RequestEvent) (any, error) {
	findings := []provider.Finding{}
	report := func(more ...provider.Finding) { findings = append(findings, more...) }
	for _, missing := range p.brandToDo() {
		report(provider.Finding{Check: "site", Level: "warning", Message: missing})
	}
	err := doctor.Run(e.Request.Context(), p.engine, report)
	return map[string]any{"findings": findings}, err
}

func (p *plugin) customers(e *core.RequestEvent) (any, error) {
	query := e.Request.URL.Query()
	after, err := strconv.ParseInt(cmp.Or(query.Get("after"), "0"), 10, 64)
	if err != nil {
		return nil, invalid("after", "Send after as the last page gave it in next.")
	}
	return p.reports.Customers(reports.CustomerQuery{Search: query.Get("search"), Plan: query.Get("plan"), Status: query.Get("status"), After: after})
}

func (p *plugin) history(e *core.RequestEvent) (any, error) {
	return p.reports.History(e.Request.PathValue("user"))
}

func (p *plugin) assign(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		User string `json:"user" form:"user"`
	}](e)
	if err != nil {
		return nil, err
	}
	return nil, p.sales.Assign(e.Request.PathValue("id"), in.User, adminOf(e))
}

func (p *plugin) link(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		Provider  string `json:"provider" form:"provider"`
		Reference string `json:"reference" form:"reference"`
	}](e)
	if err == nil {
		err = p.sales.Link(e.Request.Context(), e.Request.PathValue("user"), in.Provider, in.Reference, adminOf(e))
	}
	if err != nil {
		return nil, err
	}
	return p.history(e)
}

func (p *plugin) replay(e *core.RequestEvent) (any, error) {
	status, reason, err := p.sales.Replay(e.Request.Context(), e.Request.PathValue("id"), false)
	return map[string]string{"status": status, "reason": reason}, err
}

func (p *plugin) dismiss(e *core.RequestEvent) (any, error) {
	return nil, p.sales.Dismiss(e.Request.PathValue("id"))
}
