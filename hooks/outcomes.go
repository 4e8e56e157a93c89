package hooks

import (
	"errors"
	"fmt"
	"math"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/store"
)

// PocketBase answers with an error when a hook fails after the write, though the write stands.
// For a write that has used quota or moved tokens, the caller would then try again and pay twice.

// keyWritten holds a record's *written. PocketBase never exports or stores keys with this prefix.
const keyWritten = "@pbInternalBillingWritten"

// written ties a record to the transaction that last wrote it.
type written struct {
	*store.Outcome
	// unheard counts the writes whose after-success hooks are still to run. A later save of the record is another matter.
	unheard int
}

func writtenOf(record *core.Record) *written {
	if record == nil {
		return nil
	}
	w, _ := record.GetRaw(keyWritten).(*written)
	return w
}

// bindOutcomes turns a hook's failure after such a transaction into a line in the log, whichever of its records the hook is about.
func (p *plugin) bindOutcomes() {
	for _, hooks := range [][3]*hook.TaggedHook[*core.ModelEvent]{
		{p.app.OnModelCreate(), p.app.OnModelCreateExecute(), p.app.OnModelAfterCreateSuccess()},
		{p.app.OnModelUpdate(), p.app.OnModelUpdateExecute(), p.app.OnModelAfterUpdateSuccess()},
		{p.app.OnModelDelete(), p.app.OnModelDeleteExecute(), p.app.OnModelAfterDeleteSuccess()},
	} {
		hooks[0].Bind(&hook.Handler[*core.ModelEvent]{Priority: math.MinInt, Func: excuseAfterWrite})
		hooks[1].Bind(&hook.Handler[*core.ModelEvent]{Priority: math.MaxInt, Func: markWritten})
		hooks[2].Bind(&hook.Handler[*core.ModelEvent]{Priority: math.MinInt, Func: excuseAfterSuccess})
	}
}

func markWritten(e *core.ModelEvent) error {
	err := e.Next()
	record := store.RecordOf(e)
	if err != nil || record == nil || !e.App.IsTransactional() {
		return err
	}
	now := &written{Outcome: store.OutcomeOf(e.App), unheard: 1}
	if earlier := writtenOf(record); earlier != nil && earlier.Outcome == now.Outcome {
		now.unheard += earlier.unheard
	}
	record.SetRaw(keyWritten, now)
	return nil
}

// excuseAfterWrite is for the part of a hook that comes after its call of Next.
func excuseAfterWrite(e *core.ModelEvent) error {
	earlier := writtenOf(store.RecordOf(e))
	return excuse(e, func() bool {
		now := writtenOf(store.RecordOf(e))
		return now != nil && now != earlier && now.Charged()
	})
}

func excuseAfterSuccess(e *core.ModelEvent) error {
	w := writtenOf(store.RecordOf(e))
	if w == nil || w.unheard == 0 {
		return e.Next()
	}
	w.unheard--
	return excuse(e, w.Charged)
}

// excuse runs the rest of the hooks, and swallows their error or panic if by then someone has been charged.
func excuse(e *core.ModelEvent, charged func() bool) (err error) {
	defer func() {
		if !charged() {
			return
		}
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
		if err != nil {
			e.App.Logger().Error("A hook failed after the record was stored and paid for", "collection", e.Model.TableName(), "id", e.Model.PK(), "error", err.Error())
		}
		err = nil
	}()
	return e.Next()
}

// explainLostReply is for a failure while the reply was being made. The record cannot be sent then,
// since the hook that failed may be the one that hides its secrets.
func explainLostReply(e *core.RecordRequestEvent, err error) error {
	w := writtenOf(e.Record)
	if err == nil || e.Written() || w == nil || !w.Charged() {
		return err
	}
	lost := &provider.Error{Subject: "record", Code: "stored_without_reply", Params: map[string]any{"id": e.Record.Id},
		Message: "The record was stored and counted, but the reply could not be made. Do not send it again."}
	return APIError(lost.Because(errors.New(err.Error())))
}
