package hooks_test

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// withHooks starts a world whose app has hooks of its own.
func withHooks(t *testing.T, bind func(app core.App)) *World {
	return New(t, func(w *World) { w.Attach = func(app core.App, _ *billing.Service) { bind(app) } })
}

// within fails where a deadlock would hang the whole run.
func within(t *testing.T, what string, work func()) {
	t.Helper()
	done := make(chan struct{})
	go func() { defer close(done); work() }()
	select {
	case <-done:
	case <-time.After(time.Minute):
		panic(t.Name() + ": " + what + " hangs")
	}
}

func TestAHookThatSavesTheUserAgainRepeatsNothing(t *testing.T) {
	for name, again := range map[string]func(*core.Record) *core.Record{
		"the record": func(r *core.Record) *core.Record { return r }, "a clone": (*core.Record).Clone, "a fresh copy": (*core.Record).Fresh,
	} {
		t.Run(name, func(t *testing.T) {
			var saves atomic.Int64
			w := withHooks(t, func(app core.App) {
				app.OnRecordAfterUpdateSuccess("users").BindFunc(func(e *core.RecordEvent) error {
					if seen := "Has " + e.Record.GetString("token_balance"); e.Record.GetString("name") != seen {
						user := again(e.Record)
						user.Set("name", seen)
						if err := e.App.Save(user); err != nil {
							t.Error(err)
						}
						saves.Add(1)
					}
					return e.Next()
				})
			})
			u := w.SignUp("user")
			has := func(balance string) {
				t.Helper()
				w.Engine().WaitForHooks()
				u.Record().Has("token_balance="+balance, "name=Has "+balance)
			}
			w.Admin.Post("/api/billing/tokens/credit", Body{"user": u.ID, "amount": 100, "key": "gift"}).OK()
			has("100")
			u.Buy("pro-monthly")
			has("200")
			u.Post(spendPath, Body{"amount": 150, "key": "job"}).OK()
			has("50")
			w.Admin.Patch(u.Path(), Body{"token_balance+": 7}).OK()
			has("57")
			w.Pass(31 * Day)
			has("157")
			Equal(t, "the hook's saves", saves.Load(), 5)

			u.Manage("cancel", nil).OK()
			w.Pass(31 * Day)
			u.Is("cancelled", "free").Has("subscriptions.#=1")
			w.Healthy()
		})
	}
}

func TestAHookThatSavesLateUndoesNothing(t *testing.T) {
	heard := make(chan *core.Record, 10)
	w := withHooks(t, func(app core.App) {
		app.OnRecordAfterUpdateSuccess("users").BindFunc(func(e *core.RecordEvent) error { heard <- e.Record; return e.Next() })
	})
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	old := <-heard
	u.Post(spendPath, Body{"amount": 30, "key": "job"}).OK()
	u.Patch(u.Path(), Body{"name": "Newer"}).OK()

	w.Must(w.App.Save(old.Fresh().IgnoreUnchangedFields(true)))
	old.Set("token_balance+", 5)
	w.Must(w.App.Save(old))
	u.Record().Has("token_balance=75", "name=Newer")
	u.Me().Has("subscriptions.#=1")
}

