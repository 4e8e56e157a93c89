package main

import (
	"net/http"
	"testing"

	"github.com/pocketbase/pocketbase/tests"
)

// PocketBase's own test helpers work on an app with billing.
func TestTheCatalogHasTheMeter(t *testing.T) {
	scenario := tests.ApiScenario{
		Method:          http.MethodGet,
		URL:             "/api/billing/catalog",
		ExpectedStatus:  http.StatusOK,
		ExpectedContent: []string{`"quotas":{"notes":3}`, `"quotas":{"notes":-1}`},
		TestAppFactory: func(t testing.TB) *tests.TestApp {
			app, err := tests.NewTestApp(t.TempDir())
			if err != nil {
				t.Fatal(err)
			}
			attach(app)
			return app
		},
	}
	scenario.Test(t)
}
