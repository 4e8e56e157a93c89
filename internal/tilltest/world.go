// Package tilltest runs the app and the sandbox for tests, and gives them the verbs of a customer's history.
package tilltest

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing/fstest"
	"time"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	_ "github.com/pocketbase/pocketbase/migrations"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/mailer"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// Start is when every world begins: a month of 30 days, then one of 31.
var Start = time.Date(2030, 4, 10, 10, 0, 0, 0, time.UTC)

// Day is the unit that histories are told in.
const Day = 24 * time.Hour

// T is what testing.T and rapid.T share.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
}

// World is one app with the demo's catalog, and its providers. Nothing happens in it until a test asks.
type World struct {
	T     T
	App   core.App
	Till  *billing.Service
	Box   *sandbox.Sandbox
	URL   string
	Dir   string
	Admin *Client
	Guest *Client
	// Config is used by the next Restart, as is Attach, which sees the app before it starts.
	Config hooks.Config
	Attach func(core.App, *billing.Service)

	handler atomic.Pointer[http.Handler]
	http    *http.Client
	mu      sync.Mutex
	mails   []*mailer.Message
}

// New starts a world. Options may change its Config and Attach first.
func New(t T, options ...func(*World)) *World {
	t.Helper()
	files, err := template()
	if err != nil {
		t.Fatalf("the template database: %v", err)
	}
	w := NewEmpty(t)
	w.Must(os.CopyFS(w.Dir, files))
	for _, option := range options {
		option(w)
	}
	w.Restart()
	return w
}

// NewEmpty makes a world whose folder is empty and whose app has not been started.
func NewEmpty(t T) *World {
	t.Helper()
	box, err := sandbox.Start(sandbox.Config{Start: Start, Manual: true})
	if err != nil {
		t.Fatalf("the sandbox: %v", err)
	}
	Stock(box)
	return around(t, box)
}

// Reopen starts a world on a copy of a data folder, with the sandbox that its customers pay at.
func Reopen(t T, dir string, box *sandbox.Sandbox) *World {
	t.Helper()
	w := around(t, box)
	w.Must(os.CopyFS(w.Dir, os.DirFS(dir)))
	w.Restart()
	return w
}

func around(t T, box *sandbox.Sandbox) *World {
	t.Helper()
	w := &World{T: t, Box: box}
	var err error
	w.Dir, err = os.MkdirTemp("", "tilltest")
	w.Must(err)
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) { (*w.handler.Load()).ServeHTTP(out, in) }))
	w.URL, w.http = server.URL, NewHTTPClient()
	w.Box.Connect(w.URL)
	w.Config = hooks.Config{Links: true, AppURL: w.URL, Env: w.Box.Env(), Now: w.Box.Now, NoBackground: true}
	w.Guest = &Client{T: t, URL: w.URL, HTTP: w.http}
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
		w.http.CloseIdleConnections()
		_ = errors.Join(w.Stop(), w.Box.Close(), os.RemoveAll(w.Dir))
	})
	return w
}

// Must fails the test on an error.
func (w *World) Must(err error) {
	w.T.Helper()
	if err != nil {
		w.T.Fatalf("%v", err)
	}
}

// Stop shuts the app down as a signal would.
func (w *World) Stop() error {
	if w.App == nil || !w.App.IsBootstrapped() {
		return nil
	}
	return shutDown(w.App)
}

func shutDown(app core.App) error {
	return app.OnTerminate().Trigger(&core.TerminateEvent{App: app}, func(*core.TerminateEvent) error { return app.ResetBootstrapState() })
}

// Restart starts a new app on the same folder and address.
func (w *World) Restart() {
	w.T.Helper()
	w.Must(w.TryRestart())
}

// TryRestart is Restart for a start that may be refused.
func (w *World) TryRestart() (err error) {
	if err := w.Stop(); err != nil {
		return err
	}
	w.App = NewApp(w.Dir)
	if w.Till, err = hooks.Register(w.App, w.Config); err != nil {
		return err
	}
	w.App.OnMailerSend().Bind(&hook.Handler[*core.MailerEvent]{Priority: 999, Func: func(e *core.MailerEvent) error {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.mails = append(w.mails, e.Message)
		return nil
	}})
	if awkward() {
		AwkwardHooks(w.App)
	}
	if w.Attach != nil {
		w.Attach(w.App, w.Till)
	}
	handler, err := Serve(w.App)
	if err != nil {
		return err
	}
	w.handler.Store(&handler)
	admin, err := w.App.FindAuthRecordByEmail(core.CollectionNameSuperusers, AdminEmail)
	if err == nil {
		w.Admin = w.clientOf(admin)
	}
	return nil
}

