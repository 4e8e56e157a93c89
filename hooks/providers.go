package hooks

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/digistore24"
	"github.com/pockettill/pockettill/billing/payplus"
	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/internal/engine"
)

// addProviders switches on each provider that has a key set.
func (c *Config) addProviders(settings *engine.Config) (err error) {
	if err := c.checkVariables(); err != nil {
		return err
	}
	if settings.Prices, err = c.stripePrices(); err != nil {
		return err
	}
	settings.Mirrors, settings.Seatless = map[string]provider.Mirror{}, []string{digistore24.Name, payplus.Name}
	for _, builtIn := range []struct {
		name   string
		mirror provider.Mirror
		build  func() (provider.Provider, error)
	}{
		{stripe.Name, stripe.Mirror, func() (provider.Provider, error) { return c.stripe(len(settings.Prices) > 0) }},
		{digistore24.Name, digistore24.Mirror, c.digistore24},
		{payplus.Name, provider.Mirror{}, c.payPlus},
		{polar.Name, provider.Mirror{}, c.polar},
	} {
		// An app may have had its own adapter of that name before this one was built in.
		if builtIn.name == polar.Name && slices.ContainsFunc(c.Providers, func(own provider.Provider) bool { return own.Name() == polar.Name }) {
			continue
		}
		settings.Mirrors[builtIn.name] = builtIn.mirror
		if seller, err := builtIn.build(); err != nil {
			return err
		} else if seller != nil {
			settings.Providers = append(settings.Providers, seller)
		}
	}
	for _, seller := range c.Providers {
		settings.Providers, settings.Mirrors[seller.Name()] = append(settings.Providers, seller), provider.Mirror{}
		if mirrored, ok := seller.(interface{ Mirror() provider.Mirror }); ok {
			settings.Mirrors[seller.Name()] = mirrored.Mirror()
		}
	}
	return nil
}

var (
	stripeSecret       = regexp.MustCompile(`^([srp]k_(test|live)_|whsec_)`)
	stripeKeyVariables = []string{"STRIPE_SECRET_KEY", "STRIPE_WEBHOOK_SECRET", "PUBLIC_STRIPE_PUBLISHABLE_KEY"}
	// frontEndKeys are where other frameworks keep the publishable key. Billing only checks them.
	frontEndKeys = []string{"STRIPE_PUBLISHABLE_KEY", "NEXT_PUBLIC_STRIPE_PUBLISHABLE_KEY"}
)

func (c *Config) checkVariables() error {
	for _, name := range slices.Sorted(maps.Keys(c.Env)) {
		elsewhere := strings.HasPrefix(name, "DIGISTORE24_") || strings.HasPrefix(name, "PAYPLUS_") || name == "POLAR_ACCESS_TOKEN" && !strings.HasPrefix(c.Env[name], "whsec_") || priceVariable.MatchString(name)
		if slices.Contains(frontEndKeys, name) {
			if err := c.checkFrontEndKey(name); err != nil {
				return err
			}
			continue
		}
		// Under a name of its own, a key may be the app's, unless billing is left without one.
		misnamed := strings.Contains(name, "STRIPE") && !slices.Contains(stripeKeyVariables, name) && cmp.Or(c.Stripe.SecretKey, c.Env["STRIPE_SECRET_KEY"]) == ""
		if (elsewhere || misnamed) && stripeSecret.MatchString(c.Env[name]) {
			return fmt.Errorf("%s holds a Stripe key, which belongs in STRIPE_SECRET_KEY, STRIPE_WEBHOOK_SECRET or PUBLIC_STRIPE_PUBLISHABLE_KEY", name)
		}
	}
	return errors.Join(checkWebURL("STRIPE_API_URL", c.Env["STRIPE_API_URL"]),
		checkWebURL("DIGISTORE24_API_URL", c.Env["DIGISTORE24_API_URL"]), checkWebURL("PAYPLUS_API_URL", c.Env["PAYPLUS_API_URL"]),
		checkWebURL("POLAR_API_URL", c.Env["POLAR_API_URL"]))
}

func (c *Config) checkFrontEndKey(name string) error {
	key := stripeSecret.FindStringSubmatch(c.Env[name])
	secret := stripeSecret.FindStringSubmatch(cmp.Or(c.Stripe.SecretKey, c.Env["STRIPE_SECRET_KEY"]))
	switch {
	case key == nil:
	case !strings.HasPrefix(key[0], "pk_"):
		return fmt.Errorf("%s holds a Stripe secret, which belongs in STRIPE_SECRET_KEY or STRIPE_WEBHOOK_SECRET; browsers can read this variable", name)
	case secret != nil && secret[2] != "" && secret[2] != key[2]:
		return fmt.Errorf("STRIPE_SECRET_KEY is a %s key and %s a %s key; use one mode", secret[2], name, key[2])
	}
	return nil
}

