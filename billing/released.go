package billing

import (
	"context"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/reports"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/notice"
)

// This file has the names that were released and that an app has no need of. They go on working, and nothing is added to them.

// These are billing/provider's.
type (
	Canceller      = provider.Canceller
	Change         = provider.Change
	Changer        = provider.Changer
	Checkout       = provider.Checkout
	CheckoutStatus = provider.CheckoutStatus
	Customer       = provider.Customer
	Event          = provider.Event
	Expirer        = provider.Expirer
	Facts          = provider.Facts
	Finding        = provider.Finding
	Host           = provider.Host
	Hosted         = provider.Hosted
	Interval       = provider.Interval
	Kind           = provider.Kind
	Lister         = provider.Lister
	Mirror         = provider.Mirror
	Opener         = provider.Opener
	Order          = provider.Order
	Payment        = provider.Payment
	Portal         = provider.Portal
	Price          = provider.Price
	PriceReader    = provider.PriceReader
	Product        = provider.Product
	Provider       = provider.Provider
	Quote          = provider.Quote
	Reason         = provider.Reason
	Resolver       = provider.Resolver
	Source         = provider.Source
	Status         = provider.Status
	StoredEvent    = provider.StoredEvent
	Subscription   = provider.Subscription
	Target         = provider.Target
	TrialGiver     = provider.TrialGiver
)

// These are billing/provider's.
const (
	Active             = provider.Active
	Addon              = provider.Addon
	CheckoutExpired    = provider.CheckoutExpired
	CheckoutFailed     = provider.CheckoutFailed
	CheckoutOpen       = provider.CheckoutOpen
	CheckoutPaid       = provider.CheckoutPaid
	CheckoutProcessing = provider.CheckoutProcessing
	Ended              = provider.Ended
	Failed             = provider.Failed
	ForChange          = provider.ForChange
	ForPeriod          = provider.ForPeriod
	ForProration       = provider.ForProration
	ForPurchase        = provider.ForPurchase
	Month              = provider.Month
	Once               = provider.Once
	PastDue            = provider.PastDue
	Pending            = provider.Pending
	Plan               = provider.Plan
	Suspended          = provider.Suspended
	TokenPack          = provider.TokenPack
	Trialing           = provider.Trialing
	Year               = provider.Year
)

// These are billing/provider's.
var (
	ErrBadSignature  = provider.ErrBadSignature
	ErrPaymentFailed = provider.ErrPaymentFailed
	ErrQuoteExpired  = provider.ErrQuoteExpired
	ErrUnknownPrice  = provider.ErrUnknownPrice
)

// These are the arguments and results of the deprecated calls.
type (
	Config         = engine.Config
	Notice         = notice.Notice
	NoticeKind     = notice.Kind
	Team           = accounts.Team
	TeamInvitation = accounts.TeamInvitation
	TeamMember     = accounts.TeamMember
	UsageDay       = limits.UsageDay
	Use            = limits.Use
	CheckoutState  = sales.CheckoutState
	PriceChange    = sales.PriceChange
	Purchase       = sales.Purchase
	RefusedWebhook = sales.RefusedWebhook
	Churn          = reports.Churn
	FailedEvent    = reports.FailedEvent
	FailedPayment  = reports.FailedPayment
	History        = reports.History
	Moment         = reports.Moment
	Overview       = reports.Overview
	Revenue        = reports.Revenue
	RevenuePoint   = reports.RevenuePoint
	Subscribers    = reports.Subscribers
	Unclaimed      = reports.Unclaimed
)

// The kinds of mail, as the header X-PocketTill-Notice names them.
const (
	NoticePaymentFailed  = notice.PaymentFailed
	NoticeClaim          = notice.Claim
	NoticeCancelYourself = notice.CancelYourself
	NoticeDouble         = notice.DoubleSubscription
	NoticeInvitation     = notice.Invitation
	NoticeStuckEvents    = notice.StuckEvents
)

// Deprecated: Use hooks.Register.
func New(app core.App, config Config) (*Service, error) {
	e, err := engine.New(app, config)
	return (*Service)(e), err
}

