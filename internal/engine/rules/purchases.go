package rules

import (
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	// Manual is the provider of admins' grants and holds.
	Manual = "manual"
	// Hold is the status of the subscription by which an admin suspends an account.
	Hold provider.Status = "hold"
)

// Subscription is a row of billing_subscriptions: a plan or add-on that was bought or granted.
type Subscription struct {
	ID                string            `db:"id"`
	User              string            `db:"user"`
	Product           string            `db:"product"`
	Price             string            `db:"price"`
	Provider          string            `db:"provider"`
	Reference         string            `db:"reference"`
	ProviderID        string            `db:"provider_subscription_id"`
	Status            provider.Status   `db:"status"`
	StartedAt         time.Time         `db:"started_at"`
	PeriodEnd         time.Time         `db:"current_period_end"`
	EndsAt            time.Time         `db:"ends_at"`
	PastDueSince      time.Time         `db:"past_due_since"`
	CancelAtPeriodEnd bool              `db:"cancel_at_period_end"`
	Renews            bool              `db:"renews"`
	Frozen            bool              `db:"frozen"`
	HadAccess         bool              `db:"had_access"`
	HadTrial          bool              `db:"had_trial"`
	Gift              bool              `db:"gift"`
	Adopted           bool              `db:"adopted"`
	NextPrice         string            `db:"next_price"`
	Replaces          string            `db:"replaces"`
	Links             map[string]string `db:"links"`
	Foreign           bool              `db:"made_elsewhere"`
	Quantity          int64             `db:"quantity"`
	Amount            int64             `db:"amount"`
	NextAmount        int64             `db:"next_amount"`
	Currency          string            `db:"currency"`
	Paused            bool              `db:"paused"`
	DueAt             time.Time         `db:"due_at"`
	LastCharge        time.Time         `db:"last_charge_at"`
	// Card is empty until the provider has said which payment method is charged.
	Card          string    `db:"card"`
	CardChangedAt time.Time `db:"card_changed_at"`
	// CutOffAt is when an admin ended it, whatever paid days its provider still counts.
	CutOffAt time.Time `db:"cut_off_at"`
	// NextQuantity is 0 unless another quantity is planned for the next period.
	NextQuantity int64 `db:"next_quantity"`
	// PaidPrice is set while a refund leaves less than the provider has on the subscription. It is the price that stays paid for.
	PaidPrice string `db:"paid_price"`
}

// Target names the subscription at its provider.
func (s *Subscription) Target() provider.Target {
	return provider.Target{Reference: s.Reference, ID: s.ProviderID}
}

// Cancelled reports whether the subscription has been told to end, though it may have days or charges left.
func (s *Subscription) Cancelled() bool { return s.CancelAtPeriodEnd || !s.LastCharge.IsZero() }

// Cost is what a period costs this buyer at a price: by the provider's word, or else by the catalog's.
func (s *Subscription) Cost(price *provider.Price) (amount int64, currency string) {
	switch {
	case s.Currency == "":
		return price.Amount, price.Currency
	case price.ID == s.NextPrice:
		return s.NextAmount, s.Currency
	default:
		return s.Amount, s.Currency
	}
}

// NextCost is Cost for the next period, which may be at another price or quantity.
func (s *Subscription) NextCost(price *provider.Price) (amount int64, currency string) {
	if s.Currency != "" && s.NextQuantity > 0 {
		return s.NextAmount, s.Currency
	}
	return s.Cost(price)
}

// Failing reports whether a renewal has failed and can still be paid.
func (s *Subscription) Failing() bool {
	return (s.Status == provider.PastDue || s.Status == provider.Suspended) && !s.PastDueSince.IsZero()
}

// Payment is a row of billing_payments.
type Payment struct {
	ID           string          `db:"id"`
	User         string          `db:"user"`
	Product      string          `db:"product"`
	Price        string          `db:"price"`
	Description  string          `db:"description"`
	Provider     string          `db:"provider"`
	Reference    string          `db:"reference"`
	ProviderID   string          `db:"provider_payment_id"`
	Subscription string          `db:"provider_subscription_id"`
	Reason       provider.Reason `db:"reason"`
	Amount       int64           `db:"amount"`
	Currency     string          `db:"currency"`
	PaidAt       time.Time       `db:"paid_at"`
	PeriodStart  time.Time       `db:"period_start"`
	PeriodEnd    time.Time       `db:"period_end"`
	Refunded     int64           `db:"refunded"`
	Disputed     bool            `db:"disputed"`
	Tokens       int64           `db:"tokens"`
	TokensPosted int64           `db:"tokens_posted"`
	ReceiptURL   string          `db:"receipt_url"`
	Tax          int64           `db:"tax"`
	// Quantity is 0 on payments from before it was stored.
	Quantity int64 `db:"quantity"`
	// MonthlyTokens, if set, come for each month that was paid for, in place of Tokens, and lapse.
	MonthlyTokens int64 `db:"monthly_tokens"`
}

// Reversed reports whether all of the payment has been taken back.
func (p *Payment) Reversed() bool { return p.Disputed || p.Refunded > 0 && p.Refunded >= p.Amount }

// Revenue is what is left of the payment after refunds, without its tax.
func (p *Payment) Revenue() float64 {
	if p.Amount == 0 {
		return 0
	}
	return float64(p.Amount-p.Refunded) * float64(p.Amount-p.Tax) / float64(p.Amount)
}
