package billing

import (
	"time"

	"github.com/pockettill/pockettill/internal/store"
)

const overviewRows = 200

// Overview is what the page /admin shows. Its lists of trouble hold the newest 200 each.
type Overview struct {
	MRR             []Revenue        `json:"mrr"`
	Subscribers     []Subscribers    `json:"subscribers"`
	Churn           Churn            `json:"churn"`
	FailedPayments  []FailedPayment  `json:"failedPayments"`
	Unclaimed       []Unclaimed      `json:"unclaimed"`
	FailedEvents    []FailedEvent    `json:"failedEvents"`
	RefusedWebhooks []RefusedWebhook `json:"refusedWebhooks"`
	StuckEvents     int64            `json:"stuckEvents"`
}

// Subscribers counts the live subscriptions to a product at one provider.
type Subscribers struct {
	Product  string `json:"product"`
	Name     string `json:"name"`
	Kind     Kind   `json:"kind"`
	Provider string `json:"provider"`
	Count    int64  `json:"count"`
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
	c, err := loadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	o := &Overview{}
	if o.MRR, o.Churn, err = s.revenue(c); err != nil {
		return nil, err
	}
	if o.Subscribers, err = s.subscribers(c); err != nil {
		return nil, err
	}
	failed, err := store.List[FailedPayment](s.app, `SELECT s.user, u.email, p.slug, s.provider, r.amount, r.currency, s.past_due_since
		FROM billing_subscriptions s JOIN billing_products p ON p.id = s.product
		LEFT JOIN billing_prices r ON r.id = s.price LEFT JOIN users u ON u.id = s.user
		WHERE s.status IN ('past_due', 'suspended') AND s.past_due_since != '' ORDER BY s.past_due_since DESC LIMIT ?`, overviewRows)
	if err != nil {
		return nil, err
	}
	o.FailedPayments = append([]FailedPayment{}, failed...)
	if o.Unclaimed, err = s.unclaimed(); err != nil {
		return nil, err
	}
	if o.FailedEvents, err = s.FailedEvents(overviewRows); err != nil {
		return nil, err
	}
	if o.RefusedWebhooks, err = s.refusedWebhooks(); err != nil {
		return nil, err
	}
	o.StuckEvents, err = s.countStuck()
	return o, err
}

// FailedEvents returns the newest events that need an admin, or may come to. A negative limit returns all.
func (s *Service) FailedEvents(limit int) ([]FailedEvent, error) {
	const columns = "SELECT id, provider, type, reference, status, reason, attempts, received_at FROM billing_events "
	failed, err := store.List[FailedEvent](s.app, columns+"WHERE status = 'failed' OR status = 'flagged' UNION ALL "+
		columns+"WHERE status = 'pending' AND attempts > 0 ORDER BY received_at DESC LIMIT ?", limit)
	return append([]FailedEvent{}, failed...), err
}

// eachAccount derives the access of every account, and of every unclaimed purchase, that has a subscription running.
func (s *Service) eachAccount(c *catalog, visit func(user string, a *access)) error {
	subs, err := subscriptions.Where(s.app, "status != 'ended' ORDER BY user, iif(user = '', reference, '')")
	for from := 0; from < len(subs); {
		to := from + 1
		for to < len(subs) && subs[to].User == subs[from].User && (subs[to].User != "" || subs[to].Reference == subs[from].Reference) {
			to++
		}
		a := derive(c, subs[from:to], s.now(), s.config.Grace)
		visit(subs[from].User, &a)
		from = to
	}
	return err
}

func (s *Service) subscribers(c *catalog) ([]Subscribers, error) {
	counts := map[string]map[string]int64{}
	err := s.eachAccount(c, func(_ string, a *access) {
		for _, h := range a.holdings {
			if h.live {
				counts[h.Product] = orEmpty(counts[h.Product])
				counts[h.Product][h.Provider]++
			}
		}
	})
	list := []Subscribers{}
	for _, p := range c.products {
		for _, provider := range sortedKeys(counts[p.ID]) {
			list = append(list, Subscribers{Product: p.Slug, Name: p.Name, Kind: p.Kind, Provider: provider, Count: counts[p.ID][provider]})
		}
	}
	return list, err
}

func (s *Service) unclaimed() ([]Unclaimed, error) {
	waiting, err := customers.Where(s.app, "standing = 'unclaimed' ORDER BY first_seen DESC LIMIT ?", overviewRows)
	if err != nil {
		return nil, err
	}
	list := []Unclaimed{}
	for _, c := range waiting {
		names, err := s.productsOf(&c)
		if err != nil {
			return nil, err
		}
		list = append(list, Unclaimed{ID: c.ID, Provider: c.Provider, Reference: c.Reference, Email: c.Email, Products: names, Since: c.FirstSeen})
	}
	return list, nil
}

func (s *Service) productsOf(c *customer) ([]string, error) {
	names, err := store.List[string](s.app, `SELECT name FROM billing_products WHERE id IN (
		SELECT product FROM billing_payments WHERE provider = ?1 AND reference = ?2 UNION
		SELECT product FROM billing_subscriptions WHERE provider = ?1 AND reference = ?2 UNION
		SELECT r.product FROM billing_checkouts k JOIN billing_prices r ON r.id = k.price
			WHERE k.provider = ?1 AND k.reference = ?2 AND k.status = 'processing') ORDER BY rank DESC`, c.Provider, c.Reference)
	return append([]string{}, names...), err
}
