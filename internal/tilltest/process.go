package tilltest

import (
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/internal/store"
)

// Tap returns variables that lead provider calls through a proxy, where see can read or hold each answer.
func (w *World) Tap(see func(*http.Response)) map[string]string {
	target, err := url.Parse(w.Box.URL())
	w.Must(err)
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite:        func(r *httputil.ProxyRequest) { r.SetURL(target) },
		ModifyResponse: func(response *http.Response) error { see(response); return nil },
		// A cut connection stays one.
		ErrorHandler: func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) },
	})
	w.T.Cleanup(proxy.Close)
	env := maps.Clone(w.Config.Env)
	for name, value := range env {
		env[name] = strings.Replace(value, w.Box.URL(), proxy.URL, 1)
	}
	return env
}

// SecondProcess opens the same database again, as a command beside the server does. see is as for Tap.
func (w *World) SecondProcess(see func(*http.Response)) *billing.Service {
	w.T.Helper()
	config := w.Config
	config.Env = w.Tap(see)
	app := NewApp(w.Dir)
	service := hooks.MustRegister(app, config)
	w.Must(app.Bootstrap())
	w.T.Cleanup(func() { _ = shutDown(app) })
	return service
}

// Backup is a copy of the database.
type Backup []byte

// Backup copies the database as it stands.
func (w *World) Backup() Backup {
	file := filepath.Join(w.Dir, "backup.db")
	w.Must(store.Run(w.App, "VACUUM INTO ?", file))
	data, err := os.ReadFile(file)
	w.Must(errors.Join(err, os.Remove(file)))
	return data
}

// Restore starts the app again with nothing but a backup.
func (w *World) Restore(backup Backup) {
	w.T.Helper()
	w.Must(errors.Join(w.Stop(), os.RemoveAll(w.Dir), os.Mkdir(w.Dir, 0o700), os.WriteFile(filepath.Join(w.Dir, "data.db"), backup, 0o600)))
	w.Restart()
}
