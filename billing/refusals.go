package billing

import (
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/store"
)

// RefusedWebhook says that a provider's latest webhook was refused, and none accepted since.
type RefusedWebhook struct {
	Provider string    `json:"provider"`
	At       time.Time `json:"at"`
}

// NoteRefusal keeps when a provider's webhook was last refused, and nothing of the webhook.
// Anyone can cause one, so it writes at most once a minute.
func (s *Service) NoteRefusal(provider string) error {
	now := s.now()
	if last, noted := s.refusedAt.Load(provider); noted && now.Sub(last.(time.Time)) < time.Minute {
		return nil
	}
	s.refusedAt.Store(provider, now)
	return store.SetParam(s.app, "refused."+provider, store.OrderedID()+" "+now.Format(time.RFC3339))
}

func (s *Service) refusedWebhooks() ([]RefusedWebhook, error) {
	list := []RefusedWebhook{}
	for _, provider := range sortedKeys(s.providers) {
		note, err := store.Param[string](s.app, "refused."+provider)
		if err != nil {
			return nil, err
		}
		// Ids sort by time, so the noted one divides the inbox into before and after.
		id, when, noted := strings.Cut(note, " ")
		if !noted {
			continue
		}
		accepted, err := events.First(s.app, "id > ? AND +provider = ? AND type != ?", id, provider, recheck)
		if at, _ := time.Parse(time.RFC3339, when); accepted == nil {
			list = append(list, RefusedWebhook{provider, at})
		}
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}
