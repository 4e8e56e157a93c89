package accounts

import (
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

// news is what one transaction has to tell the app once it has committed.
type news struct {
	mu      sync.Mutex
	changes map[string]map[string]change
	// touched are the accounts whose connected users should read their state again.
	touched map[string]bool
}

// change is a field's value before the transaction and after it.
type change struct{ from, to any }

// Fire triggers a hook after the commit, in its own goroutine, since the committing one may hold a lock that it needs.
func Fire[T hook.Resolver](tx core.App, h *hook.Hook[T], event T) {
	if h.Length() == 0 {
		return
	}
	announcer := store.AnnouncerOf(tx)
	store.AfterCommit(tx, func() { announcer.Go(func() error { return h.Trigger(event) }) })
}

func (s *Service) editNews(tx core.App, edit func(*news)) {
	info := tx.TxInfo()
	stored, known := s.news.LoadOrStore(info, &news{changes: map[string]map[string]change{}, touched: map[string]bool{}})
	n := stored.(*news)
	if !known {
		info.OnComplete(func(txErr error) error {
			s.news.Delete(info)
			if txErr == nil {
				s.publish(n)
			}
			return nil
		})
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	edit(n)
}

// Touch has the records of an account's connected users sent over realtime after the commit.
func (s *Service) Touch(tx core.App, account string) {
	if s.app.SubscriptionsBroker().TotalClients() > 0 {
		s.editNews(tx, func(n *news) { n.touched[account] = true })
	}
}

// tell has the app's after-success hooks hear of changed fields: once for each user, however often tx changes them.
// Counters move too often for that, and only go over realtime.
func (s *Service) tell(tx core.App, user *core.Record, changed []string) {
	s.Touch(tx, user.Id)
	original := user.Original()
	for _, field := range changed {
		if field == fieldReset || slices.Contains(s.counters.Fields(), field) {
			continue
		}
		s.editNews(tx, func(n *news) {
			n.changes[user.Id] = collect.OrEmpty(n.changes[user.Id])
			c, known := n.changes[user.Id][field]
			if !known {
				c.from = original.GetRaw(field)
			}
			c.to = user.GetRaw(field)
			n.changes[user.Id][field] = c
		})
	}
}

// untold runs work without telling what it changes of one user, whose own save tells the app of that.
func (s *Service) untold(tx core.App, userID string, work func() error) error {
	var before map[string]change
	s.editNews(tx, func(n *news) { before = maps.Clone(n.changes[userID]) })
	defer s.editNews(tx, func(n *news) { n.changes[userID] = before })
	return work()
}

func (s *Service) publish(n *news) {
	announcer, users := store.AnnouncerOf(s.app), store.Users(s.app)
	for id, changes := range n.changes {
		maps.DeleteFunc(changes, func(_ string, c change) bool { return reflect.DeepEqual(c.from, c.to) })
		if len(changes) == 0 {
			continue
		}
		// Realtime comes after the hooks, and the user's browser should not wait in their queue.
		if announcer.Busy(users, id) {
			announcer.Broadcast(users, id)
		}
		if s.unheard.add(id, changes) {
			announcer.Updated(users, id, func() (*core.Record, error) { return s.changedUser(id, s.unheard.next(id)) })
		}
	}
	if len(n.touched) > 0 && s.unsent.add(n) {
		announcer.Go(s.sendTouched)
	}
}

// changedUser reads a user as if they had just been saved with these changes: Original has the values from before.
func (s *Service) changedUser(id string, changes map[string]change) (*core.Record, error) {
	query := s.app.RecordQuery(store.Users(s.app)).AndWhere(dbx.HashExp{"id": id})
	for _, field := range collect.SortedKeys(changes) {
		query.AndSelect("({:was_" + field + "}) AS " + field).AndBind(dbx.Params{"was_" + field: changes[field].from})
	}
	user := &core.Record{}
	if err := query.One(user); err != nil {
		return nil, err
	}
	for field, c := range changes {
		user.SetRaw(field, c.to)
	}
	s.markApplied(user)
	return user, nil
}
