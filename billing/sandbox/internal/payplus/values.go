package payplus

import (
	"encoding/json"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// read decodes the body, once every required field is known to be there.
func (r request) read(into any, required ...string) error {
	var present map[string]any
	if json.Unmarshal(r.body, &present) != nil {
		return slug("invalid-json-body")
	}
	for _, name := range required {
		if value := present[name]; value == nil || value == "" {
			return slug("missing-" + name)
		}
	}
	switch {
	case slices.Contains(required, "terminal_uid") && present["terminal_uid"] != TerminalUID:
		return errNoTerminal
	case slices.Contains(required, "cashier_uid") && present["cashier_uid"] != CashierUID:
		return slug("can-not-find-cashier")
	case slices.Contains(required, "currency_code") && !slices.Contains([]any{"ILS", "USD", "EUR", "GBP"}, present["currency_code"]):
		return slug("invalid-currency_code")
	}
	err := json.Unmarshal(r.body, into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return slug("invalid-" + wrong.Field)
	}
	return err
}

const errNoTerminal = slug("can-not-find-terminal")

func (r request) checkTerminal() error {
	if r.query.Get("terminal_uid") != TerminalUID {
		return errNoTerminal
	}
	return nil
}

// money is agorot in Go and decimal shekels in JSON.
type money int64

var decimalPattern = regexp.MustCompile(`^(\d{1,9})(?:\.(\d{1,2})0*)?$`)

func (m money) String() string {
	return strings.TrimSuffix(strings.TrimRight(world.Decimal(int64(m)), "0"), ".")
}

func (m money) MarshalJSON() ([]byte, error) { return []byte(m.String()), nil }

func (m *money) UnmarshalJSON(data []byte) error {
	parts := decimalPattern.FindStringSubmatch(strings.Trim(string(data), `"`))
	if parts == nil {
		return slug("invalid-amount")
	}
	n, err := strconv.ParseInt(parts[1]+(parts[2] + "00")[:2], 10, 64)
	*m = money(n)
	return err
}

// count is a whole number, which the vendor's samples also write as a string.
type count int

func (c *count) UnmarshalJSON(data []byte) error {
	n, err := strconv.ParseUint(strings.Trim(string(data), `"`), 10, 20)
	if err != nil {
		return slug("invalid-number")
	}
	*c = count(n)
	return nil
}

// shortInfo cuts more_info silently, at the strictest limit reported.
func shortInfo(text string) string {
	runes := []rune(text)
	return string(runes[:min(len(runes), 19)])
}

func orNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}

// window applies skip and take, and returns the number of pages too.
func window(query url.Values, rows []object) ([]object, int) {
	skip, _ := strconv.Atoi(query.Get("skip"))
	take, _ := strconv.Atoi(query.Get("take"))
	take = min(take, 500)
	if take <= 0 {
		take = 50
	}
	rest := rows[min(max(skip, 0), len(rows)):]
	return append([]object{}, rest[:min(take, len(rest))]...), (len(rows) + take - 1) / take
}

// days is a range of dates in Israel. An empty bound is open.
type days struct{ from, till string }

func (d days) check() error {
	for _, bound := range []string{d.from, d.till} {
		if _, err := time.Parse(time.DateOnly, bound); bound != "" && err != nil {
			return slug("invalid-date")
		}
	}
	return nil
}

func (d days) cover(t time.Time) bool {
	date := local(t, time.DateOnly)
	return date >= d.from && (d.till == "" || date <= d.till)
}

// passes reports whether value passes an optional filter.
func passes(filter, value string) bool { return filter == "" || filter == value }
