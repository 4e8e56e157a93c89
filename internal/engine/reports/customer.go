package reports

import (
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
)

// History answers why a user has, or lacks, access.
type History struct {
	ID          string   `json:"id"`
	Email       string   `json:"email"`
	Explanation string   `json:"explanation"`
	State       *State   `json:"state"`
	Timeline    []Moment `json:"timeline"`
	Name        string   `json:"name"`
	// Owner is the user whose plan this one shares.
	Owner     string    `json:"owner"`
	Payments  []Payment `json:"payments"`
	Customers []Payer   `json:"customers"`
	// Subscriptions are by the ids of those in State.
	Subscriptions map[string]AtProvider `json:"subscriptions"`
	Events        []RawEvent            `json:"events"`
}

// AtProvider says where the merchant finds something in their account at a provider.
type AtProvider struct {
	Provider   string `json:"provider"`
	ProviderID string `json:"providerId"`
	URL        string `json:"url"`
}

// Payer is a customer or order at a provider.
type Payer struct {
	AtProvider
	Email string `json:"email"`
}

// Payment is one that the user has made.
type Payment struct {
	AtProvider
	ID          string    `json:"id"`
	Description string    `json:"description"`
	Amount      int64     `json:"amount"`
	Refunded    int64     `json:"refunded"`
	Currency    string    `json:"currency"`
	PaidAt      time.Time `json:"paidAt"`
	Disputed    bool      `json:"disputed"`
	Refundable  bool      `json:"refundable"`
}

// History takes a user's id or e-mail address. Each list has the newest 200, newest first.
func (s *Service) History(user string) (*History, error) {
	record, err := s.accounts.LookUpUser(user)
	if err != nil {
		return nil, err
	}
	h := &History{ID: record.Id, Email: record.Email(), Name: record.GetString("name"), Payments: []Payment{}, Customers: []Payer{}, Subscriptions: map[string]AtProvider{}}
	if h.State, err = s.State(s.app, record.Id); err != nil {
		return nil, err
	}
	e, err := s.accounts.Entitlement(s.app, record.Id)
	if err != nil {
		return nil, err
	}
	h.Explanation = s.explainAccess(&e.Access)
	if e.Seated() {
		h.Owner, h.Explanation = e.Payer.User, "Shares the plan of their company's owner. "+h.Explanation
	}
	if waiting, err := accounts.Customers.First(s.app, "standing = 'unclaimed' AND email = ? AND email != ''", strings.ToLower(h.Email)); err != nil {
		return nil, err
	} else if waiting != nil {
		h.Explanation += " An unclaimed purchase was made with this address; it is matched once the address is verified, or can be assigned."
	}

	paid, err := sales.Payments.Where(s.app, "user = ? ORDER BY paid_at DESC, rowid DESC LIMIT ?", record.Id, overviewRows)
	if err != nil {
		return nil, err
	}
	if h.Events, err = s.rawEvents(record.Id); err != nil {
		return nil, err
	}
	if h.Timeline, err = s.timeline(record.Id, paid, h.Events); err != nil {
		return nil, err
	}
	for _, p := range paid {
		_, refunds := s.sales.Provider(p.Provider).(provider.Refunder)
		h.Payments = append(h.Payments, Payment{ID: p.ID, Description: p.Description, Amount: p.Amount, Refunded: p.Refunded, Currency: p.Currency, PaidAt: p.PaidAt,
			Disputed: p.Disputed, Refundable: refunds && p.Amount > 0 && !p.Reversed(), AtProvider: s.atProvider(p.Provider, p.Reference, p.ProviderID)})
	}
	for _, held := range e.Holdings {
		if held.Provider != rules.Manual && !e.Seated() {
			h.Subscriptions[held.ID] = s.atProvider(held.Provider, held.Reference, held.ProviderID)
		}
	}
	owned, err := accounts.Customers.Where(s.app, "user = ? AND standing = 'owned' ORDER BY rowid DESC LIMIT ?", record.Id, overviewRows)
	for _, c := range owned {
		h.Customers = append(h.Customers, Payer{AtProvider: s.atProvider(c.Provider, c.Reference, c.Reference), Email: c.Email})
	}
	return h, err
}

func (s *Service) atProvider(seller, reference, id string) AtProvider {
	at := AtProvider{Provider: seller, ProviderID: id}
	if linker, links := s.sales.Provider(seller).(provider.Linker); links {
		at.URL = linker.MerchantURL(reference, id)
	}
	return at
}
