package limits

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

// used returns what an account has used of each meter in a period, which is named by its end.
func (s *Service) used(app core.App, userID string, period time.Time) (map[string]int64, error) {
	rows, err := store.List[struct {
		Meter string `db:"meter"`
		Used  int64  `db:"used"`
	}](app, "SELECT meter, used FROM _billing_usage WHERE user = ? AND period = ?", userID, period)
	used := map[string]int64{}
	for _, row := range rows {
		used[row.Meter] = row.Used
	}
	return used, err
}

func setUsed(tx core.App, userID string, meterName string, period time.Time, used int64) error {
	return store.Run(tx, "REPLACE INTO _billing_usage (user, period, meter, used) VALUES (?, ?, ?, ?)", userID, period, meterName, used)
}

// Forget removes the usage of a user who is being deleted.
func (s *Service) Forget(tx core.App, userID string) error {
	for _, table := range []string{"_billing_usage", "_billing_days", "_billing_reports", "{{logs}}"} {
		if err := store.Run(tx, "DELETE FROM "+table+" WHERE user = ?", userID); err != nil {
			return err
		}
	}
	return nil
}

// counters is accounts.Counters: the meters by their fields on users.
type counters struct{ *Service }

func (c counters) Fields() []string {
	fields := make([]string, len(c.configured))
	for i, m := range c.configured {
		fields[i] = m.CounterField
	}
	return fields
}

func (c counters) UsedByField(app core.App, userID string, period time.Time) (map[string]int64, error) {
	byMeter, err := c.used(app, userID, period)
	byField := map[string]int64{}
	for _, m := range c.configured {
		byField[m.CounterField] = byMeter[m.Name]
	}
	return byField, err
}

func (c counters) SetUsed(tx core.App, userID, field string, period time.Time, used int64) error {
	return setUsed(tx, userID, collect.Find(c.configured, func(m *Meter) bool { return m.CounterField == field }).Name, period, used)
}

func (c counters) MovePeriod(tx core.App, userID string, from, to time.Time) error {
	return store.Run(tx, "UPDATE OR REPLACE _billing_usage SET period = ? WHERE user = ? AND period = ?", to, userID, from)
}
