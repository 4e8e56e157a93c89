// Package limits keeps the meters, and what each account has used of them in each period.
package limits

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// QuotaEvent reports the use that took an account to four fifths of a limit, or to all of it.
type QuotaEvent struct {
	hook.Event
	// User is the account whose quota it is.
	User, Meter string
	Used, Limit int64
	// ResetsAt is zero for what is held, and what never resets.
	ResetsAt time.Time
}

// Mailer stores the task of mailing a user, once for each occasion and kind of notice.
type Mailer func(tx core.App, userID, occasion string, letter notice.Notice) error

// Service keeps the meters of one app.
type Service struct {
	QuotaLow, QuotaReached hook.Hook[*QuotaEvent]

	app        core.App
	accounts   *accounts.Service
	writes     *store.Group
	mail       Mailer
	configured []Meter
	// withheld is asked once the migrations have run, when it is known whose a collection is.
	withheld func(Meter) bool
	cached   atomic.Pointer[meterSet]
	// editing holds the open transactions that have changed a meter or a collection.
	editing sync.Map
	wake    chan struct{}
	// prepared is false while migrations run.
	prepared atomic.Bool
}

// New checks the meters, fills in their defaults, and lends them to the accounts. Creates share commits through writes.
func New(app core.App, books *accounts.Service, writes *store.Group, meters []Meter, withheld func(Meter) bool, mail Mailer) (*Service, error) {
	s := &Service{app: app, accounts: books, writes: writes, mail: mail, withheld: withheld, wake: make(chan struct{}, 1)}
	books.UseCounters(counters{s})
	taken := map[string]bool{}
	for _, m := range meters {
		m = withDefaults(m)
		if err := checkNames(m, taken); err != nil {
			return nil, fmt.Errorf("meter %q: %w", m.Name, err)
		}
		s.configured = append(s.configured, m)
	}
	return s, nil
}

// Meters returns the meters of the code, with their defaults filled in.
func (s *Service) Meters() []Meter { return slices.Clone(s.configured) }