// fill sets the empty settings from their variables, and reports whether any has a value.
func (c *Config) fill(settings map[string]*string) (anySet bool) {
	for variable, setting := range settings {
		*setting = cmp.Or(*setting, c.Env[variable])
		anySet = anySet || *setting != "" && !strings.HasSuffix(variable, "_URL")
	}
	return anySet
}

func (c *Config) stripe(hasPrices bool) (provider.Provider, error) {
	s := &c.Stripe
	if s.WebhookSecrets == nil {
		s.WebhookSecrets = list(c.Env["STRIPE_WEBHOOK_SECRET"])
	}
	if s.PaymentMethods == nil {
		s.PaymentMethods = list(c.Env["STRIPE_PAYMENT_METHODS"])
	}
	keyed := c.fill(map[string]*string{"STRIPE_SECRET_KEY": &s.SecretKey, "PUBLIC_STRIPE_PUBLISHABLE_KEY": &s.PublishableKey, "STRIPE_API_URL": &s.APIURL})
	s.Tax = cmp.Or(s.Tax, c.Env["STRIPE_TAX"])
	if !keyed && !hasPrices && len(s.WebhookSecrets) == 0 {
		return nil, nil
	}
	return stripe.New(*s)
}

func (c *Config) digistore24() (provider.Provider, error) {
	d := &c.Digistore24
	allowTest, err := c.boolean("DIGISTORE24_ALLOW_TEST", false)
	d.AllowTest = d.AllowTest || allowTest
	if err != nil {
		return nil, err
	}
	if !c.fill(map[string]*string{"DIGISTORE24_IPN_SECRET": &d.IPNSecret, "DIGISTORE24_API_KEY": &d.APIKey, "DIGISTORE24_API_URL": &d.APIURL}) {
		return nil, nil
	}
	return digistore24.New(*d)
}

func (c *Config) payPlus() (provider.Provider, error) {
	p := &c.PayPlus
	invoices, err := c.boolean("PAYPLUS_INVOICES", false)
	if err != nil {
		return nil, err
	}
	p.Invoices = p.Invoices || invoices
	if !c.fill(map[string]*string{"PAYPLUS_API_KEY": &p.APIKey, "PAYPLUS_SECRET_KEY": &p.SecretKey, "PAYPLUS_PAYMENT_PAGE_UID": &p.PaymentPageUID,
		"PAYPLUS_TERMINAL_UID": &p.TerminalUID, "PAYPLUS_CASHIER_UID": &p.CashierUID, "PAYPLUS_API_URL": &p.APIURL}) {
		return nil, nil
	}
	return payplus.New(*p)
}

func (c *Config) polar() (provider.Provider, error) {
	p := &c.Polar
	if !c.fill(map[string]*string{"POLAR_ACCESS_TOKEN": &p.AccessToken, "POLAR_WEBHOOK_SECRET": &p.WebhookSecret, "POLAR_API_URL": &p.APIURL}) {
		return nil, nil
	}
	p.APIVersion = cmp.Or(p.APIVersion, c.Env["POLAR_API_VERSION"])
	return polar.New(*p)
}

var priceVariable = regexp.MustCompile(`^(?:STRIPE_PRICE|PRICE_([A-Z0-9][A-Z0-9_]*))_(MONTHLY|YEARLY)$`)

// stripePrices reads the variables that are shortcuts to rows of billing_prices.
func (c *Config) stripePrices() (map[string][]provider.Price, error) {
	prices, bySlug, byID := map[string][]provider.Price{}, map[string]string{}, map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(c.Env)) {
		match, id := priceVariable.FindStringSubmatch(name), c.Env[name]
		if match == nil || id == "" {
			continue
		}
		plan := strings.ToLower(cmp.Or(match[1], "pro"))
		price := provider.Price{Slug: plan + "-" + strings.ToLower(match[2]), Provider: stripe.Name, ProviderPriceID: id, Interval: provider.Month}
		if match[2] == "YEARLY" {
			price.Interval = provider.Year
		}
		if plan == "pro" {
			price.Currency, price.Amount = "EUR", map[provider.Interval]int64{provider.Month: 999, provider.Year: 9900}[price.Interval]
		}
		switch twin := bySlug[price.Slug]; {
		case plan == "free":
			return nil, fmt.Errorf("%s: the free plan has no price", name)
		case strings.HasPrefix(id, "prod_"):
			return nil, fmt.Errorf("%s holds a product id; it needs the id of one of that product's prices, which starts with price_", name)
		case twin != "" && c.Env[twin] == id:
			continue
		case twin != "":
			return nil, fmt.Errorf("%s and %s name different prices for %s; keep one", twin, name, price.Slug)
		case byID[id] != "":
			return nil, fmt.Errorf("%s and %s hold the same price", byID[id], name)
		}
		bySlug[price.Slug], byID[id] = name, name
		prices[plan] = append(prices[plan], price)
	}
	return prices, nil
}
