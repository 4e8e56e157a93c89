package hooks

import (
	"cmp"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
)

func (p *plugin) me(e *core.RequestEvent) (any, error) { return p.reports.State(e.App, e.Auth.Id) }

// stateAfter answers an action with the state that it left.
func (p *plugin) stateAfter(e *core.RequestEvent, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	return p.reports.State(e.App, e.Auth.Id)
}

func (p *plugin) returnURL(e *core.RequestEvent) (any, error) {
	url, err := p.sales.ReturnURL(e.Request.URL.Query().Get("url"))
	return map[string]string{"url": url}, err
}

func (p *plugin) spend(e *core.RequestEvent) (any, error) {
	return moveTokens(e, p.accounts.SpendTokens)
}

func (p *plugin) credit(e *core.RequestEvent) (any, error) {
	return moveTokens(e, p.accounts.CreditTokens)
}

func moveTokens(e *core.RequestEvent, move func(core.App, accounts.Tokens) (int64, error)) (any, error) {
	in, err := body[struct {
		User        string `json:"user" form:"user"`
		Amount      int64  `json:"amount" form:"amount"`
		Key         string `json:"key" form:"key"`
		Description string `json:"description" form:"description"`
	}](e)
	switch {
	case err != nil:
		return nil, err
	case in.Key == "" && in.Amount > 0:
		return nil, invalid("key", "Send a key, so that a repeat of this request is applied once.")
	case e.HasSuperuserAuth() && in.User == "":
		return nil, invalid("user", "Name the user.")
	case !e.HasSuperuserAuth() && in.User != "" && in.User != e.Auth.Id:
		return nil, refusal("user", "read_only", "You can only spend your own tokens.")
	}
	balance, err := move(e.App, accounts.Tokens{User: cmp.Or(in.User, e.Auth.Id), Amount: in.Amount, Key: in.Key, Description: in.Description})
	return map[string]int64{"balance": balance}, err
}
