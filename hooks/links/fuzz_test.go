package links

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
)

func FuzzVisit(f *testing.F) {
	f.Add("/Sale).", "utm=mail&ref=you", "https://www.example.com:8080/page", "Mozilla/5.0 (iPhone)")
	f.Add("/sale--x", "%72ef=you;ref=you#x\x7f", "android-app://u@1.2.3.4", "Slackbot")
	f.Fuzz(func(t *testing.T, urlPath, query, referrer, agent string) {
		for slug := range slugsIn(urlPath) {
			if !strings.Contains(strings.ToLower(urlPath), slug) || strings.ContainsFunc(slug, func(c rune) bool { return !isSlugCharacter(c) }) {
				t.Fatalf("%q gave the slug %q", urlPath, slug)
			}
		}

		location := withQuery("https://example.com/page?ref=me#top", query)
		parsed, err := url.Parse(location)
		if err != nil || parsed.Host != "example.com" || parsed.Path != "/page" || parsed.Fragment != "top" || !slices.Equal(parsed.Query()["ref"], []string{"me"}) ||
			strings.ContainsFunc(location, func(c rune) bool { return c <= ' ' || c > '~' }) {
			t.Fatalf("the query %q led to %q: %v", query, location, err)
		}

		parseDevice(agent)
		host := referrerOf(&http.Request{Header: http.Header{"Referer": {referrer}}})
		if len(host) > maxReferrer || strings.ContainsAny(host, "/?#@: <") || net.ParseIP(host) != nil {
			t.Fatalf("of the referrer %q, %q is kept", referrer, host)
		}
	})
}
