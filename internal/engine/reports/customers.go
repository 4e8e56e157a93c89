package reports

import (
	"cmp"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	customersPage = 50
	maxSearch     = 200
)

// CustomerQuery narrows the list of customers. Every field is optional.
type CustomerQuery struct {
	Search, Plan, Status string
	// After is the Next of the page before.
	After int64
}

// CustomerList is one page of users, newest first.
type CustomerList struct {
	Items []CustomerRow `json:"items"`
	// Next is 0 on the last page.
	Next int64 `json:"next"`
	// Unclaimed are the purchases that match a search, and have no user yet.
	Unclaimed []Unclaimed `json:"unclaimed"`
}

// CustomerRow is a user in that list.
type CustomerRow struct {
	Position  int64  `db:"position" json:"-"`
	ID        string `db:"id" json:"id"`
	Email     string `db:"email" json:"email"`
	Name      string `db:"name" json:"name"`
	Company   string `db:"company" json:"company"`
	Plan      string `db:"plan" json:"plan"`
	Status    string `db:"status" json:"status"`
	Cancelled bool   `db:"cancelled" json:"cancelled"`
	Tokens    int64  `db:"tokens" json:"tokens"`
}

// contains matches any of some columns. LIKE ignores case only in ASCII, so ?2 and ?3 spell other searches in two more cases.
func contains(search string, columns ...string) string {
	patterns := []string{"?1"}
	if strings.ContainsFunc(search, func(c rune) bool { return c > unicode.MaxASCII }) {
		patterns = []string{"?1", "?2", "?3"}
	}
	var conditions []string
	for _, column := range columns {
		for _, pattern := range patterns {
			conditions = append(conditions, column+" LIKE "+pattern+` ESCAPE '\'`)
		}
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

// Customers searches users by a part of their address, name, company, provider's ids, or the address that they paid with.
func (s *Service) Customers(q CustomerQuery) (*CustomerList, error) {
	search := strings.TrimSpace(q.Search)
	if utf8.RuneCountInString(search) > maxSearch {
		return nil, rules.Invalid("search", "A search has at most %d characters.", maxSearch)
	}
	users, err := s.app.FindCachedCollectionByNameOrId(store.Users(s.app))
	if err != nil {
		return nil, err
	}
	name := "''"
	if users.Fields.GetByName("name") != nil {
		name = "u.name"
	}
	const payerColumns = "email reference provider_customer_id"
	matches := "TRUE"
	if search != "" {
		// Payments are too many to read, so one is found by the start of its id, which has an index.
		matches = contains(search, "u.email", name) + ` OR u.id IN (SELECT ?4
			UNION ALL SELECT user FROM billing_customers WHERE ` + contains(search, strings.Fields(payerColumns)...) + `
			UNION ALL SELECT user FROM billing_subscriptions WHERE ` + contains(search, "provider_subscription_id") + `
			UNION ALL SELECT user FROM billing_payments WHERE length(?4) > 4 AND provider_payment_id >= ?4 AND provider_payment_id < ?4 || char(127)
			UNION ALL SELECT owner FROM billing_teams WHERE ` + contains(search, "name") + `
			UNION ALL SELECT m.user FROM billing_teams t CROSS JOIN billing_members m ON m.owner = t.owner WHERE ` + contains(search, "t.name") + ")"
	}
	like := func(text string) string { return "%" + likeEscapes.Replace(text) + "%" }
	args := []any{like(search), like(strings.ToLower(search)), like(cases.Title(language.Und).String(search)), search}

	// This reads the copy on the user's own row, which spares a lookup for each user that is passed over.
	items, err := store.List[CustomerRow](s.app, `SELECT u.rowid, u.id, u.email, `+name+`,
			(SELECT name FROM billing_teams WHERE owner = coalesce((SELECT owner FROM billing_members WHERE user = u.id), u.id)),
			u.subscription_tier, u.subscription_status, u.cancel_at_period_end, u.token_balance
		FROM {{users}} u WHERE u.rowid < ?5 AND (?6 = '' OR u.subscription_tier = ?6) AND (?7 = '' OR u.subscription_status = ?7) AND (`+matches+`)
		ORDER BY u.rowid DESC LIMIT ?8`, append(args, cmp.Or(q.After, math.MaxInt64), q.Plan, q.Status, customersPage+1)...)
	if err != nil {
		return nil, err
	}
	list := &CustomerList{Items: append([]CustomerRow{}, items[:min(len(items), customersPage)]...), Unclaimed: []Unclaimed{}}
	if len(items) > customersPage {
		list.Next = items[customersPage-1].Position
	}
	if search != "" && q.After == 0 {
		list.Unclaimed, err = s.unclaimed(contains(search, strings.Fields(payerColumns)...)+" AND ?4 != ''", args...)
	}
	return list, err
}
