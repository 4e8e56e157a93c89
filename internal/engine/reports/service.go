// Package reports works out a user's state, the overview, revenue, timelines and doctor's findings. It only reads.
package reports

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/sales"
)

// Service answers questions about one app.
type Service struct {
	app      core.App
	accounts *accounts.Service
	limits   *limits.Service
	sales    *sales.Service
	known    knownShares
}

// New returns the reports on the layers above.
func New(app core.App, books *accounts.Service, meters *limits.Service, shop *sales.Service) *Service {
	return &Service{app: app, accounts: books, limits: meters, sales: shop}
}

func (s *Service) now() time.Time { return s.accounts.Now() }
