package sales

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"golang.org/x/text/currency"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// WriteCatalog checks a change to a product or price, makes it through write, and has it reach the users it affects.
func (s *Service) WriteCatalog(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	return store.Write(app, func(tx core.App) error {
		before, err := accounts.LoadCatalog(tx)
		if err != nil {
			return err
		}
		check := s.checkPrice
		if record.Collection().Name == accounts.Products.Name {
			check = s.checkProduct
		}
		if err := check(tx, before, record, deleting); err != nil {
			return err
		}
		if err := write(tx); err != nil {
			return err
		}
		store.AfterCommit(tx, s.accounts.ForgetCatalog)

		if record.Collection().Name == accounts.Prices.Name {
			old := before.Price(record.Id)
			if old != nil && old.PerSeat != record.GetBool("per_seat") {
				if err := s.accounts.ReviewHolders(tx, before.Product(old.ProductID)); err != nil {
					return err
				}
			}
			return s.verifySoon(tx, old, record.Id)
		}
		old := before.Product(record.Id)
		edited, err := accounts.Products.First(tx, "id = ?", record.Id)
		if err != nil || old == nil || edited == nil {
			return err
		}
		return s.reviewAfterEdit(tx, old, edited)
	})
}

func (s *Service) reviewAfterEdit(tx core.App, old, edited *provider.Product) error {
	sameAccess := old.Rank == edited.Rank && old.Seats == edited.Seats && reflect.DeepEqual(old.Features, collect.OrEmpty(edited.Features))
	sameTokens := old.Tokens == edited.Tokens && old.TokensExpire == edited.TokensExpire && old.TokensPerSeat == edited.TokensPerSeat
	newAllowance := !sameTokens && edited.TokensExpire == provider.ExpireWithPeriod
	if newAllowance && old.Slug == rules.FreePlan {
		if err := s.accounts.ReviewAllowances(tx); err != nil || sameAccess {
			return err
		}
	}
	if sameAccess && !newAllowance {
		return nil
	}
	return s.accounts.ReviewHolders(tx, old)
}

func (s *Service) checkProduct(tx core.App, c *rules.Catalog, record *core.Record, deleting bool) error {
	slug, kind := record.GetString("slug"), provider.Kind(record.GetString("kind"))
	old := c.Product(record.Id)
	if old == nil {
		old = &provider.Product{}
	} else {
		renamed := slug != old.Slug || kind != old.Kind
		if old.Slug == rules.FreePlan && (deleting || renamed || !record.GetBool("active")) {
			return rules.Invalid("slug", "The free plan applies to everyone who has not paid, so it cannot be removed, renamed or switched off.")
		}
		if deleting || renamed {
			sold, err := store.Value[bool](tx, `SELECT EXISTS (SELECT 1 FROM billing_subscriptions WHERE product = ?1)
				OR EXISTS (SELECT 1 FROM billing_payments WHERE product = ?1)`, old.ID)
			if err != nil {
				return err
			}
			if sold {
				return rules.Invalid("slug", "%s has been sold or granted, so it must keep its record, slug and kind. Switch off active to stop selling it.", old.Slug)
			}
		}
		if deleting && slices.ContainsFunc(c.Prices, func(p provider.Price) bool { return p.ProductID == old.ID }) {
			return rules.Invalid("slug", "%s still has prices. Remove them first.", old.Slug)
		}
	}
	switch {
	case deleting:
		return nil
	case slug != old.Slug && !rules.IsSlug(slug), slug == "":
		return rules.Invalid("slug", "A slug is up to 80 lower-case letters, digits, - and _.")
	case kind == "":
		return rules.Invalid("kind", "Choose a kind.")
	case record.GetInt("tokens") < 0 || record.GetInt("tokens") > rules.MaxTokens:
		return rules.Invalid("tokens", "Tokens must be from 0 to %d.", rules.MaxTokens)
	case kind == provider.TokenPack && record.GetInt("tokens") == 0:
		return rules.Invalid("tokens", "A token pack needs tokens.")
	case kind == provider.TokenPack && record.GetString("tokens_expire") == string(provider.ExpireWithPeriod):
		return rules.Invalid("tokens_expire", "The tokens of a pack never lapse. For tokens that come and lapse each month, use a plan or an add-on.")
	case kind == provider.TokenPack && (record.GetBool("tokens_per_seat") || record.GetBool("quotas_per_seat")):
		return rules.Invalid("tokens_per_seat", "A token pack has no seats.")
	case record.GetInt("seats") < 0:
		return rules.Invalid("seats", "Seats cannot be negative.")
	}
	meters, err := s.config.Meters(tx)
	if err != nil {
		return err
	}
	if err := checkCounts(meters, record, "quotas", old.Quotas, provider.Unlimited, `Quotas are whole numbers by meter, such as {"links": 10}; -1 is unlimited.`); err != nil {
		return err
	}
	if err := checkCounts(meters, record, "overage", old.Overage, 0, `Overage is whole tokens by meter, such as {"links": 5}.`); err != nil {
		return err
	}
	if text := record.GetString("features"); text != "" && json.Unmarshal([]byte(text), new(map[string]any)) != nil {
		return rules.Invalid("features", `Features are a JSON object, such as {"csv_export": true}.`)
	}
	if record.GetString("name") == "" {
		record.Set("name", slug)
	}
	return nil
}

