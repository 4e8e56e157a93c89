// Package forms checks what PocketBase would quietly reinterpret.
package forms

import (
	"strings"

	validation "github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
)

// CheckDate refuses a value for a date field that is no date. PocketBase would store it as empty, which here means "never ends".
func CheckDate(e *core.RecordRequestEvent, field string) error {
	info, err := e.RequestInfo()
	if err != nil {
		return err
	}
	if _, sent := info.Body[field]; !sent || !e.Record.GetDateTime(field).IsZero() {
		return nil
	}
	// The parsed body has lost the text already.
	raw := map[string]any{}
	if err := e.BindBody(&raw); err != nil {
		return err
	}
	if text, _ := raw[field].(string); strings.TrimSpace(text) == "" || text == "null" {
		return nil
	}
	return e.BadRequestError("", validation.Errors{field: validation.NewError("invalid_value", "That is not a date such as 2030-01-31 12:00:00Z.")})
}
