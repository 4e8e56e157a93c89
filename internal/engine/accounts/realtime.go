package accounts

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/background"
	"github.com/pockettill/pockettill/internal/store"
)

const longestPause = 100 * time.Millisecond

// unsent is the news whose touched accounts are still to go over realtime.
type unsent struct {
	mu      sync.Mutex
	waiting []*news
	sending bool
}

// add reports whether the caller must start the sending.
func (u *unsent) add(n *news) (start bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	start = !u.sending
	u.waiting, u.sending = append(u.waiting, n), true
	return start
}

// take ends the sending when it returns nothing.
func (u *unsent) take() (waiting []*news) {
	u.mu.Lock()
	defer u.mu.Unlock()
	waiting = u.waiting
	u.waiting, u.sending = nil, len(waiting) > 0
	return waiting
}

// sendTouched goes through the open connections once for all that has gathered, where PocketBase would for each record.
func (s *Service) sendTouched() (failure error) {
	announcer, users := store.AnnouncerOf(s.app), store.Users(s.app)
	for waiting := s.unsent.take(); len(waiting) > 0; waiting = s.unsent.take() {
		started := time.Now()
		err := background.Recovered(func() error { return announcer.BroadcastAll(users, s.connectedUsers(waiting)) })
		failure = cmp.Or(failure, err)
		// With many connections a round is dear, so more is left to gather for the next.
		time.Sleep(min(10*time.Since(started), longestPause))
	}
	return failure
}

// connectedUsers leaves out those whose record goes out anyway, because a field of it has changed.
func (s *Service) connectedUsers(waiting []*news) map[string]bool {
	byAccount := map[string][]*news{}
	for _, n := range waiting {
		for account := range n.touched {
			byAccount[account] = append(byAccount[account], n)
		}
	}
	connected, users := map[string]bool{}, store.Users(s.app)
	for _, client := range s.app.SubscriptionsBroker().Clients() {
		auth, _ := client.Get("auth").(*core.Record)
		if auth == nil || auth.Collection().Name != users {
			continue
		}
		for _, n := range slices.Concat(byAccount[auth.Id], byAccount[auth.GetString(fieldAccount)]) {
			if len(n.changes[auth.Id]) == 0 {
				connected[auth.Id] = true
			}
		}
	}
	return connected
}
