// Package routes adds billing's routes to an app without taking over, or colliding with, any of the app's own.
package routes

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/internal/background"
)

// Reserved is a prefix under which every route of billing also answers, in place of /api.
const Reserved = "/api/pockettill"

// Group is one of PocketBase's.
type Group = router.RouterGroup[*core.RequestEvent]

// Guest adds routes where its host has none.
type Guest struct {
	host *http.ServeMux
	// Yielded are the routes that were left to the app.
	Yielded []Overlap
}

// Overlap is a route of billing, and the app's that is in its way.
type Overlap struct {
	Ours   string `json:"ours"`
	Theirs string `json:"theirs"`
}

// NewGuest looks at the routes that a router has by now.
func NewGuest(r *router.Router[*core.RequestEvent]) (*Guest, error) {
	// Building adds a catch-all, so it is done on a copy.
	copied := *r.RouterGroup
	built, err := (&router.Router[*core.RequestEvent]{RouterGroup: &copied}).BuildMux()
	if err != nil {
		return nil, err
	}
	return &Guest{host: built.(*http.ServeMux)}, nil
}

// beside is a guest among patterns that are known only from their source. One that is not valid is left out.
func beside(patterns []string) *Guest {
	g := &Guest{host: http.NewServeMux()}
	for _, pattern := range patterns {
		_ = g.register(pattern)
	}
	return g
}

var (
	wildcard = regexp.MustCompile(`\{[^}]*}`)
	// A pattern for all paths, or all of /api, is a fallback. PocketBase's own routes go before it, and so do billing's.
	fallback = regexp.MustCompile(`^(\w+ +)?(/api)?/(\{\w+\.\.\.})?$`)
	conflict = regexp.MustCompile(`conflicts with pattern "([^"]*)"`)
)

// Claim reports whether a route can be added. It cannot if the app answers those requests, or if net/http would panic.
func (g *Guest) Claim(method, path string) bool {
	sample := wildcard.ReplaceAllString(strings.Replace(path, "{path...}", "-/-/-/-/-/-/-/-", 1), "-")
	_, theirs := g.host.Handler(&http.Request{Method: method, URL: &url.URL{Path: sample}})
	if theirs == "" || fallback.MatchString(theirs) {
		err := g.register(method + " " + path)
		if err == nil {
			return true
		}
		if named := conflict.FindStringSubmatch(err.Error()); named != nil {
			theirs = named[1]
		}
	}
	g.Yielded = append(g.Yielded, Overlap{method + " " + path, theirs})
	return false
}

func (g *Guest) register(pattern string) error {
	return background.Recovered(func() error {
		g.host.Handle(pattern, http.NotFoundHandler())
		return nil
	})
}

// API is billing's routes under one prefix. Their paths are given without it.
type API struct {
	guest  *Guest
	prefix string
	group  *Group
}

const tablesKey = "pockettill.routes"

// Publish gives Mount more routes to add to app.
func Publish(app core.App, table func(API)) {
	app.Store().Set(tablesKey, append(tablesOf(app), table))
}

func tablesOf(app core.App) []func(API) {
	tables, _ := app.Store().Get(tablesKey).([]func(API))
	return tables
}

// Mount adds all that was published, under /api and under Reserved.
func (g *Guest) Mount(app core.App, parent *Group) {
	for _, prefix := range []string{"/api", Reserved} {
		for _, table := range tablesOf(app) {
			table(API{g, prefix, parent.Group(prefix)})
		}
	}
}

// With returns an API whose routes also have these middlewares.
func (a API) With(middlewares ...*hook.Handler[*core.RequestEvent]) API {
	return API{a.guest, a.prefix, a.group.Group("").Bind(middlewares...)}
}

// Route is PocketBase's. One that yields is returned all the same, and belongs to no router.
func (a API) Route(method, path string, action func(*core.RequestEvent) error) *router.Route[*core.RequestEvent] {
	if !a.guest.Claim(method, a.prefix+path) {
		return new(Group).Route(method, path, action)
	}
	return a.group.Route(method, path, action)
}

// GET adds such a route, as do the next two.
func (a API) GET(path string, action func(*core.RequestEvent) error) *router.Route[*core.RequestEvent] {
	return a.Route(http.MethodGet, path, action)
}

func (a API) POST(path string, action func(*core.RequestEvent) error) *router.Route[*core.RequestEvent] {
	return a.Route(http.MethodPost, path, action)
}

func (a API) DELETE(path string, action func(*core.RequestEvent) error) *router.Route[*core.RequestEvent] {
	return a.Route(http.MethodDelete, path, action)
}
