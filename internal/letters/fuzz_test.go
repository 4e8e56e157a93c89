package letters

import (
	"slices"
	"strings"
	"testing"
)

func FuzzWording(f *testing.F) {
	f.Add("Welcome to {name}", "You paid {amount}.\r\n{date}", "Pro\nBcc: {site}")
	f.Fuzz(func(t *testing.T, subject, body, name string) {
		letter := Write("en", "purchase", Wording{Subject: subject, Body: body}, map[string]string{"name": name, "site": "Acme", "amount": "€9"})
		if strings.ContainsAny(letter.Subject, "\r\n") || slices.ContainsFunc(letter.Paragraphs, func(text string) bool { return strings.Contains(text, "\n") }) {
			t.Fatalf("a line break got through: %q", letter)
		}
	})
}
