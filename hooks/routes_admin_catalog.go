package hooks

import (
	"errors"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/site"
	"github.com/pockettill/pockettill/internal/store"
)

// editedPrice is a price with what only admins see of it.
type editedPrice struct {
	offerPrice
	ProviderPriceID string `json:"providerPriceId"`
	Active          bool   `json:"active"`
	Subscribers     int64  `json:"subscribers"`
}

type editedProduct struct {
	provider.Product
	ID       string        `json:"id"`
	Active   bool          `json:"active"`
	Benefits []string      `json:"benefits,omitempty"`
	Prices   []editedPrice `json:"prices"`
}

// seller says what a provider that is on can do with prices.
type seller struct {
	Name        string `json:"name"`
	MakesPrices bool   `json:"makesPrices"`
	NeedsID     bool   `json:"needsId"`
	GivesTrials bool   `json:"givesTrials"`
	SellsSeats  bool   `json:"sellsSeats"`
	// Tax is what a price's card says if the price does not.
	Tax string `json:"tax"`
}

func (p *plugin) wholeCatalog(e *core.RequestEvent) (any, error) {
	products, err := p.sales.Products()
	subscribers, countErr := p.reports.SubscribersByPrice()
	list := make([]editedProduct, len(products))
	for i, product := range products {
		list[i] = editedProduct{Product: product, ID: product.ID, Active: product.Active, Benefits: site.Lines(product.Benefits), Prices: []editedPrice{}}
		for _, price := range product.Prices {
			list[i].Prices = append(list[i].Prices, p.edited(price, subscribers[price.ID]))
		}
	}
	sellers := []seller{}
	for _, adapter := range p.sales.Providers() {
		_, makes := adapter.(provider.PriceMaker)
		_, trials := adapter.(provider.TrialGiver)
		_, seats := adapter.(provider.SeatSeller)
		bare := provider.Price{Provider: adapter.Name(), Amount: 1}
		sellers = append(sellers, seller{Name: adapter.Name(), MakesPrices: makes, NeedsID: !makes && !adapter.CanSell(bare), GivesTrials: trials, SellsSeats: seats, Tax: p.taxOn(bare)})
	}
	meters, metersErr := p.limits.Definitions(e.App)
	return map[string]any{"products": list, "providers": sellers, "meters": meters}, errors.Join(err, countErr, metersErr)
}

func (p *plugin) edited(price provider.Price, subscribers int64) editedPrice {
	return editedPrice{offerPrice{price, p.taxOn(price)}, price.ProviderPriceID, price.Active, subscribers}
}

func (p *plugin) savePrice(e *core.RequestEvent) (any, error) {
	in, err := exactBody[struct {
		provider.Price
		Amount            *int64 `json:"amount"`
		Product           string `json:"product"`
		ProviderPriceID   string `json:"providerPriceId"`
		Active            *bool  `json:"active"`
		ChangedAtProvider bool   `json:"changedAtProvider"`
	}](e)
	if err != nil {
		return nil, err
	}
	if in.Amount == nil {
		return nil, invalid("amount", "Give the amount, in minor units.")
	}
	want := in.Price
	want.Amount = *in.Amount
	want.ProviderPriceID, want.Active = in.ProviderPriceID, in.Active == nil || *in.Active
	if want.ProductID, err = store.Value[string](e.App, "SELECT id FROM billing_products WHERE slug = ?", in.Product); err != nil {
		return nil, err
	}
	saved, err := p.sales.SavePrice(e.Request.Context(), want, in.ChangedAtProvider)
	if err != nil {
		return nil, err
	}
	e.App.Logger().Info("A price was saved", "admin", adminOf(e), "price", saved.Slug, "amount", saved.Amount, "currency", saved.Currency)
	subscribers, err := p.reports.SubscribersByPrice()
	return p.edited(*saved, subscribers[saved.ID]), err
}
