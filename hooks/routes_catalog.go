package hooks

import (
	"errors"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/payplus"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/internal/site"
	"github.com/pockettill/pockettill/internal/store"
)

// offer is a product as the catalog route shows it.
type offer struct {
	provider.Product
	Benefits     []string              `json:"benefits,omitempty"`
	Translations map[string]site.Words `json:"translations,omitempty"`
	Prices       []offerPrice          `json:"prices"`
}

type offerPrice struct {
	provider.Price
	Tax string `json:"tax"`
}

func (p *plugin) catalog(e *core.RequestEvent) (any, error) {
	products, err := p.sales.Catalog()
	meters, metersErr := p.limits.Definitions(e.App)
	words, wordsErr := site.ProductWords(e.App)
	offers := make([]offer, len(products))
	for i, product := range products {
		offers[i] = offer{Product: product, Benefits: site.Lines(product.Benefits), Translations: words[product.ID], Prices: []offerPrice{}}
		for _, price := range product.Prices {
			offers[i].Prices = append(offers[i].Prices, offerPrice{price, p.taxOn(price)})
		}
	}
	layout := store.LayoutOf(e.App)
	result := map[string]any{"products": offers, "meters": meters, "usersCollection": layout.Users, "ledgerCollection": layout.Ledger, "mail": p.mailWorks()}
	if p.isDemo() {
		result["demo"] = true
	}
	return result, errors.Join(err, metersErr, wordsErr)
}

func (p *plugin) isDemo() bool { return p.app.Store().Has("pockettill.demo") }

// taxOn is inclusive, exclusive, none, or checkout where only the provider's page can tell.
func (p *plugin) taxOn(price provider.Price) string {
	collectsNone := p.config.Stripe.Tax == "" || strings.EqualFold(p.config.Stripe.Tax, "off")
	switch {
	case price.TaxBehavior != "":
		return string(price.TaxBehavior)
	case price.Provider == payplus.Name:
		return string(provider.TaxInclusive)
	case price.Provider == stripe.Name && collectsNone:
		return "none"
	default:
		return "checkout"
	}
}
