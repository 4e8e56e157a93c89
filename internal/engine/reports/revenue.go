package reports

import (
	"math"
	"time"
	"unique"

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

// calendar places the months that are shown, of which the running one is the last.
type calendar struct {
	now      time.Time
	location *time.Location
}

func (c calendar) monthStart(i int) time.Time {
	year, month, _ := c.now.In(c.location).Date()
	return time.Date(year, month-time.Month(revenueMonths-1-i), 1, 0, 0, 0, 0, c.location)
}

// moments are the ends of the months, from the one before the first that is shown. The last is now.
type moments [revenueMonths + 1]time.Time

func (c calendar) moments() (ends moments) {
	for i := range ends {
		ends[i] = rules.Earlier(c.monthStart(i).Add(-time.Millisecond), c.now)
	}
	return ends
}

// millionths are of a currency's smallest unit. Unlike floats, they add up the same in any order.
type millionths int64

func (m millionths) whole() int64 { return int64(math.Round(float64(m) / 1e6)) }

// earning is one account's revenue in one currency, at each of the moments.
type earning struct {
	currency unique.Handle[string]
	at       [len(moments{})]millionths
}

// addPeriod counts what was paid and kept, without tax, spread over the months that it paid for.
func (sh *share) addPeriod(p *paidPeriod, ends *moments) {
	const churnSpan = churnDays * 24 * time.Hour
	now := ends[revenueMonths]
	for _, edge := range []time.Time{p.start, p.end, p.start.Add(churnSpan), p.end.Add(churnSpan)} {
		sh.reviewBy(now, edge)
	}
	sh.paidBefore = sh.paidBefore || p.recurringPlan && p.covers(now.Add(-churnSpan))
	if p.monthly == 0 {
		return
	}
	earned := collect.Find(sh.revenue, func(e *earning) bool { return e.currency == p.currency })
	if earned == nil {
		sh.revenue = append(sh.revenue, earning{currency: p.currency})
		earned = &sh.revenue[len(sh.revenue)-1]
	}
	for i, end := range ends {
		if p.covers(end) {
			earned.at[i] += millionths(math.Round(p.monthly * 1e6))
		}
	}
}

// movement is a RevenuePoint while it is being added up.
type movement struct{ total, fresh, expanded, contracted, lost millionths }

func (m *movement) add(before, after millionths) {
	m.total += after
	switch {
	case before == 0:
		m.fresh += after
	case after == 0:
		m.lost += before
	case after > before:
		m.expanded += after - before
	default:
		m.contracted += before - after
	}
}

func (all shares) revenue(shown calendar) []Revenue {
	byCurrency := map[string]*[revenueMonths]movement{}
	for _, sh := range all {
		for _, earned := range sh.revenue {
			months := byCurrency[earned.currency.Value()]
			if months == nil {
				months = new([revenueMonths]movement)
				byCurrency[earned.currency.Value()] = months
			}
			for i := range months {
				months[i].add(earned.at[i], earned.at[i+1])
			}
		}
	}
	series := []Revenue{}
	for _, currency := range collect.SortedKeys(byCurrency) {
		line := Revenue{Currency: currency}
		for i, m := range byCurrency[currency] {
			line.Points = append(line.Points, RevenuePoint{Month: shown.monthStart(i).AddDate(0, 0, 1).Format("2006-01"), Amount: m.total.whole(),
				New: m.fresh.whole(), Expanded: m.expanded.whole(), Contracted: m.contracted.whole(), Lost: m.lost.whole()})
		}
		series = append(series, line)
	}
	return series
}

// Churn is the share of the accounts that paid for a recurring plan Days ago and have no paid plan now.
type Churn struct {
	Days  int     `json:"days"`
	Start int     `json:"start"`
	Lost  int     `json:"lost"`
	Rate  float64 `json:"rate"`
}

func (all shares) churn() Churn {
	churn := Churn{Days: churnDays}
	for _, sh := range all {
		if !sh.paidBefore {
			continue
		}
		churn.Start++
		if !sh.paying {
			churn.Lost++
		}
	}
	if churn.Start > 0 {
		churn.Rate = float64(churn.Lost) / float64(churn.Start)
	}
	return churn
}
