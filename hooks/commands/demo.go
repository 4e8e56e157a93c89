package commands

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/internal/democatalog"
	"github.com/pockettill/pockettill/internal/store"
)

const demoName = "demo"

type credentials struct {
	Email    string `json:"email"`
	Password string `json:"password"`
}

var (
	demoUser      = credentials{"user@example.com", "demo-password"}
	demoSuperuser = credentials{"admin@example.com", "demo-password"}
)

type demo struct {
	app     core.App
	box     *sandbox.Sandbox
	service *billing.Service
	mailbox mailbox
}

// Demo returns the demo command, which runs an app of its own and serves pages from it.
func Demo(pages fs.FS) *cobra.Command {
	command := &cobra.Command{
		Use:   demoName,
		Short: "Run the app on loopback with stand-ins for the payment providers",
		Long: `Runs the app with a catalog, a user and a superuser, against a sandbox where no money moves.
It reads no keys and sends no mail. Its data folder keeps the state; delete it to start again.`,
		Args: cobra.NoArgs, Annotations: map[string]string{stopsItself: "yes"},
	}
	address := command.Flags().String("http", "127.0.0.1:8090", "the loopback address to listen on")
	dir := command.Flags().String("dir", "pb_demo", "the demo's data folder")
	command.RunE = func(c *cobra.Command, _ []string) error {
		return runDemo(c.Context(), c.OutOrStdout(), pages, *address, *dir)
	}
	return command
}

func runDemo(ctx context.Context, out io.Writer, pages fs.FS, address, dir string) (err error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil || host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return errors.New("--http must be a loopback address such as 127.0.0.1:8090, because the demo's passwords are public")
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --http", err)
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	appURL := "http://" + net.JoinHostPort(host, port)

	d := &demo{app: core.NewBaseApp(core.BaseAppConfig{DataDir: dir, DBConnect: store.Connect})}
	if d.box, err = startSandbox(dir); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, terminate(d.app), d.box.Close()) }()

	// Of the real environment, only what is no key is taken.
	env := d.box.Env()
	for _, name := range []string{"BILLING_RETURN_URLS", "BILLING_TIMEZONE", "BILLING_GRACE_DAYS"} {
		env[name] = os.Getenv(name)
	}
	if d.service, err = hooks.Register(d.app, hooks.Config{Links: true, Pages: pages, AppURL: appURL, Env: env, Now: d.box.Now}); err != nil {
		return err
	}
	d.app.Store().Set("pockettill.demo", true)
	d.mailbox.catch(d.app, d.box.Now, filepath.Join(dir, "mail.json"))
	if err := d.app.Bootstrap(); err != nil {
		return err
	}
	d.app.OnServe().BindFunc(func(e *core.ServeEvent) error {
		e.Listener, e.InstallerFunc = listener, nil
		d.bindRoutes(e.Router)
		if err := d.seed(appURL); err != nil {
			return err
		}
		if err := e.Next(); err != nil {
			return err
		}
		d.box.Connect(appURL)
		say(out, demoBanner, appURL, demoUser.Email, demoUser.Password, demoSuperuser.Email, demoSuperuser.Password, d.box.URL(), dir)
		return nil
	})

	served := make(chan error, 1)
	go func() { served <- apis.Serve(d.app, apis.ServeConfig{HttpAddr: listener.Addr().String()}) }()
	select {
	case err = <-served:
	case <-ctx.Done():
	}
	return err
}

const demoBanner = `The PocketTill demo is running. No money moves and no mail leaves. Stop it with Ctrl+C.

  App        %[1]s
             %[2]s / %[3]s
  Billing    %[1]s/_/#/billing, or %[1]s/admin
             %[4]s / %[5]s
  Sandbox    %[6]s
  Data       %[7]s`

// startSandbox takes the last run's port if it can, so that stored receipt and payment links still work.
func startSandbox(dir string) (*sandbox.Sandbox, error) {
	portFile := filepath.Join(dir, "sandbox.address")
	last, err := os.ReadFile(portFile)
	if _, statErr := os.Stat(filepath.Join(dir, "data.db")); err != nil && statErr == nil {
		return nil, fmt.Errorf("%s holds data that is not the demo's, and the demo would add a superuser to it; choose another --dir", dir)
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	config := sandbox.Config{Addr: strings.TrimSpace(string(last)), StateFile: filepath.Join(dir, "sandbox.json")}
	box, err := sandbox.Start(config)
	config.Addr = ""
	if err != nil {
		if box, err = sandbox.Start(config); err != nil {
			return nil, err
		}
	}
	listening, err := url.Parse(box.URL())
	if err != nil {
		return nil, err
	}
	return box, os.WriteFile(portFile, []byte(listening.Host), 0o600)
}

// seed fills a new data folder, and leaves later edits alone.
func (d *demo) seed(appURL string) error {
	democatalog.Stock(d.box)
	democatalog.StockTeam(d.box)
	settings := d.app.Settings()
	settings.Meta.AppName, settings.Meta.AppURL, settings.Meta.SenderName = "PocketTill", appURL, "PocketTill"
	if admins, err := d.app.CountRecords(core.CollectionNameSuperusers); err != nil || admins > 0 {
		return errors.Join(err, d.app.Save(settings))
	}
	settings.Batch.Enabled = true
	return d.app.RunInTransaction(func(tx core.App) error {
		return errors.Join(tx.Save(settings), democatalog.Fill(tx), democatalog.FillTeam(tx),
			upsert(tx, "users", "", map[string]any{"email": demoUser.Email, "password": demoUser.Password, "verified": true, "name": "Demo User"}),
			upsert(tx, core.CollectionNameSuperusers, "", map[string]any{"email": demoSuperuser.Email, "password": demoSuperuser.Password}))
	})
}
