package reports

import (
	"cmp"
	"math"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
)

const (
	revenueMonths = 12
	churnDays     = 30
)

// Revenue is monthly recurring revenue in one currency, at the end of each month and now.
type Revenue struct {
	Currency string         `json:"currency"`
	Points   []RevenuePoint `json:"points"`
}

// RevenuePoint is one month's figure.
type RevenuePoint struct {
	Month  string `json:"month"`
	Amount int64  `json:"amount"`
	// These say how Amount came from the month before, account by account. Contracted and Lost are positive too.
	New        int64 `json:"new"`
	Expanded   int64 `json:"expanded"`
	Contracted int64 `json:"contracted"`
	Lost       int64 `json:"lost"`
}

// monthEnds is one account's revenue at the end of each month, starting with the one before the first that is shown.
type monthEnds [revenueMonths + 1]float64

// pointOf sums one month over all accounts.
func pointOf(byAccount map[string]*monthEnds, month int) RevenuePoint {
	var total, fresh, expanded, contracted, lost float64
	for _, ends := range byAccount {
		before, after := ends[month], ends[month+1]
		total += after
		switch {
		case before == 0:
			fresh += after
		case after == 0:
			lost += before
		case after > before:
			expanded += after - before
		default:
			contracted += before - after
		}
	}
	whole := func(amount float64) int64 { return int64(math.Round(amount)) }
	return RevenuePoint{Amount: whole(total), New: whole(fresh), Expanded: whole(expanded), Contracted: whole(contracted), Lost: whole(lost)}
}

// Churn is the share of the accounts that paid for a recurring plan Days ago and have no paid plan now.
type Churn struct {
	Days  int     `json:"days"`
	Start int     `json:"start"`
	Lost  int     `json:"lost"`
	Rate  float64 `json:"rate"`
}

// paidPeriod is a payment's share of each month for which it stands.
type paidPeriod struct {
	*rules.Payment
	monthly float64
	end     time.Time
}

func (p *paidPeriod) covers(at time.Time) bool {
	return !at.Before(p.PeriodStart) && at.Before(p.end)
}

// revenue counts what was paid and kept, without tax, spread over the months that it paid for.
func (s *Service) revenue(c *rules.Catalog) ([]Revenue, Churn, error) {
	now := s.now()
	year, month, _ := now.In(s.accounts.Location()).Date()
	monthStart := func(i int) time.Time {
		return time.Date(year, month-time.Month(revenueMonths-1-i), 1, 0, 0, 0, 0, s.accounts.Location())
	}
	periods, err := s.paidPeriods(monthStart(0).Add(-time.Millisecond))
	if err != nil {
		return nil, Churn{}, err
	}

	totals := map[string]map[string]*monthEnds{}
	before, still := map[string]bool{}, map[string]bool{}
	err = s.eachAccount(c, func(user string, a *rules.Access) {
		if h := a.FindHolding(func(h *rules.Holding) bool {
			return h.Live && h.Provider != rules.Manual && h.Item.Kind == provider.Plan
		}); h != nil {
			still[cmp.Or(user, h.Provider+"/"+h.Reference)] = true
		}
	})
	if err != nil {
		return nil, Churn{}, err
	}
	var moments [revenueMonths + 1]time.Time
	for i := range moments {
		moments[i] = rules.Earlier(monthStart(i).Add(-time.Millisecond), now)
	}
	for _, p := range periods {
		account := cmp.Or(p.User, p.Provider+"/"+p.Reference)
		if product := c.Product(p.Product); product != nil && product.Kind == provider.Plan {
			if !p.PeriodEnd.IsZero() && p.covers(now.AddDate(0, 0, -churnDays)) {
				before[account] = true
			}
		}
		if p.monthly == 0 {
			continue
		}
		totals[p.Currency] = collect.OrEmpty(totals[p.Currency])
		if totals[p.Currency][account] == nil {
			totals[p.Currency][account] = &monthEnds{}
		}
		ends := totals[p.Currency][account]
		for i := range ends {
			if p.covers(moments[i]) {
				ends[i] += p.monthly
			}
		}
	}

	series := []Revenue{}
	for _, currency := range collect.SortedKeys(totals) {
		line := Revenue{Currency: currency}
		for i := range revenueMonths {
			point := pointOf(totals[currency], i)
			point.Month = monthStart(i).AddDate(0, 0, 1).Format("2006-01")
			line.Points = append(line.Points, point)
		}
		series = append(series, line)
	}
	churn := Churn{Days: churnDays, Start: len(before)}
	for account := range before {
		if !still[account] {
			churn.Lost++
		}
	}
	if churn.Start > 0 {
		churn.Rate = float64(churn.Lost) / float64(churn.Start)
	}
	return series, churn, nil
}

func (s *Service) paidPeriods(since time.Time) ([]paidPeriod, error) {
	paid, err := sales.Payments.Where(s.app, `provider_subscription_id != '' AND (period_end = '' OR period_end >= ?)
		ORDER BY provider, provider_subscription_id, period_start, paid_at`, since)
	if err != nil {
		return nil, err
	}
	over, err := accounts.Subscriptions.Where(s.app, "status = 'ended' AND ends_at != '' AND provider != 'manual' AND current_period_end >= ?", since)
	if err != nil {
		return nil, err
	}
	endedAt := map[string]time.Time{}
	for _, sub := range over {
		endedAt[sub.Provider+"/"+sub.ProviderID] = sub.EndsAt
	}
	periods := make([]paidPeriod, 0, len(paid))
	var base *rules.Payment
	first := 0
	for i := range paid {
		p := &paid[i]
		if i > 0 && (p.Subscription != paid[i-1].Subscription || p.Provider != paid[i-1].Provider) {
			base, first = nil, len(periods)
		}
		if p.Reason != provider.ForProration {
			// A new period ends the ones before it.
			for j := first; j < len(periods); j++ {
				periods[j].end = rules.Earlier(periods[j].end, p.PeriodStart)
			}
			base = p
		}
		if p.Reversed() {
			continue
		}
		period := paidPeriod{Payment: p, end: rules.Earlier(cmp.Or(p.PeriodEnd, rules.Forever), cmp.Or(endedAt[p.Provider+"/"+p.Subscription], rules.Forever))}
		if base != nil && p.PeriodEnd.After(p.PeriodStart) && p.Reason != provider.ForPurchase {
			// A proration pays for a part of the period, so it is scaled up to the whole.
			share := float64(p.PeriodEnd.Sub(p.PeriodStart)) / float64(base.PeriodEnd.Sub(base.PeriodStart))
			period.monthly = p.Revenue() / share / float64(max(rules.WholeMonths(base.PeriodStart, base.PeriodEnd), 1))
		}
		periods = append(periods, period)
	}
	return periods, nil
}
