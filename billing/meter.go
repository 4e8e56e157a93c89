package billing

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// Meter puts a monthly quota on the records created in a collection.
type Meter struct {
	// Collection is the metered collection.
	Collection string
	// FreeLimit is the free plan's quota when the meter is first registered; the paid plans start unlimited.
	// From then on, limits are edited in billing_products.
	FreeLimit int64
	// Name is the key in a product's quotas. It defaults to Collection.
	Name string
	// OwnerField is the collection's relation to users. It defaults to "user".
	OwnerField string
	// CounterField is added to users. It defaults to Name + "_created_this_month".
	CounterField string
	// LogAction is written to usage_logs. It defaults to Name + "_created".
	LogAction string
}

type meter struct {
	Meter
	read, count, restart string
}

var identifier = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)

func (s *Service) compileMeters() error {
	taken := map[string]bool{}
	for _, m := range s.config.Meters {
		m.Name = cmp.Or(m.Name, m.Collection)
		m.OwnerField = cmp.Or(m.OwnerField, "user")
		m.CounterField = cmp.Or(m.CounterField, m.Name+"_created_this_month")
		m.LogAction = cmp.Or(m.LogAction, m.Name+"_created")
		for _, name := range []string{m.Collection, m.Name, m.OwnerField, m.CounterField} {
			if !identifier.MatchString(name) {
				return fmt.Errorf("meter %q: %q is not a name of letters, digits and _", m.Name, name)
			}
		}
		for _, use := range []string{"the name " + m.Name, "the collection " + m.Collection, "the counter " + m.CounterField} {
			if taken[use] {
				return fmt.Errorf("meter %q: another meter has %s", m.Name, use)
			}
			taken[use] = true
		}
		if m.FreeLimit < Unlimited {
			return fmt.Errorf("meter %q: FreeLimit is a count, or -1 for unlimited", m.Name)
		}
		s.meters = append(s.meters, &meter{Meter: m})
	}
	for _, m := range s.meters {
		var others strings.Builder
		for _, other := range s.meters {
			if other != m {
				others.WriteString(", `" + other.CounterField + "` = 0")
			}
		}
		m.read = "SELECT id, billing_account, subscription_tier, billing_review_at, monthly_reset_date, `" + m.CounterField + "` FROM users WHERE id = ?"
		m.count = "UPDATE users SET `" + m.CounterField + "` = ?, monthly_reset_date = ? WHERE id = ?"
		m.restart = "UPDATE users SET `" + m.CounterField + "` = ?, monthly_reset_date = ?" + others.String() + " WHERE id = ?"
	}
	return nil
}

// Meters returns the configured meters with their defaults filled in.
func (s *Service) Meters() []Meter {
	list := make([]Meter, len(s.meters))
	for i, m := range s.meters {
		list[i] = m.Meter
	}
	return list
}

func (s *Service) meter(name string) (*meter, error) {
	for _, m := range s.meters {
		if m.Name == name {
			return m, nil
		}
	}
	return nil, invalid("meter", "There is no meter %.50q.", name)
}

func (s *Service) installMeters(tx core.App) error {
	users, err := tx.FindCollectionByNameOrId(usersCollection)
	if err != nil {
		return err
	}
	for _, m := range s.meters {
		// The collection may be made later, in the dashboard.
		if metered, _ := tx.FindCollectionByNameOrId(m.Collection); metered != nil {
			owner, ok := metered.Fields.GetByName(m.OwnerField).(*core.RelationField)
			if !ok || owner.IsMultiple() || owner.CollectionId != users.Id {
				return fmt.Errorf("meter %q: %s.%s must be a single relation to users", m.Name, m.Collection, m.OwnerField)
			}
		}
		counter := &core.NumberField{Name: m.CounterField, OnlyInt: true, Help: "Counts toward the monthly quota. Set it to 0 to reset it."}
		if err := addUserField(tx, counter); err != nil {
			return err
		}
		if seeded, err := store.Param[string](tx, "meter."+m.Name); err != nil {
			return err
		} else if seeded != "" {
			continue
		}
		err := store.Run(tx, `UPDATE billing_products SET quotas = json_insert(iif(json_type(quotas) = 'object', quotas, '{}'),
			'$.' || ?, iif(slug = 'free', ?, -1)) WHERE kind = 'plan'`, m.Name, m.FreeLimit)
		if err != nil {
			return err
		}
		if err := store.SetParam(tx, "meter."+m.Name, "seeded"); err != nil {
			return err
		}
	}
	return nil
}

// nextMonth is when the calendar month of now ends.
func nextMonth(now time.Time, location *time.Location) time.Time {
	year, month, _ := now.In(location).Date()
	start := time.Date(year, month+1, 1, 0, 0, 0, 0, location)
	// Where daylight saving skips midnight, Date may answer with the evening before.
	if start.Day() != 1 {
		start = start.Add(time.Hour)
	}
	return start.UTC()
}

// turnMonth resets the counters on a user's record if their month is over.
func (s *Service) turnMonth(user *core.Record) {
	now, resetsAt := s.now(), user.GetDateTime(fieldReset).Time()
	if now.Before(resetsAt) {
		return
	}
	user.Set(fieldReset, nextMonth(now, s.config.Location))
	if !resetsAt.IsZero() {
		for _, m := range s.meters {
			user.Set(m.CounterField, 0)
		}
	}
}
