package links

import (
	"cmp"
	"sync"
	"time"
)

const (
	maxCacheBytes = 24 << 20
	entryOverhead = 110
	// cacheLife bounds how long a change made past this process, such as by SQL, goes unseen.
	cacheLife = 5 * time.Minute
)

// target is what a redirect needs of a link. It has one allocation, which spares the garbage collector and the processor's cache.
type target struct {
	// text is the slug, the id and the destination. That is empty for a link that is switched off.
	text           string
	slugEnd, idEnd uint16
	// loadedAt is in seconds of uptime, and expiresAt in Unix milliseconds, or 0.
	loadedAt  int32
	expiresAt int64
}

var processStart = time.Now()

func uptime() int32 { return int32(time.Since(processStart) / time.Second) }

func newTarget(slug, id, destination string, expiresAt time.Time) target {
	t := target{text: slug + id + destination, slugEnd: uint16(len(slug)), idEnd: uint16(len(slug) + len(id)), loadedAt: uptime()}
	if !expiresAt.IsZero() {
		t.expiresAt = cmp.Or(expiresAt.UnixMilli(), -1)
	}
	return t
}

func (t target) found() bool         { return t.text != "" }
func (t target) slug() string        { return t.text[:t.slugEnd] }
func (t target) id() string          { return t.text[t.slugEnd:t.idEnd] }
func (t target) destination() string { return t.text[t.idEnd:] }
func (t target) size() int           { return entryOverhead + len(t.text) }

func (t target) goneAt(now time.Time) bool {
	return t.destination() == "" || t.expiresAt != 0 && now.UnixMilli() >= t.expiresAt
}

// cache holds targets by slug. When it is full, random ones make room.
type cache struct {
	mu      sync.RWMutex
	targets map[string]target
	bytes   int
	// edits counts changes, so that a row read before one is not stored after it.
	edits uint64
}

func (c *cache) get(slug string) (t target, edits uint64) {
	c.mu.RLock()
	t, edits = c.targets[slug], c.edits
	c.mu.RUnlock()
	if time.Duration(uptime()-t.loadedAt)*time.Second >= cacheLife {
		return target{}, edits
	}
	return t, edits
}

func (c *cache) put(t target, edits uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if edits != c.edits {
		return
	}
	if c.targets == nil {
		c.targets = map[string]target{}
	}
	c.remove(t.slug())
	for other := range c.targets {
		if c.bytes+t.size() <= maxCacheBytes {
			break
		}
		c.remove(other)
	}
	c.targets[t.slug()] = t
	c.bytes += t.size()
}

func (c *cache) forget(slug string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.edits++
	c.remove(slug)
}

func (c *cache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.edits++
	c.targets, c.bytes = nil, 0
}

func (c *cache) remove(slug string) {
	if t := c.targets[slug]; t.found() {
		c.bytes -= t.size()
		delete(c.targets, slug)
	}
}
