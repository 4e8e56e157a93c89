package world

import (
	"errors"
	"fmt"
	"net/mail"
	"net/url"
	"strings"
	"time"
)

// Method is how a buyer pays.
type Method int

// The ways to pay.
const (
	Card Method = iota
	DeclinedCard
	SEPA
)

// Payment mirrors sandbox.Payment.
type Payment struct {
	Email          string
	Method         Method
	PromotionCode  string
	Test           bool
	Upgrades       string
	Also           []string
	Quantity       int64
	SpecialOffer   bool
	AtPeriodEnd    bool
	OneTransaction bool
	Wallet         bool
}

// Charge mirrors sandbox.Charge.
type Charge struct {
	Provider, ID, Email, Subscription, Item, Currency string

	Amount, Refunded int64
	Disputed         bool
	At               time.Time
}

// Subscription mirrors sandbox.Subscription.
type Subscription struct {
	Provider, ID, Email, Item string

	Renews    bool
	PeriodEnd time.Time
	Amount    int64
}

// Stop mirrors sandbox.Cancellation.
type Stop struct{ Provider, Subscription, Email string }

// NoteStop records that a call to an API has stopped a subscription, or a part of one, now or from its next period.
func (w *World) NoteStop(provider, subscription, email string) {
	w.Stops = append(w.Stops, Stop{provider, subscription, email})
}

// Errors that every stand-in can give.
var (
	ErrDeclined = errors.New("the card was declined")
	ErrExpired  = errors.New("this payment page has expired")
	ErrPaid     = errors.New("this page has been paid already")
	ErrUnknown  = errors.New("not known to the sandbox")
	ErrNoSEPA   = errors.New("SEPA debit is not offered here")
)

// Book records money taken now.
func (w *World) Book(c Charge) {
	c.At = w.Now
	c.Currency = strings.ToLower(c.Currency)
	w.Ledger.Put(c.ID, &c)
}

// Refundable checks a refund and returns its amount, where 0 asks for the rest.
func (c *Charge) Refundable(amount int64) (int64, error) {
	rest := c.Amount - c.Refunded
	switch {
	case c.Disputed:
		return 0, fmt.Errorf("charge %s has been charged back", c.ID)
	case rest == 0:
		return 0, fmt.Errorf("charge %s has already been refunded", c.ID)
	case amount < 0 || amount > rest:
		return 0, fmt.Errorf("a refund of %d does not fit the %d left of charge %s", amount, rest, c.ID)
	case amount == 0:
		return rest, nil
	}
	return amount, nil
}

// Decimal writes minor units with two decimals.
func Decimal(amount int64) string {
	if amount < 0 {
		return "-" + Decimal(-amount)
	}
	return fmt.Sprintf("%d.%02d", amount/100, amount%100)
}

// CheckEmail refuses what a payment form would.
func CheckEmail(email string) error {
	if address, err := mail.ParseAddress(email); err != nil || address.Address != email {
		return errors.New("a valid e-mail address is needed")
	}
	return nil
}

// IsWebURL reports whether raw is an absolute http(s) URL.
func IsWebURL(raw string) bool {
	u, err := url.Parse(raw)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
}