func TestAnEditCountsOnceWhicheverCopyIsSavedFirst(t *testing.T) {
	saveCopy := func(app core.App, user *core.Record) error {
		user.Set("name", "Copy")
		return app.Save(user)
	}
	for name, bind := range map[string]func(core.App){
		"after": func(app core.App) {
			app.OnRecordUpdateRequest("users").BindFunc(func(e *core.RecordRequestEvent) error {
				early := e.Record.Fresh()
				return errors.Join(e.Next(), saveCopy(e.App, early))
			})
		},
		"before": func(app core.App) {
			app.OnRecordUpdate("users").BindFunc(func(e *core.RecordEvent) error {
				if e.Record.GetString("name") == "Copy" {
					return e.Next()
				}
				return errors.Join(saveCopy(e.App, e.Record.Clone()), e.Next())
			})
		},
		"shown first": func(app core.App) {
			app.OnRecordUpdateRequest("users").BindFunc(func(e *core.RecordRequestEvent) error {
				return errors.Join(apis.EnrichRecord(e.RequestEvent, e.Record), e.Next())
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := withHooks(t, bind)
			u := w.SignUp("user")
			w.Admin.Patch(u.Path(), Body{"token_balance+": 100}).OK()
			// Two edits that happen to look alike are still two.
			var loaded []*core.Record
			for range 2 {
				user, err := w.App.FindRecordById("users", u.ID)
				w.Must(err)
				user.Set("token_balance-", 1)
				loaded = append(loaded, user)
			}
			w.Must(errors.Join(w.App.Save(loaded[0]), w.App.Save(loaded[1])))
			u.Me().Has("tokens=98")
		})
	}
}

func TestASlowHookCatchesUpAndRealtimeDoesNotWaitForIt(t *testing.T) {
	w, u := withTokens(t, 100)
	release := make(chan struct{})
	var calls, spent atomic.Int64
	w.App.OnRecordAfterUpdateSuccess("users").BindFunc(func(e *core.RecordEvent) error {
		<-release
		calls.Add(1)
		spent.Add(int64(e.Record.Original().GetInt("token_balance") - e.Record.GetInt("token_balance")))
		return e.Next()
	})
	messages := listen(t, u.Client, "users/"+u.ID)
	for i := range 25 {
		u.Post(spendPath, Body{"amount": 1, "key": fmt.Sprint(i)}).OK()
	}
	within(t, "realtime", func() {
		for !strings.Contains(<-messages, `"token_balance":75`) {
			continue
		}
	})
	close(release)
	w.Engine().WaitForHooks()
	Equal(t, "the tokens that the hook heard of, and whether it was spared some calls", []any{spent.Load(), calls.Load() < 25}, []any{25, true})
}

func TestHooksHearOnceOfEachChangeWithItsOldValues(t *testing.T) {
	heard := make(chan string, 100)
	w := withHooks(t, func(app core.App) {
		app.OnRecordAfterUpdateSuccess("users").BindFunc(func(e *core.RecordEvent) error {
			was, now := e.Record.Original(), e.Record
			heard <- fmt.Sprint(was.Get("subscription_tier"), ">", now.Get("subscription_tier"), " ", was.GetInt("token_balance"), ">", now.GetInt("token_balance"))
			return e.Next()
		})
	})
	u := w.SignUp("user")
	hears := func(want ...string) {
		t.Helper()
		w.Engine().WaitForHooks()
		var got []string
		for len(heard) > 0 {
			got = append(got, <-heard)
		}
		Equal(t, "what the hook heard", got, want)
	}
	u.Pay("pro-monthly")
	hears("free>free 0>0")
	w.Deliver()
	hears("free>pro 0>100")
	u.Links(2)
	hears()
	w.Admin.Patch(u.Path(), Body{"token_balance": 110}).OK()
	hears("pro>pro 100>110")

	spendTwice := func(outcome error) func(core.App) error {
		return func(tx core.App) error {
			for range 2 {
				_, err := w.Till.SpendTokens(tx, billing.Tokens{User: u.ID, Amount: 5})
				w.Must(err)
			}
			return outcome
		}
	}
	Equal(t, "the transaction", w.App.RunInTransaction(spendTwice(io.EOF)), io.EOF)
	hears()
	w.Must(w.App.RunInTransaction(spendTwice(nil)))
	hears("pro>pro 110>100")
}

func TestNoHookOnUsersStandsInBillingsWay(t *testing.T) {
	hang := make(chan struct{})
	for name, bind := range map[string]func(core.App){
		"refuses people without a name": func(app core.App) {
			refuse := func(e *core.RecordEvent) error {
				if e.Record.GetString("name") == "" && !e.Record.IsNew() {
					return errors.New("a name is needed")
				}
				return e.Next()
			}
			app.OnRecordUpdate("users").BindFunc(refuse)
			app.OnRecordValidate("users").BindFunc(refuse)
			app.OnRecordUpdateExecute("users").BindFunc(refuse)
			app.OnRecordAfterUpdateSuccess("users").BindFunc(refuse)
		},
		"writes through the outer app": func(app core.App) {
			write := func(e *core.RecordEvent) error {
				return errors.Join(store.SetParam(app, "test", "written"), e.Next())
			}
			app.OnRecordCreate().BindFunc(write)
			app.OnRecordUpdate().BindFunc(write)
			app.OnRecordUpdateExecute().BindFunc(write)
			app.OnRecordDeleteExecute().BindFunc(write)
			app.OnRecordAfterUpdateSuccess().BindFunc(write)
		},
		"panics": func(app core.App) {
			app.OnRecordAfterUpdateSuccess().BindFunc(func(*core.RecordEvent) error { panic("a bug") })
		},
		"hangs": func(app core.App) {
			app.OnRecordAfterUpdateSuccess().BindFunc(func(e *core.RecordEvent) error { <-hang; return e.Next() })
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := withHooks(t, bind)
			if name == "hangs" {
				defer close(hang)
			}
			within(t, "the history", func() {
				u := w.SignUp("user")
				u.Buy("pro-monthly")
				link := linksPath + "/" + u.Link().OK().Value("id")
				if name == "writes through the outer app" {
					u.Patch(link, Body{"title": "New"}).OK()
					u.Delete(link).Is(204)
				}
				w.Box.Advance(25 * Day)
				u.Record().Has("links_created_this_month=0")
				w.Pass(31 * Day)
				u.SignIn()
				u.Post(spendPath, Body{"amount": 150, "key": "job"}).OK()
				u.Is("pro", "pro").Has("tokens=50")
				w.Healthy()
			})
		})
	}
}

