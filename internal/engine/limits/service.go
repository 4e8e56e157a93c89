// Package limits keeps the meters, and what each account has used of them in each period.
package limits

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// QuotaEvent reports the use that took the last of a month's quota.
type QuotaEvent struct {
	hook.Event
	// User is the account whose quota it is.
	User, Meter string
	Limit       int64
	ResetsAt    time.Time
}

// Service keeps the meters of one app.
type Service struct {
	QuotaReached hook.Hook[*QuotaEvent]

	app      core.App
	accounts *accounts.Service
	writes   *store.Group
	meters   []Meter
	// prepared is false while migrations run.
	prepared atomic.Bool
}

// New checks the meters, fills in their defaults, and lends them to the accounts. Creates share commits through writes.
func New(app core.App, books *accounts.Service, writes *store.Group, meters []Meter) (*Service, error) {
	s := &Service{app: app, accounts: books, writes: writes}
	books.UseCounters(counters{s})
	taken := map[string]bool{}
	for _, m := range meters {
		m = withDefaults(m)
		if err := checkNames(m, taken); err != nil {
			return nil, fmt.Errorf("meter %q: %w", m.Name, err)
		}
		s.meters = append(s.meters, m)
	}
	return s, nil
}

// Meters returns the configured meters with their defaults filled in.
func (s *Service) Meters() []Meter { return slices.Clone(s.meters) }

// Meter finds a meter by its name.
func (s *Service) Meter(name string) (*Meter, error) {
	if m := collect.Find(s.meters, func(m *Meter) bool { return m.Name == name }); m != nil {
		return m, nil
	}
	return nil, rules.Invalid("meter", "There is no meter %.50q.", name)
}