// Deprecated: hooks.Register does this.
func SignEdit(record *core.Record, admin string) { accounts.SignEdit(record, admin) }

// Deprecated: hooks.Register does this.
func (s *Service) Prepare() error {
	return s.engine().Prepare()
}

// Deprecated: hooks.Register does this.
func (s *Service) Start() {
	s.engine().Start()
}

// Deprecated: hooks.Register does this.
func (s *Service) Stop() {
	s.engine().Stop()
}

// Deprecated: hooks.Register does this.
func (s *Service) Sweep(ctx context.Context) error {
	return s.engine().Sweep(ctx)
}

// Deprecated: hooks.Register does this.
func (s *Service) DeleteUser(app core.App, userID string, remove func(tx core.App) error) error {
	return s.engine().DeleteUser(app, userID, remove)
}

// Deprecated: hooks.Register does this.
func (s *Service) WriteRow(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	return s.engine().WriteRow(app, record, deleting, write)
}

// Deprecated: hooks.Register does this.
func (s *Service) CheckCollection(before, after *core.Collection) error {
	return s.engine().CheckCollection(s.engine().App(), before, after)
}

// Deprecated: hooks.Register does this.
func (s *Service) Current(app core.App, user *core.Record) (*core.Record, error) {
	return s.engine().Accounts().Current(app, user)
}

// Deprecated: hooks.Register does this.
func (s *Service) StampUser(user *core.Record) {
	s.engine().Accounts().StampUser(user)
}

// Deprecated: hooks.Register does this.
func (s *Service) ReviewUserRequest(user *core.Record, admin string) error {
	return s.engine().Accounts().ReviewUserRequest(user, admin)
}

// Deprecated: hooks.Register does this.
func (s *Service) WriteUser(app core.App, user *core.Record, write func(tx core.App) error) error {
	return s.engine().WriteUser(app, user, write)
}

// Deprecated: hooks.Register does this.
func (s *Service) Consume(app core.App, use Use, insert func(tx core.App) error) error {
	// In a shared commit, insert might be called twice.
	use.Alone = true
	return s.engine().Limits().Consume(app, use, insert)
}

// Deprecated: hooks.Register does this.
func (s *Service) Meters() []Meter {
	return s.engine().Limits().Meters()
}

// Deprecated: hooks.Register does this.
func (s *Service) WriteCatalog(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	return s.engine().Sales().WriteCatalog(app, record, deleting, write)
}

// Deprecated: hooks.Register does this.
func (s *Service) CheckSelfDeletion(app core.App, userID string) error {
	return s.engine().Sales().CheckSelfDeletion(app, userID)
}

// Deprecated: hooks.Register does this.
func (s *Service) ClaimByEmail(user *core.Record) (bool, error) {
	return s.engine().Sales().ClaimByEmail(user)
}

// Deprecated: hooks.Register does this.
func (s *Service) Receive(provider string, received Event) error {
	return s.engine().Sales().Receive(provider, received)
}

// Deprecated: hooks.Register does this.
func (s *Service) NoteRefusal(provider string) error {
	return s.engine().Sales().NoteRefusal(provider)
}

// Deprecated: hooks.Register does this.
func (s *Service) Provider(name string) Provider {
	return s.engine().Sales().Provider(name)
}

// Deprecated: hooks.Register does this.
func (s *Service) Providers() []Provider {
	return s.engine().Sales().Providers()
}

// Deprecated: Use the HTTP API.
func (s *Service) Team(userID string) (*Team, error) {
	return s.engine().Accounts().Team(userID)
}

// Deprecated: Use the HTTP API.
func (s *Service) NameTeam(userID, name string) error {
	return s.engine().Accounts().NameTeam(userID, name)
}

// Deprecated: Use the HTTP API.
func (s *Service) Invite(ownerID, email string) error {
	return s.engine().Accounts().Invite(context.Background(), ownerID, email)
}

// Deprecated: Use the HTTP API.
func (s *Service) WithdrawInvitation(ownerID, id string) error {
	return s.engine().Accounts().WithdrawInvitation(ownerID, id)
}

