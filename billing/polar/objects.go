package polar

import "time"

// record is what all of Polar's objects have.
type record struct {
	ID         string    `json:"id"`
	CreatedAt  time.Time `json:"created_at"`
	ModifiedAt time.Time `json:"modified_at"`
	Metadata   metadata  `json:"metadata"`
}

func (r record) id() string         { return r.ID }
func (r record) created() time.Time { return r.CreatedAt }
func (r record) complete() bool     { return true }

func (r record) changedSince(at time.Time) bool {
	return !r.CreatedAt.Before(at) || !r.ModifiedAt.Before(at)
}

// metadata holds texts, numbers and booleans.
type metadata map[string]any

func (m metadata) text(key string) string {
	text, _ := m[key].(string)
	return text
}

type customer struct {
	record
	Email         string    `json:"email"`
	ExternalID    string    `json:"external_id"`
	PaymentMethod string    `json:"default_payment_method_id"`
	DeletedAt     time.Time `json:"deleted_at"`
}

type product struct {
	record
	Interval      string  `json:"recurring_interval"`
	IntervalCount int     `json:"recurring_interval_count"`
	TrialInterval string  `json:"trial_interval"`
	Archived      bool    `json:"is_archived"`
	Prices        []price `json:"prices"`
}

type price struct {
	ID          string `json:"id"`
	Type        string `json:"amount_type"`
	Amount      int64  `json:"price_amount"`
	Currency    string `json:"price_currency"`
	TaxBehavior string `json:"tax_behavior"`
	Archived    bool   `json:"is_archived"`
	SeatTiers   struct {
		Tiers []struct {
			PerSeat int64 `json:"price_per_seat"`
		} `json:"tiers"`
	} `json:"seat_tiers"`
}

type checkout struct {
	record
	Status     string    `json:"status"`
	URL        string    `json:"url"`
	ExpiresAt  time.Time `json:"expires_at"`
	CustomerID string    `json:"customer_id"`
	ProductID  string    `json:"product_id"`
}

func (c checkout) complete() bool { return c.Status != "" }

type subscription struct {
	record
	CustomerID string `json:"customer_id"`
	ProductID  string `json:"product_id"`
	CheckoutID string `json:"checkout_id"`
	Status     string `json:"status"`
	// Amount is that of a period, with its seats and after its discount.
	Amount   int64     `json:"amount"`
	Currency string    `json:"currency"`
	Seats    int64     `json:"seats"`
	Product  product   `json:"product"`
	Prices   []price   `json:"prices"`
	Discount *discount `json:"discount"`

	StartedAt   time.Time `json:"started_at"`
	PeriodStart time.Time `json:"current_period_start"`
	PeriodEnd   time.Time `json:"current_period_end"`
	TrialEnd    time.Time `json:"trial_end"`
	PastDueAt   time.Time `json:"past_due_at"`
	EndsAt      time.Time `json:"ends_at"`
	EndedAt     time.Time `json:"ended_at"`
	ResumesAt   time.Time `json:"resumes_at"`

	CancelAtPeriodEnd bool `json:"cancel_at_period_end"`
	PauseAtPeriodEnd  bool `json:"pause_at_period_end"`
	// Pending is empty unless a change waits for the end of the period.
	Pending planned `json:"pending_update"`
}

func (s subscription) complete() bool {
	return s.Status != "" && s.ProductID != "" && !s.PeriodEnd.IsZero()
}

func (s subscription) ended() bool {
	return s.Status == "canceled" || s.Status == "incomplete_expired" || !s.EndedAt.IsZero()
}

// planned is a change for the next period. Each part is empty if it stays.
type planned struct {
	ProductID string `json:"product_id"`
	Seats     int64  `json:"seats"`
}

type discount struct {
	Duration    string           `json:"duration"`
	BasisPoints int64            `json:"basis_points"`
	Amounts     map[string]int64 `json:"amounts"`
}

type order struct {
	record
	CustomerID     string  `json:"customer_id"`
	ProductID      string  `json:"product_id"`
	SubscriptionID string  `json:"subscription_id"`
	CheckoutID     string  `json:"checkout_id"`
	Status         string  `json:"status"`
	Reason         string  `json:"billing_reason"`
	Currency       string  `json:"currency"`
	Seats          int64   `json:"seats"`
	Product        product `json:"product"`
	Items          []item  `json:"items"`

	Subtotal int64 `json:"subtotal_amount"`
	Discount int64 `json:"discount_amount"`
	Net      int64 `json:"net_amount"`
	Tax      int64 `json:"tax_amount"`
	Total    int64 `json:"total_amount"`
	// Due is Total after the customer's balance: what the card is charged.
	Due *int64 `json:"due_amount"`
	// Refunded and Refundable leave the tax out.
	Refunded    int64  `json:"refunded_amount"`
	RefundedTax int64  `json:"refunded_tax_amount"`
	Refundable  *int64 `json:"refundable_amount"`
}

func (o order) complete() bool { return o.Status != "" && o.Reason != "" && o.Due != nil }

func (o order) paid() bool {
	return o.Status == "paid" || o.Status == "partially_refunded" || o.Status == "refunded"
}

func (o order) charged() int64 { return max(*o.Due, 0) }

func (o order) refundable() int64 {
	if o.Refundable != nil {
		return *o.Refundable
	}
	return max(o.Net-o.Refunded, 0)
}

func (o order) givenBack() int64 {
	if o.Status == "refunded" {
		return o.charged()
	}
	return min(o.Refunded+o.RefundedTax, o.charged())
}

type item struct {
	Amount    int64  `json:"amount"`
	Proration bool   `json:"proration"`
	PriceID   string `json:"product_price_id"`
	// Old orders may lack these.
	Start time.Time `json:"start_timestamp"`
	End   time.Time `json:"end_timestamp"`
}

// reversal is a dispute or a refund.
type reversal struct {
	record
	OrderID string `json:"order_id"`
	Status  string `json:"status"`
}

func (r reversal) complete() bool { return r.OrderID != "" && r.Status != "" }

type endpoint struct {
	record
	URL     string   `json:"url"`
	Format  string   `json:"format"`
	Secret  string   `json:"secret"`
	Events  []string `json:"events"`
	Enabled bool     `json:"enabled"`
}
