package migrations

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

func init() {
	register("1797724806_pockettill_site.go", billingPart, func(tx core.App) error {
		products, err := addFields(tx, "billing_products", text("benefits", benefitsHelp))
		if err != nil {
			return err
		}
		subscriptions, err := addFields(tx, "billing_subscriptions", &core.TextField{Name: "card", Hidden: true}, date("card_changed_at", "When the buyer last gave a new payment method."))
		if err != nil {
			return err
		}
		subscriptions.AddIndex("idx_billing_subscriptions_renewal", false, "current_period_end", "renews = TRUE")
		if err := tx.Save(subscriptions); err != nil {
			return err
		}
		for _, wanted := range siteCollections(products) {
			if _, err := create(tx, wanted); err != nil {
				return err
			}
		}
		for _, statement := range []string{
			"INSERT INTO billing_site (id) VALUES ('billingsite0001')",
			"ALTER TABLE _billing_accounts ADD COLUMN language TEXT NOT NULL DEFAULT ''",
			"ALTER TABLE _billing_accounts ADD COLUMN switch_price TEXT NOT NULL DEFAULT ''",
		} {
			if err := store.RunOnce(tx, statement); err != nil {
				return err
			}
		}
		return nil
	})
}

const benefitsHelp = "The lines of the pricing card, one on each line. Empty lists the limits, tokens, seats and features."

func siteCollections(products *core.Collection) []*core.Collection {
	languages := []string{"en", "de", "nl", "it", "he"}
	short := func(name, help string) *core.TextField { return &core.TextField{Name: name, Help: help, Max: 200} }
	page := func(name string) *core.TextField {
		return &core.TextField{Name: name, Max: 2000, Help: "An address such as https://example.com/terms, or a path on this site such as /imprint."}
	}
	siteFields := []core.Field{
		&core.FileField{Name: "logo", MaxSelect: 1, MaxSize: 1 << 20, MimeTypes: []string{"image/png", "image/jpeg", "image/webp", "image/gif", "image/svg+xml"},
			Help: "Shown beside the application name of Settings, and as the icon. Many mail programs show no SVG."},
		short("accent", "The colour of buttons and links, such as #7a3cff. It is darkened or lightened as far as reading needs."),
		&core.EmailField{Name: "support_email", Help: "Shown on every page and in every mail. Replies to mails go there."},
		page("terms_url"), page("privacy_url"), page("imprint_url"),
		choice("language", "For mail to someone whose language is not known. Empty means English.", languages...),
		short("headline", "The landing page's headline, in every language that has none of its own below."),
	}
	for _, language := range languages {
		siteFields = append(siteFields, short("headline_"+language, ""))
	}

	product, language := relation("product", "", products), choice("language", "", languages...)
	product.CascadeDelete, product.Required, language.Required = true, true, true
	kind := choice("kind", "The mail to switch off or reword.", "purchase", "purchase.trial", "purchase.term", "purchase.for_other",
		"change", "change.scheduled", "change.undone", "cancellation", "cancellation.now", "cancellation.term", "payment_failed", "payment_failed.off",
		"trial_ending", "renewal_coming",
		"access_ended", "switch_due", "cancel_yourself", "double_subscription", "quota_low", "quota_reached", "claim", "invitation")
	kind.Required = true
	return []*core.Collection{
		collection("billing_site", "", siteFields),
		collection("billing_translations", "", []core.Field{
			product, language, short("name", "What is left empty here is taken from the product."), text("description", ""), text("benefits", benefitsHelp),
		}, index{name: "product", columns: "product, language", unique: true}),
		collection("billing_mails", "", []core.Field{
			kind, choice("language", "Empty applies to every language that has no row of its own.", languages...),
			flag("off", "Send no such mail."), short("subject", "Empty keeps the built-in subject."),
			text("body", "Plain text, a paragraph on each line. Empty keeps the built-in text. Both can use {site}, {name}, {amount}, {price} and {date}."),
		}, index{name: "kind", columns: "kind, language", unique: true}),
	}
}
