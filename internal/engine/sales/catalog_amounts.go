package sales

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/store"
)

const maxPriceAmount = 1_000_000_000

// checkNewAmount refuses an edit that would show buyers another amount than they are charged.
func (s *Service) checkNewAmount(tx core.App, old *provider.Price, record *core.Record) error {
	if old == nil || old.Currency == "" || old.Amount == int64(record.GetInt("amount")) && old.Currency == record.GetString("currency") {
		return nil
	}
	const remedy = "Enter the new amount under Billing > Plans and prices, which leaves today's subscribers on theirs."
	_, reads := s.providers[old.Provider].(provider.PriceReader)
	// Where nothing checks an id that is put back later, taking it out for a moment is no way round.
	id := record.GetString("provider_price_id")
	if old.ProviderPriceID != "" && (id == old.ProviderPriceID || id == "" && !reads) {
		return rules.Invalid("amount", "%s would go on charging %s for %s. %s", rules.ProviderName(old.Provider), money.Say(old.Amount, old.Currency), old.Slug, remedy)
	}
	used, err := s.priceInUse(tx, old.ID)
	if used {
		return rules.Invalid("amount", "%s has been sold at %s. %s", old.Slug, money.Say(old.Amount, old.Currency), remedy)
	}
	return err
}

// verifySoon has a price that is newly on sale, or newly points at the provider's, compared with that one.
func (s *Service) verifySoon(tx core.App, old *provider.Price, id string) error {
	price, err := accounts.Prices.First(tx, "id = ?", id)
	if err != nil || price == nil || !price.Active || price.ProviderPriceID == "" {
		return err
	}
	_, reads := s.providers[price.Provider].(provider.PriceReader)
	unchanged := old != nil && old.Active && old.ProviderPriceID == price.ProviderPriceID && old.Interval == price.Interval && old.TaxBehavior == price.TaxBehavior && old.PerSeat == price.PerSeat
	if !reads || unchanged {
		return nil
	}
	return s.enqueue(tx, task{Type: taskVerifyPrice, Key: store.OrderedID(), Provider: price.Provider, Reference: id})
}

// verifyPrice leaves an id that the provider does not know to doctor: nothing can be charged for it.
func (s *Service) verifyPrice(ctx context.Context, id string) error {
	price, err := accounts.Prices.First(s.app, "id = ? AND active AND provider_price_id != ''", id)
	if err != nil || price == nil {
		return err
	}
	if _, err := s.readPrice(ctx, *price, false); !errors.Is(err, provider.ErrUnknownPrice) {
		return err
	}
	return nil
}

// SavePrice puts a price on sale under its slug, and makes it at a provider that can do that. If the slug has other terms,
// that price is retired under another slug, and its subscribers stay on it. It is safe to repeat.
//
// A provider that cannot be asked for its amounts keeps one id for all of them. Its price is changed in place,
// on the admin's word that they have changed it there.
func (s *Service) SavePrice(ctx context.Context, want provider.Price, changedAtProvider bool) (*provider.Price, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), inbox.JobTimeout)
	defer cancel()
	unlock, err := s.locks.Lock(ctx, "catalog")
	if err != nil {
		return nil, err
	}
	defer unlock()
	c, err := accounts.LoadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	if err := s.checkWanted(c, &want); err != nil {
		return nil, err
	}
	current := c.PriceBySlug(want.Slug)
	if err := s.placePrice(c, current, &want, changedAtProvider); err != nil {
		return nil, err
	}
	if err := s.completePrice(ctx, c, current, &want); err != nil {
		return nil, err
	}
	defer s.accounts.ForgetCatalog()
	return &want, store.Write(s.app, func(tx core.App) error {
		if current != nil {
			if err := keepSubscribers(tx, current, &want); err != nil {
				return err
			}
		}
		return accounts.Prices.Save(tx, &want)
	})
}

// checkWanted holds a price against the rules for a new record.
func (s *Service) checkWanted(c *rules.Catalog, want *provider.Price) error {
	prices, err := s.app.FindCachedCollectionByNameOrId(accounts.Prices.Name)
	if err != nil {
		return err
	}
	record := core.NewRecord(prices)
	record.Load(map[string]any{"slug": want.Slug, "product": want.ProductID, "provider": want.Provider, "provider_price_id": want.ProviderPriceID,
		"amount": want.Amount, "currency": want.Currency, "interval": string(want.Interval), "trial_days": want.TrialDays, "per_seat": want.PerSeat})
	if err := s.checkPrice(s.app, c, record, false); err != nil {
		return err
	}
	want.Currency, want.ProviderPriceID = record.GetString("currency"), record.GetString("provider_price_id")
	switch {
	case want.Interval != provider.Once && want.Interval.Months() == 0:
		return rules.Invalid("interval", "The interval is month, quarter, half_year, year or once.")
	case want.Currency == "":
		return rules.Invalid("currency", "The currency is an ISO code, such as EUR.")
	case want.Amount > maxPriceAmount:
		return rules.Invalid("amount", "The amount is at most %d minor units.", maxPriceAmount)
	case len(want.ProviderPriceID) > maxReference:
		return rules.Invalid("providerPriceId", "The id has at most %d characters.", maxReference)
	case !slices.Contains([]provider.TaxBehavior{"", provider.TaxInclusive, provider.TaxExclusive}, want.TaxBehavior):
		return rules.Invalid("taxBehavior", "The tax is inclusive, exclusive or empty.")
	}
	return nil
}

