package hooks

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/types"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/engine"
)

// JavaScript returns the $billing object of pb_hooks. Set it in jsvm.Config.OnInit:
//
//	OnInit: func(vm *goja.Runtime) { vm.Set("$billing", hooks.JavaScript(service)) }
func JavaScript(service *billing.Service) map[string]any {
	js := script{service}
	return map[string]any{
		"spendTokens": js.move(service.SpendTokens), "creditTokens": js.move(service.CreditTokens),
		"holdTokens": js.holdTokens, "settleTokens": js.settleTokens, "releaseTokens": js.releaseTokens,
		"hasFeature": js.hasFeature, "state": js.state, "grant": js.grant, "reportUsage": js.reportUsage,
		"requireFeature": func(feature string) *hook.Handler[*core.RequestEvent] { return RequireFeature(service, feature) },
		"useQuota": func(meter string, amount ...float64) *hook.Handler[*core.RequestEvent] {
			return UseQuota(service, meter, whole(append(amount, 1)[0]))
		},
	}
}

type script struct{ service *billing.Service }

// whole gives 0 for a fraction, so that it is refused and not cut off.
func whole(amount float64) int64 {
	if amount != math.Trunc(amount) || math.Abs(amount) > math.MaxInt32 {
		return 0
	}
	return int64(amount)
}

// plain gives a result the shape that it has over HTTP.
func plain(result any, err error) (object map[string]any, _ error) {
	if err != nil {
		return nil, APIError(err)
	}
	text, err := json.Marshal(result)
	if err == nil {
		err = json.Unmarshal(text, &object)
	}
	return object, err
}

func (script) move(fn func(core.App, billing.Tokens) (int64, error)) any {
	return func(app core.App, t struct {
		User, Key, Description string
		Amount                 float64
	}) (int64, error) {
		balance, err := fn(app, billing.Tokens{User: t.User, Amount: whole(t.Amount), Key: t.Key, Description: t.Description})
		return balance, APIError(err)
	}
}

// scriptHold takes numbers as they come, since goja would turn one that is missing into 0, and settle for nothing.
type scriptHold struct {
	User, Key, Description string
	Amount, Seconds        any
}

// count gives -1, which is refused, for all but a whole number.
func count(value any) int64 {
	number, err := strconv.ParseFloat(fmt.Sprint(value), 64)
	if err != nil || number < 0 || float64(whole(number)) != number {
		return -1
	}
	return int64(number)
}

func (js script) holdTokens(app core.App, h scriptHold) (map[string]any, error) {
	hold := billing.Hold{User: h.User, Key: h.Key, Amount: count(h.Amount), Description: h.Description}
	if h.Seconds != nil {
		hold.For = time.Duration(count(h.Seconds)) * time.Second
	}
	return plain(js.service.HoldTokens(app, hold))
}

func (js script) settleTokens(app core.App, h scriptHold) (map[string]any, error) {
	return plain(js.service.SettleTokens(app, billing.Tokens{User: h.User, Key: h.Key, Amount: count(h.Amount), Description: h.Description}))
}

func (js script) releaseTokens(app core.App, h scriptHold) (map[string]any, error) {
	return plain(js.service.ReleaseTokens(app, h.User, h.Key))
}

func (js script) hasFeature(app core.App, user, feature string) (bool, error) {
	has, err := js.service.HasFeature(app, user, feature)
	return has, APIError(err)
}

func (js script) state(app core.App, user string) (map[string]any, error) {
	return plain(js.service.State(app, user))
}

func (js script) reportUsage(app core.App, u struct {
	User, Meter, Key string
	Amount           float64
}) (map[string]any, error) {
	return plain(js.service.ReportUsage(app, billing.Usage{User: u.User, Meter: u.Meter, Amount: whole(u.Amount), Key: u.Key}))
}

func (js script) grant(app core.App, g struct {
	User, Product string
	Until         any
	Revoke        bool
	Seats         int64
}) (string, error) {
	until, err := types.ParseDateTime(g.Until)
	if err != nil || until.IsZero() && g.Until != nil && g.Until != "" {
		return "", invalid("until", "until is a Date, or a time such as 2030-01-31T00:00:00Z.")
	}
	user, err := (*engine.Engine)(js.service).Accounts().GrantIn(app, billing.Grant{User: g.User, Product: g.Product, Until: until.Time(), Revoke: g.Revoke, By: "pb_hooks", Seats: g.Seats})
	return user, APIError(err)
}
