package stripe

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"slices"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// priceList works out what periods will cost. It asks Stripe only for what neither the subscription nor the catalog says.
type priceList struct {
	*Provider
	prices map[string]*api.Price
}

func (p *Provider) newPriceList() *priceList { return &priceList{p, map[string]*api.Price{}} }

func currencyOf(sub *api.Subscription) api.Currency {
	if items := itemsOf(sub); sub.Currency == "" && len(items) > 0 {
		return items[0].Price.Currency
	}
	return sub.Currency
}

// unit is the price of one, before discounts and added tax, in the subscription's currency and Stripe's units.
func (l *priceList) unit(ctx context.Context, sub *api.Subscription, id string) (amount int64, found bool, err error) {
	currency := currencyOf(sub)
	for _, item := range itemsOf(sub) {
		if item.Price.ID == id && item.Price.Currency == currency {
			return item.Price.UnitAmount, fixedAmount(item.Price), nil
		}
	}
	if ours, known, err := l.host.Price(id); err != nil || !known || ours.Currency == code(currency) {
		return stripeUnits(ours.Amount, currency), known, err
	}
	if l.prices[id] == nil {
		params := &api.PriceParams{Params: api.Params{Context: ctx}}
		params.AddExpand("currency_options")
		if l.prices[id], err = l.api.Prices.Get(id, params); err != nil {
			return 0, false, err
		}
	}
	option := l.prices[id].CurrencyOptions[string(currency)]
	if option == nil {
		return 0, false, nil
	}
	return option.UnitAmount, true, nil
}

// renewal is what an item's next period costs at a price, in minor units. The last line that billed the item tells
// what tax is added, which for Stripe Tax is in no other place.
func (l *priceList) renewal(ctx context.Context, sub *api.Subscription, customer *api.Customer, item *api.SubscriptionItem, next sequel, last *api.InvoiceLineItem) (amount int64, found bool, err error) {
	unit, found, err := l.unit(ctx, sub, next.price)
	if err != nil || !found {
		return 0, false, err
	}
	amount = unit * billedUnits(item, next)
	amount -= discountOn(amount, sub, customer, item)
	var tax int64
	if customer == nil || customer.TaxExempt == "" || customer.TaxExempt == api.CustomerTaxExemptNone {
		tax = fixedTax(amount, sub, item)
	}
	if last != nil && sub.AutomaticTax != nil && sub.AutomaticTax.Enabled {
		tax, err = l.automaticTax(ctx, amount, next.price, last)
	}
	return minorUnits(amount+tax, currencyOf(sub)), err == nil, err
}

// billedUnits counts packages, where the item's price is for one.
func billedUnits(item *api.SubscriptionItem, next sequel) int64 {
	quantity := cmp.Or(next.quantity, item.Quantity)
	switch packing := item.Price.TransformQuantity; {
	case packing == nil || packing.DivideBy == 0 || next.price != item.Price.ID:
		return quantity
	case packing.Round == api.PriceTransformQuantityRoundUp:
		return (quantity + packing.DivideBy - 1) / packing.DivideBy
	default:
		return quantity / packing.DivideBy
	}
}

func discountOn(amount int64, sub *api.Subscription, customer *api.Customer, item *api.SubscriptionItem) int64 {
	discount := sub.Discount
	if discount == nil && customer != nil {
		discount = customer.Discount
	}
	if !outlastsPeriod(discount, sub) || discount.Coupon == nil || discount.Coupon.Duration == api.CouponDurationOnce {
		return 0
	}
	if discount.Coupon.PercentOff > 0 {
		return int64(math.Round(float64(amount) * discount.Coupon.PercentOff / 100))
	}
	whole := amount
	for _, other := range itemsOf(sub) {
		if other != item {
			whole += other.Price.UnitAmount * other.Quantity
		}
	}
	return min(share(discount.Coupon.AmountOff, amount, whole), amount)
}

func outlastsPeriod(discount *api.Discount, sub *api.Subscription) bool {
	return discount != nil && (discount.End == 0 || discount.End > sub.CurrentPeriodEnd)
}

// fixedTax is what the tax rates that staff have set add to an amount.
func fixedTax(amount int64, sub *api.Subscription, item *api.SubscriptionItem) (tax int64) {
	rates := item.TaxRates
	if len(rates) == 0 {
		rates = sub.DefaultTaxRates
	}
	for _, rate := range rates {
		if !rate.Inclusive {
			tax += int64(math.Round(float64(amount) * rate.Percentage / 100))
		}
	}
	return tax
}

var untaxed = []string{"customer_exempt", "not_collecting", "not_subject_to_tax", "not_supported", "product_exempt", "reverse_charge", "zero_rated"}

// automaticTax is what Stripe Tax will add to an amount at a price, going by the rates that it last applied.
func (l *priceList) automaticTax(ctx context.Context, amount int64, price string, last *api.InvoiceLineItem) (tax int64, err error) {
	net, added, levied := lineAmounts(last)
	ours, _, err := l.host.Price(price)
	exclusive := slices.ContainsFunc(last.TaxAmounts, func(levy *api.InvoiceTotalTaxAmount) bool { return !levy.Inclusive })
	if last.Price.ID != price && ours.TaxBehavior != "" {
		exclusive = ours.TaxBehavior == provider.TaxExclusive
	}
	switch {
	case err != nil || !exclusive:
		return 0, err
	case added > 0 && net == amount:
		return added, nil
	}
	for _, levy := range last.TaxAmounts {
		// A trial's line names the rate although it has nothing to tax.
		exempt := levy.Amount == 0 && (net != 0 || slices.Contains(untaxed, string(levy.TaxabilityReason)))
		if exempt || levy.TaxRate == nil {
			continue
		}
		rate, err := l.api.TaxRates.Get(levy.TaxRate.ID, &api.TaxRateParams{Params: api.Params{Context: ctx}})
		if refusedWith(err, http.StatusForbidden, http.StatusNotFound) {
			return share(amount, levied, net+added-levied), nil
		} else if err != nil {
			return 0, err
		}
		tax += int64(math.Round(float64(amount) * cmp.Or(rate.EffectivePercentage, rate.Percentage) / 100))
	}
	return tax, nil
}

// addAmounts leaves them out where they cannot be told, and the catalog's are shown instead.
func (l *priceList) addAmounts(ctx context.Context, fact *provider.Subscription, h *history, own *holding) error {
	if own.item == nil || own.item.Quantity == 0 || fact.Status == provider.Ended {
		return nil
	}
	var last *api.InvoiceLineItem
	if bills := h.bills[own]; len(bills) > 0 {
		last = bills[len(bills)-1].line
	}
	amount, found, err := l.renewal(ctx, h.sub, h.customer, own.item, sequel{fact.Price, fact.Quantity}, last)
	if err != nil || !found {
		return err
	}
	next, found, err := l.renewal(ctx, h.sub, h.customer, own.item, sequel{cmp.Or(fact.NextPrice, fact.Price), fact.NextQuantity}, last)
	fact.Amount, fact.NextAmount, fact.Currency = amount, next, code(currencyOf(h.sub))
	if !found {
		fact.NextAmount = amount
	}
	return err
}
