package billing

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// PocketBase never exports or stores keys with this prefix.
const (
	keyEditor   = "@pbInternalBillingEditor"
	keyBaseline = "@pbInternalBillingBaseline"
)

var planFields = []string{fieldStatus, fieldTier, fieldPeriodEnd}

func (s *Service) billingFields() []string {
	fields := append(slices.Clone(planFields), fieldCancel, fieldReset, fieldTokens, fieldFeatures, fieldAccount)
	for _, m := range s.meters {
		fields = append(fields, m.CounterField)
	}
	return append(fields, s.mirrorFields()...)
}

// billingValues spells each billing field one way, however a form sent it back.
func (s *Service) billingValues(user *core.Record) map[string]string {
	values := map[string]string{}
	for _, field := range s.billingFields() {
		value := user.GetString(field)
		switch field {
		case fieldStatus, fieldTier:
			if value == "" {
				value = statusFree
			}
		case fieldPeriodEnd, fieldReset:
			value = user.GetDateTime(field).Time().Format(time.RFC3339)
		case fieldFeatures:
			var features map[string]any
			if value == "" || json.Unmarshal([]byte(value), &features) == nil {
				text, _ := json.Marshal(orEmpty(features))
				value = string(text)
			}
		}
		values[field] = value
	}
	return values
}

func changedFields(before, after map[string]string) (changed []string) {
	for _, field := range sortedKeys(after) {
		if before[field] != after[field] {
			changed = append(changed, field)
		}
	}
	return changed
}

func fingerprint(field, value string) string {
	return strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(field+"="+value))), 36)
}

// StampUser puts fingerprints of the billing fields into billing_snapshot of a record that is about to be sent.
// A form that posts the record back thereby says which values it merely repeats.
func (s *Service) StampUser(user *core.Record) {
	values := s.billingValues(user)
	prints := make([]string, 0, len(values))
	for _, field := range sortedKeys(values) {
		prints = append(prints, fingerprint(field, values[field]))
	}
	user.Set(fieldSnapshot, strings.Join(prints, "."))
}

// ReviewUserRequest sorts the billing fields of a create or update request into repeats, which it drops,
// and edits, which only an admin may make. admin is empty for everyone else.
func (s *Service) ReviewUserRequest(user *core.Record, admin string) error {
	original := user.Original()
	stored, posted := s.billingValues(original), s.billingValues(user)
	snapshot := user.GetString(fieldSnapshot)
	prints := strings.Split(snapshot, ".")
	formShowed := func(field, value string) bool { return slices.Contains(prints, fingerprint(field, value)) }

	for _, field := range changedFields(stored, posted) {
		if formShowed(field, posted[field]) {
			user.Set(field, original.Get(field))
			continue
		}
		if admin == "" {
			return refuse(field, "read_only", "%s is set by billing and cannot be changed here.", field)
		}
		// Counters move all the time, and resetting one means the same whatever it has reached.
		basis := []string{field}
		if slices.Contains(planFields, field) {
			basis = planFields
		} else if field != fieldTokens {
			basis = nil
		}
		for _, other := range basis {
			if snapshot != "" && !user.IsNew() && !formShowed(other, stored[other]) {
				return refuse(fieldSnapshot, "stale_form", "%s has changed since this form was opened. Reload the record, then make your edit again.", other)
			}
		}
	}
	SignEdit(user, admin)
	return nil
}

// WriteUser saves a user through write without losing or forging billing state: the billing fields keep their
// stored values, and those that the caller changed are applied as an admin's edit in the same transaction.
func (s *Service) WriteUser(app core.App, user *core.Record, write func(tx core.App) error) error {
	baseline, saved := user.GetRaw(keyBaseline).(map[string]string)
	if !saved {
		baseline = s.billingValues(user.Original())
	}
	wanted := user.Clone()
	changed := changedFields(baseline, s.billingValues(wanted))

	err := store.Write(app, func(tx core.App) error {
		var stored *core.Record
		var err error
		if user.IsNew() {
			stored, err = s.newUser(user)
		} else {
			stored, err = findUser(tx, user.Id)
		}
		if err != nil {
			return err
		}
		s.copyBilling(user, stored)
		if err := write(tx); err != nil || len(changed) == 0 {
			return err
		}
		editor, _ := user.GetRaw(keyEditor).(string)
		if err := s.applyEdit(tx, wanted, baseline, changed, editor); err != nil {
			return err
		}
		if stored, err = findUser(tx, user.Id); err == nil {
			s.copyBilling(user, stored)
		}
		return err
	})
	if err != nil {
		s.copyBilling(user, wanted)
		return err
	}
	// PocketBase leaves Original as it was, so a second save of this record would repeat the edit.
	user.SetRaw(keyBaseline, s.billingValues(user))
	return nil
}

func (s *Service) newUser(like *core.Record) (*core.Record, error) {
	c, err := s.catalog()
	if err != nil {
		return nil, err
	}
	user := core.NewRecord(like.Collection())
	user.Set(fieldStatus, statusFree)
	user.Set(fieldTier, freePlan)
	user.Set(fieldFeatures, orEmpty(c.free.Features))
	s.turnMonth(user)
	return user, nil
}

func (s *Service) copyBilling(to, from *core.Record) {
	for _, field := range append(s.billingFields(), fieldReview) {
		to.SetRaw(field, from.GetRaw(field))
	}
	to.Set(fieldSnapshot, "")
}

func describeEdit(changed []string, before, after map[string]string) string {
	parts := make([]string, len(changed))
	for i, field := range changed {
		parts[i] = fmt.Sprintf("%s from %q to %q", field, before[field], after[field])
	}
	return strings.ReplaceAll(strings.Join(parts, ", "), time.Time{}.Format(time.RFC3339), "")
}
