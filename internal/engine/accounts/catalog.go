package accounts

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
)

type cachedCatalog struct {
	catalog  *rules.Catalog
	loadedAt time.Time
}

// LoadCatalog reads the catalog afresh, for decisions that are stored or that move money.
func LoadCatalog(app core.App) (*rules.Catalog, error) {
	products, err := Products.Where(app, "TRUE ORDER BY rank, tokens, slug")
	if err != nil {
		return nil, err
	}
	prices, err := Prices.Where(app, "TRUE ORDER BY rowid")
	return rules.NewCatalog(products, prices), err
}

// Catalog serves the hot paths. Edits in this process show at once, and another process's within a second.
// A transaction reads its own, since it may have edited the catalog or, in a migration, only just created it.
func (s *Service) Catalog(app core.App) (*rules.Catalog, error) {
	if app.IsTransactional() {
		return LoadCatalog(app)
	}
	cached := s.cached.Load()
	if cached != nil && time.Since(cached.loadedAt) < time.Second {
		return cached.catalog, nil
	}
	loadedAt := time.Now()
	fresh, err := LoadCatalog(app)
	if err == nil {
		s.cached.CompareAndSwap(cached, &cachedCatalog{fresh, loadedAt})
	}
	return fresh, err
}

// ForgetCatalog stores a new, expired value, so that a load begun before an edit cannot take its place.
func (s *Service) ForgetCatalog() { s.cached.Store(&cachedCatalog{}) }
