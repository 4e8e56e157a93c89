// Command pockettill is PocketBase with billing built in.
package main

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dop251/goja"
	"github.com/pocketbase/pocketbase"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/plugins/jsvm"
	"github.com/pocketbase/pocketbase/plugins/migratecmd"
	"github.com/pocketbase/pocketbase/tools/osutils"
	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/hooks/commands"
)

//go:embed all:pb_public
var embedded embed.FS

//go:embed billing.d.ts
var billingTypes []byte

// version is set by make dist.
var version = "dev"

func main() {
	paceGarbageCollection()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.Exit(1)
	}
}

func run() error {
	app := pocketbase.NewWithConfig(hooks.AppConfig())
	root := app.RootCmd
	root.Use, root.Short, root.Version = "pockettill", "PocketBase with billing built in", version

	flags := root.PersistentFlags()
	hooksDir := flags.String("hooksDir", "", "the directory with the JS app hooks")
	hooksWatch := flags.Bool("hooksWatch", true, "restart the app when a pb_hooks file changes (not on Windows)")
	hooksPool := flags.Int("hooksPool", 15, "how many JS runtimes are kept ready for the app hooks")
	migrationsDir := flags.String("migrationsDir", "", "the directory with the user defined migrations")
	automigrate := flags.Bool("automigrate", true, "write a migration for each change of a collection")
	publicDir := flags.String("publicDir", defaultPublicDir(), "the directory to serve static files from; with an index.html, it takes the place of the built-in pages")
	indexFallback := flags.Bool("indexFallback", true, "answer a missing static path with index.html, as a single-page app needs")
	// Flags of subcommands are unknown here, and cobra reports real mistakes when it parses again.
	_ = root.ParseFlags(os.Args[1:])

	pages, err := fs.Sub(embedded, "pb_public")
	if err != nil {
		return err
	}
	public := os.DirFS(*publicDir)

	// The demo has an app of its own, and must see neither real keys nor this one's hooks and migrations.
	demo := commands.Demo(pages)
	if _, err := fs.Stat(public, "index.html"); err == nil {
		demo = commands.Demo(public)
	}
	root.AddCommand(demo)
	if chosen, _, _ := root.Find(os.Args[1:]); chosen == demo {
		return commands.Execute(app)
	}

	config := hooks.Config{Links: true, Pages: pages, Public: public, IndexFallback: *indexFallback}
	service, misconfigured := hooks.Register(app, config)
	if misconfigured != nil {
		if !needsNoKeys(root) {
			return misconfigured
		}
		config.Env, config.Links = map[string]string{}, false
		service = hooks.MustRegister(app, config)
	}
	root.AddCommand(commands.Billing(app, service))

	err = jsvm.Register(app, jsvm.Config{
		MigrationsDir: *migrationsDir, HooksDir: *hooksDir, HooksWatch: *hooksWatch, HooksPoolSize: *hooksPool,
		OnInit: func(vm *goja.Runtime) { _ = vm.Set("$billing", hooks.JavaScript(service)) },
	})
	if err != nil {
		return err
	}
	app.OnServe().BindFunc(func(e *core.ServeEvent) error {
		if err := os.WriteFile(filepath.Join(e.App.DataDir(), "billing.d.ts"), billingTypes, 0o644); err != nil {
			e.App.Logger().Warn("The types of $billing could not be written", "error", err.Error())
		}
		return e.Next()
	})
	migratecmd.MustRegister(app, root, migratecmd.Config{TemplateLang: migratecmd.TemplateLangJS, Automigrate: *automigrate, Dir: *migrationsDir})
	return commands.Execute(app)
}

// needsNoKeys reports whether the command line asks for something that a broken .env should not stop.
func needsNoKeys(root *cobra.Command) bool {
	words := root.Flags().Args()
	return len(words) == 0 || words[0] == "superuser"
}

func defaultPublicDir() string {
	if osutils.IsProbablyGoRun() {
		return "pb_public"
	}
	return filepath.Join(filepath.Dir(os.Args[0]), "pb_public")
}
