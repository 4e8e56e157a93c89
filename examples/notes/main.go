// Notes is a PocketBase app that meters a collection of its own and sells summaries for tokens.
//
//	go run ./examples/notes serve
package main

import (
	"log"
	"net/http"
	"strings"

	"github.com/pocketbase/pocketbase"
	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/hooks/commands"
)

func main() {
	app := pocketbase.NewWithConfig(hooks.AppConfig())
	till := attach(app)
	app.RootCmd.AddCommand(commands.Billing(app, till))
	if err := commands.Execute(app); err != nil {
		log.Fatal(err)
	}
}

func attach(app core.App) *billing.Service {
	till := hooks.MustRegister(app, hooks.Config{
		Meters: []billing.Meter{{Collection: "notes", FreeLimit: 3}},
	})

	till.OnQuotaReached().BindFunc(func(e *billing.QuotaEvent) error {
		log.Printf("user %s has used all %d %s", e.User, e.Limit, e.Meter)
		return e.Next()
	})

	app.OnServe().BindFunc(func(e *core.ServeEvent) error {
		e.Router.POST("/api/notes/{id}/summary", summarise(till)).Bind(apis.RequireAuth("users"))
		e.Router.GET("/api/notes/themes", func(e *core.RequestEvent) error {
			return e.JSON(http.StatusOK, []string{"paper", "night"})
		}).Bind(hooks.RequireFeature(till, "themes"))
		return e.Next()
	})
	return till
}

// summarise spends and saves in one transaction, so that neither happens without the other.
func summarise(till *billing.Service) func(*core.RequestEvent) error {
	return func(e *core.RequestEvent) error {
		note, err := e.App.FindRecordById("notes", e.Request.PathValue("id"))
		if err != nil || note.GetString("user") != e.Auth.Id {
			return e.NotFoundError("", err)
		}
		err = e.App.RunInTransaction(func(tx core.App) error {
			if _, err := till.SpendTokens(tx, billing.Tokens{User: e.Auth.Id, Amount: 2, Description: "A summary"}); err != nil {
				return err
			}
			firstSentence, _, _ := strings.Cut(note.GetString("text"), ".")
			note.Set("summary", firstSentence)
			return tx.Save(note)
		})
		if err != nil {
			return hooks.APIError(err)
		}
		return e.JSON(http.StatusOK, note)
	}
}

func init() {
	core.AppMigrations.Register(func(app core.App) error {
		notes := core.NewBaseCollection("notes")
		notes.Fields.Add(
			&core.RelationField{Name: "user", CollectionId: "_pb_users_auth_", CascadeDelete: true},
			&core.TextField{Name: "text"},
			&core.TextField{Name: "summary"},
		)
		notes.CreateRule, notes.ListRule = new(`@request.auth.id != ""`), new("user = @request.auth.id")
		return app.Save(notes)
	}, nil, "1700000000_notes.go")
}
