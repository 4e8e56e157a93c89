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
		case t == nil:
			next.ServeHTTP(w, r)
		case t.location == nil || !t.expiresAt.IsZero() && !s.Now().Before(t.expiresAt):
			s.Gone(w)
		default:
			if kind := deviceOf(r); r.Method == http.MethodGet && kind != preview {
				s.clicks.add(click{link: t.id, host: referrerOf(r), day: dayOf(s.Now()), device: kind}, 1)
			}
			header := w.Header()
			header["Location"], header["Cache-Control"] = t.location, noStore
			if r.URL.RawQuery != "" {
				header.Set("Location", withQuery(t.location[0], r.URL.RawQuery))
			}
			w.WriteHeader(http.StatusFound)
		}
	})
}

// targetOf is nil for a request that is not for a link.
func (s *shortener) targetOf(r *http.Request) (*target, error) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return nil, nil
	}
	name := strings.Trim(r.URL.Path, "/")
	for slug := range slugsIn(name) {
		t, err := s.lookUp(slug)
		// The site may have a file or route whose name only starts like a link's.
		if t != nil && len(slug) != len(name) && s.reserved(name) {
			return nil, nil
		}
		if t != nil || err != nil {
			return t, err
		}
	}
	return nil, nil
}

func (s *shortener) lookUp(slug string) (*target, error) {
	t, edits := s.cache.get(slug)
	if t != nil || s.reserved(slug) {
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
		return nil, err
	}
	t = &target{id: row.ID, expiresAt: row.ExpiresAt, loadedAt: time.Now()}
	var refusal validation.Errors
	if err := s.checkBlocks(s.app, row.User, row.URL); err != nil && !errors.As(err, &refusal) {
		return nil, err
	}
	// Rows that were there before the shortener have never been checked.
	if destination, err := normalURL(row.URL); row.Active && refusal == nil && err == nil {
		t.location = []string{destination}
	}
	s.cache.put(strings.Clone(slug), t, edits)
	return t, nil
}
