package billing

import (
	"context"
	"sync"
)

// keyedLocks is a mutex for each key in use.
type keyedLocks struct {
	mu   sync.Mutex
	held map[string]chan struct{}
}

func (l *keyedLocks) lock(ctx context.Context, key string) (unlock func(), err error) {
	for {
		l.mu.Lock()
		released, taken := l.held[key]
		if !taken {
			released = make(chan struct{})
			l.held = orEmpty(l.held)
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

// lockAccount keeps one user's purchases and changes from overlapping.
func (s *Service) lockAccount(ctx context.Context, userID string) (unlock func(), err error) {
	return s.locks.lock(ctx, "account/"+userID)
}

// lockReference keeps reads and actions for one customer from overlapping.
func (s *Service) lockReference(ctx context.Context, provider, reference string) (unlock func(), err error) {
	return s.locks.lock(ctx, "reference/"+provider+"/"+reference)
}
