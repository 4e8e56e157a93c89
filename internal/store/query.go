// Package store runs prepared SQL on PocketBase's own connections and maps rows to structs.
package store

import (
	"database/sql"
	"errors"
	"sync"
	"time"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase/core"
)

type statementKey struct {
	db    *sql.DB
	query string
}

func statements(app core.App) *sync.Map {
	return app.Store().GetOrSet("pockettill.statements", func() any { return new(sync.Map) }).(*sync.Map)
}

// Queries lists what has been run on app, so that a test can look at the plans.
func Queries(app core.App) (queries []string) {
	for key := range statements(app).Range {
		queries = append(queries, key.(statementKey).query)
	}
	return queries
}

// statement returns the prepared form of query, or nil while there is none yet.
// Queries are constants of this program, which bounds the cache.
func statement(app core.App, db *sql.DB, query string) *sql.Stmt {
	cache, key := statements(app), statementKey{db, query}
	if found, ok := cache.Load(key); ok {
		return found.(*sql.Stmt)
	}
	if _, started := cache.LoadOrStore(key, (*sql.Stmt)(nil)); !started {
		// Preparing needs the only writer connection, which the caller's transaction may hold.
		go func() {
			if stmt, err := db.Prepare(query); err == nil {
				cache.Store(key, stmt)
			} else {
				cache.Delete(key)
			}
		}()
	}
	return nil
}

func prepare(app core.App, builder dbx.Builder, query string) (*sql.Stmt, dbx.Executor) {
	if tx, ok := builder.(*dbx.Tx); ok {
		inner := tx.Builder.(*dbx.SqliteBuilder)
		sqlTx := inner.Executor().(*sql.Tx)
		if stmt := statement(app, inner.DB().DB(), query); stmt != nil {
			return sqlTx.Stmt(stmt), nil
		}
		return nil, sqlTx
	}
	db := builder.(*dbx.DB).DB()
	return statement(app, db, query), db
}

// Exec runs a write and returns how many rows it changed.
func Exec(app core.App, query string, args ...any) (int64, error) {
	var result sql.Result
	var err error
	if stmt, executor := prepare(app, app.NonconcurrentDB(), query); stmt != nil {
		result, err = stmt.Exec(encodeAll(args)...)
	} else {
		result, err = executor.Exec(query, encodeAll(args)...)
	}
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// Run is Exec for callers that do not need the count.
func Run(app core.App, query string, args ...any) error {
	_, err := Exec(app, query, args...)
	return err
}

func each(app core.App, query string, args []any, scan func(*sql.Rows) error) error {
	var rows *sql.Rows
	var err error
	if stmt, executor := prepare(app, app.ConcurrentDB(), query); stmt != nil {
		rows, err = stmt.Query(encodeAll(args)...)
	} else {
		rows, err = executor.Query(query, encodeAll(args)...)
	}
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// List returns every row of a query. A struct takes the columns in the order of its tagged fields.
func List[T any](app core.App, query string, args ...any) ([]T, error) {
	var list []T
	err := each(app, query, args, func(rows *sql.Rows) error {
		list = append(list, *new(T))
		return rows.Scan(targets(&list[len(list)-1])...)
	})
	return list, err
}

// Value returns the first row of a query, or the zero value when there is none.
func Value[T any](app core.App, query string, args ...any) (T, error) {
	list, err := List[T](app, query, args...)
	if err != nil || len(list) == 0 {
		return *new(T), err
	}
	return list[0], nil
}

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

// IsFault reports whether err is the database failing, as opposed to refusing a row.
func IsFault(err error) bool {
	const constraint = 19
	var coded interface{ Code() int }
	return errors.As(err, &coded) && coded.Code()&0xff != constraint
}

// Param reads a value that PocketTill keeps in PocketBase's parameter table.
func Param[T any](app core.App, name string) (T, error) {
	return Value[T](app, "SELECT value FROM _params WHERE id = ?", "pockettill."+name)
}

// SetParam writes a value for Param.
func SetParam[T string | int64 | time.Time](app core.App, name string, value T) error {
	return Run(app, "INSERT INTO _params (id, value) VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET value = excluded.value",
		"pockettill."+name, value)
}
