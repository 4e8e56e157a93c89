// Package site reads what the operator has set of their site's name, look and legal pages, and of their products' words.
package site

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Languages are those that the pages and mails speak.
var Languages = []string{"en", "de", "nl", "it", "he"}

// Language gives the first of the site's languages in a tag or an Accept-Language header, or "".
func Language(wanted string) string {
	for tag := range strings.SplitSeq(strings.ToLower(wanted), ",") {
		tag = strings.TrimSpace(tag)
		if primary := tag[:strings.IndexAny(tag+";", "-_;")]; slices.Contains(Languages, primary) {
			return primary
		}
	}
	return ""
}

// Settings has at most one row.
var Settings = store.NewTable[Site]("billing_site")

// Site is the row of billing_site. Everything in it is optional.
type Site struct {
	ID       string `db:"id"`
	Logo     string `db:"logo"`
	Accent   string `db:"accent"`
	Support  string `db:"support_email"`
	Terms    string `db:"terms_url"`
	Privacy  string `db:"privacy_url"`
	Imprint  string `db:"imprint_url"`
	Language string `db:"language"`

	Headline   string `db:"headline"`
	HeadlineEN string `db:"headline_en"`
	HeadlineDE string `db:"headline_de"`
	HeadlineNL string `db:"headline_nl"`
	HeadlineIT string `db:"headline_it"`
	HeadlineHE string `db:"headline_he"`
}

// Load gives an empty site where the row was deleted.
func Load(app core.App) (*Site, error) {
	found, err := Settings.First(app, "TRUE")
	return cmp.Or(found, &Site{}), err
}

// LogoPath is where PocketBase serves the logo, or "".
func (s *Site) LogoPath() string {
	if s.Logo == "" {
		return ""
	}
	return "/api/files/billing_site/" + url.PathEscape(s.ID) + "/" + url.PathEscape(s.Logo)
}

// Headlines has the headline for each language, which is empty where none is set.
func (s *Site) Headlines() map[string]string {
	headlines := map[string]string{"en": s.HeadlineEN, "de": s.HeadlineDE, "nl": s.HeadlineNL, "it": s.HeadlineIT, "he": s.HeadlineHE}
	for language, own := range headlines {
		headlines[language] = cmp.Or(own, s.Headline)
	}
	return headlines
}

// Link is one of the legal pages.
type Link struct {
	// Page is terms, privacy or imprint.
	Page string `json:"page"`
	URL  string `json:"url"`
}

// Legal lists the legal pages that are set.
func (s *Site) Legal() []Link {
	links := []Link{{"terms", s.Terms}, {"privacy", s.Privacy}, {"imprint", s.Imprint}}
	return slices.DeleteFunc(links, func(link Link) bool { return !isPage(link.URL) })
}

// Branded reports whether anything is set that a mail would show.
func (s *Site) Branded() bool {
	return s.Logo != "" || s.Accent != "" || s.Support != "" || len(s.Legal()) > 0
}

func isPage(address string) bool {
	parsed, err := url.Parse(address)
	if err != nil || strings.ContainsAny(address, `\ `) {
		return false
	}
	onThisSite := strings.HasPrefix(address, "/") && !strings.HasPrefix(address, "//")
	return onThisSite || parsed.Host != "" && (parsed.Scheme == "http" || parsed.Scheme == "https")
}

// Check refuses a record of billing_site that the pages could not show.
func Check(tx core.App, record *core.Record) error {
	other, err := Settings.First(tx, "id != ?", record.Id)
	if err != nil {
		return err
	}
	if other != nil {
		return rules.Invalid("id", "There is one site, so edit the record that is there.")
	}
	if accent := record.GetString("accent"); accent != "" && !hexColour.MatchString(accent) {
		return rules.Invalid("accent", "Give the colour as # and six hexadecimal digits, such as #7a3cff.")
	}
	for _, field := range []string{"terms_url", "privacy_url", "imprint_url"} {
		if address := record.GetString(field); address != "" && !isPage(address) {
			return rules.Invalid(field, "Give an address that starts with https:// or http://, or a path on this site such as /imprint.")
		}
	}
	return nil
}
