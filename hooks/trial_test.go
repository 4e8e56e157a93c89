package hooks_test

import (
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAnAddressHasOneTrial(t *testing.T) {
	w := New(t)
	first := w.SignUp("first")
	first.Buy("basic-monthly")
	first.Me().Has("subscriptions.0.status=trialing")
	w.Admin.Patch(first.Path(), Body{"email": "second@example.com"}).OK()
	w.Admin.Delete(first.Path()).Is(204)
	without := w.SignUp("without")
	without.Delete(without.Path()).Is(204)
	w.Deliver()

	for _, table := range []string{"_billing_trials", "_billing_accounts", "_billing_audit", "_billing_tasks", "_params", "billing_customers", "billing_events"} {
		columns := w.SQL("SELECT group_concat('`' || name || '`') FROM pragma_table_info(?)", table)
		rows := w.SQL("SELECT group_concat(concat(" + columns + ")) FROM " + table)
		Equal(t, "an address is in "+table, strings.Contains(rows, "first@") || strings.Contains(rows, "second@"), false)
	}
	again := w.SignUp("SECOND")
	again.Me().Has("trialAvailable=false")
	again.Buy("basic-monthly")
	Equal(t, "the first charge", again.Amounts(), []int64{499})

	w.SignUp("without").Me().Has("trialAvailable=true")
	mover := w.SignUp("mover")
	w.Admin.Patch(mover.Path(), Body{"email": first.Email}).OK()
	w.Admin.Get("/api/billing/admin/customers/" + mover.ID).Has("state.trialAvailable=false")
}
