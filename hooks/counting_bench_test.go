package hooks_test

import (
	"testing"
	"time"

	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// BenchmarkCountingAMillionRecords adds a meter to a full collection while a user goes on creating records in it.
func BenchmarkCountingAMillionRecords(b *testing.B) {
	w := New(b)
	AddOrgs(w.Admin)
	u := w.SignUp("user")
	org, project := orgOf(u)
	const times = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?1) "
	w.Must(store.Run(w.App, times+"INSERT INTO projects (id, org) SELECT printf('p%014d', i), ?2 FROM n", 10_000, org))
	w.Must(store.Run(w.App, times+`INSERT INTO docs (id, project)
		SELECT substr(lower(hex(randomblob(8))), 2) AS id, printf('p%014d', 1 + abs(random()) % 10000) FROM n ORDER BY id`, 1_000_000))
	w.Must(store.Run(w.App, "PRAGMA wal_checkpoint(TRUNCATE)"))

	var longest time.Duration
	for b.Loop() {
		started := time.Now()
		meter := create(w.Admin, "billing_meters", Body{"name": "docs", "kind": "records", "collection": "docs", "owner": "project.org.owner"})
		longest = max(longest, time.Since(started))
		counted := make(chan error, 1)
		go func() { counted <- w.Engine().Limits().Count(b.Context()) }()
		for len(counted) == 0 {
			started = time.Now()
			create(u.Client, "docs", Body{"project": project})
			longest = max(longest, time.Since(started))
			time.Sleep(20 * time.Millisecond)
		}
		w.Must(<-counted)
		u.Me().Has("quotas.docs.used=" + w.SQL("SELECT count(*) FROM docs"))
		w.Admin.Delete(Records("billing_meters") + "/" + meter).Is(204)
	}
	if longest > 2*time.Second {
		b.Errorf("a write waited for %s", longest)
	}
	b.ReportMetric(float64(longest.Milliseconds()), "ms-longest-write")
}
