package adoption

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/types"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// plain spells a name one way, whether it is in snake case or camel case.
func plain(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

// fieldLike gives the first field whose plain name matches, or "".
func fieldLike(c *core.Collection, pattern *regexp.Regexp) string {
	for _, field := range c.Fields {
		if pattern.MatchString(plain(field.GetName())) {
			return field.GetName()
		}
	}
	return ""
}

// row is a record's values as text. A field that was not read is empty.
type row map[string]string

// readRows reads those of the fields that the collection has, with the id.
func readRows(app core.App, c *core.Collection, fields ...string) ([]row, error) {
	pairs := []string{"'id', id"}
	for _, field := range fields {
		if existing := c.Fields.GetByName(field); existing != nil && existing.Type() == core.FieldTypeBool {
			pairs = append(pairs, "'"+field+"', iif(`"+field+"`, 'true', 'false')")
		} else if existing != nil {
			pairs = append(pairs, "'"+field+"', coalesce(CAST(`"+field+"` AS TEXT), '')")
		}
	}
	return store.List[row](app, "SELECT json_object("+strings.Join(pairs, ", ")+") FROM `"+c.Name+"` ORDER BY rowid")
}

// date reads a date, a text or a Unix time. One before 2000 is how some apps write none.
func (r row) date(field string) (at time.Time, readable bool) {
	text := strings.TrimSpace(r[field])
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		const mostSeconds = 1e11
		if number > mostSeconds {
			number /= 1000
		}
		at = time.Unix(int64(number), 0).UTC()
	} else if parsed, _ := types.ParseDateTime(text); !parsed.IsZero() {
		at = parsed.Time()
	} else if text != "" {
		return time.Time{}, false
	}
	if at.Year() < 2000 {
		return time.Time{}, true
	}
	return rules.Earlier(at, rules.Forever), true
}

func (r row) dateOrNone(field string) time.Time {
	at, _ := r.date(field)
	return at
}
