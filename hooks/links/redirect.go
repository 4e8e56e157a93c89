package links

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/pocketbase/ozzo-validation/v4"

	"github.com/pockettill/pockettill/internal/store"
)

var noStore = []string{"no-store"}

func (s *shortener) redirects(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		t, err := s.targetOf(r)
		switch {
		case err != nil:
			s.app.Logger().Error("A link could not be read", "path", r.URL.Path, "error", err)
			http.Error(w, "The link could not be read. Try again.", http.StatusServiceUnavailable)
		case t.found():
			s.redirect(w, r, t)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *shortener) redirect(w http.ResponseWriter, r *http.Request, t target) {
	now := s.Now()
	if t.goneAt(now) {
		s.Gone(w)
		return
	}
	if kind := deviceOf(r); r.Method == http.MethodGet && kind != preview {
		s.clicks.add(click{link: t.id(), host: referrerOf(r), day: dayOf(now), device: kind}, 1)
	}
	location := t.destination()
	if r.URL.RawQuery != "" {
		location = withQuery(location, r.URL.RawQuery)
	}
	header := w.Header()
	header["Location"], header["Cache-Control"] = []string{location}, noStore
	w.WriteHeader(http.StatusFound)
}

// targetOf finds nothing for a request that is not for a link.
func (s *shortener) targetOf(r *http.Request) (target, error) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return target{}, nil
	}
	name := strings.Trim(r.URL.Path, "/")
	for slug := range slugsIn(name) {
		t, err := s.lookUp(slug)
		// The site may have a file or route whose name only starts like a link's.
		if t.found() && len(slug) != len(name) && s.reserved(name) {
			return target{}, nil
		}
		if t.found() || err != nil {
			return t, err
		}
	}
	return target{}, nil
}

func (s *shortener) lookUp(slug string) (target, error) {
	t, edits := s.cache.get(slug)
	if t.found() || s.reserved(slug) {
		return t, nil
	}
	row, err := store.Value[struct {
		ID        string    `db:"id"`
		User      string    `db:"user"`
		URL       string    `db:"url"`
		Active    bool      `db:"active"`
		ExpiresAt time.Time `db:"expires_at"`
	}](s.app, "SELECT id, user, url, active, expires_at FROM links WHERE "+bySlug, slug)
	if err != nil || row.ID == "" {
		return target{}, err
	}
	var refusal validation.Errors
	if err := s.checkBlocks(s.app, row.User, row.URL); err != nil && !errors.As(err, &refusal) {
		return target{}, err
	}
	// Rows that were there before the shortener have never been checked.
	destination, err := normalURL(row.URL)
	if !row.Active || refusal != nil || err != nil {
		destination = ""
	}
	t = newTarget(slug, row.ID, destination, row.ExpiresAt)
	s.cache.put(t, edits)
	return t, nil
}
