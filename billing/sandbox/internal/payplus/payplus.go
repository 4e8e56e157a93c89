// Package payplus stands in for PayPlus's REST API v1.0, hosted page and callbacks.
package payplus

import (
	"fmt"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// The terminal's fake credentials.
const (
	APIKey         = "00000000-0000-4000-8000-000000000001"
	SecretKey      = "00000000-0000-4000-8000-000000000002"
	PaymentPageUID = "00000000-0000-4000-8000-000000000003"
	TerminalUID    = "00000000-0000-4000-8000-000000000004"
	CashierUID     = "00000000-0000-4000-8000-000000000005"
)

var israel = world.Zone("Asia/Jerusalem")

// StandIn is one terminal, with a callback URL that also gets failures.
type StandIn struct {
	w *world.World

	Customers        world.Table[customer]
	CustomersByEmail map[string]string
	Tokens           map[string]string // customer uid by token
	Products         world.Table[product]
	Links            world.Table[link]
	Transactions     world.Table[transaction]
	Orders           world.Table[order]
}

type customer struct {
	UID, Email, Name     string
	Transactions, Orders []string
}

// New returns an empty terminal.
func New(w *world.World) *StandIn {
	return &StandIn{w: w, CustomersByEmail: map[string]string{}, Tokens: map[string]string{}}
}

func (s *StandIn) newUID() string {
	b := s.w.Random()
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}

// newToken is 40 characters, so not a UUID.
func (s *StandIn) newToken(cus *customer) string {
	token := s.newUID() + "1111"
	s.Tokens[token] = cus.UID
	return token
}

func (s *StandIn) customerFor(email, name string) *customer {
	key := strings.ToLower(email)
	if cus := s.Customers.Get(s.CustomersByEmail[key]); cus != nil {
		return cus
	}
	cus := &customer{UID: s.newUID(), Email: email, Name: name}
	s.CustomersByEmail[key] = cus.UID
	return s.Customers.Put(cus.UID, cus)
}

func local(t time.Time, layout string) string { return t.In(israel).Format(layout) }
