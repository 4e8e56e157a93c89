package tilltest

import (
	"errors"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/democatalog"
	"github.com/pockettill/pockettill/internal/store"
)

// The histories buy from the demo's catalog, but count with a Premium of 9.99 euros and 50 tokens.
const premiumAmount, premiumTokens = 999, 50

// Stock puts the histories' prices on sale in a sandbox.
func Stock(box *sandbox.Sandbox) {
	democatalog.Stock(box)
	box.AddDigistoreProduct("500102", "Premium", premiumAmount, "EUR", "month")
}

func fillCatalog(app core.App) error {
	return errors.Join(democatalog.Fill(app),
		store.Run(app, "UPDATE billing_products SET tokens = ? WHERE slug = 'premium'", premiumTokens),
		store.Run(app, "UPDATE billing_prices SET amount = ? WHERE slug = 'premium-digistore'", premiumAmount))
}
