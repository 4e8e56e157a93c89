package hooks

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/background"
	"github.com/pockettill/pockettill/internal/engine/sales"
)

// jobs is the scheduled work.
type jobs struct {
	app  core.App
	ctx  context.Context
	stop context.CancelFunc
	// active is held for reading by each run, so that shutdown can wait for them before the database closes.
	active sync.RWMutex
}

// job returns a function that does work, unless its last run is still going.
func (j *jobs) job(name string, work func(context.Context) error) func() {
	var running sync.Mutex
	return func() {
		j.active.RLock()
		defer j.active.RUnlock()
		if j.ctx.Err() != nil || !running.TryLock() {
			return
		}
		defer running.Unlock()
		if err := work(j.ctx); err != nil && j.ctx.Err() == nil {
			j.app.Logger().Error("The billing job "+name+" failed", "error", err)
		}
	}
}

func (p *plugin) startJobs() {
	sweep := p.jobs.job("sweep", p.engine.Sweep)
	p.app.Cron().MustAdd("pockettillSweep", "* * * * *", sweep)
	if len(p.sales.Providers()) > 0 {
		p.app.Cron().MustAdd("pockettillReconcile", "17 * * * *", p.jobs.job("reconcile", p.reconcileRecent))
	}
	p.engine.Start()
	go sweep()
}

// reconcileRecent asks the providers side by side, so that a slow one does not use up the others' time.
func (p *plugin) reconcileRecent(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 50*time.Minute)
	defer cancel()
	failures := make([]error, len(p.sales.Providers()))
	var all sync.WaitGroup
	for i, adapter := range p.sales.Providers() {
		all.Go(func() {
			failures[i] = background.Recovered(func() error {
				return p.sales.Reconcile(ctx, sales.Reconciliation{Provider: adapter.Name(), Recent: true})
			})
		})
	}
	all.Wait()
	return errors.Join(failures...)
}

// bindShutdown applies to commands too, whose hooks must be waited for as a server's are.
func (p *plugin) bindShutdown() {
	ctx, stop := context.WithCancel(context.Background())
	p.jobs = &jobs{app: p.app, ctx: ctx, stop: stop}
	// Before the app's own, which may close what its billing hooks use, and before PocketBase writes its last log.
	p.app.OnTerminate().Bind(&hook.Handler[*core.TerminateEvent]{Priority: -1000, Func: func(e *core.TerminateEvent) error {
		p.jobs.stop()
		p.jobs.active.Lock()
		defer p.jobs.active.Unlock()
		p.engine.Stop()
		return e.Next()
	}})
}
