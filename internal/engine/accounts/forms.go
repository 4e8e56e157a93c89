package accounts

import (
	"cmp"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

func fingerprint(field, value string) string {
	return strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(field+"="+value))), 36)
}

// StampUser puts fingerprints of the billing fields into billing_snapshot of a record that is about to be sent.
// A form that posts the record back thereby says which values it merely repeats.
func (s *Service) StampUser(user *core.Record) {
	// Showing a record applies nothing, so an edit that it holds is still to be saved.
	if _, named := editKey(user); named || user.GetString(fieldSnapshot) == "" {
		user.SetRaw(keyOnlyShown, true)
	}
	user.Set(fieldSnapshot, snapshotOf(s.billingValues(user)))
}

func snapshotOf(values map[string]string) string {
	prints := make([]string, 0, len(values))
	for _, field := range collect.SortedKeys(values) {
		prints = append(prints, fingerprint(field, values[field]))
	}
	return strings.Join(prints, ".")
}

// snapshotShows reports whether a value was in the record when it was stamped.
func snapshotShows(user *core.Record, field, value string) bool {
	return slices.Contains(strings.Split(user.GetString(fieldSnapshot), "."), fingerprint(field, value))
}

func staleForm(field string) error {
	return rules.Refuse(fieldSnapshot, "stale_form", "%s has changed since this form was opened. Reload the record, then make your edit again.", field)
}

// ReviewUserRequest sorts the billing fields of a create or update request into repeats, which it drops,
// and edits, which only an admin may make. admin is empty for everyone else.
func (s *Service) ReviewUserRequest(user *core.Record, admin string) error {
	original := user.Original()
	stored, posted := s.billingValues(original), s.billingValues(user)
	stamped := user.GetString(fieldSnapshot) != "" && !user.IsNew()

	for _, field := range changedFields(stored, posted) {
		if snapshotShows(user, field, posted[field]) {
			user.Set(field, original.Get(field))
			continue
		}
		if admin == "" {
			return rules.Refuse(field, "read_only", "%s is set by billing and cannot be changed here.", field)
		}
		for _, other := range basisOf(field) {
			if stamped && !snapshotShows(user, other, stored[other]) {
				return staleForm(other)
			}
		}
	}
	// The caller's snapshot must have no say in what the app's hooks go on to change.
	user.Set(fieldSnapshot, "")
	s.NameEdit(user)
	user.SetRaw(keyRequested, s.billingValues(user))
	SignEdit(user, admin)
	return nil
}

// basisOf names the fields that an edit of one rests on.
// Counters move all the time, and resetting one means the same whatever it has reached.
func basisOf(field string) []string {
	switch {
	case slices.Contains(planFields, field):
		return planFields
	case field == fieldTokens:
		return []string{field}
	default:
		return nil
	}
}

// SignEdit names the admin behind a record's next save, for the timeline.
func SignEdit(record *core.Record, admin string) { record.SetRaw(keyEditor, admin) }

func editorOf(record *core.Record) string {
	editor, _ := record.GetRaw(keyEditor).(string)
	return cmp.Or(editor, "Server code")
}
