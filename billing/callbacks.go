package billing

import (
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/store"
)

// AccessEvent reports that a user's status, plan or features changed.
type AccessEvent struct {
	hook.Event
	User                         string
	Status, Plan                 string
	PreviousStatus, PreviousPlan string
}

// PaymentEvent reports a payment, once, when it is first known together with its user.
type PaymentEvent struct {
	hook.Event
	ID, User, Provider, Product, Currency string
	Amount                                int64
}

// QuotaEvent reports the use that took the last of a month's quota.
type QuotaEvent struct {
	hook.Event
	// User is the account whose quota it is.
	User, Meter string
	Limit       int64
	ResetsAt    time.Time
}

// OnAccessChanged fires after the commit, in the process that made the change. Errors are logged.
func (s *Service) OnAccessChanged() *hook.Hook[*AccessEvent] { return &s.accessChanged }

// OnPaymentReceived fires after the commit, in the process that stored the payment. Errors are logged.
func (s *Service) OnPaymentReceived() *hook.Hook[*PaymentEvent] { return &s.paymentReceived }

// OnQuotaReached fires after the commit. Errors are logged.
func (s *Service) OnQuotaReached() *hook.Hook[*QuotaEvent] { return &s.quotaReached }

// fire gives handlers their own goroutine, since the committing one may hold a lock that they need.
func fire[T hook.Resolver](s *Service, tx core.App, h *hook.Hook[T], event T) {
	if h.Length() == 0 {
		return
	}
	store.AfterCommit(tx, func() {
		s.background("A billing hook failed", func() error { return h.Trigger(event) })
	})
}

// announce sends the records of an account's connected users over realtime, after a write that skipped record hooks.
func (s *Service) announce(tx core.App, account string) {
	broker := s.app.SubscriptionsBroker()
	if broker.TotalClients() == 0 {
		return
	}
	store.AfterCommit(tx, func() {
		connected := map[string]bool{}
		for _, client := range broker.Clients() {
			auth, _ := client.Get("auth").(*core.Record)
			if auth != nil && auth.Collection().Name == usersCollection && (auth.Id == account || auth.GetString(fieldAccount) == account) {
				connected[auth.Id] = true
			}
		}
		for id := range connected {
			s.background("Billing could not announce a change", func() error {
				user, err := s.app.FindRecordById(usersCollection, id)
				if err != nil {
					return err
				}
				event := &core.ModelEvent{App: s.app, Type: core.ModelEventTypeUpdate, Context: backgroundContext}
				event.Model = user
				return s.app.OnModelAfterUpdateSuccess().Trigger(event)
			})
		}
	})
}
