package reports

import (
	"cmp"
	"slices"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// State is what GET /api/billing/me answers.
type State struct {
	Status            string                  `json:"status"`
	Plan              string                  `json:"plan"`
	Addons            []string                `json:"addons"`
	PeriodEnd         *time.Time              `json:"periodEnd"`
	CancelAtPeriodEnd bool                    `json:"cancelAtPeriodEnd"`
	Quotas            map[string]limits.Quota `json:"quotas"`
	Tokens            int64                   `json:"tokens"`
	Features          map[string]any          `json:"features"`
	Seats             int64                   `json:"seats"`
	OnHold            bool                    `json:"onHold"`
	Member            bool                    `json:"member"`
	TrialAvailable    bool                    `json:"trialAvailable"`
	Subscriptions     []SubscriptionState     `json:"subscriptions"`
	Language          string                  `json:"language"`
	Switch            *SwitchState            `json:"switch,omitempty"`
	// TokensLapsing is the part of Tokens that lapses, soonest first. TokensHeld are set aside, and not part of Tokens.
	TokensLapsing []accounts.Lapsing `json:"tokensLapsing,omitempty"`
	TokensHeld    int64              `json:"tokensHeld,omitempty"`
}

// SwitchState is the plan that a user means to buy next.
type SwitchState struct {
	Price string `json:"price"`
	// Ready says that no paid day is left of the old plan.
	Ready bool `json:"ready"`
	// At is when that will be so. It is nil while the old plan still renews.
	At *time.Time `json:"at"`
}

// newCardFor is how long a new payment method is acknowledged.
const newCardFor = 24 * time.Hour

// SubscriptionState is a plan or add-on as its owner sees it.
type SubscriptionState struct {
	ID                string            `json:"id"`
	Product           string            `json:"product"`
	Name              string            `json:"name"`
	Kind              provider.Kind     `json:"kind"`
	Provider          string            `json:"provider"`
	Price             string            `json:"price"`
	Amount            int64             `json:"amount"`
	Currency          string            `json:"currency"`
	Interval          provider.Interval `json:"interval"`
	Status            string            `json:"status"`
	Live              bool              `json:"live"`
	Renews            bool              `json:"renews"`
	PeriodEnd         *time.Time        `json:"periodEnd"`
	AccessUntil       *time.Time        `json:"accessUntil"`
	CancelAtPeriodEnd bool              `json:"cancelAtPeriodEnd"`
	NextPrice         string            `json:"nextPrice"`
	Can               struct {
		Cancel bool `json:"cancel"`
		Resume bool `json:"resume"`
		Change bool `json:"change"`
		Portal bool `json:"portal"`
	} `json:"can"`
	Links      map[string]string `json:"links"`
	Quantity   int64             `json:"quantity"`
	NextAmount *int64            `json:"nextAmount,omitempty"`
	Paused     bool              `json:"paused,omitempty"`
	DueAt      *time.Time        `json:"dueAt,omitempty"`
	LastCharge *time.Time        `json:"lastCharge,omitempty"`
	EndsAt     *time.Time        `json:"endsAt,omitempty"`
	NewCard    bool              `json:"newCard,omitempty"`
	// ChangesIfResumed says that a cancelled subscription can move to another price once it is resumed.
	ChangesIfResumed bool `json:"changesIfResumed,omitempty"`
	// Seats is the quantity of a price that is per seat, and NextSeats another that is planned for the next period.
	Seats     int64 `json:"seats,omitempty"`
	NextSeats int64 `json:"nextSeats,omitempty"`
}

func optional(at time.Time) *time.Time {
	if at.IsZero() || at.Equal(rules.Forever) {
		return nil
	}
	return &at
}

// State returns what a user may do now. Pass a transaction's app to read inside it.
func (s *Service) State(app core.App, userID string) (*State, error) {
	e, err := s.accounts.Entitlement(app, userID)
	if err != nil {
		return nil, err
	}
	quotas, err := s.limits.Quotas(app, e)
	if err != nil {
		return nil, err
	}

	tokens, err := s.accounts.TokenState(app, e)
	if err != nil {
		return nil, err
	}
	periodEnd, cancelled := e.PeriodEnd()
	state := &State{
		Status: e.Status, Plan: e.Plan.Slug, Addons: []string{}, PeriodEnd: optional(periodEnd), CancelAtPeriodEnd: cancelled,
		Quotas: quotas, Tokens: tokens.Balance, TokensLapsing: tokens.Lapsing, TokensHeld: tokens.Held, Features: e.Features(), Seats: e.Seats(),
		OnHold: e.OnHold, Member: e.Seated(), TrialAvailable: e.TrialAvailable(), Subscriptions: []SubscriptionState{}, Language: e.Own.Language,
	}
	for _, addon := range e.Addons {
		state.Addons = append(state.Addons, addon.Slug)
	}
	if !state.Member {
		state.Switch = switchOf(e)
		for i := range slices.Backward(e.Holdings) {
			state.Subscriptions = append(state.Subscriptions, s.describe(e.Catalog, &e.Access, &e.Holdings[i]))
		}
	}
	return state, nil
}

func switchOf(e *accounts.Entitlement) *SwitchState {
	price := e.Catalog.Offered(e.Own.SwitchPrice)
	if price == nil || e.CoversForLife(e.Catalog.Product(price.ProductID)) {
		return nil
	}
	running := e.RunningPlans()
	var at time.Time
	for _, h := range running {
		if h.Renews {
			at = rules.Later(at, cmp.Or(h.EndsAt, rules.Forever))
		} else {
			at = rules.Later(at, h.Until)
		}
	}
	return &SwitchState{Price: price.Slug, Ready: len(running) == 0, At: optional(at)}
}

func (s *Service) describe(c *rules.Catalog, a *rules.Access, h *rules.Holding) SubscriptionState {
	state := SubscriptionState{
		ID: h.ID, Product: h.Item.Slug, Name: h.Item.Name, Kind: h.Item.Kind, Provider: h.Provider,
		Status: h.ShownStatus(s.now()), Live: h.Live && !a.OnHold, Renews: h.Renews, PeriodEnd: optional(h.PeriodEnd),
		AccessUntil: optional(h.Until), CancelAtPeriodEnd: h.CancelAtPeriodEnd, Links: collect.OrEmpty(h.Links),
		Quantity: max(h.Quantity, 1), NextSeats: h.NextSeats(c), Paused: h.Paused, DueAt: optional(h.DueAt),
	}
	// Providers differ in what they say of a subscription that is over.
	if !h.Until.After(s.now()) && !h.Renews {
		state.AccessUntil, state.CancelAtPeriodEnd = nil, false
	}
	if h.Units.PerSeat {
		state.Seats = h.Units.Quantity
	}
	if price := c.Price(h.Price); price != nil {
		state.Price, state.Amount, state.Currency, state.Interval = price.Slug, price.Amount, price.Currency, price.Interval
	}
	if next := c.Price(h.NextPrice); next != nil {
		state.NextPrice, state.NextAmount = next.Slug, new(next.Amount)
	}
	// The provider knows the buyer's currency, quantity, discount and tax, and the catalog does not.
	if h.Currency != "" {
		state.Amount, state.Currency = h.Amount, h.Currency
		if state.NextAmount != nil || h.NextQuantity > 0 {
			state.NextAmount = &h.NextAmount
		}
	}
	if h.Renews {
		state.LastCharge, state.EndsAt = optional(h.LastCharge), optional(h.EndsAt)
	}
	adapter := s.sales.Provider(h.Provider)
	_, cancels := adapter.(provider.Canceller)
	_, changes := adapter.(provider.Changer)
	_, hasPortal := adapter.(provider.Portal)
	state.Can.Cancel = cancels && h.Renews && h.LastCharge.IsZero()
	state.Can.Resume = cancels && a.Resumable(h)
	state.ChangesIfResumed = changes && cancels && a.ChangesIfResumed(h)

	state.NewCard = h.Renews && s.now().Sub(h.CardChangedAt) < newCardFor
	state.Can.Change = changes && a.Changeable(h)
	state.Can.Portal = !h.Gift && (hasPortal || h.Links["card"] != "") && (h.Renews || h.Live && h.CancelAtPeriodEnd)
	return state
}
