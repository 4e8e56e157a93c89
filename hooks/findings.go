package hooks

import (
	"log"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/routes"
	"github.com/pockettill/pockettill/internal/store"
)

// findings say where billing has made way for the app.
func (p *plugin) findings() (findings []provider.Finding) {
	warn := func(check, message, fix string) {
		findings = append(findings, provider.Finding{Check: check, Level: "warning", Message: message, Fix: fix})
	}
	for _, overlap := range routes.Yielded(p.app) {
		warn("routes", overlap.String(), "If the app's route is from its old billing, remove it. Otherwise call billing's at the second address.")
	}
	if p.pages.built != nil && p.pages.atRoot() == nil && p.config.PagesURL == "" {
		warn("pages", "The app has a site of its own, so billing's pages are at "+p.appURL()+pagesPrefix+"/. Buyers and mails are still sent to /checkout/success, /account/subscription and /login.",
			"Set BILLING_PAGES_URL="+pagesPrefix+" to send them to billing's pages, or set it to your site's address if that has those pages.")
	}
	if p.config.Env["NEXT_PUBLIC_SITE_URL"] != "" && p.config.frontEndOrigin() == "" {
		warn("return URLs", "NEXT_PUBLIC_SITE_URL is no web address, so buyers cannot return there.", "Set it to an origin such as https://example.com.")
	}
	if p.config.Links && !store.LayoutOf(p.app).Links {
		findings = append(findings, provider.Finding{Check: "links", Level: "ok", Message: "The collection links is the app's own, so the shortener is off."})
	}
	return findings
}

// warnAtStart also prints, since PocketBase shows its log on the console only with --dev.
func (p *plugin) warnAtStart() {
	for _, finding := range p.findings() {
		if finding.Level != "ok" {
			p.app.Logger().Warn(finding.Message, "fix", finding.Fix)
			log.Printf("Warning: %s %s", finding.Message, finding.Fix)
		}
	}
}
