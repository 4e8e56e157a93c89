// Package accounts keeps who pays for whom, what each account may do, the ledger, grants and teams,
// and the copy of all that on the user's record. It runs none of the app's code inside a transaction.
package accounts

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// Config is what accounts need of the app's settings.
type Config struct {
	Now      func() time.Time
	Location *time.Location
	Grace    time.Duration
	Mirrors  map[string]provider.Mirror
	// PagesURL is where the account pages are.
	PagesURL func() string
	// Link gives a user a provider's customer, and has that read soon.
	Link func(tx core.App, userID, seller, reference, by string) error
	Mail *notice.Sender
	// MailUser has a notice sent after the commit, once for each occasion.
	MailUser func(tx core.App, userID, occasion string, letter notice.Notice) error
}

// Counters is what the copy on users needs of the meters, which are a layer below. A period is named by its end.
type Counters interface {
	// Fields are the fields of users that show each meter's use.
	Fields() []string
	UsedByField(app core.App, userID string, period time.Time) (map[string]int64, error)
	SetUsed(tx core.App, userID, field string, period time.Time, used int64) error
	MovePeriod(tx core.App, userID string, from, to time.Time) error
}

// AccessEvent reports that a user's status, plan or features changed.
type AccessEvent struct {
	hook.Event
	User                         string
	Status, Plan                 string
	PreviousStatus, PreviousPlan string
}

// Service keeps the accounts of one app.
type Service struct {
	AccessChanged hook.Hook[*AccessEvent]

	app      core.App
	config   Config
	counters Counters
	cached   atomic.Pointer[cachedCatalog]
	// news holds a *news for each open transaction that has any.
	news   sync.Map
	unsent unsent
	// turns are the writes of users' first requests in a month.
	turns store.Group
	// monthEnded wakes RunMonthTurns.
	monthEnded chan struct{}
	unheard    backlog
}

// New returns a service that needs UseCounters before anything else.
func New(app core.App, config Config) *Service {
	return &Service{app: app, config: config, monthEnded: make(chan struct{}, 1)}
}

// UseCounters connects the meters.
func (s *Service) UseCounters(counters Counters) { s.counters = counters }

// Now is cut to what the database keeps, so that a stored time equals its source.
func (s *Service) Now() time.Time { return s.config.Now().UTC().Truncate(time.Millisecond) }

// Location is the zone in which months turn.
func (s *Service) Location() *time.Location { return s.config.Location }

// Prepare fits the migrated database to the configured providers, and opens the accounts of the users from before.
func (s *Service) Prepare(tx core.App) error {
	since, err := InstalledAt(tx)
	if err == nil && since.IsZero() {
		err = store.SetParam(tx, "installed", s.Now())
	}
	if err != nil {
		return err
	}
	for _, name := range s.mirrorFields() {
		if err := AddUserField(tx, &core.TextField{Name: name, Help: "Set by billing."}); err != nil {
			return err
		}
	}
	return store.Once(tx, "accounts.opened", func() error { return s.openAll(tx) })
}

// InstalledAt is when billing first ran on this database. It is in whole seconds, as providers' times are.
func InstalledAt(app core.App) (time.Time, error) {
	at, err := store.Param[time.Time](app, "installed")
	return at.Truncate(time.Second), err
}

// AddUserField adds a field to users, unless one of that name and type is there.
func AddUserField(tx core.App, field core.Field) error {
	users, err := tx.FindCollectionByNameOrId(store.Users(tx))
	if err != nil {
		return err
	}
	if existing := users.Fields.GetByName(field.GetName()); existing != nil {
		if existing.Type() != field.Type() {
			return fmt.Errorf("%s.%s is a %s field, and billing needs a %s field of that name", users.Name, field.GetName(), existing.Type(), field.Type())
		}
		return nil
	}
	users.Fields.Add(field)
	return tx.Save(users)
}

// FindUser refuses an unknown id as not found.
func FindUser(app core.App, id string) (*core.Record, error) {
	user, err := app.FindRecordById(store.Users(app), id)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, rules.NotFound("user")
	}
	return user, err
}

// LookUpUser takes an id or an e-mail address, as admins know one or the other.
func (s *Service) LookUpUser(user string) (*core.Record, error) { return lookUpUser(s.app, user) }

func lookUpUser(app core.App, user string) (*core.Record, error) {
	user = strings.TrimSpace(user)
	if !strings.Contains(user, "@") {
		return FindUser(app, user)
	}
	id, err := store.Value[string](app, "SELECT id FROM {{users}} WHERE email = ?1 COLLATE NOCASE ORDER BY email = ?1 DESC", user)
	if err != nil {
		return nil, err
	}
	return FindUser(app, id)
}
