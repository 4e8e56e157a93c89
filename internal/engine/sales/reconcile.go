package sales

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Reconciliation says what to compare with the providers.
type Reconciliation struct {
	// Provider is empty for all that are on.
	Provider string
	// Recent looks only at what providers report as changed since the last finished run.
	Recent bool
	// Restart ignores where an interrupted run stopped.
	Restart bool
	DryRun  bool
	// Rate is customers a second. The default is 4, or less where the provider's rate limit calls for it.
	Rate float64
	// Report is called for each customer that was compared.
	Report func(Comparison)
}

// Comparison is the result for one customer. Without changes and error, it was right already.
type Comparison struct {
	Provider  string   `json:"provider"`
	Reference string   `json:"reference"`
	Changes   []string `json:"changes"`
	// Problem is what could not be applied, such as a price that the catalog lacks. Dismissed ones are left out.
	Problem string `json:"problem,omitempty"`
	Error   string `json:"error,omitempty"`
}

// reconcileProgress is saved after each page, so that an interrupted run resumes.
type reconcileProgress struct {
	Started time.Time `json:"started"`
	Cursor  string    `json:"cursor"`
	Listed  bool      `json:"listed"`
	Since   time.Time `json:"since"`
}

// Reconcile reads customers from their providers and repairs differences through the ordinary path.
// A customer that cannot be read is left to the inbox's retries, and makes the run an error.
func (s *Service) Reconcile(ctx context.Context, options Reconciliation) error {
	if options.Provider != "" && s.providers[options.Provider] == nil || len(s.providers) == 0 {
		return noProvider(options.Provider)
	}
	var failures error
	for _, name := range collect.SortedKeys(s.providers) {
		if options.Provider != "" && options.Provider != name {
			continue
		}
		usualRate := 4.0
		if pacer, paces := s.providers[name].(provider.Pacer); paces {
			usualRate = pacer.CustomersPerSecond()
		}
		run := &reconcileRun{Service: s, Reconciliation: options, name: name, seen: map[string]bool{},
			pace: rate.NewLimiter(rate.Limit(cmp.Or(options.Rate, usualRate)), 1)}
		if err := run.all(ctx); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %s", name, rules.Explain(err)))
		}
	}
	return failures
}

type reconcileRun struct {
	*Service
	Reconciliation
	name   string
	pace   *rate.Limiter
	seen   map[string]bool
	failed int
}

func (r *reconcileRun) all(ctx context.Context) error {
	unlock, err := r.locks.Lock(ctx, "reconcile/"+r.name)
	if err != nil {
		return err
	}
	defer unlock()
	key := fmt.Sprintf("reconcile.%s.recent=%t", r.name, r.Recent)
	progress, err := r.resume(key)
	if err != nil {
		return err
	}
	// Providers count reads, and report changes of a price themselves, so the hourly run need not ask each time.
	lastRead, err := store.Param[time.Time](r.app, "prices_read."+r.name)
	if err == nil && (!r.Recent || r.now().Sub(lastRead) >= 24*time.Hour) {
		err = r.one(ctx, provider.CatalogReference)
	}
	if err != nil {
		return err
	}

	for done := false; !done; {
		var page []string
		if page, done, err = r.nextPage(ctx, &progress); err != nil {
			return err
		}
		for _, reference := range page {
			if err := r.one(ctx, reference); err != nil {
				return err
			}
		}
		if r.DryRun {
			continue
		}
		text, _ := json.Marshal(progress)
		if done {
			text = nil
			if err := store.SetParam(r.app, "reconciled."+r.name, progress.Started); err != nil {
				return err
			}
		}
		if err := store.SetParam(r.app, key, string(text)); err != nil {
			return err
		}
	}
	if r.failed > 0 {
		return fmt.Errorf("%d could not be read", r.failed)
	}
	return nil
}

func (r *reconcileRun) resume(key string) (progress reconcileProgress, err error) {
	text, err := store.Param[string](r.app, key)
	if err != nil {
		return progress, err
	}
	// What was compared more than a day ago is worth comparing again.
	if !r.Restart && !r.DryRun && json.Unmarshal([]byte(text), &progress) == nil && r.now().Sub(progress.Started) < 24*time.Hour {
		return progress, nil
	}
	progress = reconcileProgress{Started: r.now()}
	if r.Recent {
		progress.Since, err = store.Param[time.Time](r.app, "reconciled."+r.name)
		if err == nil && progress.Since.IsZero() {
			progress.Since, err = accounts.InstalledAt(r.app)
		}
		progress.Since = progress.Since.Add(-10 * time.Minute)
	}
	return progress, err
}

// nextPage goes through what the provider lists, then through what is stored.
func (r *reconcileRun) nextPage(ctx context.Context, progress *reconcileProgress) (page []string, done bool, err error) {
	if lister, lists := r.providers[r.name].(provider.Lister); lists && !progress.Listed {
		if err := r.pace.Wait(ctx); err != nil {
			return nil, false, err
		}
		page, progress.Cursor, err = lister.List(ctx, progress.Since, progress.Cursor)
		progress.Listed = progress.Cursor == ""
		return page, false, err
	}
	if r.Recent {
		return nil, true, nil
	}
	page, err = store.List[string](r.app, "SELECT reference FROM billing_customers WHERE provider = ? AND reference > ? ORDER BY reference LIMIT 100", r.name, progress.Cursor)
	if len(page) > 0 {
		progress.Cursor = page[len(page)-1]
	}
	return page, len(page) == 0, err
}

func (r *reconcileRun) one(ctx context.Context, id string) error {
	if r.seen[id] {
		return nil
	}
	r.seen[id] = true
	if id == provider.CatalogReference {
		return r.catalog(ctx)
	}
	if err := r.pace.Wait(ctx); err != nil {
		return err
	}
	var result Comparison
	reference, err := r.resolve(ctx, r.name, id)
	if err == nil {
		if reference == "" || reference != id && r.seen[reference] {
			return nil
		}
		r.seen[reference] = true
		result.Changes, err = r.sync(ctx, r.name, reference, syncOptions{poll: true, dryRun: r.DryRun, problem: &result.Problem})
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil && result.Problem != "" {
		var dismissed bool
		dismissed, err = r.Events.WasDismissed(inbox.Job{Kind: r.name, Subject: reference}, result.Problem)
		if dismissed {
			result.Problem = ""
		}
	}
	result.Reference = cmp.Or(reference, id)
	r.report(result, err)
	if err != nil && !r.DryRun {
		return r.Receive(r.name, provider.Event{Type: Recheck, Reference: id})
	}
	return nil
}

func (r *reconcileRun) catalog(ctx context.Context) error {
	changes, err := r.readPrices(ctx, r.name, r.DryRun)
	if len(changes) > 0 || err != nil {
		r.report(Comparison{Reference: "catalog", Changes: changes}, err)
	}
	if r.DryRun {
		return nil
	}
	return store.SetParam(r.app, "prices_read."+r.name, r.now())
}

func (r *reconcileRun) report(comparison Comparison, err error) {
	comparison.Provider, comparison.Changes = r.name, append([]string{}, comparison.Changes...)
	if err != nil {
		r.failed++
		comparison.Error = rules.Explain(err)
	}
	if r.Report != nil {
		r.Report(comparison)
	}
}
