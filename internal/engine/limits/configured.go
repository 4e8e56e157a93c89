package limits

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Meter puts a monthly quota on the records created in a collection. Such a meter is defined in code.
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

var identifier = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)

func withDefaults(m Meter) Meter {
	m.Name = cmp.Or(m.Name, m.Collection)
	m.OwnerField = cmp.Or(m.OwnerField, "user")
	m.CounterField = cmp.Or(m.CounterField, m.Name+"_created_this_month")
	m.LogAction = cmp.Or(m.LogAction, m.Name+"_created")
	return m
}

func checkNames(m Meter, taken map[string]bool) error {
	for _, name := range []string{m.Collection, m.Name, m.OwnerField, m.CounterField} {
		if !identifier.MatchString(name) {
			return fmt.Errorf("%q is not a name of letters, digits and _", name)
		}
	}
	for _, use := range []string{"the name " + m.Name, "the collection " + m.Collection, "the counter " + m.CounterField} {
		if taken[use] {
			return fmt.Errorf("another meter has %s", use)
		}
		taken[use] = true
	}
	if m.FreeLimit < provider.Unlimited {
		return errors.New("FreeLimit is a count, or -1 for unlimited")
	}
	return nil
}

// Prepare gives each meter of the code its row, its field on users and, the first time, its quotas.
func (s *Service) Prepare(tx core.App) error {
	if !s.prepared.Load() {
		s.configured = slices.DeleteFunc(s.configured, s.withheld)
	}
	if err := s.startUnstarted(tx); err != nil {
		return err
	}
	names := map[string]bool{}
	for _, m := range s.configured {
		if err := errors.Join(install(tx, m), s.show(tx, m)); err != nil {
			return fmt.Errorf("meter %q: %w", m.Name, err)
		}
		names[m.Name] = true
	}
	// The quotas stay, in case the meter comes back.
	shown, err := Definitions.Where(tx, "in_code")
	for i := 0; err == nil && i < len(shown); i++ {
		if !names[shown[i].Name] {
			err = errors.Join(store.Run(tx, "DELETE FROM billing_limits WHERE meter = ?", shown[i].ID), store.Run(tx, "DELETE FROM billing_meters WHERE id = ?", shown[i].ID))
		}
	}
	store.AfterCommit(tx, func() { s.prepared.Store(true); s.forget() })
	return err
}

func (m Meter) definition() Definition {
	return Definition{Name: m.Name, Kind: Creates, Collection: m.Collection, Owner: m.OwnerField, Resets: monthly, InCode: true}
}

func (s *Service) show(tx core.App, m Meter) error {
	row, err := Definitions.First(tx, "name = ?", m.Name)
	if err != nil {
		return err
	}
	want := m.definition()
	if row != nil {
		want.ID, want.Label, want.Mail = row.ID, row.Label, row.Mail
		if !row.InCode {
			return errors.New("billing_meters has another meter of that name; give this one another Name")
		}
	}
	if row != nil && *row == want {
		return nil
	}
	return Definitions.Save(tx, &want)
}

func install(tx core.App, m Meter) error {
	// The collection may be made later, in the dashboard.
	if metered, _ := tx.FindCollectionByNameOrId(m.Collection); metered != nil && !hasOwner(tx, m, metered) {
		return fmt.Errorf("%s.%s must be a single relation to %s", m.Collection, m.OwnerField, store.Users(tx))
	}
	counter := &core.NumberField{Name: m.CounterField, OnlyInt: true, Help: "Counts toward the monthly quota. Set it to 0 to reset it."}
	if err := accounts.AddUserField(tx, counter); err != nil {
		return err
	}
	// The field may already hold a count: the app's own, or one from before usage had a table.
	err := store.Once(tx, "usage."+m.Name, func() error {
		count := "u.`" + m.CounterField + "`"
		return store.RunOnce(tx, "INSERT OR IGNORE INTO _billing_usage (user, period, meter, used) SELECT a.user, a.resets_at, ?, "+count+
			" FROM {{users}} u JOIN _billing_accounts a ON a.user = u.id WHERE "+count+" > 0", m.Name)
	})
	if err != nil {
		return err
	}
	return store.Once(tx, "meter."+m.Name, func() error {
		return store.RunOnce(tx, `UPDATE billing_products SET quotas = json_insert(iif(json_type(quotas) = 'object', quotas, '{}'),
			'$.' || ?, iif(slug = 'free', ?, -1)) WHERE kind = 'plan'`, m.Name, m.FreeLimit)
	})
}

func hasOwner(app core.App, m Meter, metered *core.Collection) bool {
	users, err := app.FindCollectionByNameOrId(store.Users(app))
	owner, isRelation := metered.Fields.GetByName(m.OwnerField).(*core.RelationField)
	return err == nil && isRelation && !owner.IsMultiple() && owner.CollectionId == users.Id
}

// installed is false while the app's migrations run before a meter's first start.
func (s *Service) installed(app core.App, m *Meter) (bool, error) {
	if s.prepared.Load() {
		return true, nil
	}
	seeded, err := store.Param[string](app, "meter."+m.Name)
	return seeded != "", err
}

// checkConfigured refuses a change of schema that would lift a quota, or stop the next start. before is nil for a new collection.
func (s *Service) checkConfigured(app core.App, before, after *core.Collection) error {
	for _, m := range s.configured {
		installed, err := s.installed(app, &m)
		if err != nil {
			return err
		}
		worked := installed && before != nil && before.Name == m.Collection && hasOwner(app, m, before)
		// A migration may make a collection fit in several steps.
		mustFit := worked || s.prepared.Load() && strings.EqualFold(after.Name, m.Collection)
		switch {
		case mustFit && after.Name != m.Collection:
			return rules.Invalid("name", "The meter %s counts in the collection %s, so it must have exactly that name. Change the meter first.", m.Name, m.Collection)
		case mustFit && !hasOwner(app, m, after):
			return rules.Invalid("fields", "The meter %s needs %s.%s as a single relation to users. Change the meter first.", m.Name, m.Collection, m.OwnerField)
		}
	}
	return nil
}
