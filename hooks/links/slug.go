package links

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	validation "github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	maxSlug = 64
	// randomAlphabet leaves out the characters that are misread in print.
	randomAlphabet = "abcdefghjkmnpqrstuvwxyz23456789"
	randomLength   = 7
	bySlug         = "slug = ? COLLATE NOCASE AND slug != ''"
)

// reservedSlugs stay free even where the pages that use them are replaced or switched off.
var reservedSlugs = []string{"api", "login", "logout", "signup", "verify", "reset-password", "dashboard", "pricing", "checkout", "account", "admin", "index", "404"}

// normalSlug is the one case rule, for saving and for looking up.
func normalSlug(slug string) string {
	return strings.ToLower(strings.Trim(slug, "/ \t\r\n"))
}

func validSlug(slug string) bool {
	for i, c := range []byte(slug) {
		if (c < 'a' || c > 'z') && (c < '0' || c > '9') && (i == 0 || c != '-' && c != '_') {
			return false
		}
	}
	return slug != "" && len(slug) <= maxSlug
}

// reserved reports whether the app answers at /slug itself, by a page or a route of its own.
func (s *shortener) reserved(slug string) bool {
	if slices.Contains(reservedSlugs, slug) || s.IsPage(slug) {
		return true
	}
	return strings.Contains(s.routeAt(slug), "/"+slug)
}

// routeAt gives the pattern that would answer at /slug.
func (s *shortener) routeAt(slug string) (pattern string) {
	if mux := s.routes.Load(); mux != nil {
		_, pattern = mux.Handler(&http.Request{Method: http.MethodGet, URL: &url.URL{Path: "/" + slug}})
	}
	return pattern
}

// oneSegment is a route such as /{username}, whose names a link must not take.
var oneSegment = regexp.MustCompile(`^(\w+ )?/\{\w+}$`)

func slugError(code, message string) error {
	return validation.Errors{"slug": validation.NewError(code, message)}
}

// checkSlug gives the wanted slug in its stored form. Whether it is free is for the unique index to say.
func (s *shortener) checkSlug(wanted string) (string, error) {
	slug := normalSlug(wanted)
	if !validSlug(slug) {
		return "", slugError("invalid_slug", "A short name is up to 64 letters, digits, - and _, and starts with a letter or digit.")
	}
	if s.reserved(slug) || oneSegment.MatchString(s.routeAt(slug)) {
		return "", slugError("slug_reserved", "This short name is used by the site itself. Choose another.")
	}
	return slug, nil
}

func randomSlug() string { return security.RandomStringWithAlphabet(randomLength, randomAlphabet) }

// ensureFree draws again while a random slug is taken. It runs just before the write, in its transaction.
func ensureFree(e *core.ModelEvent) error {
	link, ok := e.Model.(*core.Record)
	for ok && link.GetRaw(keyDrawn) == true {
		taken, err := store.Value[bool](e.App, "SELECT 1 FROM links WHERE "+bySlug, link.GetString("slug"))
		if err != nil {
			return err
		}
		if link.SetRaw(keyDrawn, taken); taken {
			link.Set("slug", randomSlug())
		}
	}
	return e.Next()
}
