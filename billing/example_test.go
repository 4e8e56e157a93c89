package billing_test

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/hooks"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// shop is an app with billing, and one user. A real app starts from pocketbase.New.
func shop() (app core.App, till *billing.Service, userID string, done func()) {
	dir, err := os.MkdirTemp("", "example")
	must(err)
	app = NewApp(dir)
	till = hooks.MustRegister(app, hooks.Config{Env: map[string]string{}, NoBackground: true})
	_, err = Serve(app)
	must(err)
	users, err := app.FindCollectionByNameOrId("users")
	must(err)
	user := core.NewRecord(users)
	user.Load(map[string]any{"email": "ada@example.com", "password": "a-long-password"})
	must(app.Save(user))
	return app, till, user.Id, func() {
		must(app.OnTerminate().Trigger(&core.TerminateEvent{App: app}))
		must(errors.Join(app.ResetBootstrapState(), os.RemoveAll(dir)))
	}
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func ExampleService_SpendTokens() {
	app, till, userID, done := shop()
	defer done()
	_, err := till.CreditTokens(app, billing.Tokens{User: userID, Amount: 10, Description: "Welcome"})
	must(err)

	// The same key is applied once.
	for _, job := range []string{"job-1", "job-1", "job-2"} {
		balance, err := till.SpendTokens(app, billing.Tokens{User: userID, Amount: 6, Key: job})
		if errors.Is(err, billing.ErrInsufficientTokens) {
			fmt.Println(job, err)
		} else {
			fmt.Println(job, "leaves", balance)
		}
	}
	// Output:
	// job-1 leaves 4
	// job-1 leaves 4
	// job-2 This needs 6 tokens, and the balance is 4.
}

func ExampleService_Grant() {
	app, till, userID, done := shop()
	defer done()

	_, err := till.Grant(billing.Grant{User: "ada@example.com", Product: "pro", Until: time.Now().AddDate(0, 1, 0), By: "Support"})
	must(err)
	state, err := till.State(app, userID)
	must(err)
	fmt.Println(state.Plan, state.Subscriptions[0].Provider)
	// Output: pro manual
}

func ExampleService_OnAccessChanged() {
	_, till, userID, done := shop()
	defer done()

	till.OnAccessChanged().BindFunc(func(e *billing.AccessEvent) error {
		fmt.Println(e.PreviousPlan, "to", e.Plan)
		return e.Next()
	})
	_, err := till.Grant(billing.Grant{User: userID, Product: "pro"})
	must(err)
	// Output: free to pro
}
