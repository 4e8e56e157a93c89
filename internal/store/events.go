package store

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/pocketbase/pocketbase/core"
)

// Innermost is the priority of a hook that wraps nothing but the SQL statement,
// so that no upload and no hook of the app runs inside a transaction that it opens.
const Innermost = math.MaxInt - 1

// RecordOf is nil for a model that is no record.
func RecordOf(e *core.ModelEvent) *core.Record {
	if proxy, ok := e.Model.(core.RecordProxy); ok {
		return proxy.ProxyRecord()
	}
	record, _ := e.Model.(*core.Record)
	return record
}

// Outcome is what became of one transaction.
type Outcome struct{ charged, committed atomic.Bool }

var outcomes sync.Map

// OutcomeOf is the same for all callers within a transaction.
func OutcomeOf(tx core.App) *Outcome {
	info := tx.TxInfo()
	if known, ok := outcomes.Load(info); ok {
		return known.(*Outcome)
	}
	stored, raced := outcomes.LoadOrStore(info, &Outcome{})
	outcome := stored.(*Outcome)
	if !raced {
		info.OnComplete(func(txErr error) error {
			outcomes.Delete(info)
			outcome.committed.Store(txErr == nil)
			return nil
		})
	}
	return outcome
}

// Charge notes that the transaction uses quota, moves tokens or changes a plan, so that doing it twice would cost someone.
func (o *Outcome) Charge() { o.charged.Store(true) }

// Charged reports whether such a transaction has committed.
func (o *Outcome) Charged() bool { return o.charged.Load() && o.committed.Load() }
