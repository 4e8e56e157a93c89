package links

import (
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

type blocks struct {
	users, hosts map[string]bool
	loadedAt     time.Time
}

// blockList keeps the blocks in memory, since each create and each first visit asks for them.
type blockList struct {
	mu     sync.Mutex
	loaded *blocks
	// edits counts changes, so that rows read before one are not kept after it.
	edits uint64
}

func (l *blockList) current(app core.App) (*blocks, error) {
	l.mu.Lock()
	loaded, edits := l.loaded, l.edits
	l.mu.Unlock()
	if loaded != nil && time.Since(loaded.loadedAt) < cacheLife {
		return loaded, nil
	}

	rows, err := store.List[struct {
		User string `db:"user"`
		Host string `db:"host"`
	}](app, "SELECT user, host FROM "+blocksCollection)
	if err != nil {
		return nil, err
	}
	loaded = &blocks{users: map[string]bool{}, hosts: map[string]bool{}, loadedAt: time.Now()}
	for _, row := range rows {
		if row.User != "" {
			loaded.users[row.User] = true
		} else {
			loaded.hosts[row.Host] = true
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	// What a transaction sees may yet be rolled back.
	if edits == l.edits && !app.IsTransactional() {
		l.loaded = loaded
	}
	return loaded, nil
}

func (l *blockList) forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.loaded = nil
	l.edits++
}
