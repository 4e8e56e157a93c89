// Package store runs prepared SQL on PocketBase's own connections and maps rows to structs.
package store

import (
	"database/sql"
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
		queries = append(queries, spell(app, key.(statementKey).query))
	}
	return queries
}

// statement is a query's prepared form.
type statement struct {
	*sql.Stmt
	// inTx is held while a transaction uses it. There, every goroutine gets the same statement of SQLite's.
	inTx sync.Mutex
}

// prepared returns nil while query has no prepared form yet. Queries are constants of this program, which bounds the cache.
func prepared(app core.App, db *sql.DB, query string) *statement {
	cache, key := statements(app), statementKey{db, query}
	if found, ok := cache.Load(key); ok {
		return found.(*statement)
	}
	if _, started := cache.LoadOrStore(key, (*statement)(nil)); !started {
		// Preparing needs the only writer connection, which the caller's transaction may hold.
		go func() {
			if stmt, err := db.Prepare(spell(app, query)); err == nil {
				cache.Store(key, &statement{Stmt: stmt})
			} else {
				cache.Delete(key)
			}
		}()
	}
	return nil
}

// prepare gives a statement, or else where to run the query's text. done is called once all rows are read.
func prepare(app core.App, builder dbx.Builder, query string) (stmt *sql.Stmt, executor dbx.Executor, done func()) {
	tx, inTx := builder.(*dbx.Tx)
	if !inTx {
		db := builder.(*dbx.DB).DB()
		if found := prepared(app, db, query); found != nil {
			return found.Stmt, nil, func() {}
		}
		return nil, db, func() {}
	}
	inner := tx.Builder.(*dbx.SqliteBuilder)
	sqlTx := inner.Executor().(*sql.Tx)
	if found := prepared(app, inner.DB().DB(), query); found != nil {
		found.inTx.Lock()
		return sqlTx.Stmt(found.Stmt), nil, found.inTx.Unlock
	}
	return nil, sqlTx, func() {}
}

// Exec runs a write and returns how many rows it changed.
func Exec(app core.App, query string, args ...any) (int64, error) {
	var result sql.Result
	var err error
	stmt, executor, done := prepare(app, app.NonconcurrentDB(), query)
	defer done()
	if stmt != nil {
		result, err = stmt.Exec(encodeAll(args)...)
	} else {
		result, err = executor.Exec(spell(app, query), encodeAll(args)...)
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

// RunOnce is Run for a statement that will not come again, and so is not worth keeping prepared.
func RunOnce(tx core.App, query string, args ...any) error {
	_, err := tx.NonconcurrentDB().(*dbx.Tx).Builder.(*dbx.SqliteBuilder).Executor().Exec(spell(tx, query), encodeAll(args)...)
	return err
}

func each(app core.App, query string, args []any, scan func(*sql.Rows) error) error {
	var rows *sql.Rows
	var err error
	stmt, executor, done := prepare(app, app.ConcurrentDB(), query)
	defer done()
	if stmt != nil {
		rows, err = stmt.Query(encodeAll(args)...)
	} else {
		rows, err = executor.Query(spell(app, query), encodeAll(args)...)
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

// Each is List for more rows than should be in memory at once. visit must not keep its row, or wait for the database.
func Each[T any](app core.App, query string, args []any, visit func(*T)) error {
	var row, empty T
	into := targets(&row)
	return each(app, query, args, func(rows *sql.Rows) error {
		row = empty
		err := rows.Scan(into...)
		if err == nil {
			visit(&row)
		}
		return err
	})
}

// Value returns the first row of a query, or the zero value when there is none.
func Value[T any](app core.App, query string, args ...any) (T, error) {
	list, err := List[T](app, query, args...)
	if err != nil || len(list) == 0 {
		return *new(T), err
	}
	return list[0], nil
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

// Once runs a step in tx, unless a step of that name has ever been committed.
func Once(tx core.App, name string, step func() error) error {
	if done, err := Param[string](tx, name); err != nil || done != "" {
		return err
	}
	if err := step(); err != nil {
		return err
	}
	return SetParam(tx, name, "done")
}
