package sales

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// FlagOffSale is the type of the task that tells the admin why a price was taken off sale.
const FlagOffSale = "price.off_sale"

const offSale = "off sale"

// readPrices brings the catalog in line with the provider's own prices, and returns what changed.
func (s *Service) readPrices(ctx context.Context, seller string, dryRun bool) (changes []string, failures error) {
	list, err := accounts.Prices.Where(s.app, "provider = ? AND provider_price_id != '' AND active", seller)
	if err != nil {
		return nil, err
	}
	for _, price := range list {
		change, err := s.readPrice(ctx, price, dryRun)
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("price %s: %w", price.Slug, err))
		} else if change != "" {
			changes = append(changes, "price "+price.Slug+": "+change)
		}
	}
	return changes, failures
}

func (s *Service) readPrice(ctx context.Context, price provider.Price, dryRun bool) (change string, err error) {
	reader, reads := s.providers[price.Provider].(provider.PriceReader)
	if !reads {
		return "", nil
	}
	theirs, err := reader.ReadPrice(ctx, price.ProviderPriceID)
	seatsDiffer := s.SeatsDiffer(price, theirs)
	var write func(tx core.App) error
	switch {
	case errors.Is(err, provider.ErrUnusablePrice):
		change, write = offSale, s.takeOffSale(price, err.Error())
	case err != nil:
		return "", err
	case !theirs.Active:
		change, write = offSale, s.takeOffSale(price, "It is archived at "+price.Provider+".")
	case theirs.Interval != "" && theirs.Interval != price.Interval:
		change, write = offSale, s.takeOffSale(price, fmt.Sprintf("Its interval is %s here and %s at %s.", price.Interval, theirs.Interval, price.Provider))
	case seatsDiffer != "":
		change, write = offSale, s.takeOffSale(price, seatsDiffer)
	case describePrice(theirs, price) != describePrice(price, price):
		change = describePrice(price, price) + " → " + describePrice(theirs, price)
		write = func(tx core.App) error {
			return store.Run(tx, "UPDATE billing_prices SET amount = ?, currency = ?, tax_behavior = ? WHERE id = ?",
				theirs.Amount, theirs.Currency, cmp.Or(theirs.TaxBehavior, price.TaxBehavior), price.ID)
		}
	}
	if write == nil || dryRun {
		return change, nil
	}
	defer s.accounts.ForgetCatalog()
	return change, store.Write(s.app, write)
}

// describePrice keeps our tax behaviour where the provider has none, since set-up has yet to send it there.
func describePrice(price, ours provider.Price) string {
	return strings.TrimSpace(fmt.Sprint(price.Amount, " ", price.Currency, " ", cmp.Or(price.TaxBehavior, ours.TaxBehavior)))
}

// takeOffSale leaves the price's subscribers as they are.
func (s *Service) takeOffSale(price provider.Price, why string) func(tx core.App) error {
	return func(tx core.App) error {
		if changed, err := store.Exec(tx, "UPDATE billing_prices SET active = FALSE WHERE id = ? AND active", price.ID); err != nil || changed == 0 {
			return err
		}
		reason := fmt.Sprintf("The price %s was taken off sale. %s Mend that and switch it on again, or add another price. Then dismiss this event.", price.Slug, why)
		return s.flag(tx, price.Provider, FlagOffSale, reason)
	}
}

// blamePrice explains a provider's failure to sell. If that is down to the price, the next buyer is not offered it.
func (s *Service) blamePrice(ctx context.Context, price provider.Price, failure error) error {
	if _, shown := failure.(*provider.Error); shown || failure == nil {
		return failure
	}
	if change, err := s.readPrice(ctx, price, false); err == nil && change == offSale {
		return notOnSale(price.Slug)
	}
	return rules.Unavailable(failure)
}

func notOnSale(slug string) error {
	return rules.Refuse("price", "unknown_price", "There is no price %.80q on sale.", slug)
}
