package stripe

import (
	"context"
	"net/http"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// ReadPrice implements provider.PriceReader.
func (p *Provider) ReadPrice(ctx context.Context, id string) (provider.Price, error) {
	price, err := p.readPrice(ctx, id)
	switch {
	case err != nil:
		return provider.Price{}, err
	case !fixedAmount(price):
		return provider.Price{}, provider.ErrUnusablePrice
	}
	fact := priceFact(price)
	// Stripe sells no price of an archived product.
	fact.Active = fact.Active && (!hasProduct(price) || price.Product.Active)
	if p.config.Tax != taxOff && hasTaxBehavior(price) {
		fact.TaxBehavior = provider.TaxBehavior(price.TaxBehavior)
	}
	return fact, nil
}

func (p *Provider) readPrice(ctx context.Context, id string) (*api.Price, error) {
	params := &api.PriceParams{Params: api.Params{Context: ctx}}
	params.AddExpand("product")
	price, err := p.api.Prices.Get(id, params)
	if refusedWith(err, http.StatusForbidden) {
		price, err = p.api.Prices.Get(id, &api.PriceParams{Params: api.Params{Context: ctx}})
	}
	if isMissing(err) {
		return nil, provider.ErrUnknownPrice
	}
	return price, explain(err)
}

// hasProduct reports whether a price came with more of its product than the id.
func hasProduct(price *api.Price) bool { return price.Product != nil && price.Product.Object != "" }

func metered(price *api.Price) bool {
	return price.Recurring != nil && price.Recurring.UsageType == api.PriceRecurringUsageTypeMetered
}

// fixedAmount reports whether each unit costs the same whole number of cents.
func fixedAmount(price *api.Price) bool {
	fractional := price.UnitAmountDecimal != 0 && price.UnitAmountDecimal != float64(price.UnitAmount)
	return price.BillingScheme != api.PriceBillingSchemeTiered && price.CustomUnitAmount == nil && !metered(price) && !fractional
}

var byMonths = map[int64]provider.Interval{3: provider.Quarter, 6: provider.HalfYear, 12: provider.Year}

func priceFact(price *api.Price) provider.Price {
	fact := provider.Price{ProviderPriceID: price.ID, Amount: minorUnits(price.UnitAmount, price.Currency),
		Currency: code(price.Currency), Interval: provider.Once, Active: price.Active}
	if recurring := price.Recurring; recurring != nil {
		switch {
		case recurring.Interval == api.PriceRecurringIntervalMonth && byMonths[recurring.IntervalCount] != "":
			fact.Interval = byMonths[recurring.IntervalCount]
		case recurring.IntervalCount > 1:
			fact.Interval = "several " + provider.Interval(recurring.Interval) + "s"
		default:
			fact.Interval = provider.Interval(recurring.Interval)
		}
	}
	return fact
}
