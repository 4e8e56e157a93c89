package store_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAKeptStatementActsLikeANewOne(t *testing.T) {
	opened, err := store.Connect(filepath.Join(t.TempDir(), "test.db"))
	Equal(t, "opening", err, nil)
	defer func() { Equal(t, "closing", opened.Close(), nil) }()
	db, err := opened.DB().Conn(t.Context())
	Equal(t, "connecting", err, nil)
	defer func() { _ = db.Close() }()
	exec := func(query string, args ...any) error {
		_, err := db.ExecContext(t.Context(), query, args...)
		return err
	}
	const insert, all = "INSERT INTO t (n) VALUES (?)", "SELECT * FROM t ORDER BY n"
	Equal(t, "filling", errors.Join(exec("CREATE TABLE t (n UNIQUE)"), exec(insert, 1)), nil)
	Equal(t, "a repeat is refused", exec(insert, 1) != nil, true)
	Equal(t, "after a refusal", exec(insert, 2), nil)

	outer, err := db.QueryContext(t.Context(), all)
	Equal(t, "the outer query", err, nil)
	var seen []int
	for outer.Next() {
		var n, first int
		Equal(t, "the same query inside itself", errors.Join(outer.Scan(&n), db.QueryRowContext(t.Context(), all).Scan(&first)), nil)
		seen = append(seen, n, first)
	}
	Equal(t, "rows", seen, []int{1, 1, 2, 1})

	var n, added int
	Equal(t, "a new column", errors.Join(exec("ALTER TABLE t ADD added DEFAULT 7"), db.QueryRowContext(t.Context(), all).Scan(&n, &added)), nil)
	Equal(t, "its value", added, 7)
	for i := range 200 {
		Equal(t, "more queries than are kept", db.QueryRowContext(t.Context(), fmt.Sprint("SELECT ", i%100)).Scan(&n), nil)
		Equal(t, "the result", n, i%100)
	}
	Equal(t, "dropping the table", exec("DROP TABLE t"), nil)
	Equal(t, "a query of a dropped table fails", db.QueryRowContext(t.Context(), all).Scan(&n, &added) != nil, true)

	const count = "SELECT count(*) FROM (WITH RECURSIVE c(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < ?) SELECT i FROM c)"
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	Equal(t, "a query that times out fails", opened.DB().QueryRowContext(ctx, count, 1e12).Scan(&n) != nil, true)
	Equal(t, "the same query afterwards", opened.DB().QueryRow(count, 3).Scan(&n), nil)
	Equal(t, "its result", n, 3)
}