// Deprecated: Use the HTTP API.
func (s *Service) AcceptInvitation(userID, token string) error {
	return s.engine().Accounts().AcceptInvitation(userID, token)
}

// Deprecated: Use the HTTP API.
func (s *Service) RemoveMember(callerID, memberID string) error {
	return s.engine().Accounts().RemoveMember(callerID, memberID)
}

// Deprecated: Use the HTTP API.
func (s *Service) Usage(userID, meterName string, days int) ([]UsageDay, error) {
	return s.engine().Limits().Usage(userID, meterName, days)
}

// Deprecated: Use the HTTP API.
func (s *Service) Checkout(ctx context.Context, purchase Purchase) (*CheckoutState, error) {
	return s.engine().Sales().Checkout(ctx, purchase)
}

// Deprecated: Use the HTTP API.
func (s *Service) CheckoutStatus(ctx context.Context, viewer, id string) (*CheckoutState, error) {
	return s.engine().Sales().CheckoutStatus(ctx, viewer, id)
}

// Deprecated: Use the HTTP API.
func (s *Service) CheckoutReturn(ctx context.Context, id string) (string, error) {
	return s.engine().Sales().CheckoutReturn(ctx, id)
}

// Deprecated: Use the HTTP API.
func (s *Service) ReturnURL(raw string) (string, error) {
	return s.engine().Sales().ReturnURL(raw)
}

// Deprecated: Use the HTTP API.
func (s *Service) Claim(ctx context.Context, userID, code string) error {
	return s.engine().Sales().Claim(ctx, userID, code)
}

// Deprecated: Use the HTTP API.
func (s *Service) Assign(customerID, user, admin string) error {
	return s.engine().Sales().Assign(customerID, user, admin)
}

// Deprecated: Use the HTTP API.
func (s *Service) Cancel(ctx context.Context, userID, subscriptionID string) error {
	return s.engine().Sales().Cancel(ctx, userID, subscriptionID)
}

// Deprecated: Use the HTTP API.
func (s *Service) Resume(ctx context.Context, userID, subscriptionID string) error {
	return s.engine().Sales().Resume(ctx, userID, subscriptionID)
}

// Deprecated: Use the HTTP API.
func (s *Service) ChangePrice(ctx context.Context, request PriceChange) (quote Quote, err error) {
	return s.engine().Sales().ChangePrice(ctx, request)
}

// Deprecated: Use the HTTP API.
func (s *Service) Portal(ctx context.Context, userID, subscriptionID, returnURL, locale string) (string, error) {
	return s.engine().Sales().Portal(ctx, userID, subscriptionID, returnURL, locale)
}

// Deprecated: Use the HTTP API.
func (s *Service) Replay(ctx context.Context, id string, dryRun bool) (status, reason string, err error) {
	return s.engine().Sales().Replay(ctx, id, dryRun)
}

// Deprecated: Use the HTTP API.
func (s *Service) Dismiss(id string) error {
	return s.engine().Sales().Dismiss(id)
}

// Deprecated: Use the HTTP API.
func (s *Service) Overview() (*Overview, error) {
	return s.engine().Reports().Overview()
}

// Deprecated: Use the HTTP API.
func (s *Service) History(user string) (*History, error) {
	return s.engine().Reports().History(user)
}

// Deprecated: Use the HTTP API.
func (s *Service) FailedEvents(limit int) ([]FailedEvent, error) {
	return s.engine().Reports().FailedEvents(limit)
}

// Deprecated: Use the billing commands.
func (s *Service) RepairBalances() (int64, error) {
	return s.engine().Accounts().RepairBalances()
}

// Deprecated: Use the billing commands.
func (s *Service) Audit() ([]Finding, error) {
	return s.engine().Reports().Audit()
}

// Deprecated: Use Catalog, or read billing_products.
func (s *Service) Products() ([]Product, error) {
	return s.engine().Sales().Products()
}

// Deprecated: Use State.
func (s *Service) StateOf(app core.App, user *core.Record) (*State, error) {
	return s.State(app, user.Id)
}
