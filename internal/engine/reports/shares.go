package reports

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"
	"unique"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// share is what one account adds to the overview's subscribers, revenue and churn.
type share struct {
	live    []offering
	revenue []earning
	// paying is set if it has a bought plan now, and paidBefore if it paid for a recurring one at the start of the churn's days.
	paying, paidBefore bool
	// reviewAt is when the clock alone may next change any of this.
	reviewAt time.Time
}

// offering is a product at one provider.
type offering struct{ product, provider unique.Handle[string] }

func (sh *share) reviewBy(now, at time.Time) {
	if at.After(now) {
		sh.reviewAt = rules.Earlier(sh.reviewAt, at)
	}
}

// shares are by the account's name.
type shares map[string]*share

func (all shares) of(name string) *share {
	if all[name] == nil {
		all[name] = &share{reviewAt: rules.Forever}
	}
	return all[name]
}

// knownShares spare the overview reading a year of payments each time. Only the accounts that have changed are read again.
type knownShares struct {
	mu  sync.Mutex
	all shares
	// They hold for the time asOf, and for the changes up to lastChange.
	asOf       time.Time
	lastChange int64
}

// sumShares fills in what the overview takes from the accounts' shares, and returns the catalog that it went by.
func (s *Service) sumShares(o *Overview) (*rules.Catalog, error) {
	known := &s.known
	known.mu.Lock()
	defer known.mu.Unlock()
	// This is read first, so that whatever changes from here on is read again next time.
	lastChange, err := store.Value[int64](s.app, "SELECT max(number) FROM _billing_changes")
	if err != nil {
		return nil, err
	}
	c, err := accounts.LoadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	shown := calendar{s.now(), s.accounts.Location()}
	if err := s.renewShares(c, shown, lastChange); err != nil {
		return nil, err
	}
	known.asOf, known.lastChange = shown.now, lastChange
	o.Subscribers, o.MRR, o.Churn = known.all.subscribers(c), known.all.revenue(shown), known.all.churn()
	return c, nil
}

func (s *Service) renewShares(c *rules.Catalog, shown calendar, lastChange int64) error {
	known := &s.known
	stale, err := store.List[string](s.app, "SELECT account FROM _billing_changes WHERE number > ?", known.lastChange)
	if err != nil {
		return err
	}
	// An edit of a product, or the deletion of a user, names no account.
	const unnamed = ""
	sameMonth := !shown.now.Before(known.asOf) && !known.asOf.Before(shown.monthStart(revenueMonths-1))
	if !sameMonth || lastChange < known.lastChange || slices.Contains(stale, unnamed) {
		all, err := s.readShares(c, everyone, shown)
		if err == nil {
			known.all = all
		}
		return err
	}

	for name, sh := range known.all {
		if rules.Due(sh.reviewAt, shown.now) {
			stale = append(stale, name)
		}
	}
	in, err := scopeOf(stale)
	if err != nil {
		return err
	}
	fresh, err := s.readShares(c, in, shown)
	if err != nil {
		return err
	}
	for _, name := range stale {
		delete(known.all, name)
	}
	maps.Copy(known.all, fresh)
	return nil
}

func (s *Service) readShares(c *rules.Catalog, in scope, shown calendar) (shares, error) {
	all := shares{}
	err := s.eachAccount(c, in, func(name string, a *rules.Access) {
		sh := all.of(name)
		sh.reviewBy(shown.now, a.ReviewAt)
		for _, h := range a.Holdings {
			if h.Live {
				sh.live = append(sh.live, offering{unique.Make(h.Product), unique.Make(h.Provider)})
				sh.paying = sh.paying || h.Provider != rules.Manual && h.Item.Kind == provider.Plan
			}
		}
	})
	if err != nil {
		return nil, err
	}
	moments := shown.moments()
	runs, err := s.paidRuns(c, in, moments[0])
	for key, run := range runs {
		for _, period := range run.periods() {
			all.of(key.account).addPeriod(&period, &moments)
		}
	}
	return all, err
}

func (all shares) subscribers(c *rules.Catalog) []Subscribers {
	counts := map[offering]int64{}
	for _, sh := range all {
		for _, held := range sh.live {
			counts[held]++
		}
	}
	byProvider := func(a, b offering) int { return cmp.Compare(a.provider.Value(), b.provider.Value()) }
	offerings := slices.SortedFunc(maps.Keys(counts), byProvider)
	list := []Subscribers{}
	for _, p := range c.Products {
		for _, held := range offerings {
			if held.product.Value() == p.ID {
				list = append(list, Subscribers{Product: p.Slug, Name: p.Name, Kind: p.Kind, Provider: held.provider.Value(), Count: counts[held]})
			}
		}
	}
	return list
}
