package hooks

import (
	"errors"
	"math"
	"sync/atomic"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/background"
	"github.com/pockettill/pockettill/internal/store"
)

// PocketBase answers with an error when a hook fails after the write, though the write stands.
// For a write that has used quota or moved tokens, the caller would then try again and pay twice.

// keyCharged holds a record's *charge. PocketBase never exports or stores keys with this prefix.
const keyCharged = "@pbInternalBillingCharged"

// charge marks one save of a record that billing has acted on.
type charge struct {
	committed atomic.Bool
	// heard is set once the save's after-success hooks have begun. A later save of the same record is another matter.
	heard bool
}

func markCharged(app core.App, record *core.Record) {
	c := &charge{}
	record.SetRaw(keyCharged, c)
	store.AfterCommit(app, func() { c.committed.Store(true) })
}

func chargeOf(record *core.Record) *charge {
	if record == nil {
		return nil
	}
	c, _ := record.GetRaw(keyCharged).(*charge)
	return c
}

// bindOutcomes turns a hook's failure after such a write into a line in the log.
func (p *plugin) bindOutcomes() {
	const beforeAllHooks = math.MinInt
	excuse := func(e *core.ModelEvent, err error) error {
		if err != nil {
			e.App.Logger().Error("A hook failed after the record was stored and counted",
				"collection", e.Model.TableName(), "id", e.Model.PK(), "error", err.Error())
		}
		return nil
	}
	aroundSave := func(e *core.ModelEvent) error {
		earlier := chargeOf(recordOf(e))
		err := background.Recovered(e.Next)
		if c := chargeOf(recordOf(e)); c != earlier && c.committed.Load() {
			return excuse(e, err)
		}
		return err
	}
	afterSuccess := func(e *core.ModelEvent) error {
		c := chargeOf(recordOf(e))
		if c == nil || c.heard {
			return e.Next()
		}
		c.heard = true
		return excuse(e, background.Recovered(e.Next))
	}

	charged := []string{users}
	for _, meter := range p.limits.Meters() {
		charged = append(charged, meter.Collection)
	}
	p.app.OnModelCreate(charged...).Bind(&hook.Handler[*core.ModelEvent]{Priority: beforeAllHooks, Func: aroundSave})
	p.app.OnModelUpdate(users).Bind(&hook.Handler[*core.ModelEvent]{Priority: beforeAllHooks, Func: aroundSave})
	p.app.OnModelAfterCreateSuccess(charged...).Bind(&hook.Handler[*core.ModelEvent]{Priority: beforeAllHooks, Func: afterSuccess})
	p.app.OnModelAfterUpdateSuccess(users).Bind(&hook.Handler[*core.ModelEvent]{Priority: beforeAllHooks, Func: afterSuccess})
}

// explainLostReply is for a failure while the reply was being made. The record cannot be sent then,
// since the hook that failed may be the one that hides its secrets.
func explainLostReply(e *core.RecordRequestEvent, err error) error {
	c := chargeOf(e.Record)
	if err == nil || e.Written() || c == nil || !c.committed.Load() {
		return err
	}
	lost := &provider.Error{Subject: "record", Code: "stored_without_reply", Params: map[string]any{"id": e.Record.Id},
		Message: "The record was stored and counted, but the reply could not be made. Do not send it again."}
	return APIError(lost.Because(errors.New(err.Error())))
}
