package limits

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Kind says what a meter counts.
type Kind string

// The kinds of meter.
const (
	Creates  Kind = "creates"
	Records  Kind = "records"
	Bytes    Kind = "bytes"
	Reported Kind = "reported"
)

// Held reports whether the kind counts what there is now, and not what happened in a period.
func (k Kind) Held() bool { return k == Records || k == Bytes }

// The values of billing_meters.resets.
const (
	monthly       = "month"
	daily         = "day"
	billingPeriod = "billing_period"
	never         = "never"
)

// Definitions is billing_meters.
var Definitions = store.NewTable[Definition]("billing_meters")

// Definition is a row of billing_meters. Its JSON is what anyone may know of it.
type Definition struct {
	ID         string `db:"id" json:"-"`
	Name       string `db:"name" json:"name"`
	Label      string `db:"label" json:"label"`
	Kind       Kind   `db:"kind" json:"kind"`
	Collection string `db:"collection" json:"-"`
	Owner      string `db:"owner" json:"-"`
	Resets     string `db:"resets" json:"resets,omitempty"`
	Mail       bool   `db:"mail" json:"-"`
	InCode     bool   `db:"in_code" json:"-"`
}

// meter is a definition that has been fitted to the schema.
type meter struct {
	Definition
	// path is empty for a reported meter, and for one whose collections are not there.
	path path
	// files are the file fields of a bytes meter.
	files []string
	// code is set for a meter that the program defines.
	code *Meter
}

func (m *meter) logAction() string {
	if m.code != nil {
		return m.code.LogAction
	}
	return m.Name + "_created"
}

// stop is a place on a meter's path. Level 0 is the metered collection.
type stop struct {
	*meter
	level int
}

// meterSet is all meters at one time.
type meterSet struct {
	all []*meter
	// byCollection has the stops whose writes count.
	byCollection map[string][]stop
	loadedAt     time.Time
	reloading    atomic.Bool
}

func (set *meterSet) named(name string) (*meter, error) {
	if i := slices.IndexFunc(set.all, func(m *meter) bool { return m.Name == name }); i >= 0 {
		return set.all[i], nil
	}
	return nil, rules.Invalid("meter", "There is no meter %.50q.", name)
}

// cacheLife is how long another process's edit of a meter can go unseen.
const cacheLife = time.Second

// current is asked on every write of the app, so it is cached. A transaction that has edited the meters reads its own.
func (s *Service) current(app core.App) (*meterSet, error) {
	if _, edited := s.editing.Load(app.TxInfo()); edited || !s.prepared.Load() {
		return s.load(app)
	}
	cached := s.cached.Load()
	// Once it is merely old, one caller reads it again and the others go on.
	if cached != nil && !cached.loadedAt.IsZero() && (time.Since(cached.loadedAt) < cacheLife || !cached.reloading.CompareAndSwap(false, true)) {
		return cached, nil
	}
	fresh, err := s.load(s.app)
	if err == nil {
		s.cached.CompareAndSwap(cached, fresh)
	} else {
		s.forget()
	}
	return fresh, err
}

// forget stores a new, empty value, so that a load begun before an edit cannot take its place.
func (s *Service) forget() { s.cached.Store(&meterSet{}) }

// edited has a change to the meters or their collections seen inside tx at once, and everywhere once it commits.
func (s *Service) edited(tx core.App) {
	info := tx.TxInfo()
	if _, known := s.editing.LoadOrStore(info, true); !known {
		info.OnComplete(func(error) error {
			s.editing.Delete(info)
			s.forget()
			s.wakeCounter()
			return nil
		})
	}
}

func (s *Service) load(app core.App) (*meterSet, error) {
	set := &meterSet{byCollection: map[string][]stop{}, loadedAt: time.Now()}
	// The app's older migrations run before billing's own.
	if !s.prepared.Load() && !app.HasTable(Definitions.Name) {
		return set, nil
	}
	rows, err := Definitions.Where(app, "TRUE ORDER BY rowid")
	if err != nil {
		return nil, err
	}
	for i := range s.configured {
		code := &s.configured[i]
		m := &meter{Definition: code.definition(), code: code}
		if row := collect.Find(rows, func(d *Definition) bool { return d.Name == code.Name }); row != nil {
			m.ID, m.Label, m.Mail = row.ID, row.Label, row.Mail
		}
		if installed, err := s.installed(app, code); err != nil {
			return nil, err
		} else if installed {
			m.path = path{{code.Collection, code.OwnerField}}
		}
		set.add(m)
	}
	for _, row := range rows {
		if row.InCode {
			continue
		}
		// Only SQL can leave a meter that does not fit. It then counts nothing, and doctor says so.
		m, err := fit(app, row)
		if err != nil && !errors.As(err, new(*provider.Error)) {
			return nil, err
		}
		set.add(m)
	}
	return set, nil
}

func (set *meterSet) add(m *meter) {
	m.Label = cmp.Or(m.Label, m.Name)
	set.all = append(set.all, m)
	for level, hop := range m.path {
		if level == 0 || m.Kind.Held() {
			set.byCollection[hop.collection] = append(set.byCollection[hop.collection], stop{m, level})
		}
	}
}

// Definitions gives every meter: those of the code first, then the others by age.
func (s *Service) Definitions(app core.App) ([]Definition, error) {
	set, err := s.current(app)
	if err != nil {
		return nil, err
	}
	definitions := make([]Definition, len(set.all))
	for i, m := range set.all {
		definitions[i] = m.Definition
	}
	return definitions, nil
}
