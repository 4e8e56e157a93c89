package sales

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// How long before a trial's end, or a yearly renewal, its payer is told.
const (
	trialWarning   = 3 * 24 * time.Hour
	renewalWarning = 30 * 24 * time.Hour
)

// remindedUntil names the time of the last look. Each look takes the charges that have come within their warning since.
const remindedUntil = "reminded_until"

func (s *Service) startReminding(tx core.App) error {
	return store.Once(tx, "reminders.started", func() error { return store.SetParam(tx, remindedUntil, s.now()) })
}

// Remind has payers told of the charges that could surprise them.
func (s *Service) Remind(ctx context.Context) error {
	now := s.now()
	last, err := store.Param[time.Time](s.app, remindedUntil)
	if err != nil || !now.After(last) {
		return err
	}
	const yearly = "status = 'active' AND iif(next_price = '', price, next_price) IN (SELECT id FROM billing_prices WHERE interval = 'year')"
	err = errors.Join(s.remindOf(ctx, notice.TrialEnding, "status = 'trialing'", last.Add(trialWarning), now.Add(trialWarning)),
		s.remindOf(ctx, notice.RenewalComing, yearly, last.Add(renewalWarning), now.Add(renewalWarning)))
	if err != nil {
		return err
	}
	return store.SetParam(s.app, remindedUntil, now)
}

func (s *Service) remindOf(ctx context.Context, kind notice.Kind, condition string, from, to time.Time) error {
	subs, err := accounts.Subscriptions.Where(s.app, `renews = TRUE AND current_period_end > ? AND current_period_end <= ?
		AND NOT paused AND `+condition, rules.Later(from, s.now()), to)
	if err != nil || len(subs) == 0 {
		return err
	}
	c, err := accounts.LoadCatalog(s.app)
	for i := 0; err == nil && i < len(subs); i++ {
		sub := &subs[i]
		if price := c.Price(cmp.Or(sub.NextPrice, sub.Price)); price != nil {
			letter := letterAboutNext(c, sub)
			letter.Kind = kind
			reminder := mailTask(sub.User, sub.ID+"/"+sub.PeriodEnd.Format(time.DateOnly), letter)
			reminder.Subscription = sub.ID
			if sub.Gift || sub.User == "" {
				reminder.Provider, reminder.Reference = sub.Provider, sub.Reference
			}
			err = cmp.Or(ctx.Err(), store.Write(s.app, func(tx core.App) error { return s.enqueue(tx, reminder) }))
		}
	}
	return err
}
