package reports

import (
	"cmp"
	"slices"
	"time"
	"unique"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// paidRun is the payments of one subscription.
type paidRun struct {
	endedAt time.Time
	// A shop can have a million, so each holds only what the revenue needs.
	payments []slimPayment
}

type slimPayment struct {
	// The times are in milliseconds, and end is 0 for a purchase for life.
	start, end, paidAt                  int64
	revenue                             float64
	currency                            unique.Handle[string]
	proration, purchase, reversed, plan bool
}

func (p *slimPayment) length() float64 { return float64(p.end - p.start) }

// paidPeriod is a payment's share of each month for which it stands.
type paidPeriod struct {
	start, end    time.Time
	monthly       float64
	currency      unique.Handle[string]
	recurringPlan bool
}

func (p *paidPeriod) covers(at time.Time) bool { return !at.Before(p.start) && at.Before(p.end) }

type runKey struct{ account, provider, subscription string }

type paymentRow struct {
	Provider     string          `db:"provider"`
	Subscription string          `db:"provider_subscription_id"`
	User         string          `db:"user"`
	Reference    string          `db:"reference"`
	Product      string          `db:"product"`
	Reason       provider.Reason `db:"reason"`
	Currency     string          `db:"currency"`
	Amount       int64           `db:"amount"`
	Refunded     int64           `db:"refunded"`
	Tax          int64           `db:"tax"`
	Disputed     bool            `db:"disputed"`
	Start        int64           `db:"period_start"`
	End          int64           `db:"period_end"`
	PaidAt       int64           `db:"paid_at"`
}

// paidRuns asks for no order, so that everyone's payments are read from end to end, which is quickest.
func (s *Service) paidRuns(c *rules.Catalog, in scope, since time.Time) (map[runKey]*paidRun, error) {
	milliseconds := func(column string) string {
		return "CAST(round(unixepoch(" + column + ", 'subsec') * 1000) AS INTEGER)"
	}
	query := "SELECT provider, provider_subscription_id, user, iif(user = '', reference, NULL), product, reason, currency, amount, refunded, tax, disputed, " +
		milliseconds("period_start") + ", " + milliseconds("period_end") + ", " + milliseconds("paid_at") +
		" FROM billing_payments WHERE " + in.condition + " AND provider_subscription_id != '' AND (period_end = '' OR period_end >= ?)"
	runs := map[runKey]*paidRun{}
	err := store.Each(s.app, query, in.with(since), func(row *paymentRow) {
		key := runKey{accountName(row.User, row.Provider, row.Reference), row.Provider, row.Subscription}
		run := runs[key]
		if run == nil {
			run = &paidRun{}
			runs[key] = run
		}
		paid, product := rules.Payment{Amount: row.Amount, Refunded: row.Refunded, Tax: row.Tax, Disputed: row.Disputed}, c.Product(row.Product)
		run.payments = append(run.payments, slimPayment{start: row.Start, end: row.End, paidAt: row.PaidAt, revenue: paid.Revenue(), currency: unique.Make(row.Currency),
			proration: row.Reason == provider.ForProration, purchase: row.Reason == provider.ForPurchase, reversed: paid.Reversed(), plan: product != nil && product.Kind == provider.Plan})
	})
	if err != nil {
		return nil, err
	}
	type ending struct {
		User         string    `db:"user"`
		Reference    string    `db:"reference"`
		Provider     string    `db:"provider"`
		Subscription string    `db:"provider_subscription_id"`
		At           time.Time `db:"ends_at"`
	}
	return runs, store.Each(s.app, `SELECT user, reference, provider, provider_subscription_id, ends_at FROM billing_subscriptions
		WHERE `+in.condition+` AND status = 'ended' AND ends_at != '' AND provider != 'manual' AND current_period_end >= ?`, in.with(since), func(over *ending) {
		if run := runs[runKey{accountName(over.User, over.Provider, over.Reference), over.Provider, over.Subscription}]; run != nil {
			run.endedAt = over.At
		}
	})
}

// periods are those of the payments that stand.
func (r *paidRun) periods() (periods []paidPeriod) {
	slices.SortStableFunc(r.payments, func(a, b slimPayment) int {
		return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.paidAt, b.paidAt))
	})
	var base *slimPayment
	for i := range r.payments {
		p := &r.payments[i]
		period := paidPeriod{start: time.UnixMilli(p.start), end: cmp.Or(r.endedAt, rules.Forever), currency: p.currency, recurringPlan: p.plan && p.end != 0}
		if !p.proration {
			// A new period ends the ones before it.
			for j := range periods {
				periods[j].end = rules.Earlier(periods[j].end, period.start)
			}
			base = p
		}
		if p.reversed {
			continue
		}
		if p.end != 0 {
			period.end = rules.Earlier(period.end, time.UnixMilli(p.end))
		}
		if base != nil && p.end > p.start && !p.purchase {
			// A proration pays for a part of the period, so it is scaled up to the whole.
			months := max(rules.WholeMonths(time.UnixMilli(base.start).UTC(), time.UnixMilli(base.end).UTC()), 1)
			period.monthly = p.revenue * base.length() / p.length() / float64(months)
		}
		periods = append(periods, period)
	}
	return periods
}
