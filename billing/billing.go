// Package billing is what an app calls: what a user may do, their tokens, grants, and hooks on changes.
// Apps get their [Service] from hooks.Register. Adapters for payment services import billing/provider instead.
package billing

import (
	"context"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/reports"
	"github.com/pockettill/pockettill/internal/engine/sales"
)

// Service is billing for one PocketBase app.
//
// The methods that take an app run inside its transaction, if it is in one. In a hook, pass the event's App.
type Service engine.Engine

func (s *Service) engine() *engine.Engine { return (*engine.Engine)(s) }

type (
	// Meter puts a monthly quota on the records created in its Collection, starting at FreeLimit on the free plan.
	// OwnerField names the relation to users if that is not "user". Name, CounterField and LogAction are optional too.
	Meter = limits.Meter

	// State is what GET /api/billing/me answers: a user's Status, Plan, Addons, Quotas, Tokens, Features and Subscriptions.
	State = reports.State
	// Quota is where an account stands on one meter: Used, Limit and ResetsAt, with the meter's Label and Kind.
	Quota = limits.Quota
	// Usage is an Amount that a User has used of a reported Meter. A Key, if set, makes a repeat count once.
	// A negative Amount gives use back, and with a use's Key it undoes that use.
	Usage = limits.Usage
	// SubscriptionState is a plan or add-on as its owner sees it.
	SubscriptionState = reports.SubscriptionState

	// Tokens is an Amount to take from or give to a User, with a Description for their ledger.
	// A Key, if set, makes a repeat return the first result.
	Tokens = accounts.Tokens
	// Hold is an Amount of a User's tokens to set aside under a Key, For a time: 15 minutes if that is zero.
	Hold = accounts.Hold
	// HoldState has a hold's Status, its Amount, the Cost that it was settled at, ExpiresAt, and the user's Balance.
	HoldState = accounts.HoldState
	// Grant gives a User, by id or address, a Product without payment, Until a time or for ever.
	// Revoke ends the grant instead, and By is recorded as who did it.
	Grant = accounts.Grant

	// AccessEvent has the User whose Status, Plan or features changed, with PreviousStatus and PreviousPlan.
	AccessEvent = accounts.AccessEvent
	// PaymentEvent has a payment's ID, User, Provider, Product, Amount and Currency.
	PaymentEvent = sales.PaymentEvent
	// QuotaEvent has the User who pays, and the Meter with its Used, Limit and ResetsAt.
	QuotaEvent = limits.QuotaEvent

	// Reconciliation says what to compare with the providers. Its zero value is everything.
	Reconciliation = sales.Reconciliation
	// Comparison is what Reconcile found for one customer.
	Comparison = sales.Comparison

	// Error is a refusal that is safe to show to the caller. errors.Is matches it by Code.
	Error = provider.Error
)

// The refusals that apps tell apart.
var (
	ErrQuotaExceeded      = provider.ErrQuotaExceeded
	ErrInsufficientTokens = provider.ErrInsufficientTokens
)

// Unlimited is the quota that is never reached.
const Unlimited = provider.Unlimited

// State returns what a user may do now.
func (s *Service) State(app core.App, userID string) (*State, error) {
	return s.engine().Reports().State(app, userID)
}

// HasFeature reports whether the user's live plan or an add-on gives a feature: any value but false, 0, "" and null.
func (s *Service) HasFeature(app core.App, userID, feature string) (bool, error) {
	entitlement, err := s.engine().Accounts().Entitlement(app, userID)
	return err == nil && entitlement.HasFeature(feature), err
}

// SpendTokens takes tokens and returns how many the user can still spend.
// It returns ErrInsufficientTokens, having changed nothing, when there are too few.
func (s *Service) SpendTokens(app core.App, tokens Tokens) (balance int64, err error) {
	return s.engine().Accounts().SpendTokens(app, tokens)
}

// CreditTokens gives tokens, and returns how many the user can then spend.
// With the key of a spend, it gives them back to the account that paid.
func (s *Service) CreditTokens(app core.App, tokens Tokens) (balance int64, err error) {
	return s.engine().Accounts().CreditTokens(app, tokens)
}

// HoldTokens sets an estimate aside before slow work, until it is settled or released, or lapses.
// It returns ErrInsufficientTokens, having changed nothing, when there are too few.
func (s *Service) HoldTokens(app core.App, hold Hold) (HoldState, error) {
	return s.engine().Accounts().HoldTokens(app, hold)
}

// SettleTokens ends the hold with cost's Key at cost's Amount, and gives the rest back.
// An Amount above the estimate is taken in full, even if that leaves a debt.
func (s *Service) SettleTokens(app core.App, cost Tokens) (HoldState, error) {
	return s.engine().Accounts().SettleTokens(app, cost)
}

// ReleaseTokens gives a hold's tokens back. It does nothing to one that is settled, so it can be deferred.
func (s *Service) ReleaseTokens(app core.App, userID, key string) (HoldState, error) {
	return s.engine().Accounts().ReleaseTokens(app, userID, key)
}

// ReportUsage counts a use of a reported meter, and returns where the account then stands.
// It returns ErrQuotaExceeded, having changed nothing, when the amount does not fit.
func (s *Service) ReportUsage(app core.App, usage Usage) (Quota, error) {
	quota, _, err := s.engine().Limits().Report(app, usage)
	return quota, err
}

// Grant replaces the user's earlier grant of a plan, or of the same add-on, and returns the user's id.
// It has a transaction of its own, so it cannot be called from inside another.
func (s *Service) Grant(grant Grant) (string, error) { return s.engine().Accounts().Grant(grant) }

// Catalog returns the active products with the prices that can be bought here, by rank.
func (s *Service) Catalog() ([]provider.Product, error) { return s.engine().Sales().Catalog() }

// LogUsage adds a row to usage_logs that counts toward no quota. It does nothing for a deleted user.
func (s *Service) LogUsage(app core.App, userID, action, recordID string) error {
	return s.engine().Limits().LogUsage(app, userID, action, recordID)
}

// AppURL is this server's public address, without a trailing slash.
func (s *Service) AppURL() string { return s.engine().AppURL() }

// OnAccessChanged fires when a user's status, plan or features have changed.
//
// All these hooks run after the commit, in the process that made it, each in a goroutine of its own.
// Their errors are logged, and a shutdown waits up to ten seconds for them.
func (s *Service) OnAccessChanged() *hook.Hook[*AccessEvent] {
	return &s.engine().Accounts().AccessChanged
}

// OnPaymentReceived fires once for a payment, when it is first known together with its user.
func (s *Service) OnPaymentReceived() *hook.Hook[*PaymentEvent] {
	return &s.engine().Sales().PaymentReceived
}

// OnQuotaLow fires for the use that takes an account to 80% of a limit, or past that.
func (s *Service) OnQuotaLow() *hook.Hook[*QuotaEvent] { return &s.engine().Limits().QuotaLow }

// OnQuotaReached fires for the use that takes the last of a limit.
func (s *Service) OnQuotaReached() *hook.Hook[*QuotaEvent] { return &s.engine().Limits().QuotaReached }

// Reconcile reads customers from their providers and repairs the differences, as webhooks would have.
func (s *Service) Reconcile(ctx context.Context, options Reconciliation) error {
	return s.engine().Sales().Reconcile(ctx, options)
}

// Settle does now all that has fallen due, and returns when it is done. It suits tests and a clock that has jumped.
func (s *Service) Settle(ctx context.Context) error { return s.engine().Settle(ctx) }
