package tilltest

import (
	"context"
	"errors"
	"os"

	"github.com/pocketbase/pocketbase/core"
)

// awkward has every world run under AwkwardHooks, so that the same histories can be told a second time.
// It is asked during the test, or Go would take the first telling's cached result for the second.
func awkward() bool { return os.Getenv("TILLTEST_AWKWARD") != "" }

type resaveKey struct{}

// AwkwardHooks binds hooks that are legal in PocketBase, and that must change nothing about anyone's money.
func AwkwardHooks(app core.App) {
	const keyRequested = "@pbInternalTestRequested"
	resaving := context.WithValue(context.Background(), resaveKey{}, true)
	isResave := func(e *core.RecordEvent) bool { return e.Context.Value(resaveKey{}) != nil }
	ours := []string{"links", "billing_subscriptions", "billing_payments", "billing_customers", "billing_checkouts", "token_transactions"}
	hooked := append([]string{"users", "orgs", "projects", "docs"}, ours...)

	app.OnRecordUpdateRequest("users").BindFunc(func(e *core.RecordRequestEvent) error {
		e.Record.SetRaw(keyRequested, true)
		return e.Next()
	})
	// Only a request may change a plan or a balance.
	app.OnRecordUpdate("users").BindFunc(func(e *core.RecordEvent) error {
		for _, field := range []string{"subscription_status", "token_balance", "monthly_reset_date"} {
			changed := e.Record.GetString(field) != e.Record.Original().GetString(field)
			if changed && !isResave(e) && e.Record.GetRaw(keyRequested) == nil {
				return errors.New("the app refuses this change")
			}
		}
		return e.Next()
	})
	// In a transaction that the app did not ask for, this write would wait for ever.
	writeOutside := func(e *core.RecordEvent) error {
		_, _ = app.NonconcurrentDB().NewQuery("UPDATE _params SET id = id WHERE 0").Execute()
		return e.Next()
	}
	app.OnRecordCreate(hooked...).BindFunc(writeOutside)
	app.OnRecordUpdate(hooked...).BindFunc(writeOutside)
	app.OnRecordCreateExecute(hooked...).BindFunc(writeOutside)
	app.OnRecordUpdateExecute(hooked...).BindFunc(writeOutside)

	saveAgain := func(e *core.RecordEvent) error {
		if !isResave(e) {
			_ = app.SaveWithContext(resaving, e.Record.IgnoreUnchangedFields(true))
			_ = app.SaveWithContext(resaving, e.Record.Fresh().IgnoreUnchangedFields(true))
		}
		return e.Next()
	}
	app.OnRecordAfterCreateSuccess(hooked...).BindFunc(saveAgain)
	app.OnRecordAfterUpdateSuccess(hooked...).BindFunc(saveAgain)

	// The caller's record was read before the link was counted.
	app.OnRecordCreateRequest("links").BindFunc(func(e *core.RecordRequestEvent) error {
		err := e.Next()
		_ = e.App.SaveWithContext(resaving, e.Auth)
		return err
	})
	app.OnRecordAfterCreateSuccess(ours...).BindFunc(func(*core.RecordEvent) error { panic("the app's hook has a bug") })
}
