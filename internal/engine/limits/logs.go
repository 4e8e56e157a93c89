package limits

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const maxUsageDays = 90

// LogUsage adds a row to usage_logs that counts toward no quota. It does nothing for a deleted user.
func (s *Service) LogUsage(app core.App, userID, action, recordID string) error {
	return store.Run(app, "INSERT INTO usage_logs (id, user, action, link_id, timestamp) SELECT ?, id, ?, ?, ? FROM users WHERE id = ?",
		store.OrderedID(), action, recordID, s.accounts.Now(), userID)
}

// UsageDay is how much a user created on one day.
type UsageDay struct {
	Date  string `json:"date"`
	Count int64  `json:"count"`
}

// Usage returns a user's own creates on each of the last days, oldest first.
func (s *Service) Usage(userID, meterName string, days int) ([]UsageDay, error) {
	m, err := s.Meter(meterName)
	if err != nil {
		return nil, err
	}
	if days < 1 || days > maxUsageDays {
		return nil, rules.Invalid("days", "Ask for 1 to %d days.", maxUsageDays)
	}
	location := s.accounts.Location()
	year, month, today := s.accounts.Now().In(location).Date()
	at := func(day, hour int) time.Time { return time.Date(year, month, day, hour, 0, 0, 0, location) }
	usage := make([]UsageDay, days)
	for i := range usage {
		day := today - days + 1 + i
		usage[i].Date = at(day, 12).Format(time.DateOnly)
		usage[i].Count, err = store.Value[int64](s.app,
			"SELECT count(*) FROM usage_logs WHERE user = ? AND timestamp >= ? AND timestamp < ? AND action = ?",
			userID, at(day, 0), at(day+1, 0), m.LogAction)
		if err != nil {
			return nil, err
		}
	}
	return usage, nil
}
