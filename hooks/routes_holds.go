package hooks

import (
	"math"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
)

type holdBody struct {
	User        string `json:"user" form:"user"`
	Key         string `json:"key" form:"key"`
	Amount      *int64 `json:"amount" form:"amount"`
	Description string `json:"description" form:"description"`
	Seconds     int64  `json:"seconds" form:"seconds"`
}

func readHold(e *core.RequestEvent, needsAmount bool) (holdBody, error) {
	in, err := body[holdBody](e)
	switch {
	case err != nil:
		return in, err
	case in.User == "":
		return in, invalid("user", "Name the user.")
	case needsAmount && in.Amount == nil:
		return in, invalid("amount", "Give the amount.")
	}
	return in, nil
}

func (p *plugin) hold(e *core.RequestEvent) (any, error) {
	in, err := readHold(e, true)
	if err != nil {
		return nil, err
	}
	// A number that is far too large must stay so, and not overflow.
	lasting := time.Duration(min(max(in.Seconds, -1), math.MaxInt32)) * time.Second
	return p.accounts.HoldTokens(e.App, accounts.Hold{User: in.User, Key: in.Key, Amount: *in.Amount, Description: in.Description, For: lasting})
}

func (p *plugin) settle(e *core.RequestEvent) (any, error) {
	in, err := readHold(e, true)
	if err != nil {
		return nil, err
	}
	return p.accounts.SettleTokens(e.App, accounts.Tokens{User: in.User, Key: in.Key, Amount: *in.Amount, Description: in.Description})
}

func (p *plugin) release(e *core.RequestEvent) (any, error) {
	in, err := readHold(e, false)
	if err != nil {
		return nil, err
	}
	return p.accounts.ReleaseTokens(e.App, in.User, in.Key)
}
