// Package payplus is a placeholder that sells nothing yet.
package payplus

import (
	"net/http"
	"net/url"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const APIKey, SecretKey, Passphrase, PaymentPageUID, TerminalUID, CashierUID = "key", "secret", "passphrase", "page", "terminal", "cashier"

type StandIn struct{}

func New(*world.World) *StandIn                                             { return &StandIn{} }
func (*StandIn) Mount(*echo.Echo, echo.MiddlewareFunc, echo.MiddlewareFunc) {}
func (*StandIn) Mutates(*http.Request) bool                                 { return false }
func (*StandIn) Outage(int) any                                             { return nil }
func (*StandIn) Headers(string) http.Header                                 { return nil }
func (*StandIn) Accepted(int, string) bool                                  { return true }
func (*StandIn) Due(string)                                                 {}
func (*StandIn) Pay(*url.URL, world.Payment) (string, error)                { return "", world.ErrUnknown }
func (*StandIn) Retry(string)                                               {}
func (*StandIn) Subscriptions(string) []world.Subscription                  { return nil }
func (*StandIn) SetRenewing(string, bool) error                             { return world.ErrUnknown }
func (*StandIn) Refund(*world.Charge, int64)                                {}
func (*StandIn) Chargeback(*world.Charge)                                   {}
func (*StandIn) AddProduct(string, string, int64, string, string)           {}
