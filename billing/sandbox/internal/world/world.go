// Package world holds what the stand-ins share: the time, the agenda, the
// payers whose cards fail, the money taken and the webhooks to send.
//
// Nothing here or in a stand-in locks. The sandbox runs one call at a time.
// Exported fields are what the state file keeps.
package world

import (
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"strings"
	"time"
)

// Provider names.
const (
	Stripe      = "stripe"
	Digistore24 = "digistore24"
	PayPlus     = "payplus"
	Polar       = "polar"
)

// Day is 24 hours.
const Day = 24 * time.Hour

// World is the shared state.
type World struct {
	URL    string `json:"-"`
	AppURL string `json:"-"`

	// Now is the time of the call or agenda task under way.
	Now    time.Time
	Agenda agenda
	Serial int64
	Salt   string

	Declined        map[string]bool
	FailNextRenewal bool
	failingRenewals bool

	Ledger Table[Charge]
	// Stops are the subscriptions that a call to an API has stopped, in order.
	Stops  []Stop
	Outbox []*Webhook
	// OnWebhook may mark a new webhook, or return false to lose it.
	OnWebhook func(*Webhook) bool `json:"-"`
}

// Webhook is a message waiting for a success answer.
type Webhook struct {
	Provider string
	URL      string // empty for the app's usual endpoint
	Body     string
	Twice    bool

	Failures int       `json:"-"`
	NextTry  time.Time `json:"-"`
}

// New returns an empty world.
func New() *World {
	return &World{Declined: map[string]bool{}}
}

// Send queues a webhook.
func (w *World) Send(hook Webhook) {
	if w.OnWebhook(&hook) {
		w.Outbox = append(w.Outbox, &hook)
	}
}

// Next returns a number that was never returned before.
func (w *World) Next() int64 {
	w.Serial++
	return w.Serial
}

// Random returns 32 bytes that repeat from run to run while Salt does.
func (w *World) Random() [32]byte {
	return sha256.Sum256(fmt.Append(nil, w.Salt, w.Next()))
}

// Code returns n upper-case letters and digits, at most 51.
func (w *World) Code(n int) string {
	random := w.Random()
	return base32.StdEncoding.EncodeToString(random[:])[:n]
}

// Decline makes the payer's stored cards fail, or work again.
func (w *World) Decline(email string, on bool) {
	if on {
		w.Declined[strings.ToLower(email)] = true
	} else {
		delete(w.Declined, strings.ToLower(email))
	}
}

// Declines reports whether the payer's stored cards fail.
func (w *World) Declines(email string) bool {
	return w.Declined[strings.ToLower(email)]
}

// RenewalFails decides the first attempt at a renewal.
func (w *World) RenewalFails(email string) bool {
	w.failingRenewals = w.failingRenewals || w.FailNextRenewal
	return w.RetryFails(email)
}

// RetryFails decides a later attempt at a renewal.
func (w *World) RetryFails(email string) bool {
	return w.failingRenewals || w.Declines(email)
}

// Matches reports whether email passes filter, where "" means everyone.
func Matches(filter, email string) bool {
	return filter == "" || strings.EqualFold(filter, email)
}
