package links

import (
	"net/http"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/store"
)

var noStore = []string{"no-store"}

func (s *shortener) redirects(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		slug := ""
		if (r.Method == http.MethodGet || r.Method == http.MethodHead) && len(r.URL.Path) <= maxSlug+2 {
			slug = normalSlug(r.URL.Path)
		}
		if !validSlug(slug) {
			next.ServeHTTP(w, r)
			return
		}
		t, err := s.lookUp(slug)
		switch {
		case err != nil:
			s.app.Logger().Error("A link could not be read", "slug", slug, "error", err)
			http.Error(w, "The link could not be read. Try again.", http.StatusServiceUnavailable)
		case t == nil:
			next.ServeHTTP(w, r)
		case t.location == nil || !t.expiresAt.IsZero() && !s.Now().Before(t.expiresAt):
			s.Gone(w)
		default:
			if r.Method == http.MethodGet && !isPreview(r) {
				s.clicks.add(t.id, 1)
			}
			header := w.Header()
			header["Location"], header["Cache-Control"] = t.location, noStore
			w.WriteHeader(http.StatusFound)
		}
	})
}

func (s *shortener) lookUp(slug string) (*target, error) {
	t, edits := s.cache.get(slug)
	if t != nil || s.reserved(slug) {
		return t, nil
	}
	row, err := store.Value[struct {
		ID        string    `db:"id"`
		URL       string    `db:"url"`
		Active    bool      `db:"active"`
		ExpiresAt time.Time `db:"expires_at"`
	}](s.app, "SELECT id, url, active, expires_at FROM links WHERE "+bySlug, slug)
	if err != nil || row.ID == "" {
		return nil, err
	}
	t = &target{id: row.ID, expiresAt: row.ExpiresAt, loadedAt: time.Now()}
	// Rows that were there before the shortener have never been checked.
	if destination, err := normalURL(row.URL); row.Active && err == nil {
		t.location = []string{destination}
	}
	s.cache.put(strings.Clone(slug), t, edits)
	return t, nil
}
