package hooks

import (
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/internal/site"
)

// greet says where the pages are, and what the operator has yet to set up.
func (p *plugin) greet() {
	if p.isDemo() {
		return
	}
	if adapter, on := p.sales.Provider(stripe.Name).(*stripe.Provider); on {
		p.app.Logger().Info("Stripe is on", "key", adapter.KeyMode())
		log.Printf("Stripe is on, with a key of the mode %s.", adapter.KeyMode())
	}
	if p.pages.built == nil {
		return
	}
	pages := p.pagesURL()
	if p.pages.atRoot() == nil {
		pages = p.appURL() + pagesPrefix
	}
	fmt.Printf("Site:     %s/\nPricing:  %[2]s/pricing\nAccount:  %[2]s/account\nBilling:  %[1]s/_/#/billing\n", p.appURL(), pages)
	if missing := p.notSetUp(); len(missing) > 0 {
		fmt.Printf("Not set up yet:\n  - %s\n", strings.Join(missing, "\n  - "))
	}
}

func (p *plugin) notSetUp() (missing []string) {
	products, err := p.sales.Catalog()
	if err != nil {
		return []string{"This could not be checked: " + err.Error()}
	}
	onSale := slices.ContainsFunc(products, func(product provider.Product) bool { return len(product.Prices) > 0 })
	providers, meta := len(p.sales.Providers()), p.app.Settings().Meta
	for _, step := range []struct {
		open bool
		text string
	}{
		{providers == 0, "No payment provider is on, so nothing is on sale. Put STRIPE_SECRET_KEY in .env and run `billing setup stripe`."},
		{providers > 0 && !onSale, "No price is on sale. Add one in the dashboard, under Billing > Plans and prices."},
		{!p.mailWorks(), "No mail can be sent. Set up SMTP in the dashboard, under Settings > Mail settings."},
		{p.config.AppURL == "" && meta.AppURL == defaultAppURL, "The public address is not known. Set PUBLIC_APP_URL."},
	} {
		if step.open {
			missing = append(missing, step.text)
		}
	}
	return append(missing, p.brandToDo()...)
}

func (p *plugin) brandToDo() (missing []string) {
	if p.app.Settings().Meta.AppName == "Acme" {
		missing = append(missing, `The site is called "Acme". Name it in the dashboard, under Settings > Application.`)
	}
	if own, err := site.Load(p.app); err == nil && (own.Support == "" || len(own.Legal()) == 0) {
		missing = append(missing, "The support address or the legal pages are missing. Edit the record of billing_site, which also has the logo and colour.")
	}
	return missing
}
