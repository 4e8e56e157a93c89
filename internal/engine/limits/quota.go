package limits

import (
	"cmp"
	"fmt"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// draw is an amount that one user's write or report adds to one meter.
type draw struct {
	meter *meter
	// own and payer are the same, except for a member with a seat.
	own, payer *standing
	access     rules.Access
	amount     int64
	// tokens pay for what is past the limit.
	tokens rules.Purse
	// lots are those that the tokens came from, once they are booked.
	lots rules.Drawn
}

// open reads all that a draw is decided by. It is nil if there is no such user.
func (s *Service) open(tx core.App, c *rules.Catalog, m *meter, userID string) (d *draw, err error) {
	d = &draw{meter: m}
	if d.own, err = s.standingOf(tx, m, userID); err != nil || d.own == nil {
		return nil, err
	}
	d.payer = d.own
	if d.own.Owner != "" {
		if d.payer, err = s.standingOf(tx, m, d.own.Owner); err != nil || d.payer == nil {
			return nil, err
		}
	}
	// The plan is up to date, so the subscriptions are needed only for what adds to it, and for its day of the month.
	d.access = rules.Access{Plan: c.ProductBySlug(d.payer.Plan), Free: c.Free}
	if d.access.Plan == nil || d.payer.Extras || d.access.Plan.QuotasPerSeat || m.Resets == billingPeriod {
		if d.access, err = s.accounts.AccessOf(tx, c, d.payer.User); err != nil {
			return nil, err
		}
	}
	if d.own != d.payer && !m.Kind.Held() {
		if err := s.settle(tx, m, d.own, &rules.Access{}); err != nil {
			return nil, err
		}
	}
	return d, s.settle(tx, m, d.payer, &d.access)
}

// allow refuses a draw that passes the limit, unless tokens pay for it. Other draws of the same write may have claimed some.
func (s *Service) allow(tx core.App, d *draw, claimed rules.Purse) error {
	quota := d.payer.quota(d.meter, &d.access)
	past := min(d.amount, quota.Used+d.amount-quota.Limit)
	if quota.Limit == provider.Unlimited || past <= 0 {
		return nil
	}
	if cost := past * quota.TokenPrice; cost > 0 {
		purse, _, err := s.accounts.Purse(tx, d.own.User)
		purse.Account, purse.Own = purse.Account-claimed.Account, purse.Own-claimed.Own
		if err != nil {
			return err
		}
		if purse.Total() >= cost {
			d.tokens = purse.Take(cost)
			return nil
		}
	}
	return store.Refuse(quotaExceeded(d.meter, quota, d.amount).Because(&Refused{Payer: d.payer.User, Meter: d.meter.Name}))
}

// book counts a draw that was allowed. What is held has been added to its tallies by then.
func (s *Service) book(tx core.App, d *draw) error {
	m := d.meter
	store.OutcomeOf(tx).Charge()
	s.accounts.Touch(tx, d.payer.User)
	if err := d.payer.add(tx, m, d.amount); err != nil {
		return err
	}
	// A member's own counter runs too, so that leaving the team does not give a fresh period.
	if d.own != d.payer {
		if err := d.own.add(tx, m, d.amount); err != nil {
			return err
		}
	}
	move := rules.Move{Type: "overage", Description: "One of " + m.Label + " past the quota"}
	if d.amount > 1 {
		move.Description = m.Label + " past the quota"
	}
	taking := accounts.Taking{Actor: d.own.User, Payer: d.payer.User, Shares: d.tokens}
	if err := s.accounts.Take(tx, &taking, move); err != nil {
		return err
	}
	d.lots = taking.Lots
	return s.alert(tx, d)
}

func (st *standing) add(tx core.App, m *meter, amount int64) error {
	st.Used = max(st.Used+amount, 0)
	if m.Kind.Held() {
		return nil
	}
	// A period that has been stretched keeps its new end, whatever changes next.
	if st.ResetsAt.After(st.Period) {
		if err := store.Run(tx, "DELETE FROM _billing_usage WHERE user = ? AND period = ? AND meter = ?", st.User, st.Period, m.Name); err != nil {
			return err
		}
		st.Period = st.ResetsAt
	}
	if err := setUsed(tx, st.User, m.Name, st.Period, st.Used); err != nil || m.code == nil {
		return err
	}
	return store.Run(tx, "UPDATE {{users}} SET `"+m.code.CounterField+"` = ? WHERE id = ?", st.Used, st.User)
}

// alert tells of a draw that has crossed four fifths of the limit, or reached it.
func (s *Service) alert(tx core.App, d *draw) error {
	quota := d.payer.quota(d.meter, &d.access)
	crossed := func(mark int64) bool { return quota.Used-d.amount < mark && mark <= quota.Used }
	low, reached := crossed(quota.Limit-quota.Limit/5), crossed(quota.Limit)
	if quota.Limit <= 0 || !low && !reached {
		return nil
	}
	event := func() *QuotaEvent {
		return &QuotaEvent{User: d.payer.User, Meter: d.meter.Name, Used: quota.Used, Limit: quota.Limit, ResetsAt: quota.ResetsAt}
	}
	if low {
		accounts.Fire(tx, &s.QuotaLow, event())
	}
	if reached {
		accounts.Fire(tx, &s.QuotaReached, event())
	}
	if !d.meter.Mail {
		return nil
	}
	// What is held has no period, and can cross a mark any number of times.
	period := cmp.Or(d.payer.Period, d.payer.MonthEnd)
	letter := notice.Notice{Kind: notice.QuotaLow, Name: d.meter.Label, Until: quota.ResetsAt, Used: d.meter.spell(quota.Used), Limit: d.meter.spell(quota.Limit)}
	if reached {
		letter.Kind = notice.QuotaReached
	}
	return s.mail(tx, d.payer.User, fmt.Sprint(d.meter.ID, "/", period.Unix()), letter)
}
