package hooks

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/engine/limits"
)

func (p *plugin) usage(e *core.RequestEvent) (any, error) {
	query := e.Request.URL.Query()
	days, _ := strconv.Atoi(cmp.Or(query.Get("days"), "30"))
	meters, err := p.limits.Definitions(e.App)
	if err != nil {
		return nil, err
	}
	name := query.Get("meter")
	meter := cmp.Or(collect.Find(meters, func(m *limits.Definition) bool { return name == "" || m.Name == name }), &limits.Definition{Name: name})
	usage, err := p.limits.Usage(e.Auth.Id, meter.Name, days)
	return map[string]any{"days": usage, "label": meter.Label, "kind": meter.Kind}, err
}

func (p *plugin) report(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		User   string `json:"user" form:"user"`
		Meter  string `json:"meter" form:"meter"`
		Amount int64  `json:"amount" form:"amount"`
		Key    string `json:"key" form:"key"`
	}](e)
	switch admin := e.HasSuperuserAuth(); {
	case err != nil:
		return nil, err
	case !admin && in.User != "" && in.User != e.Auth.Id:
		return nil, refusal("user", "read_only", "You can only report your own use.")
	case !admin && in.Amount < 0:
		return nil, refusal("amount", "read_only", "Only the server can give use back.")
	case admin && in.User == "":
		return nil, invalid("user", "Name the user.")
	case in.Key == "":
		return nil, invalid("key", "Send a key, so that a repeat of this request counts once.")
	}
	quota, _, err := p.limits.Report(e.App, limits.Usage{User: cmp.Or(in.User, e.Auth.Id), Meter: in.Meter, Amount: in.Amount, Key: in.Key})
	return quota, err
}

// UseQuota is a route middleware that counts an amount on a reported meter before the handler runs, and gives it back
// if the handler fails, panics or answers with a status of 400 or more. It answers 401 to guests, and 402 past the limit.
// Superusers pass without being counted.
func UseQuota(service *billing.Service, meter string, amount int64) *hook.Handler[*core.RequestEvent] {
	meters := (*engine.Engine)(service).Limits()
	return &hook.Handler[*core.RequestEvent]{Func: func(e *core.RequestEvent) error {
		switch {
		case e.HasSuperuserAuth():
			return e.Next()
		case !isUser(e.App, e.Auth):
			return e.UnauthorizedError("Sign in to use this.", nil)
		case amount < 1:
			return APIError(fmt.Errorf("the route's amount of %s is %d, and must be at least 1", meter, amount))
		}
		app := e.App
		_, receipt, err := meters.Report(app, limits.Usage{User: e.Auth.Id, Meter: meter, Amount: amount})
		if err != nil {
			return APIError(err)
		}
		served := false
		defer func() {
			if served {
				return
			}
			if err := meters.GiveBack(app, receipt); err != nil {
				app.Logger().Error("A use could not be given back", "meter", meter, "user", receipt.User, "error", err.Error())
			}
		}()
		err = e.Next()
		served = err == nil && e.Status() < http.StatusBadRequest
		return err
	}}
}