// NewApp returns an app on a folder, with the binary's connections.
func NewApp(dir string) core.App {
	app := core.NewBaseApp(core.BaseAppConfig{DataDir: dir, DBConnect: store.Connect})
	// PocketBase's watcher for other processes has timers that outlive the app, and then crash the test.
	app.OnBootstrap().Unbind("__pbNotifyWatcherSystemHook__")
	return app
}

// Serve does what `serve` does short of listening, and returns the app's handler.
func Serve(app core.App) (http.Handler, error) {
	if err := app.Bootstrap(); err != nil {
		return nil, err
	}
	if err := app.RunAllMigrations(); err != nil {
		return nil, err
	}
	router, err := apis.NewRouter(app)
	if err != nil {
		return nil, err
	}
	event := &core.ServeEvent{App: app, Router: router, Server: &http.Server{}}
	err = app.OnServe().Trigger(event, func(e *core.ServeEvent) (err error) {
		e.Server.Handler, err = e.Router.BuildMux()
		return err
	})
	return event.Server.Handler, err
}

// AdminEmail and Password sign in the superuser; every user has the same password.
const (
	AdminEmail = "admin@example.com"
	Password   = "test-password"
)

// template is a migrated and stocked data folder, which is quicker to copy than to make.
var template = sync.OnceValues(func() (fs.FS, error) {
	dir, err := os.MkdirTemp("", "tilltest")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if err := Seed(dir, Start); err != nil {
		return nil, err
	}
	files := fstest.MapFS{}
	for _, name := range []string{"data.db", "auxiliary.db"} {
		data, err := os.ReadFile(dir + "/" + name)
		if err != nil {
			return nil, err
		}
		files[name] = &fstest.MapFile{Data: data}
	}
	return files, nil
})

// Seed makes a data folder with the demo's catalog and a superuser, installed at the given time.
func Seed(dir string, installed time.Time) error {
	app := NewApp(dir)
	hooks.MustRegister(app, hooks.Config{Links: true, Env: map[string]string{}, Now: func() time.Time { return installed }, NoBackground: true})
	if _, err := Serve(app); err != nil {
		return err
	}
	for _, name := range []string{"users", core.CollectionNameSuperusers} {
		collection, err := app.FindCollectionByNameOrId(name)
		if err != nil {
			return err
		}
		collection.Fields.GetByName("password").(*core.PasswordField).Cost = 4
		collection.AuthAlert.Enabled = false
		if err := app.Save(collection); err != nil {
			return err
		}
	}
	superusers, err := app.FindCollectionByNameOrId(core.CollectionNameSuperusers)
	if err != nil {
		return err
	}
	admin := core.NewRecord(superusers)
	admin.Load(map[string]any{"email": AdminEmail, "password": Password})
	// Under the race detector, a batch can wait for the writer longer than the default three seconds.
	app.Settings().Batch.Enabled, app.Settings().Batch.Timeout, app.Settings().Logs.MaxDays = true, 60, 0
	// Closing does not always empty the write-ahead log, and a copy of the database must hold everything.
	return errors.Join(app.Save(admin), app.Save(app.Settings()), fillCatalog(app), store.Run(app, "PRAGMA wal_checkpoint(TRUNCATE)"), shutDown(app))
}

func (w *World) clientOf(auth *core.Record) *Client {
	token, err := auth.NewAuthToken()
	w.Must(err)
	return &Client{T: w.T, URL: w.URL, HTTP: w.http, Token: token}
}

// Deliver sends the queued webhooks and applies all that is due, until nothing more follows from it.
func (w *World) Deliver() {
	w.T.Helper()
	for range 2 {
		w.Box.Flush()
		w.Must(w.Till.Settle(context.Background()))
	}
}

// Pass lets time go by, then delivers.
func (w *World) Pass(d time.Duration) {
	w.T.Helper()
	w.Box.Advance(d)
	w.Deliver()
}

// Reconcile runs a full reconciliation and returns what differed.
func (w *World) Reconcile() (changes []string) {
	w.T.Helper()
	w.Must(w.Till.Reconcile(context.Background(), billing.Reconciliation{Rate: 1e6,
		Report: func(c billing.Comparison) { changes = append(changes, c.Changes...) }}))
	return changes
}

// Mails returns the mail sent to an address, oldest first.
func (w *World) Mails(to string) (mails []*mailer.Message) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, mail := range w.mails {
		if strings.EqualFold(mail.To[0].Address, to) {
			mails = append(mails, mail)
		}
	}
	return mails
}

// Notices are those of Mails that are of the given kinds.
func (w *World) Notices(to string, kinds ...string) []*mailer.Message {
	return slices.DeleteFunc(w.Mails(to), func(mail *mailer.Message) bool { return !slices.Contains(kinds, mail.Headers["X-PocketTill-Notice"]) })
}

