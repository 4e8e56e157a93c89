package accounts

import (
	"strings"

	"github.com/pocketbase/pocketbase/core"
)

// A save is an edit of the billing fields that differ from its baseline, the values that its caller started from.
// PocketBase's Original would do for that, but a save leaves it as it was, and hooks save records and their copies again.
// What must reach a copy is kept in billing_snapshot, because Record.Fresh keeps only fields.

// editMark comes before the name of an edit, at the end of a snapshot.
const editMark = ".edit:"

// NameEdit gives an edit that is about to be saved a name, which the copies that hooks take of the record then share.
func (s *Service) NameEdit(user *core.Record) {
	if user.IsNew() || user.GetString(fieldSnapshot) != "" {
		return
	}
	if values := s.billingValues(user); len(changedFields(s.billingValues(user.Original()), values)) > 0 {
		user.Set(fieldSnapshot, snapshotOf(values)+editMark+core.GenerateDefaultRandomId())
	}
}

func editKey(user *core.Record) (key string, named bool) {
	_, name, named := strings.Cut(user.GetString(fieldSnapshot), editMark)
	return "edit:" + name, named
}

func markEditMade(tx core.App, user *core.Record) error {
	if key, named := editKey(user); named {
		return usedKeys.Put(tx, &usedKey{Actor: user.Id, Key: key})
	}
	return nil
}

// markApplied says that a record's billing values are the stored ones, whatever its Original has.
func (s *Service) markApplied(user *core.Record) {
	values := s.billingValues(user)
	user.SetRaw(keyBaseline, values)
	user.SetRaw(fieldSnapshot, snapshotOf(values))
}

// startsFromOriginal reports whether nothing of a record has been applied yet, by its own save or by a copy's.
func startsFromOriginal(tx core.App, user *core.Record) (bool, error) {
	key, named := editKey(user)
	if !named {
		return user.GetString(fieldSnapshot) == "" || user.GetRaw(keyOnlyShown) == true, nil
	}
	made, err := usedKeys.First(tx, "actor = ? AND key = ?", user.Id, key)
	return made == nil, err
}

func (s *Service) baselineOf(tx core.App, wanted, stored *core.Record) (map[string]string, error) {
	if baseline, marked := wanted.GetRaw(keyBaseline).(map[string]string); marked {
		return baseline, nil
	}
	if first, err := startsFromOriginal(tx, wanted); err != nil || first {
		return s.billingValues(wanted.Original()), err
	}
	baseline := s.billingValues(stored)
	for field, value := range s.billingValues(wanted) {
		if snapshotShows(wanted, field, value) {
			baseline[field] = value
		} else if field == fieldTokens && !snapshotShows(wanted, field, baseline[field]) && !wanted.IsNew() {
			return nil, staleForm(field)
		}
	}
	return baseline, nil
}
