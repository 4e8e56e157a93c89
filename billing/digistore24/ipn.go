package digistore24

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
	_ "time/tzdata" // Berlin must be known on machines without a zone database.

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

const maxFields = 2000

type field struct{ key, value string }

// message is an IPN form. The order of its fields can matter to the signature.
type message struct {
	fields []field
	values map[string]string
}

func parseMessage(body []byte) (*message, error) {
	m := &message{values: map[string]string{}}
	for pair := range strings.SplitSeq(string(body), "&") {
		if pair == "" {
			continue
		}
		rawKey, rawValue, _ := strings.Cut(pair, "=")
		key, keyErr := url.QueryUnescape(rawKey)
		value, valueErr := url.QueryUnescape(rawValue)
		if keyErr != nil || valueErr != nil {
			return nil, errors.New("the body is not form-encoded")
		}
		// Two readers could disagree on which of two values was signed.
		if _, repeated := m.values[key]; repeated && !strings.HasSuffix(key, "[]") {
			return nil, fmt.Errorf("the field %.40q is repeated", key)
		}
		if len(m.fields) == maxFields {
			return nil, fmt.Errorf("the form has more than %d fields", maxFields)
		}
		m.fields, m.values[key] = append(m.fields, field{key, value}), value
	}
	return m, nil
}

func (m *message) get(key string) string { return strings.TrimSpace(m.values[key]) }

// The events that change an order, by their short names.
const (
	paid        = "payment"
	refunded    = "refund"
	chargedBack = "chargeback"
	missed      = "payment_missed"
	cancelled   = "rebill_cancelled"
	resumed     = "rebill_resumed"
	lastPaidDay = "last_paid_day"
)

// kind is what the message reports, or "" when that is nothing to billing.
func (m *message) kind() string {
	switch name := strings.TrimPrefix(strings.ToLower(m.get("event")), "on_"); name {
	case "rebill", "payment_subscription_signup":
		return paid
	case "cancellation":
		return cancelled
	case paid, refunded, chargedBack, missed, cancelled, resumed, lastPaidDay:
		return name
	default:
		return ""
	}
}

func (m *message) currency() string {
	return strings.ToUpper(cmp.Or(m.get("transaction_currency"), m.get("currency")))
}

func (m *message) amountText() string {
	return cmp.Or(m.get("transaction_amount"), m.get("amount_brutto"), m.get("amount"))
}

// money is a field's amount, or 0.
func (m *message) money(key string) int64 {
	value, _ := amount(m.get(key), m.currency())
	return value
}

// amount drops the sign, which refunds may or may not have.
func amount(text, currency string) (int64, error) {
	if text == "" {
		return 0, nil
	}
	value, err := money.Parse(text, currency)
	return max(value, -value), err
}

// ParseWebhook checks an IPN's signature and says which order it is about.
func (p *adapter) ParseWebhook(_ http.Header, body []byte) (provider.Event, error) {
	m, err := parseMessage(body)
	if err != nil {
		return provider.Event{}, fmt.Errorf("%w: %w", provider.ErrBadSignature, err)
	}
	if !verify(m, p.config.IPNSecret) {
		if signature := m.get("sha_sign"); signature == "" || signature == "no_signature_passphrase_provided" {
			return provider.Event{}, fmt.Errorf("%w: the IPN is unsigned; use the connection type Generic and give it a password", provider.ErrBadSignature)
		}
		return provider.Event{}, fmt.Errorf("%w: sha_sign does not fit DIGISTORE24_IPN_SECRET", provider.ErrBadSignature)
	}

	event := provider.Event{Type: m.get("event"), Reference: m.get("order_id"), Payload: string(body)}
	switch m.kind() {
	case "":
		event.Reference = ""
		return event, nil
	case paid, refunded, chargedBack:
		// Cancel, resume, cancel can send the same bytes twice, so only money is known by its content.
		event.ID = fmt.Sprintf("%x", sha256.Sum256(body))
		if _, err := amount(m.amountText(), m.currency()); err != nil {
			event.Problem = "The message changed nothing: " + err.Error() + "."
		}
	}
	if event.Reference == "" {
		event.Problem = "The message changed nothing: it has no order_id."
	}
	return event, nil
}

var berlin, _ = time.LoadLocation("Europe/Berlin")

// parseTime reads a moment, which has no zone and is taken as Berlin's. Blank, zero and unreadable ones are zero.
func parseTime(text string) time.Time {
	for _, layout := range []string{time.DateTime, time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04", time.DateOnly} {
		if at, err := time.ParseInLocation(layout, strings.TrimSpace(text), berlin); err == nil && at.Year() >= 2000 && at.Year() < 3000 {
			return at.UTC()
		}
	}
	return time.Time{}
}

// parseDay reads the day of a date or moment, as its midnight in UTC.
func parseDay(text string) time.Time { return dayOf(parseTime(text)) }

func dayOf(at time.Time) time.Time {
	if at.IsZero() {
		return at
	}
	year, month, day := at.In(berlin).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}
