// Package commands holds PocketTill's command line: demo, billing, and a way to run them that reports failure.
package commands

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/pocketbase/pocketbase"
	"github.com/pocketbase/pocketbase/cmd"
	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cobra"
)

// stopsItself marks a command that ends when its context does, and so is waited for.
const stopsItself = "pockettill.stopsItself"

// opensItself marks a command that must find the data folder untouched.
const opensItself = "pockettill.opensItself"

// Execute is app.Start, except that it returns a failed command's error, where PocketBase would exit with 0.
func Execute(app *pocketbase.PocketBase) error {
	root := app.RootCmd
	root.AddCommand(cmd.NewSuperuserCommand(app), cmd.NewServeCommand(app, true))
	root.SilenceErrors, root.SilenceUsage = true, true
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		if command.Name() == demoName || command == root || command.HasSubCommands() || command.Annotations[opensItself] != "" || app.IsBootstrapped() {
			return nil
		}
		return app.Bootstrap()
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	command, _, _ := root.Find(os.Args[1:])
	waitFor := command != nil && command.Annotations[stopsItself] != ""
	done := make(chan error, 1)
	go func() { done <- root.ExecuteContext(ctx) }()

	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		stop()
		if waitFor {
			select {
			case err = <-done:
			case <-time.After(30 * time.Second):
				err = errors.New("interrupted")
			}
		}
	}
	return errors.Join(err, terminate(app))
}

func terminate(app core.App) error {
	return app.OnTerminate().Trigger(&core.TerminateEvent{App: app}, func(e *core.TerminateEvent) error {
		return e.App.ResetBootstrapState()
	})
}
