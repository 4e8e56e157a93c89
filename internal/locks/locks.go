// Package locks keeps work on the same thing from overlapping within one process.
package locks

import (
	"context"
	"sync"
)

// Keyed is a mutex for each key in use. Its zero value is ready.
type Keyed[K comparable] struct {
	mu   sync.Mutex
	held map[K]chan struct{}
}

// Lock waits for a key, or for ctx to end.
func (l *Keyed[K]) Lock(ctx context.Context, key K) (unlock func(), err error) {
	for {
		l.mu.Lock()
		released, taken := l.held[key]
		if !taken {
			released = make(chan struct{})
			if l.held == nil {
				l.held = map[K]chan struct{}{}
			}
			l.held[key] = released
		}
		l.mu.Unlock()

		if !taken {
			return func() {
				l.mu.Lock()
				delete(l.held, key)
				l.mu.Unlock()
				close(released)
			}, nil
		}
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
