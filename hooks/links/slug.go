package links

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	validation "github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/router"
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
	mux := s.routes.Load()
	if mux == nil {
		return false
	}
	_, pattern := mux.Handler(&http.Request{Method: http.MethodGet, URL: &url.URL{Path: "/" + slug}})
	return strings.Contains(pattern, "/"+slug)
}

func slugError(code, message string) error {
	return validation.Errors{"slug": validation.NewError(code, message)}
}

func errSlugTaken() error {
	return slugError("slug_taken", "This short name is taken. Choose another.")
}

// chooseSlug checks the wanted slug, or draws one when none is wanted.
func (s *shortener) chooseSlug(app core.App, wanted, linkID string) (string, error) {
	for wanted = normalSlug(wanted); ; {
		slug := wanted
		if wanted == "" {
			slug = security.RandomStringWithAlphabet(randomLength, randomAlphabet)
		}
		if !validSlug(slug) {
			return "", slugError("invalid_slug", "A short name is up to 64 letters, digits, - and _, and starts with a letter or digit.")
		}
		holder, err := store.Value[string](app, "SELECT id FROM links WHERE "+bySlug, slug)
		if err != nil {
			return "", router.NewInternalServerError("", err)
		}
		reserved, taken := s.reserved(slug), holder != "" && holder != linkID
		switch {
		case !reserved && !taken:
			return slug, nil
		case wanted == "":
		case reserved:
			return "", slugError("slug_reserved", "This short name is used by the site itself. Choose another.")
		default:
			return "", errSlugTaken()
		}
	}
}
