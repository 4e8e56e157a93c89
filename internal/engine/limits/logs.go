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
	return store.Run(app, "INSERT INTO {{logs}} (id, user, action, link_id, timestamp) SELECT ?, id, ?, ?, ? FROM {{users}} WHERE id = ?",
		store.OrderedID(), action, recordID, s.accounts.Now(), userID)
}

func (s *Service) dayOf(at time.Time) string {
	return at.In(s.accounts.Location()).Format(time.DateOnly)
}

// logDay is for the meters that have no row in usage_logs for each use.
func (s *Service) logDay(tx core.App, userID string, m *meter, amount int64) error {
	return store.Run(tx, "INSERT INTO _billing_days VALUES (?1, ?2, ?3, max(?4, 0)) ON CONFLICT DO UPDATE SET amount = max(amount + ?4, 0)",
		userID, m.Name, s.dayOf(s.accounts.Now()), amount)
}

// UsageDay is how much a user used, or added to what they hold, on one day.
type UsageDay struct {
	Date  string `json:"date"`
	Count int64  `json:"count"`
}

// Usage returns a user's own use on each of the last days, oldest first.
func (s *Service) Usage(userID, meterName string, days int) ([]UsageDay, error) {
	set, err := s.current(s.app)
	if err != nil {
		return nil, err
	}
	m, err := set.named(meterName)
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
		date := today - days + 1 + i
		usage[i].Date = at(date, 12).Format(time.DateOnly)
		if m.Kind == Creates {
			usage[i].Count, err = store.Value[int64](s.app,
				"SELECT count(*) FROM {{logs}} WHERE user = ? AND timestamp >= ? AND timestamp < ? AND action = ?",
				userID, at(date, 0), at(date+1, 0), m.logAction())
		} else {
			usage[i].Count, err = store.Value[int64](s.app, "SELECT amount FROM _billing_days WHERE user = ? AND meter = ? AND day = ?", userID, m.Name, usage[i].Date)
		}
		if err != nil {
			return nil, err
		}
	}
	return usage, nil
}