// Warnings are those of Mails that ask their reader to act.
func (w *World) Warnings(to string) []*mailer.Message {
	return slices.DeleteFunc(w.Mails(to), func(mail *mailer.Message) bool { return notice.Kind(mail.Headers["X-PocketTill-Notice"]).Informs() })
}

// SQL returns the first column of a query's first row, as text.
func (w *World) SQL(query string, args ...any) string {
	w.T.Helper()
	value, err := store.Value[string](w.App, query, args...)
	w.Must(err)
	return value
}

// EditCatalog changes a product or price as the dashboard would.
func (w *World) EditCatalog(collection, slug string, values Body) *Reply {
	w.T.Helper()
	return w.Admin.Patch("/api/collections/"+collection+"/records/"+w.SQL("SELECT id FROM "+collection+" WHERE slug = ?", slug), values)
}

// AddPrice puts a product on sale as the dashboard would, in euros or, at PayPlus, shekels.
func (w *World) AddPrice(product, slug, provider, providerPriceID string, amount int, interval string) {
	w.T.Helper()
	currency := map[bool]string{true: "ILS", false: "EUR"}[provider == "payplus"]
	w.Admin.Post("/api/collections/billing_prices/records", Body{"slug": slug, "product": w.SQL("SELECT id FROM billing_products WHERE slug = ?", product),
		"provider": provider, "provider_price_id": providerPriceID, "amount": amount, "currency": currency, "interval": interval, "active": true}).OK()
}

// Engine is what stands behind Till.
func (w *World) Engine() *engine.Engine { return (*engine.Engine)(w.Till) }

// Balanced fails the test if money was taken that is neither recorded nor flagged, or a subscription stopped without a reason.
func (w *World) Balanced() {
	w.T.Helper()
	w.TakingsAddUp()
	w.StopsHaveReasons()
}

// TakingsAddUp is the first half of Balanced.
func (w *World) TakingsAddUp() {
	w.T.Helper()
	Equal(w.T, "a customer whose takings are off", w.SQL(sales.TakingsOff), "")
}

// StopsHaveReasons is the second.
func (w *World) StopsHaveReasons() {
	w.T.Helper()
	stopped, err := w.Engine().Sales().StoppedWithoutReason(time.Time{})
	w.Must(err)
	Equal(w.T, "subscriptions stopped without a reason", stopped, []string{})
	for _, stop := range w.Box.Cancellations("") {
		// PayPlus knows a subscription by its order. One that billing never took up was its own duplicate.
		id := stop.Subscription
		if stop.Provider == "payplus" {
			id = w.SQL("SELECT value ->> 0 FROM _billing_memory WHERE key = 'order/' || ?", id)
		}
		reason := w.SQL(`SELECT c.reason FROM _billing_cancellations c JOIN billing_subscriptions s ON s.id = c.subscription
			WHERE s.provider_subscription_id = ?1 OR s.provider_subscription_id LIKE ?1 || '/%' OR ?1 LIKE s.reference || '%'`, id)
		if id != "" && reason == "" {
			w.T.Fatalf("%+v was stopped, and no reason is stored", stop)
		}
	}
}

// Flags is the text of all that waits for the admin.
func (w *World) Flags() string {
	w.T.Helper()
	return w.SQL(`SELECT group_concat(reason, ' ') FROM (SELECT reason FROM billing_events WHERE status = 'flagged'
		UNION ALL SELECT reason FROM _billing_tasks WHERE status = 'flagged')`)
}

// Healthy fails the test if any event or task is left undone, or any ledger or copy is off. A mail or a look at a price may still wait for its first try.
func (w *World) Healthy() {
	w.T.Helper()
	for _, queue := range []string{"billing_events", "_billing_tasks"} {
		Equal(w.T, "undone in "+queue, w.SQL("SELECT group_concat(type || ': ' || reason, '; ') FROM "+queue+" WHERE status != 'done' AND (type NOT IN ('mail.notice', 'task.verify_price') OR attempts > 0)"), "")
	}
	w.Balanced()
	Equal(w.T, "a user whose ledger is off", w.SQL(accounts.BalancesOff), "")
	Equal(w.T, "a user whose copy is off", w.SQL(`SELECT u.email FROM users u LEFT JOIN _billing_accounts a ON a.user = u.id
		LEFT JOIN _billing_usage g ON g.user = u.id AND g.period = a.resets_at AND g.meter = 'links'
		WHERE a.review_at = '' AND (u.subscription_status, u.subscription_tier, u.billing_account, u.links_created_this_month)
			!= (a.status, a.plan, a.owner, coalesce(g.used, 0)) OR a.user IS NULL`), "")
}