func checkCounts(meters []limits.Definition, record *core.Record, field string, before map[string]int64, lowest int64, message string) error {
	var counts map[string]*int64
	if text := record.GetString(field); text != "" && json.Unmarshal([]byte(text), &counts) != nil {
		return rules.Invalid(field, "%s", message)
	}
	var names []string
	for _, m := range meters {
		names = append(names, m.Name)
		// A form that was opened before the meter was made lacks it, and would put paying users on the free plan's limit.
		if _, had := before[m.Name]; had && counts[m.Name] == nil && field == "quotas" && !m.InCode && record.GetString("kind") == string(provider.Plan) {
			return rules.Invalid(field, "This plan must name a quota for %s. If that meter is new, reload the page.", m.Name)
		}
		if field == "overage" && m.Kind.Held() && counts[m.Name] != nil {
			return rules.Invalid(field, "%s counts what is held for as long as it is kept, which one payment in tokens does not fit. Sell an add-on instead.", m.Name)
		}
	}
	for _, name := range names {
		if _, had := before[name]; had && counts[name] == nil && field == "quotas" && record.GetString("slug") == rules.FreePlan {
			return rules.Invalid(field, "The free plan must name a quota for %s. Write 0 to allow none.", name)
		}
	}
	for name, count := range counts {
		if count == nil || *count < lowest || *count > rules.MaxQuota || field == "overage" && *count > rules.MaxTokens {
			return rules.Invalid(field, "%s", message)
		}
		if _, had := before[name]; !had && !slices.Contains(names, name) {
			return rules.Invalid(field, "There is no meter %.50q. This server has: %s.", name, strings.Join(names, ", "))
		}
	}
	return nil
}

func (s *Service) checkPrice(tx core.App, c *rules.Catalog, record *core.Record, deleting bool) error {
	record.Set("currency", strings.ToUpper(strings.TrimSpace(record.GetString("currency"))))
	record.Set("provider_price_id", strings.TrimSpace(record.GetString("provider_price_id")))
	product, seller := c.Product(record.GetString("product")), record.GetString("provider")
	interval, code := provider.Interval(record.GetString("interval")), record.GetString("currency")

	old := c.Price(record.Id)
	if old != nil && (deleting || old.ProductID != record.GetString("product") || old.Provider != seller ||
		old.Interval != interval || old.ProviderPriceID != record.GetString("provider_price_id")) {
		if used, err := s.priceInUse(tx, old.ID); err != nil {
			return err
		} else if used {
			return rules.Invalid("slug", "%s is in use, so it must keep its record, product, provider, id and interval. Switch off active and add a new price.", old.Slug)
		}
	}
	if err := s.checkNewAmount(tx, old, record); err != nil && !deleting {
		return err
	}
	known := slices.Contains(s.config.Known, seller)
	_, givesTrials := s.providers[seller].(provider.TrialGiver)
	_, badCurrency := currency.ParseISO(code)
	switch {
	case deleting:
		return nil
	case !rules.IsSlug(record.GetString("slug")):
		return rules.Invalid("slug", "A slug is up to 80 lower-case letters, digits, - and _.")
	case product == nil || product.Slug == rules.FreePlan:
		return rules.Invalid("product", "Choose a product other than the free plan.")
	case !known:
		return rules.Invalid("provider", "The provider is one of %s.", strings.Join(s.config.Known, ", "))
	case interval == "":
		return rules.Invalid("interval", "Choose an interval.")
	case product.Kind == provider.TokenPack && interval != provider.Once:
		return rules.Invalid("interval", "A token pack is bought once. For tokens every month, use a plan or an add-on.")
	case record.GetInt("amount") < 0:
		return rules.Invalid("amount", "The amount cannot be negative.")
	case badCurrency != nil && (code != "" || record.GetInt("amount") != 0):
		return rules.Invalid("currency", "The currency is an ISO code, such as EUR.")
	case record.GetInt("trial_days") < 0 || record.GetInt("trial_days") > 730:
		return rules.Invalid("trial_days", "A trial lasts from 0 to 730 days.")
	case record.GetInt("trial_days") > 0 && (interval == provider.Once || s.providers[seller] != nil && !givesTrials):
		return rules.Invalid("trial_days", "This price cannot have a trial: it is charged once, or its provider gives none.")
	}
	return s.checkPerSeat(tx, product, old, record)
}

func (s *Service) priceInUse(tx core.App, id string) (bool, error) {
	return store.Value[bool](tx, `SELECT EXISTS (SELECT 1 FROM billing_subscriptions WHERE price = ?1 OR next_price = ?1)
		OR EXISTS (SELECT 1 FROM billing_payments WHERE price = ?1)
		OR EXISTS (SELECT 1 FROM billing_checkouts WHERE price = ?1
			AND (status = 'processing' OR status = 'open' AND (url != '' OR reference != '') AND expires_at > ?2))`, id, s.now())
}
