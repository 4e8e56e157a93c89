// Package doctor checks the set-up against the providers, and the stored state against itself.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/money"
)

type checkup struct{ engine *engine.Engine }

// Run reports each finding as soon as it is made, since a provider may be slow.
func Run(ctx context.Context, e *engine.Engine, report func(...provider.Finding)) error {
	c := checkup{e}
	report(c.checkSettings()...)
	report(e.Findings()...)
	if err := c.checkProviders(ctx, report); err != nil {
		return err
	}
	stored, err := e.Reports().Audit()
	report(stored...)
	return err
}

// IsLocal reports whether an address is one that only this machine can reach.
func IsLocal(address string) bool {
	parsed, err := url.Parse(address)
	return err != nil || parsed.Hostname() == "localhost" || net.ParseIP(parsed.Hostname()).IsLoopback()
}

func check(name string, fine bool, good, level, bad, fix string) provider.Finding {
	if fine {
		return provider.Finding{Check: name, Level: "ok", Message: good}
	}
	return provider.Finding{Check: name, Level: level, Message: bad, Fix: fix}
}

func (c checkup) checkSettings() []provider.Finding {
	settings, address := c.engine.App().Settings(), c.engine.AppURL()
	return []provider.Finding{
		check("public URL", strings.HasPrefix(address, "https://") && !IsLocal(address), address,
			"warning", address+" is not a public https address, so neither buyers nor webhooks can reach it.", "Set PUBLIC_APP_URL."),
		check("mail", settings.SMTP.Enabled && !strings.HasSuffix(settings.Meta.SenderAddress, "@example.com"), "Sent through "+settings.SMTP.Host+".",
			"warning", "SMTP is off or the sender is still at example.com, so mail about failed payments may never arrive.",
			"Fill in Settings > Mail settings in the dashboard."),
		check("proxy", len(settings.TrustedProxy.Headers) > 0, "Visitors' addresses come from "+strings.Join(settings.TrustedProxy.Headers, ", ")+".",
			"warning", "No proxy header is trusted. Behind a proxy, all guests then share one rate limit.",
			"If there is a proxy, name its header under Settings > Application in the dashboard."),
		check("rate limits", settings.RateLimits.Enabled, "PocketBase's rate limits are on.",
			"warning", "PocketBase's rate limits are off, so sign-up and sign-in are not limited.", "Switch them on under Settings > Application in the dashboard."),
	}
}

func (c checkup) checkProviders(ctx context.Context, report func(...provider.Finding)) error {
	providers := c.engine.Sales().Providers()
	if len(providers) == 0 {
		report(provider.Finding{Check: "providers", Level: "warning", Message: "No provider is set up, so nothing can be bought.", Fix: "Put a provider's keys in .env."})
	}
	for _, seller := range providers {
		if diagnoser, ok := seller.(interface {
			Diagnose(context.Context) []provider.Finding
		}); ok {
			report(diagnoser.Diagnose(ctx)...)
		}
	}
	products, err := c.engine.Sales().Products()
	sold := map[string]bool{}
	for _, product := range products {
		for _, price := range product.Prices {
			if product.Active && price.Active {
				sold[price.Provider] = true
				report(c.checkPrice(ctx, price))
			}
		}
	}
	for _, seller := range providers {
		if !sold[seller.Name()] {
			report(provider.Finding{Check: seller.Name() + " prices", Level: "warning", Message: "Nothing is on sale through this provider.",
				Fix: "Add a price under Billing > Plans and prices in the dashboard. For Stripe, `billing setup stripe` adds Pro's."})
		}
	}
	return err
}

func (c checkup) checkPrice(ctx context.Context, price provider.Price) provider.Finding {
	name, ours := "price "+price.Slug, money.Label(price.Amount, price.Currency)+", "+string(price.Interval)
	fail := func(level, message, fix string) provider.Finding { return check(name, false, "", level, message, fix) }
	const mend = "Mend its provider_price_id and interval in billing_prices, or switch it off."
	seller := c.engine.Sales().Provider(price.Provider)
	if seller == nil {
		return fail("warning", price.Provider+" is not set up, so it is not on sale.", "Put that provider's keys in .env, or switch the price off.")
	}
	if !seller.CanSell(price) {
		return fail("error", "It lacks its id at the provider or its amount, so it is not on sale.", "Complete it in billing_prices. For Stripe, run `billing setup stripe`.")
	}
	unread := func(err error) provider.Finding {
		if errors.Is(err, provider.ErrUnknownPrice) {
			return fail("error", price.Provider+" has nothing on sale with the id "+price.ProviderPriceID+".", mend+" A price from test mode does not exist in live mode.")
		}
		if errors.Is(err, provider.ErrUnusablePrice) {
			return fail("error", err.Error()+" It is tiered, metered or chosen by the buyer.", "Give it a flat price's provider_price_id in billing_prices, or switch it off.")
		}
		return fail("warning", "It could not be checked: "+err.Error(), "Mend the provider's key or the network, then run doctor again.")
	}
	if checker, ok := seller.(interface {
		CheckPrice(context.Context, provider.Price) error
	}); ok {
		if err := checker.CheckPrice(ctx, price); err != nil {
			return unread(err)
		}
	}
	reader, ok := seller.(provider.PriceReader)
	if !ok {
		return check(name, true, ours+"; "+price.Provider+" has no amount to compare it with.", "", "", "")
	}
	theirs, err := reader.ReadPrice(ctx, price.ProviderPriceID)
	seatsDiffer := c.engine.Sales().SeatsDiffer(price, theirs)
	switch {
	case err != nil:
		return unread(err)
	case !theirs.Active:
		return fail("error", "It is archived at "+price.Provider+".", mend)
	case theirs.Interval != price.Interval:
		return fail("error", fmt.Sprintf("Its interval is %s here and %s at %s.", price.Interval, theirs.Interval, price.Provider), mend)
	case seatsDiffer != "":
		return fail("error", seatsDiffer, "Mend per_seat in billing_prices, or switch the price off.")
	}
	if diagnoser, ok := seller.(interface {
		DiagnosePrice(context.Context, provider.Price) (problem, fix string)
	}); ok {
		if problem, fix := diagnoser.DiagnosePrice(ctx, price); problem != "" {
			return fail("error", problem, fix)
		}
	}
	if theirs.TaxBehavior != "" && theirs.TaxBehavior != price.TaxBehavior {
		return fail("error", fmt.Sprintf("Its tax is %s at %s, and buyers are not told so.", theirs.TaxBehavior, price.Provider), "Run `billing reconcile`, which copies that.")
	}
	return check(name, theirs.Amount == price.Amount && theirs.Currency == price.Currency, ours+".", "error",
		"Buyers are shown "+ours+" and charged "+money.Label(theirs.Amount, theirs.Currency)+".", "Run `billing reconcile`, which copies the provider's amount.")
}
