// Package democatalog is what the demo sells, and what the tests buy.
package democatalog

import (
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
)

type quotas = map[string]int64

func stripe(slug string, amount int64, interval billing.Interval) billing.Price {
	return billing.Price{Slug: slug, Provider: "stripe", ProviderPriceID: "price_" + strings.ReplaceAll(slug, "-", "_"), Amount: amount, Currency: "EUR", Interval: interval}
}

func digistore(slug, id string, amount int64, interval billing.Interval) billing.Price {
	return billing.Price{Slug: slug, Provider: "digistore24", ProviderPriceID: id, Amount: amount, Currency: "EUR", Interval: interval}
}

func payPlus(slug string, amount int64) billing.Price {
	return billing.Price{Slug: slug, Provider: "payplus", Amount: amount, Currency: "ILS", Interval: billing.Month}
}

func withTrial(price billing.Price, days int64) billing.Price {
	price.TrialDays = days
	return price
}

func pack(slug, name string, tokens, amount int64, popular bool) billing.Product {
	return billing.Product{Slug: slug, Kind: billing.TokenPack, Name: name, Tokens: tokens, Popular: popular, Prices: []billing.Price{stripe(slug, amount, billing.Once)}}
}

var unlimited = quotas{"links": billing.Unlimited}

var products = []billing.Product{
	{Slug: "free", Kind: billing.Plan, Name: "Free", Description: "For the occasional link.", Seats: 1, Quotas: quotas{"links": 10}, Overage: quotas{"links": 5}},
	{Slug: "basic", Kind: billing.Plan, Name: "Basic", Description: "For one person who shares a lot.", Rank: 10, Seats: 1, Quotas: quotas{"links": 100},
		Prices: []billing.Price{withTrial(stripe("basic-monthly", 499, billing.Month), 14), digistore("basic-digistore", "500101", 499, billing.Month)}},
	{Slug: "pro", Kind: billing.Plan, Name: "Pro", Description: "For a small team.", Rank: 20, Seats: 3, Tokens: 100, Popular: true, Quotas: unlimited,
		Prices: []billing.Price{stripe("pro-monthly", 999, billing.Month), stripe("pro-yearly", 9900, billing.Year), payPlus("pro-payplus", 3990)}},
	{Slug: "premium", Kind: billing.Plan, Name: "Premium", Description: "For a larger team, with export built in.", Rank: 30, Seats: 5, Tokens: 300, Quotas: unlimited,
		Features: map[string]any{"csv_export": true}, Prices: []billing.Price{digistore("premium-digistore", "500102", 1999, billing.Month)}},
	{Slug: "lifetime", Kind: billing.Plan, Name: "Lifetime", Description: "Pay once, keep it.", Rank: 40, Seats: 5, Quotas: unlimited,
		Features: map[string]any{"csv_export": true},
		Prices:   []billing.Price{stripe("lifetime-once", 24900, billing.Once), digistore("lifetime-digistore", "500103", 24900, billing.Once)}},
	pack("tokens-100", "100 tokens", 100, 500, false),
	pack("tokens-500", "500 tokens", 500, 2000, true),
	pack("tokens-2000", "2,000 tokens", 2000, 6000, false),
	{Slug: "extra-links", Kind: billing.Addon, Name: "Extra links", Description: "50 more links each month.", Quotas: quotas{"links": 50},
		Prices: []billing.Price{payPlus("extra-links-monthly", 1490)}},
	{Slug: "csv-export", Kind: billing.Addon, Name: "CSV export", Description: "Download your links and clicks for a spreadsheet.", Rank: 1,
		Features: map[string]any{"csv_export": true}, Prices: []billing.Price{payPlus("csv-export-monthly", 990)}},
}

// Stock puts the prices on sale in the sandbox, with the promotion codes HALF and FREE.
func Stock(box *sandbox.Sandbox) {
	stock(box, products...)
	box.AddPromotionCode("HALF", 50)
	box.AddPromotionCode("FREE", 100)
}

func stock(box *sandbox.Sandbox, products ...billing.Product) {
	for _, product := range products {
		for _, price := range product.Prices {
			switch price.Provider {
			case "stripe":
				box.AddStripePrice(price.ProviderPriceID, price.Amount, "eur", string(price.Interval))
			case "polar":
				box.AddPolarProduct(price.ProviderPriceID, product.Name, price.Amount, price.Currency, string(price.Interval), price.PerSeat)
			case "digistore24":
				box.AddDigistoreProduct(price.ProviderPriceID, product.Name, price.Amount, price.Currency, string(price.Interval))
			}
		}
	}
}

// Fill writes the products and prices to an app that has only its first two plans.
func Fill(app core.App) error { return fill(app, products...) }

func fill(app core.App, products ...billing.Product) error {
	productsCollection, err := app.FindCollectionByNameOrId("billing_products")
	if err != nil {
		return err
	}
	pricesCollection, err := app.FindCollectionByNameOrId("billing_prices")
	if err != nil {
		return err
	}
	for _, p := range products {
		product, err := app.FindFirstRecordByData(productsCollection, "slug", p.Slug)
		if err != nil {
			product = core.NewRecord(productsCollection)
		}
		product.Load(map[string]any{"slug": p.Slug, "kind": string(p.Kind), "name": p.Name, "description": p.Description, "rank": p.Rank, "seats": p.Seats,
			"tokens": p.Tokens, "popular": p.Popular, "quotas": p.Quotas, "overage": p.Overage, "features": p.Features, "active": true,
			"tokens_expire": string(p.TokensExpire), "tokens_per_seat": p.TokensPerSeat})
		if err := app.Save(product); err != nil {
			return err
		}
		if err := translate(app, product); err != nil {
			return err
		}
		for _, offer := range p.Prices {
			price := core.NewRecord(pricesCollection)
			price.Load(map[string]any{"slug": offer.Slug, "product": product.Id, "provider": offer.Provider, "provider_price_id": offer.ProviderPriceID,
				"amount": offer.Amount, "currency": offer.Currency, "interval": string(offer.Interval), "trial_days": offer.TrialDays, "per_seat": offer.PerSeat, "active": true})
			if err := app.Save(price); err != nil {
				return err
			}
		}
	}
	return nil
}
