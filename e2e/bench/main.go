// Bench measures the built binary beside its baselines, in one run on loopback. Run it with make bench.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"time"
)

var (
	program = flag.String("bin", "bin/pockettill", "the binary to measure")
	round   = flag.Duration("round", 2*time.Second, "how long each side is loaded at a time")
	rounds  = flag.Int("rounds", 5, "how often the sides take turns")
	large   = flag.Bool("large", true, "also measure at 100,000 users")
	only    = flag.String("only", "", "only the work whose name has this in it")
	earlier = flag.String("earlier", "", "an earlier binary, to compare creates without a meter with")
	keep    = flag.String("keep", "", "a folder that keeps the seeded databases between runs")
	profile = flag.String("profile", "", "run PocketTill inside this program, and write its CPU profile to this file")
)

func main() {
	if mode := os.Getenv(modeVariable); mode != "" {
		serve(mode)
		return
	}
	flag.Parse()
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	dir, err := os.MkdirTemp("", "pockettill-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if *keep == "" {
		*keep = dir
	}
	sizes := []int{10_000}
	if *large {
		sizes = append(sizes, 100_000)
	}
	var sites []*site
	for _, users := range sizes {
		s, err := newSite(filepath.Join(dir, fmt.Sprint("run", users)), users)
		if s != nil {
			defer s.close()
		}
		if err != nil {
			return err
		}
		sites = append(sites, s)
	}

	fmt.Printf("%s/%s, %d cores shared with the load, %d connections, %d rounds of %s\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), connections, *rounds, *round)
	for _, s := range sites {
		fmt.Printf("Memory at %d users, idle: %s\n", s.users, s.ours.memory("VmRSS"))
	}
	if err := compareAll(sites); err != nil {
		return err
	}
	for _, s := range sites {
		fmt.Printf("Memory at %d users, peak: %s; PocketBase without billing: %s\n", s.users, s.ours.memory("VmHWM"), s.tuned.memory("VmHWM"))
	}
	return nil
}
