package democatalog

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/sandbox"
)

func perSeat(price billing.Price) billing.Price {
	price.PerSeat = true
	return price
}

// team is sold per seat, through Stripe and Polar, and its tokens lapse. Only the demo has it.
var team = billing.Product{
	Slug: "team", Kind: billing.Plan, Name: "Team", Description: "Grows with your company.", Rank: 35, Seats: 1, Quotas: unlimited,
	Features: map[string]any{"csv_export": true}, Tokens: 200, TokensPerSeat: true, TokensExpire: provider.ExpireWithPeriod,
	Prices: []billing.Price{
		perSeat(stripe("team-monthly", 800, billing.Month)),
		perSeat(billing.Price{Slug: "team-polar", Provider: "polar", ProviderPriceID: "7ea30000-0000-4000-8000-000000000001", Amount: 800, Currency: "EUR", Interval: billing.Month}),
	},
}

// StockTeam is Stock for that plan.
func StockTeam(box *sandbox.Sandbox) {
	box.SetPolarSettings(sandbox.PolarSettings{MultipleSubscriptions: true})
	stock(box, team)
}

// FillTeam is Fill for that plan.
func FillTeam(app core.App) error { return fill(app, team) }
