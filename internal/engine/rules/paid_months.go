package rules

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// month is a span for which a payment gives tokens. A whole month lasts from Start to End, and the payment may cover less.
type month struct{ Start, End, From, Until time.Time }

// paidRun is the payments of one subscription, oldest first.
type paidRun struct {
	catalog  *Catalog
	payments []Payment
	now      time.Time
}

// FollowPayments gives the tokens that paid months have brought by now, and matches refunds.
// It returns when the next month begins, or Forever. payments are in the order in which they were paid.
func (w *Wallet) FollowPayments(c *Catalog, own *Access, payments []Payment) (next time.Time) {
	next = Forever
	for i := range payments {
		p := &payments[i]
		if p.MonthlyTokens == 0 || w.isDoneWith(p) {
			continue
		}
		run := paidRun{catalog: c, now: w.Now, payments: slices.DeleteFunc(slices.Clone(payments), func(other Payment) bool {
			return other.Provider != p.Provider || other.Subscription != p.Subscription
		})}
		var promised int64
		months := run.monthsOf(p)
		for _, m := range months {
			promised += run.tokensIn(m, p, p.MonthlyTokens)
		}
		room := w.matchRefunds(p, p.kept(promised))

		h := own.FindHolding(func(h *Holding) bool { return h.Provider == p.Provider && h.ProviderID == p.Subscription })
		if h == nil || !h.Live || own.OnHold || p.Reversed() {
			continue
		}
		for n, m := range months {
			id := p.ID + "/" + strconv.Itoa(n)
			if w.Now.Before(m.From) {
				next = Earlier(next, m.From)
			} else if w.Now.Before(m.Until) {
				next = Earlier(next, m.Until)
				if tokens := min(p.kept(run.tokensIn(m, p, rateOf(p, h))), room); tokens > 0 && w.lot(id) == nil {
					w.fill(w.open(Lot{ID: id, Source: p.ID, Name: p.Description, Until: m.Until}), "plan", tokens)
				}
			}
		}
	}
	return next
}

// isDoneWith is true for a payment whose time is over, and of which nothing is or was refunded.
func (w *Wallet) isDoneWith(p *Payment) bool {
	reclaimed := slices.ContainsFunc(w.Lots, func(lot *Lot) bool { return lot.Source == p.ID && lot.Reclaimed > 0 })
	return Due(p.PeriodEnd, w.Now) && p.Refunded == 0 && !p.Disputed && !reclaimed
}

// rateOf follows a subscription that has been made smaller within its period, for which the provider gives credit.
func rateOf(p *Payment, h *Holding) int64 {
	if h.Product == p.Product && h.Units.Quantity >= p.Quantity {
		return p.MonthlyTokens
	}
	return min(p.MonthlyTokens, h.Units.Tokens())
}

// matchRefunds leaves the user no more of a payment's tokens than its refunds allow, and returns how many more they may get.
// What has lapsed was never used, so it does not count and is never taken back.
func (w *Wallet) matchRefunds(p *Payment, allowed int64) (room int64) {
	lots := slices.DeleteFunc(slices.Clone(w.Lots), func(lot *Lot) bool { return lot.Source != p.ID })
	room = allowed
	for _, lot := range lots {
		room -= lot.Given - lot.Lapsed - lot.Withdrawn - lot.Reclaimed
	}
	before := room
	for _, lot := range lots {
		part := min(max(-room, 0), lot.Unspent)
		lot.Unspent, lot.Withdrawn, room = lot.Unspent-part, lot.Withdrawn+part, room+part
	}
	if room < 0 {
		lots[len(lots)-1].Reclaimed -= room
		room = 0
	}
	// A dispute that is won, or a refund that fails, gives them back.
	for _, lot := range lots {
		part := min(room, lot.Reclaimed)
		lot.Reclaimed, room = lot.Reclaimed-part, room-part
	}
	for _, lot := range lots {
		if part := min(room, lot.Withdrawn); w.running(lot) {
			lot.Unspent, lot.Withdrawn, room = lot.Unspent+part, lot.Withdrawn-part, room-part
		}
	}
	change := Move{Type: "plan", Description: p.Description, Amount: before - room}
	if change.Amount < 0 {
		change.Type = "reversal"
	}
	w.move(change)
	w.coverDebt()
	return room
}