// placePrice decides whether want is the current price edited, which gives it that id, or a new one.
func (s *Service) placePrice(c *rules.Catalog, current, want *provider.Price, changedAtProvider bool) error {
	if current == nil {
		return nil
	}
	if current.ProductID != want.ProductID || current.Provider != want.Provider {
		return rules.Invalid("slug", "The slug %s belongs to another price, of %s through %s.", want.Slug, c.Product(current.ProductID).Name, rules.ProviderName(current.Provider))
	}
	_, makes := s.providers[want.Provider].(provider.PriceMaker)
	sameID := want.ProviderPriceID == "" || want.ProviderPriceID == current.ProviderPriceID
	sameTerms := current.Amount == want.Amount && current.Currency == want.Currency && current.Interval == want.Interval && current.PerSeat == want.PerSeat &&
		(!makes || want.TaxBehavior == "" || want.TaxBehavior == current.TaxBehavior)
	configured := slices.ContainsFunc(s.config.Prices[c.Product(current.ProductID).Slug], func(p provider.Price) bool { return p.Slug == want.Slug })
	switch {
	case sameID && sameTerms:
	case configured:
		return rules.Invalid("amount", "A variable such as STRIPE_PRICE_MONTHLY sets %s, and would undo this at the next start. Remove it, and restart first.", want.Slug)
	case !sameID, current.ProviderPriceID == "":
		return nil
	case makes:
		want.ProviderPriceID = ""
		return nil
	case s.providers[want.Provider] == nil:
		return noProvider(want.Provider)
	case current.PerSeat != want.PerSeat:
		return rules.Invalid("perSeat", "A price per seat needs another price at %s. Add one with its id.", rules.ProviderName(want.Provider))
	case current.Interval != want.Interval:
		return rules.Invalid("interval", "Another interval needs another product at %s. Add a price with its id.", rules.ProviderName(want.Provider))
	case !changedAtProvider:
		return rules.Invalid("changedAtProvider", "%s charges what is set there. Change the amount there first, and confirm that you have.", rules.ProviderName(want.Provider))
	}
	want.ID, want.ProviderPriceID = current.ID, current.ProviderPriceID
	if makes {
		want.TaxBehavior = current.TaxBehavior
	}
	return nil
}

// completePrice makes the price at its provider, or holds one that is named by its id against what is there.
func (s *Service) completePrice(ctx context.Context, c *rules.Catalog, current, want *provider.Price) (err error) {
	if other := c.Sold(want.Provider, want.ProviderPriceID); other != nil && other.ID != want.ID {
		return rules.Invalid("providerPriceId", "%.80s belongs to the price %s.", want.ProviderPriceID, other.Slug)
	}
	adapter := s.providers[want.Provider]
	maker, makes := adapter.(provider.PriceMaker)
	reader, reads := adapter.(provider.PriceReader)
	switch {
	case !want.Active && want.ID != "":
	case makes && want.ProviderPriceID == "":
		if *want, err = maker.MakePrice(ctx, *c.Product(want.ProductID), *want); err != nil {
			return rules.Refuse("provider", "provider_unavailable", "%s did not make the price, so nothing has changed: %v", rules.ProviderName(want.Provider), err)
		}
		if current != nil && current.ProviderPriceID == want.ProviderPriceID {
			return rules.Invalid("taxBehavior", "%s cannot change the tax of a price. Add a price with another slug.", rules.ProviderName(want.Provider))
		}
	case reads:
		theirs, err := reader.ReadPrice(ctx, want.ProviderPriceID)
		if errors.Is(err, provider.ErrUnknownPrice) || errors.Is(err, provider.ErrUnusablePrice) || err == nil && !theirs.Active {
			return rules.Invalid("providerPriceId", "%s has no flat price on sale with the id %.80s.", rules.ProviderName(want.Provider), want.ProviderPriceID)
		}
		if err != nil {
			return rules.Unavailable(err)
		}
		if theirs.Amount != want.Amount || theirs.Currency != want.Currency || theirs.Interval != want.Interval {
			return rules.Invalid("amount", "At %s, that price is %s with the interval %s.", rules.ProviderName(want.Provider), money.Say(theirs.Amount, theirs.Currency), theirs.Interval)
		}
		if difference := s.SeatsDiffer(*want, theirs); difference != "" {
			return rules.Invalid("perSeat", "%s", difference)
		}
		want.TaxBehavior = theirs.TaxBehavior
	case adapter != nil && !adapter.CanSell(*want):
		return rules.Invalid("providerPriceId", "%s cannot sell this price: it needs an amount, or the product's id there.", rules.ProviderName(want.Provider))
	}
	return nil
}

// keepSubscribers leaves those who have a price on its amount, whether the row is retired or changed in place.
func keepSubscribers(tx core.App, current, want *provider.Price) error {
	if current.ID != want.ID {
		return retire(tx, current)
	}
	if current.Amount == want.Amount && current.Currency == want.Currency {
		return nil
	}
	return store.Run(tx, "UPDATE billing_subscriptions SET amount = ?, currency = ? WHERE price = ? AND currency = ''", current.Amount, current.Currency, current.ID)
}

// retire takes a price off sale and frees its slug. Its row stays, so that renewals are still understood.
func retire(tx core.App, price *provider.Price) error {
	price.Slug, price.Active = fmt.Sprintf("%.60s-%s", price.Slug, price.ID), false
	return accounts.Prices.Save(tx, price)
}
