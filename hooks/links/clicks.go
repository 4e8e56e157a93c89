package links

import (
	"maps"
	"slices"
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
)

// clicks counts in memory what has not been written yet. That suits statistics: a crash loses the last pause's worth.
type clicks struct {
	mu      sync.Mutex
	pending map[string]int64
}

func (c *clicks) add(linkID string, count int64) {
	c.mu.Lock()
	if c.pending == nil {
		c.pending = map[string]int64{}
	}
	c.pending[linkID] += count
	c.mu.Unlock()
}

func (c *clicks) flush(app core.App) {
	c.mu.Lock()
	counts := c.pending
	c.pending = nil
	c.mu.Unlock()

	var failure error
	for batch := range slices.Chunk(slices.Sorted(maps.Keys(counts)), clickBatch) {
		if failure == nil {
			failure = store.Write(app, func(tx core.App) (err error) {
				for i := 0; err == nil && i < len(batch); i++ {
					err = store.Run(tx, "UPDATE links SET clicks = clicks + ? WHERE id = ?", counts[batch[i]], batch[i])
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
