package hooks

import (
	"io/fs"
	"net/http"
	"path"
	"strings"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
)

// pages serves a static site. Its methods work on nil, which is no site.
type pages struct{ files fs.FS }

func (p *plugin) bindPages() {
	if p.pages == nil {
		return
	}
	// As late as can be, so that the app's own catch-all route wins.
	p.app.OnServe().Bind(&hook.Handler[*core.ServeEvent]{Priority: 999, Func: func(e *core.ServeEvent) error {
		if !e.Router.HasRoute(http.MethodGet, "/{path...}") {
			e.Router.GET("/{path...}", p.pages.serve).Bind(apis.Gzip(), apis.SkipSuccessActivityLog())
		}
		return e.Next()
	}})

	// PocketBase's default mails lead to its admin dashboard; users belong on the site's own pages.
	lead := func(dashboardPath, page string) func(*core.MailerRecordEvent) error {
		return func(e *core.MailerRecordEvent) error {
			if p.pages.find(page) != "" {
				from := strings.TrimRight(e.App.Settings().Meta.AppURL, "/") + "/_/#/auth/" + dashboardPath + "/"
				e.Message.HTML = strings.ReplaceAll(e.Message.HTML, from, p.appURL()+"/"+page+"?token=")
			}
			return e.Next()
		}
	}
	p.app.OnMailerRecordVerificationSend(users).BindFunc(lead("confirm-verification", "verify"))
	p.app.OnMailerRecordPasswordResetSend(users).BindFunc(lead("confirm-password-reset", "reset-password"))
}

// find gives the file that a path stands for, or "".
func (p *pages) find(name string) string {
	for _, file := range []string{name, name + ".html", path.Join(name, "index.html")} {
		if info, err := fs.Stat(p.files, file); err == nil && !info.IsDir() {
			return file
		}
	}
	return ""
}

// owns reports whether the site has something at /name.
func (p *pages) owns(name string) bool {
	if p == nil {
		return false
	}
	_, asIs := fs.Stat(p.files, name)
	_, asPage := fs.Stat(p.files, name+".html")
	return asIs == nil || asPage == nil
}

func (p *pages) serve(e *core.RequestEvent) error {
	name := strings.Trim(e.Request.PathValue("path"), "/")
	if name == "api" || strings.HasPrefix(name, "api/") {
		return e.NotFoundError("", nil)
	}
	file := p.find(name)
	// A site without a page for what is missing is a single-page app, which routes by itself.
	if file == "" && p.find("404.html") == "" {
		file = p.find("index.html")
	}
	if file == "" {
		p.missing(e.Response, http.StatusNotFound)
		return nil
	}
	cache := "no-cache"
	if strings.HasPrefix(file, "_app/immutable/") {
		cache = "public, max-age=31536000, immutable"
	}
	e.Response.Header().Set("Cache-Control", cache)
	// Addresses here carry tokens and claim codes.
	e.Response.Header().Set("Referrer-Policy", "strict-origin")
	return e.FileFS(p.files, file)
}

func (p *pages) gone(w http.ResponseWriter) { p.missing(w, http.StatusGone) }

func (p *pages) missing(w http.ResponseWriter, status int) {
	w.Header().Set("Cache-Control", "no-store")
	if p != nil {
		if page, err := fs.ReadFile(p.files, "404.html"); err == nil {
			w.Header().Set("Content-Type", "text/html; charset=utf-8")
			w.WriteHeader(status)
			_, _ = w.Write(page)
			return
		}
	}
	http.Error(w, http.StatusText(status), status)
}
