package hooks

import (
	"cmp"
	"encoding/json"
	"fmt"
	"html"
	"regexp"
	"strings"

	"github.com/pockettill/pockettill/internal/routes"
	"github.com/pockettill/pockettill/internal/site"
	"github.com/pockettill/pockettill/internal/store"
)

// brand is what a page needs to know before its first request.
type brand struct {
	Users     string            `json:"users"`
	Links     bool              `json:"links"`
	API       string            `json:"api,omitempty"`
	Mail      bool              `json:"mail"`
	Name      string            `json:"name"`
	Logo      string            `json:"logo,omitempty"`
	Support   string            `json:"support"`
	Legal     []site.Link       `json:"legal"`
	Headlines map[string]string `json:"headlines"`
}

// What the pages are built with, and show when something else serves them.
const (
	brandPlace = `<meta name="pockettill" content="{}"`
	builtName  = "PocketTill"
	builtLogo  = "/_billing/favicon.svg"
)

var (
	builtHeadline    = regexp.MustCompile(`<h1 data-headline[^>]*>([^<]+)</h1>`)
	builtDescription = regexp.MustCompile(`<meta name="description"[^>]*>`)
)

// dress puts the operator's brand into one of billing's pages, so that it is right before any script has run.
func (p *plugin) dress(page string) (string, error) {
	if !strings.Contains(page, brandPlace) {
		return page, nil
	}
	own, err := site.Load(p.app)
	if err != nil {
		return "", err
	}
	layout := store.LayoutOf(p.app)
	b := brand{Users: layout.Users, Links: layout.Links, Mail: p.mailWorks(), Name: p.app.Settings().Meta.AppName,
		Logo: own.LogoPath(), Support: own.Support, Legal: own.Legal(), Headlines: own.Headlines()}
	if p.yielded.Load() {
		b.API = routes.Reserved
	}
	settings, err := json.Marshal(b)
	if err != nil {
		return "", err
	}

	headline := b.Headlines["en"]
	if !b.Links {
		headline, page = cmp.Or(headline, b.Name), builtDescription.ReplaceAllLiteralString(page, "")
	}
	changes := []string{
		brandPlace, `<meta name="pockettill" content="` + html.EscapeString(string(settings)) + `"`,
		builtName, html.EscapeString(b.Name),
		builtLogo, html.EscapeString(cmp.Or(b.Logo, builtLogo)),
		"</head>", styleOf(own, b.Links) + "</head>",
	}
	if built := builtHeadline.FindStringSubmatch(page); built != nil && headline != "" {
		changes = append(changes, built[1], html.EscapeString(headline))
	}
	return strings.NewReplacer(changes...).Replace(page), nil
}

func styleOf(own *site.Site, links bool) (style string) {
	if onLight, onDark := own.Accents(); onLight != "" {
		style = fmt.Sprintf(`<style>html:root{--pt-accent:%[1]s;--deep:color-mix(in srgb,%[1]s 55%%,#000);--highlight:color-mix(in srgb,%[2]s 45%%,#fff)}`+
			`@media (prefers-color-scheme:dark){html:root{--pt-accent:%[2]s;--pt-on-accent:#0c0c0c}}</style>`, onLight, onDark)
	}
	if !links {
		style += `<style>html [data-shortener][data-shortener]{display:none}</style>`
	}
	return style
}
