package hooks

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/internal/engine/sales"
)

// actionBody has the fields of all actions on a customer. Each reads its own.
type actionBody struct {
	Key     string `json:"key"`
	Preview bool   `json:"preview"`

	Product      string `json:"product"`
	Until        string `json:"until"`
	Revoke       bool   `json:"revoke"`
	Seats        int64  `json:"seats"`
	Amount       *int64 `json:"amount"`
	Reason       string `json:"reason"`
	Frozen       *bool  `json:"frozen"`
	Subscription string `json:"subscription"`
	Now          bool   `json:"now"`
	Payment      string `json:"payment"`
	Refunded     *int64 `json:"refunded"`
}

type actionFunc func(ctx context.Context, a sales.Action, in actionBody) (effects []string, err error)

// act answers a preview with what would happen, and the action itself with the customer as they then are.
func (p *plugin) act(take actionFunc) func(*core.RequestEvent) (any, error) {
	return func(e *core.RequestEvent) (any, error) {
		in, err := exactBody[actionBody](e)
		if err != nil {
			return nil, err
		}
		user, err := p.accounts.LookUpUser(e.Request.PathValue("user"))
		if err != nil {
			return nil, err
		}
		effects, err := take(e.Request.Context(), sales.Action{User: user.Id, Admin: adminOf(e), Key: in.Key, Preview: in.Preview}, in)
		if err != nil || in.Preview {
			return map[string]any{"effects": effects}, err
		}
		return p.history(e)
	}
}

func (p *plugin) grantFor(_ context.Context, a sales.Action, in actionBody) ([]string, error) {
	var until time.Time
	if in.Until != "" {
		day, err := time.ParseInLocation(time.DateOnly, in.Until, p.config.Location)
		if err != nil {
			return nil, invalid("until", "Give the last day as YYYY-MM-DD, or leave it empty for no end.")
		}
		until = day.AddDate(0, 0, 1)
	}
	return p.sales.GrantFor(a, in.Product, until, in.Revoke, in.Seats)
}

func (p *plugin) adjustFor(_ context.Context, a sales.Action, in actionBody) ([]string, error) {
	return p.sales.AdjustTokens(a, *cmp.Or(in.Amount, new(int64)), in.Reason)
}

func (p *plugin) freezeFor(_ context.Context, a sales.Action, in actionBody) ([]string, error) {
	if in.Frozen == nil {
		return nil, invalid("frozen", "Send frozen as true or false.")
	}
	return p.sales.Freeze(a, *in.Frozen)
}

func (p *plugin) cancelFor(ctx context.Context, a sales.Action, in actionBody) ([]string, error) {
	return p.sales.CancelFor(ctx, a, in.Subscription, in.Now)
}

func (p *plugin) refundFor(ctx context.Context, a sales.Action, in actionBody) ([]string, error) {
	if in.Amount != nil && *in.Amount < 1 {
		return nil, invalid("amount", "The amount is at least 1. Leave it out to refund all that is left.")
	}
	return p.sales.Refund(ctx, a, sales.RefundRequest{Payment: in.Payment, Amount: *cmp.Or(in.Amount, new(int64)), Refunded: in.Refunded})
}

func (p *plugin) readFor(ctx context.Context, a sales.Action, _ actionBody) ([]string, error) {
	return p.sales.ReadAgain(ctx, a)
}

// exactBody refuses unknown fields. A misspelt one must not turn a preview into the real thing, or a part of a refund into all of it.
func exactBody[T any](e *core.RequestEvent) (T, error) {
	var in T
	decoder := json.NewDecoder(e.Request.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&in)
	if err == nil || errors.As(err, new(*router.ApiError)) {
		return in, err
	}
	return in, invalid("body", fmt.Sprintf("The body must be a JSON object with this route's fields (%.200v).", err))
}
