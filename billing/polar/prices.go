package polar

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pockettill/pockettill/billing/provider"
)

// keySlug marks a product that was made here, with the slug of its price.
const keySlug = "pockettill_price"

func (p product) months() int {
	return map[string]int{"month": 1, "year": 12}[p.Interval] * max(p.IntervalCount, 1)
}

func (p product) interval() provider.Interval {
	if p.Interval == "" {
		return provider.Once
	}
	for _, known := range []provider.Interval{provider.Month, provider.Quarter, provider.HalfYear, provider.Year} {
		if known.Months() == p.months() {
			return known
		}
	}
	return provider.Interval(fmt.Sprintf("%d × %s", max(p.IntervalCount, 1), p.Interval))
}

// periodEnd keeps the day of the month, or takes the last of a shorter month.
func (p product) periodEnd(start time.Time) time.Time {
	if p.months() == 0 {
		return start.AddDate(0, 0, map[string]int{"day": 1, "week": 7}[p.Interval]*max(p.IntervalCount, 1))
	}
	end := start.AddDate(0, p.months(), 0)
	if end.Day() != start.Day() {
		return end.AddDate(0, 0, -end.Day())
	}
	return end
}

// unit is the amount, or that of each seat. It is not ok for one that is tiered, metered or chosen by the buyer.
func (p price) unit() (amount int64, ok bool) {
	switch {
	case p.Type == "fixed" || p.Type == "free":
		return p.Amount, true
	case p.Type == "seat_based" && len(p.SeatTiers.Tiers) == 1:
		return p.SeatTiers.Tiers[0].PerSeat, true
	default:
		return 0, false
	}
}

// priceIn gives the one amount that prices come to in a currency.
func priceIn(prices []price, currency string) (fact provider.Price, ok bool) {
	matching := slices.DeleteFunc(slices.Clone(prices), func(p price) bool { return !strings.EqualFold(p.Currency, currency) })
	if len(matching) != 1 {
		return fact, false
	}
	fact = provider.Price{Currency: strings.ToUpper(currency), PerSeat: matching[0].Type == "seat_based"}
	if behavior := provider.TaxBehavior(matching[0].TaxBehavior); behavior == provider.TaxInclusive || behavior == provider.TaxExclusive {
		fact.TaxBehavior = behavior
	}
	fact.Amount, ok = matching[0].unit()
	return fact, ok
}

func (p product) onSale() []price {
	return slices.DeleteFunc(slices.Clone(p.Prices), func(p price) bool { return p.Archived })
}

func (p product) priceIn(currency string) (provider.Price, bool) {
	fact, ok := priceIn(p.onSale(), currency)
	fact.ProviderPriceID, fact.Interval, fact.Active = p.ID, p.interval(), !p.Archived
	return fact, ok
}

// ReadPrice implements provider.PriceReader. Of several currencies it takes the catalog's, or else the first.
func (p *Provider) ReadPrice(ctx context.Context, id string) (provider.Price, error) {
	if !isID(id) {
		return provider.Price{}, provider.ErrUnknownPrice
	}
	theirs, err := get[product](ctx, p, "products/", id)
	if isMissing(err) {
		return provider.Price{}, provider.ErrUnknownPrice
	}
	ours, _, catalogErr := p.host.Price(id)
	if err := cmp.Or(err, catalogErr); err != nil {
		return provider.Price{}, err
	}
	currency, prices := ours.Currency, theirs.onSale()
	if len(prices) > 0 && !slices.ContainsFunc(prices, func(p price) bool { return strings.EqualFold(p.Currency, currency) }) {
		currency = prices[0].Currency
	}
	fact, ok := theirs.priceIn(currency)
	if !ok && fact.Active {
		return provider.Price{}, provider.ErrUnusablePrice
	}
	return fact, nil
}

// MakePrice implements provider.PriceMaker.
func (p *Provider) MakePrice(ctx context.Context, item provider.Product, want provider.Price) (provider.Price, error) {
	found, err := p.FindPrice(ctx, want)
	if err != nil || found.ProviderPriceID != "" {
		return found, err
	}
	amount := body{"amount_type": "fixed", "price_amount": want.Amount, "price_currency": strings.ToLower(want.Currency)}
	if want.PerSeat {
		delete(amount, "price_amount")
		amount["amount_type"], amount["seat_tiers"] = "seat_based", body{"tiers": []body{{"min_seats": 1, "price_per_seat": want.Amount}}}
	}
	if want.TaxBehavior != "" {
		amount["tax_behavior"] = want.TaxBehavior
	}
	details := body{"name": productName(item, want), "prices": []body{amount}, "metadata": body{keySlug: want.Slug}}
	if item.Description != "" {
		details["description"] = item.Description
	}
	if want.Interval == provider.Year {
		details["recurring_interval"] = "year"
	} else if months := want.Interval.Months(); months > 0 {
		details["recurring_interval"], details["recurring_interval_count"] = "month", months
	}
	made, err := one[product](ctx, p, http.MethodPost, "products/", details)
	want.ProviderPriceID = made.ID
	return want, err
}

// FindPrice returns want with the id of the product that was made for it on the same terms, or with none.
func (p *Provider) FindPrice(ctx context.Context, want provider.Price) (provider.Price, error) {
	made, err := all[product](ctx, p, "products/", url.Values{"metadata[" + keySlug + "]": {want.Slug}, "is_archived": {"false"}})
	want.ProviderPriceID = ""
	for _, candidate := range made {
		theirs, ok := candidate.priceIn(want.Currency)
		sameTerms := theirs.Amount == want.Amount && theirs.Interval == want.Interval && theirs.PerSeat == want.PerSeat && theirs.TaxBehavior == want.TaxBehavior
		if ok && sameTerms && theirs.Active && candidate.Metadata.text(keySlug) == want.Slug {
			want.ProviderPriceID = candidate.ID
		}
	}
	return want, err
}

// productName fits Polar's 3 to 64 characters.
func productName(item provider.Product, price provider.Price) string {
	if utf8.RuneCountInString(item.Name) < 3 {
		return fmt.Sprintf("%s (%.50s)", item.Name, price.Slug)
	}
	return fmt.Sprintf("%.64s", item.Name)
}
