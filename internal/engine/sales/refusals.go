package sales

import (
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

// RefusedWebhook says that a provider's latest webhook was refused, and none accepted since.
type RefusedWebhook struct {
	Provider string    `json:"provider"`
	At       time.Time `json:"at"`
}

// NoteRefusal keeps when a provider's webhook was last refused, and nothing of the webhook.
// Anyone can cause one, so it writes at most once a minute.
func (s *Service) NoteRefusal(seller string) error {
	now := s.now()
	if last, noted := s.refusedAt.Load(seller); noted && now.Sub(last.(time.Time)) < time.Minute {
		return nil
	}
	s.refusedAt.Store(seller, now)
	return store.SetParam(s.app, "refused."+seller, store.OrderedID()+" "+now.Format(time.RFC3339))
}

// RefusedWebhooks lists the providers whose latest webhook was refused.
func (s *Service) RefusedWebhooks() ([]RefusedWebhook, error) {
	list := []RefusedWebhook{}
	for _, seller := range collect.SortedKeys(s.providers) {
		note, err := store.Param[string](s.app, "refused."+seller)
		if err != nil {
			return nil, err
		}
		// Ids sort by time, so the noted one divides the inbox into before and after.
		id, when, noted := strings.Cut(note, " ")
		if !noted {
			continue
		}
		accepted, err := s.Events.Table.First(s.app, "id > ? AND +provider = ? AND type != ?", id, seller, Recheck)
		if at, _ := time.Parse(time.RFC3339, when); accepted == nil {
			list = append(list, RefusedWebhook{seller, at})
		}
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}
