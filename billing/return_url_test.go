package billing_test

import (
	"regexp"
	"testing"

	"github.com/pockettill/pockettill/billing"
)

func FuzzReturnURL(f *testing.F) {
	service, err := billing.New(nil, billing.Config{AppURL: func() string { return "https://app.example.com" }, ReturnURLs: []string{"myapp://"}})
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{"/a?b#c", "HTTPS://APP.example.com/", "myapp://done", "https://app.example.com@evil.example", "/\t/evil.example"} {
		f.Add(seed)
	}
	ours := regexp.MustCompile(`^(myapp:|https://(?i:app\.example\.com)([/?#]|$))`)
	f.Fuzz(func(t *testing.T, given string) {
		if got, err := service.ReturnURL(given); err == nil && !ours.MatchString(got) {
			t.Fatalf("%q was accepted as %q", given, got)
		}
	})
}
