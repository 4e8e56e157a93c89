package links

import (
	"net/url"
	"strings"
	"testing"
)

var destinations = map[string]string{
	"  https://example.com/a?b=c#d \n":      "https://example.com/a?b=c#d",
	"\u200bexample.com/a\u00a0":             "https://example.com/a",
	"example.com:8080/a":                    "https://example.com:8080/a",
	"//example.com":                         "https://example.com",
	"HTTP://Example.COM/Path":               "http://example.com/Path",
	"https://Bücher.de/straße?q=ü x":        "https://xn--bcher-kva.de/stra%C3%9Fe?q=%C3%BC%20x",
	"straße.de":                             "https://xn--strae-oqa.de",
	"https://example.com/a%2Fb?sig=a%3d+b|": "https://example.com/a%2Fb?sig=a%3d+b|",
	"example.com/100%":                      "https://example.com/100%25",
	"example.com/@name?to=http://a.b":       "https://example.com/@name?to=http://a.b",
	"http://[::1]:80/":                      "http://[::1]:80/",
	"http://my_host/":                       "http://my_host/",
	"r3---sn.example.com":                   "https://r3---sn.example.com",

	"":                          "",
	"hello":                     "",
	"two words.com":             "",
	"https://":                  "",
	"javascript:alert(1)":       "",
	"JavaScript://example.com/": "",
	"java\tscript:alert(1)":     "",
	"data:text/html,x":          "",
	"mailto:a@example.com":      "",
	"ftp://example.com":         "",
	"tel:123":                   "",
	"https://a.com@evil.com":    "",
	`https://a.com\.evil.com`:   "",
	"https://a.com/\r\nX: y":    "",
	"https://a.com:99999":       "",
}

func TestDestinationsAsPeoplePasteThem(t *testing.T) {
	for given, want := range destinations {
		if got, err := normalURL(given); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q and %v, want %q", given, got, err, want)
		}
	}
	longest := "https://example.com/" + strings.Repeat("a", 4076)
	for given, want := range map[string]error{longest: nil, longest + "a": errTooLong, "example.com/" + strings.Repeat("ü", 1000): errTooLong} {
		if _, err := normalURL(given); err != want {
			t.Errorf("%d bytes: got %v, want %v", len(given), err, want)
		}
	}
}

func FuzzDestination(f *testing.F) {
	for given := range destinations {
		f.Add(given)
	}
	f.Fuzz(func(t *testing.T, given string) {
		got, err := normalURL(given)
		if err != nil {
			return
		}
		parsed, err := url.Parse(got)
		if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" || parsed.User != nil ||
			len(got) > maxURL || strings.ContainsFunc(got, func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Fatalf("%q became %q: %v", given, got, err)
		}
		if again, err := normalURL(got); again != got {
			t.Fatalf("%q became %q, then %q: %v", given, got, again, err)
		}
	})
}
