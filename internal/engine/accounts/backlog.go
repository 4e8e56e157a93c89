package accounts

import (
	"maps"
	"sync"

	"github.com/pockettill/pockettill/internal/collect"
)

// maxBacklog is how many of one user's changes wait for the app's hooks one by one.
const maxBacklog = 3

// backlog holds the changes that the app's hooks have yet to hear of. When the hooks cannot keep up,
// further changes are merged into the last one, so that the newest state is never far behind.
type backlog struct {
	mu      sync.Mutex
	waiting map[string][]map[string]change
}

// add reports whether the changes wait on their own, and so need an announcement of their own.
func (b *backlog) add(userID string, changes map[string]change) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting = collect.OrEmpty(b.waiting)
	queue := b.waiting[userID]
	if len(queue) < maxBacklog {
		b.waiting[userID] = append(queue, maps.Clone(changes))
		return true
	}
	last := queue[len(queue)-1]
	for field, c := range changes {
		if earlier, known := last[field]; known {
			c.from = earlier.from
		}
		last[field] = c
	}
	return false
}

func (b *backlog) next(userID string) map[string]change {
	b.mu.Lock()
	defer b.mu.Unlock()
	queue := b.waiting[userID]
	b.waiting[userID] = queue[1:]
	if len(queue) == 1 {
		delete(b.waiting, userID)
	}
	return queue[0]
}
