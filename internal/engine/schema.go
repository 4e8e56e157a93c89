package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/dbutils"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// CheckCollection refuses a change of schema that would take away something billing reads or writes.
// before is nil for a new collection, and after for a deletion.
func (e *Engine) CheckCollection(app core.App, before, after *core.Collection) error {
	if err := e.limits.CheckCollection(app, before, after); err != nil || before == nil {
		return err
	}
	layout := store.LayoutOf(app)
	switch before.Name {
	case layout.Users:
		return cmp.Or(KeepFields(before, after, e.accounts.Fields()), checkStatuses(after))
	case layout.Logs:
		return KeepFields(before, after, []string{"user", "action", "link_id", "timestamp"})
	}
	if guard, ours := e.guards()[before.Name]; ours {
		return KeepFields(before, after, guard.columns)
	}
	return nil
}

func checkStatuses(users *core.Collection) error {
	if users == nil {
		return nil
	}
	if choices, ok := users.Fields.GetByName("subscription_status").(*core.SelectField); ok {
		for _, status := range rules.Statuses {
			if !slices.Contains(choices.Values, status) {
				return rules.Invalid("fields", "Billing needs the value %s in %s.subscription_status.", status, users.Name)
			}
		}
	}
	return nil
}

// KeepFields refuses to remove, rename or reshape a collection or some of its fields. after is nil for a deletion.
func KeepFields(before, after *core.Collection, fields []string) error {
	if after == nil || after.Name != before.Name {
		return rules.Invalid("name", "PocketTill needs the collection %s, so it cannot be removed or renamed.", before.Name)
	}
	isMultiple := func(field core.Field) bool {
		values, ok := field.(core.MultiValuer)
		return ok && values.IsMultiple()
	}
	for _, name := range fields {
		was, now := before.Fields.GetByName(name), after.Fields.GetByName(name)
		switch {
		case was == nil:
		case now == nil || now.GetId() != was.GetId():
			return rules.Invalid("fields", "PocketTill needs %s.%s, so it cannot be removed or renamed.", before.Name, name)
		case isMultiple(now) != isMultiple(was):
			return rules.Invalid("fields", "PocketTill needs %s.%s to hold a single value.", before.Name, name)
		}
	}
	return keepUniqueIndexes(before, after, fields)
}

// keepUniqueIndexes guards ours, which are what makes an event, a payment or a slug count once.
func keepUniqueIndexes(before, after *core.Collection, fields []string) error {
	for _, definition := range before.Indexes {
		was := dbutils.ParseIndex(definition)
		ours := strings.HasPrefix(was.IndexName, "idx_"+before.Name+"_") && was.Unique && slices.Contains(fields, was.Columns[0].Name) && !before.IsAuth()
		remains := func(other string) bool {
			now := dbutils.ParseIndex(other)
			return now.Unique && slices.Equal(now.Columns, was.Columns) && now.Where == was.Where
		}
		if ours && !slices.ContainsFunc(after.Indexes, remains) {
			return rules.Invalid("indexes", "PocketTill needs the unique index %s, so it cannot be removed or changed.", was.IndexName)
		}
	}
	return nil
}
