package engine

import (
	"context"
	"errors"
	"time"
)

// hookPatience is how long a shutdown waits for the app's hooks.
const hookPatience = 10 * time.Second

// Start works off events and tasks in the background until Stop.
func (e *Engine) Start() {
	ctx, stop := context.WithCancel(context.Background())
	e.stop = stop
	e.running.Go(func() { e.sales.Events.Run(ctx) })
	e.running.Go(func() { e.sales.Tasks.Run(ctx) })
	e.running.Go(func() { e.limits.RunCounter(ctx) })
	e.running.Go(func() { e.accounts.RunMonthTurns(ctx) })
}

// Stop ends the background work, and waits for it and for the app's hooks. What is cut short stays pending.
func (e *Engine) Stop() {
	if e.stop != nil {
		e.stop()
	}
	e.running.Wait()
	e.WaitForHooks()
}

// WaitForHooks returns once the app has heard of all that is stored, or gives up on a hook that hangs.
func (e *Engine) WaitForHooks() {
	ctx, cancel := context.WithTimeout(context.Background(), hookPatience)
	defer cancel()
	if e.announcer.Wait(ctx) != nil {
		e.app.Logger().Error("Billing gave up waiting for a hook of the app", "waited", hookPatience.String())
	}
}

// Sweep does what the clock has made due. Each step follows an index, and writes in short transactions.
func (e *Engine) Sweep(ctx context.Context) error {
	e.sweeping.Lock()
	defer e.sweeping.Unlock()
	return errors.Join(e.accounts.ReviewDue(ctx), e.sales.PromptReads(ctx), e.sales.ClaimOverdue(), e.sales.Remind(ctx),
		e.sales.Events.PrunePayloads(ctx), e.limits.Prune(ctx), e.accounts.PruneHolds(ctx), e.sales.ReportStuck())
}

// Settle does now all that has fallen due, and returns when it is done.
func (e *Engine) Settle(ctx context.Context) error {
	if err := errors.Join(e.limits.Count(ctx), e.Sweep(ctx)); err != nil {
		return err
	}
	for {
		worked, err := e.sales.Events.WorkOnce(ctx)
		if err == nil && !worked {
			worked, err = e.sales.Tasks.WorkOnce(ctx)
		}
		if err != nil || !worked {
			return err
		}
	}
}
