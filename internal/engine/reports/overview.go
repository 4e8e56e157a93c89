package reports

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/store"
)

const overviewRows = 200

// Overview is what the Billing tab opens with. Its lists of trouble hold the newest 200 each.
type Overview struct {
	MRR             []Revenue              `json:"mrr"`
	Subscribers     []Subscribers          `json:"subscribers"`
	Churn           Churn                  `json:"churn"`
	FailedPayments  []FailedPayment        `json:"failedPayments"`
	Unclaimed       []Unclaimed            `json:"unclaimed"`
	FailedEvents    []FailedEvent          `json:"failedEvents"`
	RefusedWebhooks []sales.RefusedWebhook `json:"refusedWebhooks"`
	StuckEvents     int64                  `json:"stuckEvents"`
	Trials          Trials                 `json:"trials"`
	AtLimit         AtLimit                `json:"atLimit"`
}

// Subscribers counts the live subscriptions to a product at one provider.
type Subscribers struct {
	Product  string        `json:"product"`
	Name     string        `json:"name"`
	Kind     provider.Kind `json:"kind"`
	Provider string        `json:"provider"`
	Count    int64         `json:"count"`
}

// FailedPayment is a subscription whose renewal is unpaid.
type FailedPayment struct {
	User     string    `db:"user" json:"user"`
	Email    string    `db:"email" json:"email"`
	Product  string    `db:"product" json:"product"`
	Provider string    `db:"provider" json:"provider"`
	Amount   int64     `db:"amount" json:"amount"`
	Currency string    `db:"currency" json:"currency"`
	Since    time.Time `db:"since" json:"since"`
}

// Unclaimed is a purchase that has found no user.
type Unclaimed struct {
	ID        string    `json:"id"`
	Provider  string    `json:"provider"`
	Reference string    `json:"reference"`
	Email     string    `json:"email"`
	Products  []string  `json:"products"`
	Since     time.Time `json:"since"`
}

// FailedEvent is an event that has failed, is flagged, or is being retried.
type FailedEvent struct {
	ID         string    `db:"id" json:"id"`
	Provider   string    `db:"provider" json:"provider"`
	Type       string    `db:"type" json:"type"`
	Reference  string    `db:"reference" json:"reference"`
	Status     string    `db:"status" json:"status"`
	Reason     string    `db:"reason" json:"reason"`
	Attempts   int       `db:"attempts" json:"attempts"`
	ReceivedAt time.Time `db:"received_at" json:"receivedAt"`
}

// Overview works out the admin's figures.
func (s *Service) Overview() (*Overview, error) {
	o := &Overview{}
	c, err := s.sumShares(o)
	if err != nil {
		return nil, err
	}
	if o.Trials, err = s.trials(); err != nil {
		return nil, err
	}
	if o.AtLimit, err = s.atLimit(c); err != nil {
		return nil, err
	}
	failed, err := store.List[FailedPayment](s.app, `SELECT s.user, u.email, p.slug, s.provider, iif(s.currency = '', r.amount, s.amount), iif(s.currency = '', r.currency, s.currency), s.past_due_since
		FROM billing_subscriptions s JOIN billing_products p ON p.id = s.product
		LEFT JOIN billing_prices r ON r.id = s.price LEFT JOIN {{users}} u ON u.id = s.user
		WHERE s.status IN ('past_due', 'suspended') AND s.past_due_since != '' ORDER BY s.past_due_since DESC LIMIT ?`, overviewRows)
	if err != nil {
		return nil, err
	}
	o.FailedPayments = append([]FailedPayment{}, failed...)
	if o.Unclaimed, err = s.unclaimed("TRUE"); err != nil {
		return nil, err
	}
	if o.FailedEvents, err = s.FailedEvents(overviewRows); err != nil {
		return nil, err
	}
	if o.RefusedWebhooks, err = s.sales.RefusedWebhooks(); err != nil {
		return nil, err
	}
	o.StuckEvents, err = s.sales.CountStuck()
	return o, err
}

// FailedEvents returns the newest events and tasks that need an admin, or may come to. A negative limit returns all.
func (s *Service) FailedEvents(limit int) ([]FailedEvent, error) {
	events, eventsErr := s.sales.Events.Troubled(limit)
	tasks, tasksErr := s.sales.Tasks.Troubled(limit)
	for i := range tasks {
		tasks[i].Kind = sales.Own
	}
	failed := []FailedEvent{}
	for _, m := range append(events, tasks...) {
		failed = append(failed, FailedEvent{ID: m.ID, Provider: m.Kind, Type: m.Type, Reference: m.Subject,
			Status: m.Status, Reason: m.Reason, Attempts: m.Attempts, ReceivedAt: m.ReceivedAt})
	}
	slices.SortStableFunc(failed, func(a, b FailedEvent) int { return b.ReceivedAt.Compare(a.ReceivedAt) })
	if limit >= 0 {
		failed = failed[:min(limit, len(failed))]
	}
	return failed, errors.Join(eventsErr, tasksErr)
}

// SubscribersByPrice counts the subscriptions that will be charged again, by their price's id.
func (s *Service) SubscribersByPrice() (map[string]int64, error) {
	rows, err := store.List[struct {
		Price string `db:"price"`
		Count int64  `db:"count"`
	}](s.app, "SELECT price, count(*) FROM billing_subscriptions WHERE renews GROUP BY price")
	counts := map[string]int64{}
	for _, row := range rows {
		counts[row.Price] = row.Count
	}
	return counts, err
}

func (s *Service) unclaimed(condition string, args ...any) ([]Unclaimed, error) {
	waiting, err := accounts.Customers.Where(s.app, fmt.Sprintf("standing = 'unclaimed' AND %s ORDER BY first_seen DESC LIMIT %d", condition, overviewRows), args...)
	if err != nil {
		return nil, err
	}
	list := []Unclaimed{}
	for _, c := range waiting {
		names, err := s.sales.ProductsOf(&c)
		if err != nil {
			return nil, err
		}
		list = append(list, Unclaimed{ID: c.ID, Provider: c.Provider, Reference: c.Reference, Email: c.Email, Products: names, Since: c.FirstSeen})
	}
	return list, nil
}
