package accounts

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// An app that had billing of its own has hooks that set these fields. Under stock PocketBase their saves succeeded,
// so what billing cannot follow is left out and reported, and the rest is saved. An admin is told at once instead.

// halfDone is a refusal that came after a change, and so must fail its transaction.
type halfDone struct{ error }

func (h halfDone) Unwrap() error { return h.error }

// IgnoredWrite is what the app's code has tried to store in one billing field.
type IgnoredWrite struct {
	Field string `db:"field"`
	Times int64  `db:"times"`
	// Value, User, Reason and At are of the latest try.
	Value  string    `db:"value"`
	User   string    `db:"user"`
	Reason string    `db:"reason"`
	At     time.Time `db:"at"`
}

// IgnoredWrites has a row for each such field.
var IgnoredWrites = store.NewTable[IgnoredWrite]("_billing_ignored")

// Instead is the advice for the author of such code.
const Instead = "Billing follows the provider by itself, so remove that code. To give a plan or a trial, call $billing.grant, or Grant in Go, " +
	"in an after-success hook. For a trial at checkout, set trial_days in billing_prices."

// requested reports whether a field's edit came with a request, and not from the app's code.
func (s *Service) requested(user *core.Record, field string) bool {
	values, isRequest := user.GetRaw(keyRequested).(map[string]string)
	return isRequest && values[field] == s.billingValues(user)[field]
}

func (s *Service) ignoreIfHooks(tx core.App, wanted *core.Record, fields []string, failure error) error {
	refusal, refused := failure.(*provider.Error)
	// A spend that failed must not pass for paid.
	if !refused || fields[0] == fieldTokens || slices.ContainsFunc(fields, func(field string) bool { return s.requested(wanted, field) }) {
		return failure
	}
	for _, field := range fields {
		if err := s.noteIgnored(tx, IgnoredWrite{Field: field, Value: wanted.GetString(field), User: wanted.Id, Reason: refusal.Message}); err != nil {
			return err
		}
	}
	return nil
}

// DropUnknownStatus takes back a status that the app's code has set and that validation would refuse, with the plan and
// date that came with it.
func (s *Service) DropUnknownStatus(user *core.Record) {
	status := cmp.Or(user.GetString(fieldStatus), rules.StatusFree)
	choices, isSelect := user.Collection().Fields.GetByName(fieldStatus).(*core.SelectField)
	if !isSelect || slices.Contains(choices.Values, status) || s.requested(user, fieldStatus) {
		return
	}
	user.SetRaw(keyUnknownStatus, status)
	baseline, marked := user.GetRaw(keyBaseline).(map[string]string)
	if !marked {
		baseline = s.billingValues(user.Original())
	}
	for _, field := range planFields {
		user.Set(field, baseline[field])
	}
}

func unknownStatus(status string) *provider.Error {
	return rules.Invalid(fieldStatus, "Billing has no status %.50q. Choose pro to grant a plan, with current_period_end for a trial.", status)
}

func (s *Service) noteUnknownStatus(tx core.App, user *core.Record) error {
	status, dropped := user.GetRaw(keyUnknownStatus).(string)
	if !dropped {
		return nil
	}
	user.SetRaw(keyUnknownStatus, nil)
	return s.noteIgnored(tx, IgnoredWrite{Field: fieldStatus, Value: status, User: user.Id, Reason: unknownStatus(status).Message})
}

func (s *Service) noteIgnored(tx core.App, write IgnoredWrite) error {
	write.Value, write.At = fmt.Sprintf("%.80s", write.Value), s.Now()
	before, err := IgnoredWrites.First(tx, "field = ?", write.Field)
	if err != nil {
		return err
	}
	write.Times = cmp.Or(before, &IgnoredWrite{}).Times + 1
	s.app.Logger().Warn("Billing ignored what the app's code wrote to "+write.Field, "value", write.Value, "user", write.User, "reason", write.Reason, "instead", Instead)
	return IgnoredWrites.Put(tx, &write)
}
