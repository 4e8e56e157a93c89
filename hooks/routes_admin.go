package hooks

import "github.com/pocketbase/pocketbase/core"

func (p *plugin) overview(*core.RequestEvent) (any, error) { return p.reports.Overview() }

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
