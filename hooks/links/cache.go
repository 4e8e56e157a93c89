package links

import (
	"sync"
	"time"
)

const (
	maxCacheBytes = 32 << 20
	entryOverhead = 200
	// cacheLife bounds how long a change made past this process, such as by SQL, goes unseen.
	cacheLife = 5 * time.Minute
)

// target is what a redirect needs of a link.
type target struct {
	id string
	// location is the header's value, shared by all responses. It is nil for a link that is switched off.
	location  []string
	expiresAt time.Time
	loadedAt  time.Time
}

func (t *target) size() int {
	if t.location == nil {
		return entryOverhead
	}
	return entryOverhead + len(t.location[0])
}

// cache holds targets by slug. When it is full, random ones make room.
type cache struct {
	mu      sync.RWMutex
	targets map[string]*target
	bytes   int
	// edits counts changes, so that a row read before one is not stored after it.
	edits uint64
}

func (c *cache) get(slug string) (t *target, edits uint64) {
	c.mu.RLock()
	t, edits = c.targets[slug], c.edits
	c.mu.RUnlock()
	if t != nil && time.Since(t.loadedAt) > cacheLife {
		return nil, edits
	}
	return t, edits
}

func (c *cache) put(slug string, t *target, edits uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if edits != c.edits {
		return
	}
	if c.targets == nil {
		c.targets = map[string]*target{}
	}
	c.remove(slug)
	for other := range c.targets {
		if c.bytes+t.size() <= maxCacheBytes {
			break
		}
		c.remove(other)
	}
	c.targets[slug] = t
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
	if t := c.targets[slug]; t != nil {
		c.bytes -= t.size()
		delete(c.targets, slug)
	}
}
