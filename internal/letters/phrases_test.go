package letters

import (
	"slices"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/internal/site"
)

func TestEveryLanguageHasEveryPhraseWithTheSamePlaceholders(t *testing.T) {
	placeholders := func(text string) []string {
		return slices.Compact(slices.Sorted(slices.Values(placeholder.FindAllString(text, -1))))
	}
	for _, language := range site.Languages {
		for key, english := range phrases()["en"] {
			own := phrases()[language][key]
			if !strings.HasPrefix(key, "stuck_events") && (own == "" || !slices.Equal(placeholders(own), placeholders(english))) {
				t.Errorf("%s in %s is %q", key, language, own)
			}
		}
	}
}

func TestMoneyKeepsItsCurrencysDigits(t *testing.T) {
	for _, c := range []struct{ language, currency, want string }{
		{"en", "EUR", "€1,234.56"}, {"de", "EUR", "1.234,56 €"}, {"en", "JPY", "¥123,456"}, {"en", "KWD", "123.456 KWD"}, {"en", "CHF", "1,234.56 CHF"},
	} {
		if got := spellMoney(c.language, 123456, c.currency); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
