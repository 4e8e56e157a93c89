package hooks

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata"

	"github.com/pocketbase/pocketbase"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/digistore24"
	"github.com/pockettill/pockettill/billing/payplus"
	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/hooks/links"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/envfile"
	"github.com/pockettill/pockettill/internal/store"
)

// Config is PocketTill's configuration. A setting left empty is taken from its variable in Env.
type Config struct {
	// Meters put monthly quotas on the app's own collections.
	Meters []billing.Meter
	// Links adds the link shortener, unless POCKETTILL_LINKS is false. A collection links of the app's own
	// becomes the shortener's only if that variable is true.
	Links bool
	// Pages, if set, is served at / and at /_billing/. A copy of the folder pb_public gives PocketTill's own.
	Pages fs.FS
	// Public is the app's own pb_public, which is served as PocketBase serves it, with IndexFallback as its flag.
	// If it has an index.html, Pages are left only at /_billing/.
	Public        fs.FS
	IndexFallback bool

	// UsersCollection is BILLING_USERS_COLLECTION.
	UsersCollection string
	// PagesURL is BILLING_PAGES_URL.
	PagesURL string

	// AppURL is PUBLIC_APP_URL.
	AppURL string
	// ReturnURLs is BILLING_RETURN_URLS.
	ReturnURLs []string
	// Location is BILLING_TIMEZONE.
	Location *time.Location
	// GraceDays is BILLING_GRACE_DAYS.
	GraceDays *int

	Stripe      stripe.Config
	Digistore24 digistore24.Config
	PayPlus     payplus.Config
	Polar       polar.Config
	// Providers are further adapters. One with a ParseWebhook method gets POST /api/<name>/webhook.
	Providers []provider.Provider

	// Env holds the variables. Nil reads the environment, then .env.local, then .env.
	Env map[string]string
	// Now replaces the clock.
	Now func() time.Time
	// NoBackground starts no worker and no schedule: a test calls Service.Settle instead.
	NoBackground bool
}

// AppConfig gives an app the binary's database connections, which keep their prepared statements:
//
//	app := pocketbase.NewWithConfig(hooks.AppConfig())
func AppConfig() pocketbase.Config { return store.AppConfig() }

// resolve fills the config from its variables, checks it, and builds what billing needs of it.
func (c *Config) resolve() (settings engine.Config, err error) {
	if c.Env == nil {
		if c.Env, err = envfile.Load(); err != nil {
			return settings, err
		}
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	if err := c.resolveURLs(); err != nil {
		return settings, err
	}
	c.UsersCollection = cmp.Or(c.UsersCollection, c.Env["BILLING_USERS_COLLECTION"], store.UsualLayout.Users)
	if !collectionName.MatchString(c.UsersCollection) || c.UsersCollection == core.CollectionNameSuperusers {
		return settings, errors.New("BILLING_USERS_COLLECTION must be the name of the auth collection whose users pay, such as members")
	}
	if c.Location == nil {
		if c.Location, err = time.LoadLocation(c.Env["BILLING_TIMEZONE"]); err != nil {
			return settings, fmt.Errorf("BILLING_TIMEZONE is not a zone such as Europe/Berlin")
		}
	}
	if c.GraceDays == nil {
		days, err := strconv.Atoi(cmp.Or(c.Env["BILLING_GRACE_DAYS"], "7"))
		c.GraceDays = &days
		if err != nil {
			days = -1
		}
	}
	if *c.GraceDays < 0 || *c.GraceDays > 365 {
		return settings, fmt.Errorf("BILLING_GRACE_DAYS must be a whole number from 0 to 365")
	}

	settings = engine.Config{Meters: slices.Clone(c.Meters), Location: c.Location, Now: c.Now, ReturnURLs: c.ReturnURLs,
		Grace: time.Duration(*c.GraceDays) * 24 * time.Hour}
	if c.Links {
		if c.Links, err = c.boolean("POCKETTILL_LINKS", true); err != nil {
			return settings, err
		}
	}
	if c.Links {
		settings.Meters = append(settings.Meters, links.Meter)
	}
	return settings, c.addProviders(&settings)
}

var (
	collectionName = regexp.MustCompile(`^\w{1,255}$`)
	pagesPath      = regexp.MustCompile(`^(/[\w.~-]+)+$`)
)

// linksAskedFor tells the variable from its default.
func (c *Config) linksAskedFor() bool {
	asked, _ := c.boolean("POCKETTILL_LINKS", false)
	return asked
}

func (c *Config) resolveURLs() error {
	c.PagesURL = strings.TrimRight(cmp.Or(c.PagesURL, c.Env["BILLING_PAGES_URL"]), "/")
	if !pagesPath.MatchString(c.PagesURL) && (checkWebURL("", c.PagesURL) != nil || strings.Contains(c.PagesURL, "#")) {
		return errors.New("BILLING_PAGES_URL must be a path such as /_billing, or an address such as https://example.com/billing")
	}
	c.AppURL = strings.TrimRight(cmp.Or(c.AppURL, c.Env["PUBLIC_APP_URL"]), "/")
	if err := checkWebURL("PUBLIC_APP_URL", c.AppURL); err != nil {
		return err
	}
	if c.ReturnURLs == nil {
		c.ReturnURLs = list(c.Env["BILLING_RETURN_URLS"])
	}
	c.ReturnURLs = slices.Clone(c.ReturnURLs)
	for i, entry := range c.ReturnURLs {
		allowed, err := url.Parse(entry)
		usable := err == nil && allowed.Scheme != "" && allowed.Opaque == "" && !strings.Contains(entry, "*") &&
			!slices.Contains([]string{"javascript", "data", "vbscript", "file", "blob"}, allowed.Scheme)
		if !usable || strings.HasPrefix(allowed.Scheme, "http") && allowed.Host == "" {
			return fmt.Errorf("BILLING_RETURN_URLS: entry %d is neither an origin such as https://example.com nor an app scheme such as myapp://", i+1)
		}
	}
	if origin := c.frontEndOrigin(); origin != "" {
		c.ReturnURLs = append(c.ReturnURLs, origin)
	}
	return nil
}

// frontEndOrigin reads NEXT_PUBLIC_SITE_URL, which is often a bare host. It is the app's variable, so a bad one stops nothing.
func (c *Config) frontEndOrigin() string {
	address := c.Env["NEXT_PUBLIC_SITE_URL"]
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	parsed, err := url.Parse(address)
	if err != nil || checkWebURL("", address) != nil || strings.Contains(parsed.Host, "*") {
		return ""
	}
	return parsed.Scheme + "://" + parsed.Host
}

func checkWebURL(variable, value string) error {
	parsed, err := url.Parse(value)
	if value != "" && (err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.RawQuery != "" || parsed.User != nil) {
		return fmt.Errorf("%s must be an address such as https://example.com", variable)
	}
	return nil
}

func (c *Config) boolean(variable string, unset bool) (bool, error) {
	switch strings.ToLower(c.Env[variable]) {
	case "":
		return unset, nil
	case "true", "1", "yes", "on":
		return true, nil
	case "false", "0", "no", "off":
		return false, nil
	default:
		return false, fmt.Errorf("%s must be true or false", variable)
	}
}

func list(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' || r == '\t' })
}
