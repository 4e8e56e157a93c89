package links

import (
	"iter"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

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

// officialSlugs are what a visitor would take for the site's own pages. Only a superuser can give one to a link, and links that have one keep it.
var officialSlugs = strings.Fields(`terms tos terms-of-service terms-of-use terms-and-conditions privacy privacy-policy cookies cookie-policy gdpr dpa legal
	imprint impressum agb datenschutz widerruf voorwaarden colofon termini note-legali refund refunds refund-policy
	support help contact kontakt about faq docs status security abuse report billing invoice invoices payment payments pay plans
	signin sign-in sign-up log-in register password settings profile team unsubscribe`)

// normalSlug is the one case rule, for saving and for looking up.
func normalSlug(slug string) string {
	return strings.ToLower(strings.Trim(slug, "/ \t\r\n"))
}

func validSlug(slug string) bool {
	strange := func(c rune) bool { return !isSlugCharacter(c) }
	return slug != "" && len(slug) <= maxSlug && slug[0] != '-' && slug[0] != '_' && !strings.ContainsFunc(slug, strange)
}

func isSlugCharacter(c rune) bool {
	return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_'
}

// maxPath leaves room for the rest of a sentence in a script that has no spaces.
const maxPath = 400

// slugsIn gives the slugs that a path may mean, best first, without what has clung to it in a sentence.
func slugsIn(urlPath string) iter.Seq[string] {
	return func(yield func(string) bool) {
		if len(urlPath) > maxPath {
			return
		}
		slug := strings.Trim(urlPath, "/ ")
		if end := strings.IndexFunc(slug, func(c rune) bool { return c > unicode.MaxASCII || !isSlugCharacter(unicode.ToLower(c)) }); end >= 0 {
			if !clings(slug[end:]) {
				return
			}
			slug = slug[:end]
		}
		slug = strings.ToLower(slug)
		if !validSlug(slug) || !yield(slug) {
			return
		}
		beforeDash, _, _ := strings.Cut(slug, "--")
		if bare := strings.TrimRight(beforeDash, "-_"); bare != slug {
			yield(bare)
		}
	}
}

// clings is false for what makes another name of a slug: a longer path, a file's extension, or an accented letter.
func clings(rest string) bool {
	first, size := utf8.DecodeRuneInString(rest)
	next, _ := utf8.DecodeRuneInString(rest[size:])
	switch {
	case first == '<' || first == '[' || first == ']':
		return true
	case strings.Contains(rest, "/") && strings.ContainsFunc(rest[strings.Index(rest, "/"):], isWordCharacter):
		return false
	case first == '.':
		startsSentence := unicode.IsUpper(next) && rest != strings.ToUpper(rest)
		return startsSentence || next > unicode.MaxASCII || !isWordCharacter(next)
	default:
		return !unicode.In(first, unicode.Latin, unicode.Mn)
	}
}

func isWordCharacter(c rune) bool { return unicode.IsLetter(c) || unicode.IsDigit(c) }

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
func (s *shortener) checkSlug(app core.App, link *core.Record) (string, error) {
	slug := normalSlug(link.GetString("slug"))
	if !validSlug(slug) {
		return "", slugError("invalid_slug", "A short name is up to 64 letters, digits, - and _, and starts with a letter or digit.")
	}
	banned, err := store.Value[bool](app, "SELECT 1 FROM _link_banned_slugs WHERE slug = ?", slug)
	if err != nil {
		return "", err
	}
	takenByUser := link.GetRaw(keyByUser) == true && slug != normalSlug(link.Original().GetString("slug"))
	if takenByUser && (banned || slices.Contains(officialSlugs, slug)) || s.reserved(slug) || oneSegment.MatchString(s.routeAt(slug)) {
		return "", slugError("slug_reserved", "This short name is used by the site itself. Choose another.")
	}
	return slug, nil
}

func randomSlug() string { return security.RandomStringWithAlphabet(randomLength, randomAlphabet) }

// ensureFree draws again while a random slug is taken.
func ensureFree(tx core.App, link *core.Record) error {
	for link.GetRaw(keyDrawn) == true {
		taken, err := store.Value[bool](tx, "SELECT 1 FROM links WHERE "+bySlug, link.GetString("slug"))
		if err != nil {
			return err
		}
		link.SetRaw(keyDrawn, taken)
		if taken {
			link.Set("slug", randomSlug())
		}
	}
	return nil
}
