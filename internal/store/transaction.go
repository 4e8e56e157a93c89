package store

import (
	"context"
	"errors"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/locks"
)

// ErrDryRun is returned from a transaction only to have it rolled back.
var ErrDryRun = errors.New("dry run")

// Write runs fn in a transaction, or in the caller's when app is already in one.
func Write(app core.App, fn func(tx core.App) error) error {
	return app.RunInTransaction(func(tx core.App) error {
		// SQLite waits for another process's lock only when the first statement is a write.
		if err := Run(tx, "UPDATE _params SET id = id WHERE 0"); err != nil {
			return err
		}
		return fn(tx)
	})
}

// AfterCommit runs fn once tx's work is durable, and never if it is rolled back.
func AfterCommit(tx core.App, fn func()) {
	if !tx.IsTransactional() {
		fn()
		return
	}
	tx.TxInfo().OnComplete(func(txErr error) error {
		if txErr == nil {
			fn()
		}
		return nil
	})
}

// AfterRollback runs fn if tx's work is taken back.
func AfterRollback(tx core.App, fn func()) {
	tx.TxInfo().OnComplete(func(txErr error) error {
		if txErr != nil {
			fn()
		}
		return nil
	})
}

var turns locks.Keyed[*core.TxAppInfo]

// WriteAlone is Write for a check and the write that rests on it. Goroutines that share the caller's transaction
// take turns, as separate transactions would. fn must not call WriteAlone.
func WriteAlone(app core.App, fn func(tx core.App) error) error {
	if app.IsTransactional() {
		unlock, err := turns.Lock(context.Background(), app.TxInfo())
		if err != nil {
			return err
		}
		defer unlock()
	}
	return Write(app, fn)
}

// IsSQL reports whether err comes from the database.
func IsSQL(err error) bool { return resultCode(err) != 0 }

// IsFault reports whether err is the database failing, as opposed to refusing a row.
func IsFault(err error) bool {
	// A trigger or an index's expression that fails on a row gives the general code.
	const general, tooBig, constraint, mismatch = 1, 18, 19, 20
	return !slices.Contains([]int{0, general, tooBig, constraint, mismatch}, resultCode(err))
}

func resultCode(err error) int {
	var coded interface{ Code() int }
	if errors.As(err, &coded) {
		return coded.Code() & 0xff
	}
	return 0
}