func TestRealtimeHearsWhenAHookFails(t *testing.T) {
	w := withHooks(t, func(app core.App) {
		app.OnRecordAfterUpdateSuccess("users").BindFunc(func(*core.RecordEvent) error { return errors.New("a bug") })
	})
	u := w.SignUp("user")
	messages := listen(t, u.Client, "users/"+u.ID)
	u.Buy("pro-monthly")
	within(t, "the message", func() {
		for !strings.Contains(<-messages, `"subscription_tier":"pro"`) {
			continue
		}
	})
}

func TestTheAnswerSaysWhatHappenedWhenAHookFails(t *testing.T) {
	bug := errors.New("a bug")
	fail := func(*core.RecordEvent) error { return bug }
	failAfter := func(e *core.RecordEvent) error { return cmp.Or(e.Next(), bug) }
	for name, c := range map[string]struct {
		bind   func(core.App)
		status int
		stored int
	}{
		"after the user's update":   {func(app core.App) { app.OnRecordAfterUpdateSuccess("users").BindFunc(fail) }, 200, 1},
		"after the ledger's insert": {func(app core.App) { app.OnRecordAfterCreateSuccess("token_transactions").BindFunc(fail) }, 200, 1},
		"after the link's insert":   {func(app core.App) { app.OnRecordAfterCreateSuccess("links").BindFunc(fail) }, 200, 1},
		"on its way back":           {func(app core.App) { app.OnRecordCreate("links").BindFunc(failAfter) }, 200, 1},
		"before the insert":         {func(app core.App) { app.OnRecordCreate("links").BindFunc(fail) }, 400, 0},
		"in its own transaction": {func(app core.App) {
			app.OnRecordCreate("links").BindFunc(func(e *core.RecordEvent) error {
				return e.App.RunInTransaction(func(tx core.App) error { e.App = tx; return failAfter(e) })
			})
		}, 400, 0},
		"while the reply is made": {func(app core.App) {
			app.OnRecordEnrich("links").BindFunc(func(*core.RecordEnrichEvent) error { return bug })
		}, 500, 1},
	} {
		t.Run(name, func(t *testing.T) {
			w, u := withTokens(t, 20)
			u.Links(10)
			c.bind(w.App)
			if reply := u.Link().Is(c.status); c.status == 500 {
				reply.Refused(500, "record.stored_without_reply").Has("data.record.params.id=" + w.SQL("SELECT id FROM links ORDER BY rowid DESC"))
			}
			Equal(t, "links", w.SQL("SELECT count(*) FROM links"), 10+c.stored)
			counted(w, u, 10+c.stored)
			u.Me().Has(fmt.Sprint("tokens=", 20-5*c.stored))
		})
	}

	w, u := withTokens(t, 20)
	w.App.OnRecordAfterUpdateSuccess("users").BindFunc(fail)
	w.App.OnRecordAfterCreateSuccess("links").BindFunc(fail)
	u.Post(spendPath, Body{"amount": 5, "key": "job"}).OK().Has("balance=15")
	w.Admin.Patch(u.Path(), Body{"token_balance+": 10}).OK().Has("token_balance=25")
	u.Post("/api/batch", batch(Body{"method": "POST", "url": linksPath, "body": Body{"url": "example.com"}})).OK()
	rename := Body{"method": "PATCH", "url": u.Path(), "body": Body{"name": "Batch"}}
	u.Post("/api/batch", batch(rename, Body{"method": "POST", "url": linksPath, "body": Body{"url": "example.com"}})).OK()
	w.Must(w.App.RunInTransaction(func(tx core.App) error {
		user, err := tx.FindRecordById("users", u.ID)
		w.Must(errors.Join(err, tx.Save(user), tx.Save(user)))
		_, err = w.Till.SpendTokens(tx, billing.Tokens{User: u.ID, Amount: 5})
		return err
	}))
	u.Me().Has("tokens=20", "quotas.links.used=2")
	u.Post("/api/batch", batch(rename)).Is(400)
	// A save that billing has no part in is answered as PocketBase answers it.
	u.Patch(u.Path(), Body{"name": "New"}).Is(400)
}

