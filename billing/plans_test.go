package billing_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// The catalog is small, and these partial indexes hold only what is unfinished.
var boundedScan = regexp.MustCompile(`^SCAN (billing_products|billing_site|billing_translations|billing_link_blocks|json_each|billing_meters|_billing_counts|billing_prices|_superusers|_migrations|_params|CONSTANT ROW)\b|_unclaimed|_trouble|_due|^SCAN billing_members.*rowid`)

func TestNoRequestOrScheduledJobReadsAWholeTable(t *testing.T) {
	w := New(t)
	users := customers(w)
	users[0].Links(1)
	users[0].Post("/api/billing/tokens/spend", Body{"amount": 1, "key": "k"}).OK()
	users[0].Post("/api/billing/team", Body{"name": "Name"}).OK()
	users[0].Post("/api/billing/team/invitations", Body{"email": users[14].Email}).OK()
	users[14].Verify().Post("/api/billing/team/accept", Body{"token": w.LinkParameter(users[14].Email, "invitation")}).OK()
	users[0].Get("/api/billing/usage").OK()
	users[0].Post("/api/billing/portal", nil).OK()
	users[3].Manage("cancel", nil).OK()
	w.Pay(w.Guest.Post("/api/stripe/checkout", nil).OK().Value("url"), sandbox.Payment{Email: users[13].Verify().Email})
	w.Pass(100 * Day)
	w.Pass(Day)
	w.Must(w.Till.Reconcile(t.Context(), billing.Reconciliation{Recent: true, Rate: 1e6}))
	users[0].Delete(users[0].Path()).Is(204)

	queries := store.Queries(w.App)
	slices.Sort(queries)
	queries = slices.Compact(queries)
	if len(queries) < 50 {
		t.Fatalf("only %d queries were seen", len(queries))
	}
	for _, query := range queries {
		steps, err := store.List[struct {
			ID     int    `db:"id"`
			Parent int    `db:"parent"`
			Unused int    `db:"unused"`
			Detail string `db:"detail"`
		}](w.App, "EXPLAIN QUERY PLAN "+query, slices.Repeat([]any{"x"}, strings.Count(query, "?"))...)
		w.Must(err)
		for _, step := range steps {
			if !boundedScan.MatchString(step.Detail) && (strings.HasPrefix(step.Detail, "SCAN") || strings.HasSuffix(step.Detail, "(provider=?)")) {
				t.Errorf("%s: %s", step.Detail, query)
			}
		}
	}
}
