package store

import (
	"runtime"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase"
	"github.com/pocketbase/pocketbase/core"
)

// AppConfig is PocketBase's configuration with a read pool that suits many short queries.
// By default PocketBase closes connections past 15 as soon as they are idle, and each new one parses the schema again.
func AppConfig() pocketbase.Config {
	connections := max(12, 3*runtime.GOMAXPROCS(0))
	return pocketbase.Config{DataMaxOpenConns: connections, DataMaxIdleConns: connections, DBConnect: connect}
}

// connect is core.DefaultDBConnect with 2 MB of cache for each connection in place of 32. Every commit empties the
// readers' caches anyway, and the system's own cache stands behind them.
var connect core.DBConnectFunc = func(path string) (*dbx.DB, error) {
	return dbx.Open("sqlite", path+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=journal_size_limit(200000000)"+
		"&_pragma=synchronous(NORMAL)&_pragma=foreign_keys(ON)&_pragma=temp_store(MEMORY)&_pragma=cache_size(-2000)")
}