// monthsOf divides a payment's time. Those of a purchase for life are listed up to the running one.
func (r paidRun) monthsOf(p *Payment) (months []month) {
	start, end, cut := r.periodStart(p), cmp.Or(p.PeriodEnd, Forever), r.cutShortAt(p)
	if p.PeriodEnd.IsZero() {
		cut = Earlier(cut, Later(r.now, start))
	}
	cycle := Cycle{anchor: start}
	for start.Before(end) && !start.After(cut) {
		m := month{Start: start, End: cycle.After(start)}
		if end.Sub(m.End).Abs() <= drift {
			m.End = end
		}
		m.From, m.Until = Later(m.Start, p.PeriodStart), Earlier(m.End, end)
		if m.From.Before(m.Until) {
			months = append(months, m)
		}
		start = m.End
	}
	return months
}

// periodStart is where the months are counted from. An upgrade keeps the days of the period that it is in.
func (r paidRun) periodStart(p *Payment) time.Time {
	for i, other := range slices.Backward(r.payments) {
		// A new period may begin in the very second of the upgrade, and is not the one that it was in.
		follows := i > r.place(p) && other.Reason == provider.ForChange && other.PeriodStart.Equal(p.PeriodStart)
		if p.Reason == provider.ForProration && other.Reason != provider.ForProration && other.covers(p.PeriodStart) && !follows {
			return other.PeriodStart
		}
	}
	return p.PeriodStart
}

// cutShortAt is when a later period took over, as after a change of interval. The month that had begun by then runs out.
func (r paidRun) cutShortAt(p *Payment) time.Time {
	cut := Forever
	for _, later := range r.payments[r.place(p)+1:] {
		if later.Reason != provider.ForProration && !later.Reversed() && !later.PeriodStart.Before(p.PeriodStart) {
			cut = Earlier(cut, later.PeriodStart)
		}
	}
	return cut
}

func (r paidRun) place(p *Payment) int {
	return slices.IndexFunc(r.payments, func(other Payment) bool { return other.ID == p.ID })
}

// earning is a time that has had tokens, at a rate for each month.
type earning struct {
	from, until time.Time
	rate        int64
}

// earnedBefore is what earlier payments have given for the time of this one.
func (r paidRun) earnedBefore(p *Payment) (earned []earning) {
	for _, other := range r.payments[:r.place(p)] {
		e := earning{from: other.PeriodStart, until: other.PeriodEnd, rate: other.MonthlyTokens}
		if other.Reversed() || !e.until.After(p.PeriodStart) {
			continue
		}
		if other.Tokens > 0 {
			e.rate = monthlyTokens(r.catalog, &other)
		} else if months := r.monthsOf(&other); len(months) > 0 {
			e.until = months[len(months)-1].Until
		}
		// A renewal that overlaps the last period by a day or two is still a whole month.
		if p.Reason != provider.ForPeriod || e.until.After(p.PeriodStart.Add(drift)) {
			earned = append(earned, e)
		}
	}
	return earned
}

// tokensIn is what a payment gives in a month: at each moment, what its rate is above the best that was paid for before.
// So an upgrade brings the difference for the days that are left, and no change earns twice for one day.
func (r paidRun) tokensIn(m month, p *Payment, rate int64) int64 {
	earned := r.earnedBefore(p)
	moments := []time.Time{m.From, m.Until}
	for _, e := range earned {
		moments = append(moments, Earlier(Later(e.from, m.From), m.Until), Earlier(Later(e.until, m.From), m.Until))
	}
	slices.SortFunc(moments, time.Time.Compare)
	var tokens float64
	for i, from := range moments[:len(moments)-1] {
		above := rate
		for _, e := range earned {
			if !from.Before(e.from) && from.Before(e.until) {
				above = min(above, max(rate-e.rate, 0))
			}
		}
		tokens += float64(above) * float64(moments[i+1].Sub(from)) / float64(m.End.Sub(m.Start))
	}
	return int64(math.Round(tokens))
}
