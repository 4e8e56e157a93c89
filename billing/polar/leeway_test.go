package polar_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// differing opens a shop at a Polar that answers some paths itself, ignores sorting, and has other words in its replies.
func differing(t *testing.T, statuses map[string]int, words ...string) (*shop, *User) {
	s, ada := openShop(t)
	target, err := url.Parse(s.Config.Env["POLAR_API_URL"])
	s.Must(err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(reply *http.Response) error {
		text, err := io.ReadAll(reply.Body)
		reply.Header.Del("Content-Length")
		reply.Body = io.NopCloser(bytes.NewBufferString(strings.NewReplacer(words...).Replace(string(text))))
		return err
	}
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		for path, status := range statuses {
			if strings.Contains(in.URL.Path, path) {
				out.WriteHeader(status)
				return
			}
		}
		query := in.URL.Query()
		query.Del("sorting")
		in.URL.RawQuery = query.Encode()
		proxy.ServeHTTP(out, in)
	}))
	t.Cleanup(server.Close)
	s.Config.Env["POLAR_API_URL"] = server.URL
	s.Restart()
	return s, ada
}

func TestASaleNeedsNoSortingNoLookupByIDAndNoRefundableAmount(t *testing.T) {
	s, ada := differing(t, map[string]int{"customers/external": 404}, "refundable_amount", "unknown")
	ada.Buy("pro-polar")
	s.Pass(15 * Day)
	ada.Manage("change", Body{"price": "pro-polar-yearly"}).OK().Has("tokens=1300")
	s.Admin.Post("/api/billing/admin/customers/"+ada.ID+"/refund", Body{"key": "a", "payment": ada.Payments().Value("items.0.id")}).OK()
	Equal(t, "the refund", ada.Charges()[0].Refunded, 1200)
}

func TestATokenThatMayNotReadDisputesLocksNobodyOut(t *testing.T) {
	s, ada := differing(t, map[string]int{"disputes": 403})
	ada.Buy("pro-polar")
	ada.Is("pro", "pro")
	Contains(t, "the flags", s.Flags(), "disputes:read")
}

func TestTheChargeThatEndsATrialPaysForAPeriodWhateverItIsCalled(t *testing.T) {
	s, ada := differing(t, nil, "subscription_cycle", "subscription_update")
	ada.Buy("basic-polar")
	s.Pass(Day)
	ada.Manage("change", Body{"price": "pro-polar"}).OK().Has("tokens=100")
}
