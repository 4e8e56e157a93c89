package letters

import (
	"cmp"
	_ "embed"
	"html/template"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/tools/mailer"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/site"
)

//go:embed layout.html
var layoutFile string

var layout = template.Must(template.New("mail").Parse(layoutFile))

// defaultAccent is the pages' own.
const defaultAccent = "#0b6b4f"

// Stationery is what every mail shows around its words.
type Stationery struct {
	Site *site.Site
	// Name is the application's, and URL the address that paths start from.
	Name, URL string
}

type footLink struct{ Label, URL string }

type view struct {
	Letter
	Name, Logo, Accent, Direction string
	Foot                          []footLink
}

func (s Stationery) view(l Letter) view {
	absolute := func(address string) string {
		if strings.HasPrefix(address, "/") {
			return s.URL + address
		}
		return address
	}
	accent, _ := s.Site.Accents()
	v := view{Letter: l, Name: s.Name, Logo: absolute(s.Site.LogoPath()), Accent: cmp.Or(accent, defaultAccent), Direction: phrase(l.Language, "direction")}
	if s.Site.Support != "" {
		v.Foot = append(v.Foot, footLink{phrase(l.Language, "support"), "mailto:" + s.Site.Support})
	}
	for _, link := range s.Site.Legal() {
		v.Foot = append(v.Foot, footLink{phrase(l.Language, link.Page), absolute(link.URL)})
	}
	return v
}

// Fill gives a message its subject, and its text both plain and as HTML.
func (s Stationery) Fill(m *mailer.Message, l Letter) error {
	v := s.view(l)
	var page strings.Builder
	if err := layout.Execute(&page, v); err != nil {
		return err
	}
	blocks := slices.Clone(l.Paragraphs)
	if l.Code != "" {
		blocks = append(blocks, l.Code)
	}
	if l.Link != "" {
		blocks = append(blocks, l.Action+": "+l.Link)
	}
	foot := s.Name
	for _, link := range v.Foot {
		foot += "\n" + link.Label + ": " + strings.TrimPrefix(link.URL, "mailto:")
	}
	m.Subject, m.HTML, m.Text = l.Subject, page.String(), strings.Join(append(blocks, foot), "\n\n")+"\n"
	if s.Site.Support != "" {
		m.Headers = collect.OrEmpty(m.Headers)
		m.Headers["Reply-To"] = s.Site.Support
	}
	return nil
}

// Sign adds the support address and legal links to a message that the operator has laid out.
func (s Stationery) Sign(m *mailer.Message, language string) error {
	var foot strings.Builder
	if err := layout.ExecuteTemplate(&foot, "foot", s.view(Letter{Language: language})); err != nil {
		return err
	}
	m.HTML = strings.Replace(m.HTML, "</body>", foot.String()+"</body>", 1)
	return nil
}
