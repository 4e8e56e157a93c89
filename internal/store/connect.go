package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"regexp"
	"runtime"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase"
)

// AppConfig is PocketBase's configuration with connections that suit many short queries.
// By default PocketBase closes those past 15 as soon as they are idle, and each new one parses the schema again.
func AppConfig() pocketbase.Config {
	connections := max(12, 3*runtime.GOMAXPROCS(0))
	return pocketbase.Config{DataMaxOpenConns: connections, DataMaxIdleConns: connections, DBConnect: Connect}
}

// Connect is core.DefaultDBConnect with connections that keep their prepared statements, and have half a megabyte of cache
// in place of 32: every commit empties the readers' caches anyway, and the system's own stands behind them.
// The log is written back at 32 MB in place of 4, since busy pages are then copied once for many changes.
func Connect(path string) (*dbx.DB, error) {
	registered, err := sql.Open("sqlite", "")
	if err != nil {
		return nil, err
	}
	source := path + "?_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=journal_size_limit(200000000)" +
		"&_pragma=synchronous(NORMAL)&_pragma=foreign_keys(ON)&_pragma=temp_store(MEMORY)&_pragma=cache_size(-500)&_pragma=wal_autocheckpoint(8000)"
	return dbx.NewFromDB(sql.OpenDB(connector{registered.Driver(), source}), "sqlite"), registered.Close()
}

type connector struct {
	sqlite driver.Driver
	source string
}

func (c connector) Driver() driver.Driver { return c.sqlite }

func (c connector) Connect(context.Context) (driver.Conn, error) {
	opened, err := c.sqlite.Open(c.source)
	if err != nil {
		return nil, err
	}
	return &keepingConn{sqliteConn: opened.(sqliteConn), idle: map[string]sqliteStmt{}}, nil
}

// sqliteConn leaves out the driver's direct queries, so that database/sql prepares and closes a statement for each.
type sqliteConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.Pinger
	driver.SessionResetter
	driver.Validator
}

type sqliteStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

// keepingConn hands out a closed statement again for the same query. database/sql serialises its calls.
type keepingConn struct {
	sqliteConn
	idle   map[string]sqliteStmt
	writes bool
}

// BeginTx gives the writer a larger cache, since its own commits leave that valid.
func (c *keepingConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if !c.writes {
		if _, err := c.sqliteConn.(driver.ExecerContext).ExecContext(ctx, "PRAGMA cache_size = -4000", nil); err != nil {
			return nil, err
		}
		c.writes = true
	}
	return c.sqliteConn.BeginTx(ctx, options)
}

const (
	maxIdleStatements = 64
	maxKeptQuery      = 4096
)

// worthKeeping leaves out pragmas, which act when they are prepared, and PocketBase's rule checks, which never repeat.
var worthKeeping = regexp.MustCompile(`^(SELECT|INSERT|UPDATE|DELETE) `)

func (c *keepingConn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if stmt, ok := c.idle[query]; ok {
		delete(c.idle, query)
		return keptStmt{stmt, c, query}, nil
	}
	stmt, err := c.sqliteConn.PrepareContext(ctx, query)
	if err != nil || len(query) > maxKeptQuery || !worthKeeping.MatchString(query) {
		return stmt, err
	}
	return keptStmt{stmt.(sqliteStmt), c, query}, nil
}

func (c *keepingConn) Close() (err error) {
	for _, stmt := range c.idle {
		err = errors.Join(err, stmt.Close())
	}
	c.idle = nil
	return errors.Join(err, c.sqliteConn.Close())
}

type keptStmt struct {
	sqliteStmt
	conn  *keepingConn
	query string
}

func (s keptStmt) Close() (err error) {
	idle := s.conn.idle
	if idle == nil || idle[s.query] != nil {
		return s.sqliteStmt.Close()
	}
	for query, other := range idle {
		if len(idle) < maxIdleStatements {
			break
		}
		delete(idle, query)
		err = other.Close()
	}
	idle[s.query] = s.sqliteStmt
	return err
}