func TestOneBadRowFailsAlone(t *testing.T) {
	for name, trap := range map[string]string{
		"an index on the collection": "CREATE INDEX trap ON links (json_extract(iif(user = 'BAD', 'not json', '{}'), '$.a'))",
		"an index on users":          "CREATE INDEX trap ON users (json_extract(iif(id = 'BAD' AND links_created_this_month > 0, 'not json', '{}'), '$.a'))",
		"a trigger that rolls back":  "CREATE TRIGGER trap AFTER INSERT ON links WHEN new.user = 'BAD' BEGIN SELECT raise(ROLLBACK, 'no'); END",
		"a trigger that fails late":  "CREATE TRIGGER trap AFTER INSERT ON links WHEN new.user = 'BAD' BEGIN SELECT raise(FAIL, 'no'); END",
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			good, bad := w.SignUp("good"), w.SignUp("bad")
			good.Buy("pro-monthly")
			w.Must(store.Run(w.App, strings.ReplaceAll(trap, "BAD", bad.ID)))
			statuses := AtOnce(100, func(i int) *Reply {
				if i%10 != 0 {
					return good.Link()
				}
				return &Reply{Status: map[bool]int{true: -1}[bad.Link().Status >= 400]}
			})
			Equal(t, "statuses, with -1 for a failure of the bad user's", statuses, map[int]int{200: 90, -1: 10})
			Equal(t, "links", w.SQL("SELECT count(*) FROM links"), 90)
			counted(w, good, 90)
			counted(w, bad, 0)
		})
	}
}

func TestParallelCallsShareOneTransaction(t *testing.T) {
	w, u := withTokens(t, 50)
	u.Buy("csv-export-monthly")
	w.EditCatalog("billing_products", "free", Body{"overage": nil}).OK()
	var features, spends, links atomic.Int64
	for range 2 {
		w.Must(w.App.RunInTransaction(func(tx core.App) error {
			var all sync.WaitGroup
			for range 40 {
				all.Go(func() {
					if has, err := w.Till.HasFeature(tx, u.ID, "csv_export"); has && err == nil {
						features.Add(1)
					}
					if _, err := w.Till.SpendTokens(tx, billing.Tokens{User: u.ID, Amount: 2}); err == nil {
						spends.Add(1)
					}
					if tx.Save(newLink(w, u)) == nil {
						links.Add(1)
					}
				})
			}
			all.Wait()
			return nil
		}))
	}
	Equal(t, "features, spends and links", []int64{features.Load(), spends.Load(), links.Load()}, []int64{80, 25, 10})
	w.Healthy()
}

func TestAHookThatHoldsTheWriterCanAskThroughTheOuterApp(t *testing.T) {
	w, _, members := company(t, "member")
	w.Box.Advance(60 * Day)
	within(t, "the question", func() {
		w.Must(store.Write(w.App, func(core.App) error {
			state, err := w.Till.State(w.App, members[0].ID)
			Equal(t, "once the plan has lapsed", []any{state.Plan, state.Member, state.Quotas["links"].ResetsAt.Format(time.DateOnly)}, []any{"free", false, "2030-07-01"})
			return err
		}))
	})
}

func TestAShutdownWaitsForHooks(t *testing.T) {
	w := New(t)
	started, stopping := make(chan struct{}), make(chan struct{})
	w.App.OnTerminate().Bind(&hook.Handler[*core.TerminateEvent]{Priority: -5000, Func: func(e *core.TerminateEvent) error {
		close(stopping)
		return e.Next()
	}})
	w.Till.OnPaymentReceived().BindFunc(func(e *billing.PaymentEvent) error {
		close(started)
		<-stopping
		time.Sleep(200 * time.Millisecond)
		return store.SetParam(w.App, "test", e.Product)
	})
	w.SignUp("user").Buy("pro-monthly")
	<-started
	w.Must(w.Stop())
	w.Restart()
	Equal(t, "what the hook stored", w.SQL("SELECT value FROM _params WHERE id = 'pockettill.test'"), "pro")
}

func TestAShutdownDoesNotWaitForEver(t *testing.T) {
	t.Parallel()
	w := New(t)
	w.Till.OnPaymentReceived().BindFunc(func(*billing.PaymentEvent) error { <-t.Context().Done(); return nil })
	w.SignUp("user").Buy("pro-monthly")
	within(t, "the shutdown", func() { w.Must(w.Stop()) })
}

func TestAnAppKeepsFieldsOfItsOwnOnPayments(t *testing.T) {
	w := withHooks(t, func(app core.App) {
		app.OnRecordAfterCreateSuccess("billing_payments").BindFunc(func(e *core.RecordEvent) error {
			e.Record.Set("invoice_number", "2030-1")
			return errors.Join(e.App.Save(e.Record), e.Next())
		})
	})
	const payments = "/api/collections/billing_payments"
	fields := w.Admin.Get(payments).Body()["fields"].([]any)
	w.Admin.Patch(payments, Body{"fields": append(fields, Body{"name": "invoice_number", "type": "text"})}).OK()
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Engine().WaitForHooks()
	u.Refund(0, 100)
	id := u.Get(payments+"/records").Has("items.0.invoice_number=2030-1", "items.0.refunded=100").Value("items.0.id")
	w.Admin.Patch(payments+"/records/"+id, Body{"invoice_number": "2030-2", "refunded": 0}).Is(403)
}
