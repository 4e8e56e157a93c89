package billing

import (
	"slices"
	"time"

	"github.com/pocketbase/pocketbase/core"
)

// State is what GET /api/billing/me answers.
type State struct {
	Status            string              `json:"status"`
	Plan              string              `json:"plan"`
	Addons            []string            `json:"addons"`
	PeriodEnd         *time.Time          `json:"periodEnd"`
	CancelAtPeriodEnd bool                `json:"cancelAtPeriodEnd"`
	Quotas            map[string]Quota    `json:"quotas"`
	Tokens            int64               `json:"tokens"`
	Features          map[string]any      `json:"features"`
	Seats             int64               `json:"seats"`
	OnHold            bool                `json:"onHold"`
	Member            bool                `json:"member"`
	TrialAvailable    bool                `json:"trialAvailable"`
	Subscriptions     []SubscriptionState `json:"subscriptions"`
}

// Quota is one meter's month.
type Quota struct {
	Used       int64     `json:"used"`
	Limit      int64     `json:"limit"`
	ResetsAt   time.Time `json:"resetsAt"`
	TokenPrice int64     `json:"tokenPrice,omitempty"`
}

// SubscriptionState is a plan or add-on as its owner sees it.
type SubscriptionState struct {
	ID                string     `json:"id"`
	Product           string     `json:"product"`
	Name              string     `json:"name"`
	Kind              Kind       `json:"kind"`
	Provider          string     `json:"provider"`
	Price             string     `json:"price"`
	Amount            int64      `json:"amount"`
	Currency          string     `json:"currency"`
	Interval          Interval   `json:"interval"`
	Status            string     `json:"status"`
	Live              bool       `json:"live"`
	Renews            bool       `json:"renews"`
	PeriodEnd         *time.Time `json:"periodEnd"`
	AccessUntil       *time.Time `json:"accessUntil"`
	CancelAtPeriodEnd bool       `json:"cancelAtPeriodEnd"`
	NextPrice         string     `json:"nextPrice"`
	Can               struct {
		Cancel bool `json:"cancel"`
		Resume bool `json:"resume"`
		Change bool `json:"change"`
		Portal bool `json:"portal"`
	} `json:"can"`
	Links map[string]string `json:"links"`
}

func optional(at time.Time) *time.Time {
	if at.IsZero() || at.Equal(forever) {
		return nil
	}
	return &at
}

// State returns what a user may do now. Pass a transaction's app to read inside it.
func (s *Service) State(app core.App, userID string) (*State, error) {
	user, err := findUser(app, userID)
	if err != nil {
		return nil, err
	}
	return s.StateOf(app, user)
}

// StateOf is State for a record that was just loaded, such as a request's Auth.
func (s *Service) StateOf(app core.App, user *core.Record) (*State, error) {
	user, err := s.Current(app, user)
	if err != nil {
		return nil, err
	}
	account := user
	if id := accountID(user.Id, user.GetString(fieldAccount)); id != user.Id {
		if account, err = s.currentUser(app, id); err != nil {
			return nil, err
		}
	}
	c, err := s.catalog()
	if err != nil {
		return nil, err
	}
	a, err := s.accessOf(app, c, account.Id)
	if err != nil {
		return nil, err
	}

	periodEnd, cancelled := a.periodEnd()
	state := &State{
		Status: a.status, Plan: a.plan.Slug, Addons: []string{}, PeriodEnd: optional(periodEnd), CancelAtPeriodEnd: cancelled,
		Quotas: map[string]Quota{}, Tokens: int64(account.GetInt(fieldTokens)), Features: a.features(), Seats: a.seats(),
		OnHold: a.onHold, Member: account != user, TrialAvailable: account == user && a.trialAvailable(), Subscriptions: []SubscriptionState{},
	}
	for _, addon := range a.addons {
		state.Addons = append(state.Addons, addon.Slug)
	}
	for _, m := range s.meters {
		state.Quotas[m.Name] = Quota{Used: int64(account.GetInt(m.CounterField)), Limit: a.limit(m.Name),
			ResetsAt: account.GetDateTime(fieldReset).Time(), TokenPrice: a.tokenPrice(m.Name)}
	}
	if !state.Member {
		for i := range slices.Backward(a.holdings) {
			state.Subscriptions = append(state.Subscriptions, s.describe(c, &a, &a.holdings[i]))
		}
	}
	return state, nil
}

func (a *access) trialAvailable() bool {
	return a.any(func(h *holding) bool { return h.HadTrial }) == nil
}

func (s *Service) describe(c *catalog, a *access, h *holding) SubscriptionState {
	state := SubscriptionState{
		ID: h.ID, Product: h.product.Slug, Name: h.product.Name, Kind: h.product.Kind, Provider: h.Provider,
		Status: h.shownStatus(s.now()), Live: h.live && !a.onHold, Renews: h.Renews, PeriodEnd: optional(h.PeriodEnd),
		AccessUntil: optional(h.until), CancelAtPeriodEnd: h.CancelAtPeriodEnd, Links: orEmpty(h.Links),
	}
	// Providers differ in what they say of a subscription that is over.
	if !h.until.After(s.now()) && !h.Renews {
		state.AccessUntil, state.CancelAtPeriodEnd = nil, false
	}
	if price := c.price(h.Price); price != nil {
		state.Price, state.Amount, state.Currency, state.Interval = price.Slug, price.Amount, price.Currency, price.Interval
	}
	if next := c.price(h.NextPrice); next != nil {
		state.NextPrice = next.Slug
	}
	provider := s.providers[h.Provider]
	_, cancels := provider.(Canceller)
	_, changes := provider.(Changer)
	_, hasPortal := provider.(Portal)
	state.Can.Cancel = cancels && h.Renews
	state.Can.Resume = cancels && a.resumable(h)
	state.Can.Change = changes && a.changeable(h)
	state.Can.Portal = !h.Gift && (hasPortal || h.Links["card"] != "") && (h.Renews || h.live && h.CancelAtPeriodEnd)
	return state
}

func (h *holding) shownStatus(now time.Time) string {
	switch {
	case h.Frozen:
		return statusFrozen
	case h.failing():
		return statusPastDue
	case h.live:
		return string(h.Status)
	case h.Status == Pending, h.until.After(now):
		return string(Pending)
	default:
		return string(Ended)
	}
}

// HasFeature reports whether the user's live plan or an add-on gives a feature: any value but false, 0, "" and null.
func (s *Service) HasFeature(app core.App, userID, feature string) (bool, error) {
	state, err := s.State(app, userID)
	if err != nil {
		return false, err
	}
	switch state.Features[feature] {
	case nil, false, 0.0, "":
		return false, nil
	default:
		return true, nil
	}
}
