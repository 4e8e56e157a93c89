package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"text/tabwriter"
	"time"

	"github.com/pockettill/pockettill/internal/store"
)

func anyOf[T any](list []T) T { return list[rand.IntN(len(list))] }

// comparison is our side of some work, with its baselines.
type comparison struct {
	name  string
	sides func(*site) ([]*workload, error)
}

var comparisons = []comparison{
	{"metered create", func(s *site) ([]*workload, error) {
		return []*workload{s.meteredCreate(), s.plainCreate("unmetered create", s.stock), s.plainCreate("the usual hook", s.hook),
			s.plainCreate("unmetered, with our connections", s.tuned)}, nil
	}},
	{"first request of the month", (*site).monthLoad},
	{"records create", (*site).heldLoad},
	{"reported use", (*site).reportLoad},
	{"create without a meter", (*site).unmeteredLoad},
	{"counted redirect", func(s *site) ([]*workload, error) {
		// The slugs are in random order. Going round them means that the warm-up has asked for each.
		var asked atomic.Int64
		request := func(out []byte) []byte { return httpRequest(out, "GET", s.slugs[asked.Add(1)%activeSlugs], "", "") }
		for asked.Load() < activeSlugs {
			if err := (&workload{name: "first visits", address: s.ours.address, status: http.StatusFound, request: request}).run(time.Second); err != nil {
				return nil, err
			}
		}
		counted := func() error {
			return waitFor("clicks to be written", func() (bool, error) {
				return store.Value[bool](s.app, "SELECT clicks > 0 FROM links WHERE slug = ? COLLATE NOCASE AND slug != ''", s.slugs[1][1:])
			})
		}
		return []*workload{{address: s.ours.address, status: http.StatusFound, request: request, after: counted},
			{name: "bare net/http", address: s.bare.address, status: http.StatusFound, request: request}}, nil
	}},
	{"me", func(s *site) ([]*workload, error) {
		view := func(out []byte) []byte {
			user := anyOf(s.callers)
			return httpRequest(out, "GET", "/api/collections/users/records/"+user.id, user.header, "")
		}
		return []*workload{
			{address: s.ours.address, status: http.StatusOK, request: func(out []byte) []byte {
				return httpRequest(out, "GET", "/api/billing/me", anyOf(s.callers).header, "")
			}},
			{name: "view of the user record", address: s.stock.address, status: http.StatusOK, request: view},
			{name: "the view, with our connections", address: s.tuned.address, status: http.StatusOK, request: view},
		}, nil
	}},
	{"webhook stored", func(s *site) ([]*workload, error) {
		s.stopEarlier()
		webhooks, err := s.webhookLoad()
		return []*workload{webhooks, s.plainCreate("unmetered create", s.stock)}, err
	}},
	// This comes last, so that the memory of its connections can be told from the rest.
	{"create under realtime", (*site).realtimeLoad},
}

func (s *site) meteredCreate() *workload {
	return &workload{address: s.ours.address, status: http.StatusOK, request: func(out []byte) []byte {
		return httpRequest(out, "POST", "/api/collections/links/records", anyOf(s.callers).header, `{"url":"https://example.com/a/page/of/ordinary/length"}`)
	}}
}

// plainCreate sends the owner and slug, which PocketTill would fill in.
func (s *site) plainCreate(name string, on *server) *workload {
	return &workload{name: name, address: on.address, status: http.StatusOK, request: func(out []byte) []byte {
		user := anyOf(s.callers)
		return httpRequest(out, "POST", "/api/collections/links/records", user.header,
			`{"url":"https://example.com/a/page/of/ordinary/length","active":true,"user":"`+user.id+`","slug":"`+strconv.FormatUint(rand.Uint64(), 36)+`"}`)
	}}
}

func compareAll(sites []*site) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	row := func(cells ...any) { _, _ = fmt.Fprintf(table, strings.Repeat("%v\t", len(cells))+"\n", cells...) }
	row()
	row("Work", "Users", "Per second", "p50", "p99", "Ours against it", "Slower than at a tenth")
	for _, c := range comparisons {
		if !strings.Contains(c.name, *only) {
			continue
		}
		measured, err := c.measure(sites)
		if err != nil {
			return err
		}
		log.Printf("Peak memory after %s: %s", c.name, sites[0].ours.memory("VmHWM"))
		for i, sides := range measured {
			for j, side := range sides {
				ratio, growth := "", ""
				if j > 0 {
					side.name, ratio = "  "+side.name, fmt.Sprintf("%.2f×", sides[0].rate()/side.rate())
				}
				if i > 0 {
					growth = fmt.Sprintf("%.2f×", measured[0][j].rate()/side.rate())
				}
				row(side.name, sites[i].users, int(side.rate()), percentile(side.latencies, 50), percentile(side.latencies, 99), ratio, growth)
			}
		}
	}
	var first time.Duration
	for i := 0; i < len(sites) && strings.Contains("webhook to access", *only); i++ {
		delays, err := sites[i].webhookToAccess()
		if err != nil {
			return err
		}
		growth := ""
		if i == 0 {
			first = percentile(delays, 99)
		} else {
			growth = fmt.Sprintf("%.2f× (p99)", float64(percentile(delays, 99))/float64(first))
		}
		row("webhook to access", sites[i].users, eventsPerSecond, percentile(delays, 50), percentile(delays, 99), "", growth)
	}
	row()
	return table.Flush()
}

// measure lets all sides at all sizes take turns, so that a noisy moment does not fall on one of them.
// The first round only warms up.
func (c comparison) measure(sites []*site) (measured [][]*workload, err error) {
	for _, s := range sites {
		sides, err := c.sides(s)
		if err != nil {
			return nil, err
		}
		sides[0].name = c.name
		measured = append(measured, sides)
	}
	for turn := range *rounds + 1 {
		for _, sides := range measured {
			for _, side := range sides {
				if err := side.run(*round); err != nil {
					return nil, err
				}
				if turn == 0 {
					side.elapsed, side.latencies = 0, nil
				}
			}
		}
	}
	return measured, nil
}
