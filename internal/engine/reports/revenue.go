package reports

import (
	"math"
	"time"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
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

// accountName is the user's id, or for a purchase without a user its reference.
func accountName(user, seller, reference string) string {
	if user != "" {
		return user
	}
	return seller + "/" + reference
}

// revenue counts what was paid and kept, without tax, spread over the months that it paid for.
func (s *Service) revenue(c *rules.Catalog, paying map[string]bool) ([]Revenue, Churn, error) {
	now := s.now()
	year, month, _ := now.In(s.accounts.Location()).Date()
	monthStart := func(i int) time.Time {
		return time.Date(year, month-time.Month(revenueMonths-1-i), 1, 0, 0, 0, 0, s.accounts.Location())
	}
	var moments [revenueMonths + 1]time.Time
	for i := range moments {
		moments[i] = rules.Earlier(monthStart(i).Add(-time.Millisecond), now)
	}
	runs, err := s.paidRuns(c, moments[0])
	if err != nil {
		return nil, Churn{}, err
	}

	totals := map[string]map[string]*monthEnds{}
	paidBefore, churnFrom := map[string]bool{}, now.AddDate(0, 0, -churnDays)
	for _, run := range runs {
		for _, p := range run.periods() {
			if p.recurringPlan && p.covers(churnFrom) {
				paidBefore[run.account] = true
			}
			if p.monthly == 0 {
				continue
			}
			currency := p.currency.Value()
			totals[currency] = collect.OrEmpty(totals[currency])
			if totals[currency][run.account] == nil {
				totals[currency][run.account] = &monthEnds{}
			}
			ends := totals[currency][run.account]
			for i := range ends {
				if p.covers(moments[i]) {
					ends[i] += p.monthly
				}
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
	return series, churnOf(paidBefore, paying), nil
}

func churnOf(paidBefore, paying map[string]bool) Churn {
	churn := Churn{Days: churnDays, Start: len(paidBefore)}
	for account := range paidBefore {
		if !paying[account] {
			churn.Lost++
		}
	}
	if churn.Start > 0 {
		churn.Rate = float64(churn.Lost) / float64(churn.Start)
	}
	return churn
}
