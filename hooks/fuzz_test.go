package hooks_test

import (
	"net/url"
	"regexp"
	"testing"

	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// Two users differ only in a private field, so no search of a third may tell them apart by it.
func FuzzSearch(f *testing.F) {
	w := New(f)
	w.Admin.Patch("/api/collections/users", Body{"listRule": ""}).OK()
	ada, stranger := w.SignUp("ada"), w.SignUp("stranger")
	for _, filter := range []string{"token_balance>0", "name='' && (token_balance:length>0)", "links_via_user.user.token_balance?>0", "/**/'a'='a'", "@collection.users:u.token_balance?>0"} {
		f.Add(filter)
	}
	f.Fuzz(func(t *testing.T, filter string) {
		if regexp.MustCompile(`@(now|second|minute)|updated`).MatchString(filter) {
			t.Skip("the answer depends on the time")
		}
		var answers []string
		for _, balance := range []int{0, 7} {
			if err := store.Run(w.App, "UPDATE users SET token_balance = ? WHERE id = ?", balance, ada.ID); err != nil {
				t.Fatal(err)
			}
			answers = append(answers, stranger.Get(Records("users")+"?fields=id&sort=id&filter="+url.QueryEscape(filter)).Text)
		}
		Equal(t, "the answer to "+filter, answers[0], answers[1])
	})
}
