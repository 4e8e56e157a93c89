package billing

import (
	"slices"

	"github.com/pocketbase/pocketbase/core"
)

// CheckCollection refuses a change of schema that would take away something billing reads or writes.
// after is nil for a deletion.
func (s *Service) CheckCollection(before, after *core.Collection) error {
	needed := map[string][]string{
		usersCollection: append(s.billingFields(), fieldReview, fieldSnapshot),
		"usage_logs":    {"user", "action", "link_id", "timestamp"},
	}
	for _, table := range []interface{ Describe() (string, []string) }{
		products, prices, subscriptions, payments, customers, checkouts, events, ledger, teams, members, invitations,
	} {
		name, columns := table.Describe()
		needed[name] = columns
	}
	fields, ours := needed[before.Name]
	if ours && (after == nil || after.Name != before.Name) {
		return invalid("name", "Billing needs the collection %s, so it cannot be removed or renamed.", before.Name)
	}
	for _, name := range fields {
		if was := before.Fields.GetByName(name); was != nil && (after.Fields.GetByName(name) == nil || after.Fields.GetByName(name).GetId() != was.GetId()) {
			return invalid("fields", "Billing needs %s.%s, so it cannot be removed or renamed.", before.Name, name)
		}
	}
	if after == nil || before.Name != usersCollection {
		return nil
	}
	if choices, ok := after.Fields.GetByName(fieldStatus).(*core.SelectField); ok {
		for _, status := range []string{statusFree, statusPro, statusPastDue, statusCancelled, statusFrozen} {
			if !slices.Contains(choices.Values, status) {
				return invalid("fields", "Billing needs the value %s in users.%s.", status, fieldStatus)
			}
		}
	}
	return nil
}
