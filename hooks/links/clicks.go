package links

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	// clickBatch keeps each hold on the writer to a few milliseconds.
	clickBatch    = 250
	shortestPause = 2 * time.Second
	longestPause  = time.Minute
	// maxPending is how many kinds of click may wait in memory before referrers lose their names.
	maxPending = 200_000
)

// click is all that is kept of a visit.
type click struct {
	link, host string
	day        int32
	device     device
}

// clicks counts in memory what has not been written yet. That suits statistics: a crash loses the last pause's worth.
type clicks struct {
	mu      sync.Mutex
	pending map[click]int64
}

func (c *clicks) add(kind click, count int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pending == nil {
		c.pending = map[click]int64{}
	}
	if len(c.pending) >= maxPending && kind.host != "" && c.pending[kind] == 0 {
		kind.host = otherHosts
	}
	// The host is cut from a header of any length, which must not be kept alive.
	kind.host = strings.Clone(kind.host)
	c.pending[kind] += count
}

func (c *clicks) flush(app core.App) {
	c.mu.Lock()
	counts := c.pending
	c.pending = nil
	c.mu.Unlock()

	var failure error
	byLink := func(a, b click) int { return strings.Compare(a.link, b.link) }
	kinds := slices.AppendSeq(make([]click, 0, len(counts)), maps.Keys(counts))
	slices.SortFunc(kinds, byLink)
	for batch := range slices.Chunk(kinds, clickBatch) {
		if failure == nil {
			failure = store.Write(app, func(tx core.App) (err error) {
				for i := 0; err == nil && i < len(batch); i++ {
					err = storeClicks(tx, batch[i], counts[batch[i]])
				}
				return err
			})
		}
		for i := 0; failure != nil && i < len(batch); i++ {
			c.add(batch[i], counts[batch[i]])
		}
	}
	if failure != nil {
		app.Logger().Error("Clicks could not be written, and are kept for the next try", "error", failure)
	}
}

// flushRegularly writes until stop, which writes once more. Pauses grow with the work, to keep it near 5% of the time.
func (c *clicks) flushRegularly(app core.App) (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for pause := shortestPause; ; {
			select {
			case <-stopping:
				c.flush(app)
				return
			case <-time.After(pause):
			}
			started := time.Now()
			c.flush(app)
			pause = min(max(20*time.Since(started), shortestPause), longestPause)
		}
	}()
	return sync.OnceFunc(func() {
		close(stopping)
		<-stopped
	})
}
