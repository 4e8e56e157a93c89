package hooks

import (
	"bytes"
	"io"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
)

// pages serves the app's public folder as PocketBase does, and billing's pages where that leaves room. Either may be nil.
type pages struct {
	built, public fs.FS
	indexFallback bool
	// dress fits a page to this server.
	dress func(page string) (string, error)
}

func isFile(files fs.FS, name string) bool {
	if files == nil {
		return false
	}
	info, err := fs.Stat(files, name)
	return err == nil && !info.IsDir()
}

// find gives the file that a path stands for, or "".
func find(files fs.FS, name string) string {
	for _, file := range []string{name, name + ".html", path.Join(name, "index.html")} {
		if isFile(files, file) {
			return file
		}
	}
	return ""
}

// atRoot gives the billing pages that are at /: a copy in the public folder, the built-in ones, or nil beside the app's own site.
func (p *pages) atRoot() fs.FS {
	switch {
	case isCopy(p.public):
		return p.public
	case isFile(p.public, "index.html"):
		return nil
	default:
		return p.built
	}
}

// isCopy knows billing's pages by the version that they are built with.
func isCopy(files fs.FS) bool {
	return isFile(files, "checkout/success.html") && slices.ContainsFunc([]string{"_billing/_app/version.json", "_app/version.json"}, func(name string) bool {
		version, _ := fs.ReadFile(files, name)
		return bytes.Contains(version, []byte(`"pockettill"`))
	})
}

// owns reports whether the site has something at /name.
func (p *pages) owns(name string) bool {
	for _, files := range []fs.FS{p.public, p.atRoot()} {
		if files == nil {
			continue
		}
		if _, err := fs.Stat(files, name); err == nil || isFile(files, name+".html") {
			return true
		}
	}
	return false
}

func (p *pages) serveRoot(e *core.RequestEvent) error {
	name, ours := strings.Trim(e.Request.PathValue("path"), "/"), p.atRoot()
	switch own := find(p.public, name); {
	case ours == nil:
		return apis.Static(p.public, p.indexFallback)(e)
	case own == name+".html", own == "index.html":
		return p.send(e, p.public, own)
	case own != "":
		return apis.Static(p.public, false)(e)
	case name == "api" || strings.HasPrefix(name, "api/"):
		return e.NotFoundError("", nil)
	}
	return p.serve(e, ours, name)
}

// servePrefixed looks in the public folder first, since a copy of the pages there has its scripts under this prefix.
func (p *pages) servePrefixed(e *core.RequestEvent) error {
	name := strings.Trim(e.Request.PathValue("path"), "/")
	for _, files := range []fs.FS{p.public, p.built} {
		if file := path.Join(pagesPrefix[1:], name); isFile(files, file) {
			return p.send(e, files, file)
		}
	}
	return p.serve(e, p.built, name)
}

func (p *pages) serve(e *core.RequestEvent, files fs.FS, name string) error {
	file := find(files, name)
	// A site without a page for what is missing is a single-page app, which routes by itself.
	if file == "" && !isFile(files, "404.html") {
		file = find(files, "index.html")
	}
	if file == "" {
		p.missing(e.Response, files, http.StatusNotFound)
		return nil
	}
	return p.send(e, files, file)
}

var compressed = apis.Gzip().Func

func (p *pages) send(e *core.RequestEvent, files fs.FS, file string) error {
	cache := "no-cache"
	if strings.Contains(file, "_app/immutable/") {
		cache = "public, max-age=31536000, immutable"
	}
	e.Response.Header().Set("Cache-Control", cache)
	// Addresses here carry tokens and claim codes.
	e.Response.Header().Set("Referrer-Policy", "strict-origin")

	// This is no middleware of the route, which also serves the app's own files. The app may compress everything itself.
	chain := hook.Hook[*core.RequestEvent]{}
	if !slices.Contains(e.Response.Header().Values("Vary"), "Accept-Encoding") {
		chain.BindFunc(compressed)
	}
	return chain.Trigger(e, func(e *core.RequestEvent) error {
		if !strings.HasSuffix(file, ".html") {
			return e.FileFS(files, file)
		}
		page, err := p.read(files, file)
		if err != nil {
			return err
		}
		return e.HTML(http.StatusOK, page)
	})
}

func (p *pages) read(files fs.FS, file string) (string, error) {
	page, err := fs.ReadFile(files, file)
	if err != nil {
		return "", err
	}
	return p.dress(string(page))
}

func (p *pages) gone(w http.ResponseWriter) { p.missing(w, p.atRoot(), http.StatusGone) }

func (p *pages) missing(w http.ResponseWriter, files fs.FS, status int) {
	w.Header().Set("Cache-Control", "no-store")
	if isFile(files, "404.html") {
		if page, err := p.read(files, "404.html"); err == nil {
			w.Header().Set("Content-Type", "text/html; charset=utf-8")
			w.WriteHeader(status)
			_, _ = io.WriteString(w, page)
			return
		}
	}
	http.Error(w, http.StatusText(status), status)
}
