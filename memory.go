package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceGarbageCollection lets the heap grow by half between collections, and by 32 MB at least. Go's default is to let it double,
// which collects a small heap many times a second and wastes memory on a large one. GOGC in the environment takes precedence.
func paceGarbageCollection() {
	const leastRoom, leastPercent, mostPercent = 32 << 20, 50, 400
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	var adjust func(struct{})
	adjust = func(struct{}) {
		metrics.Read(live)
		percent := leastRoom * 100 / max(live[0].Value.Uint64(), 1)
		debug.SetGCPercent(int(min(max(percent, leastPercent), mostPercent)))
		// Nothing refers to this, so the next collection calls adjust again.
		runtime.AddCleanup(new([64]byte), adjust, struct{}{})
	}
	adjust(struct{}{})
}
