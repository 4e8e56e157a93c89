package hooks_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const spendPath = "/api/billing/tokens/spend"

func withTokens(t *testing.T, balance int) (*World, *User) {
	w := New(t)
	u := w.SignUp("user")
	w.Admin.Patch(u.Path(), Body{"token_balance": balance}).OK()
	return w, u
}

func TestParallelSpendsStopAtZero(t *testing.T) {
	w, u := withTokens(t, 50)
	Equal(t, "statuses", AtOnce(100, func(i int) *Reply { return u.Post(spendPath, Body{"amount": 1, "key": fmt.Sprint(i)}) }), map[int]int{200: 50, 402: 50})
	u.Me().Has("tokens=0")
	w.Healthy()
}

func TestAKeyIsAppliedOnce(t *testing.T) {
	w, u := withTokens(t, 50)
	first := Body{"amount": 10, "key": "job"}
	Equal(t, "statuses", AtOnce(10, func(int) *Reply { return u.Post(spendPath, first) }), map[int]int{200: 10})
	u.Post(spendPath, Body{"amount": 40, "key": "other"}).OK().Has("balance=0")
	u.Post(spendPath, first).OK().Has("balance=40")
	u.Post(spendPath, Body{"amount": 11, "key": "job"}).Refused(409, "key.key_reused")

	giveBack := Body{"user": u.ID, "amount": 10, "key": "job"}
	u.Post("/api/billing/tokens/credit", giveBack).Is(403)
	for range 2 {
		w.Admin.Post("/api/billing/tokens/credit", giveBack).OK().Has("balance=10")
	}
	u.Post(spendPath, first).Refused(409, "key.key_reused")
	w.Admin.Post(spendPath, Body{"user": u.ID, "amount": 4, "key": "by admin"}).OK().Has("balance=6")
	w.SignUp("other").Post(spendPath, Body{"user": u.ID, "amount": 1, "key": "theft"}).Is(403)
	w.Healthy()
}

func TestBadSpendsNameTheirCause(t *testing.T) {
	_, u := withTokens(t, 50)
	for _, amount := range []string{"0", "-1", "1.5", "1000000001", "1e30", "99999999999999999999", `"ten"`, "null", "-9223372036854775808"} {
		u.Post(spendPath, `{"key":"k","amount":`+amount+`}`).Refused(400, "amount.invalid_value")
	}
	u.Post(spendPath, Body{"amount": 1}).Refused(400, "key.invalid_value")
	u.Post(spendPath, Body{"amount": 1, "key": strings.Repeat("k", 201)}).Refused(400, "key.invalid_value")
	u.Post(spendPath, Body{"amount": 1, "key": "k", "description": strings.Repeat("d", 501)}).Refused(400, "description.invalid_value")
	u.Post(spendPath, "{").Refused(400, "body.invalid_value")
	u.Post(spendPath, Body{"amount": 1, "key": "k", "padding": strings.Repeat("p", 64<<10)}).Is(413)
	u.Post(spendPath, Body{"amount": 51, "key": "k"}).Refused(402, "tokens.insufficient_tokens").Has("data.tokens.params.balance=50")
}

func TestASpendFromGoSharesTheCallersTransaction(t *testing.T) {
	w, u := withTokens(t, 50)
	gaveUp := errors.New("the job failed")
	err := w.App.RunInTransaction(func(tx core.App) error {
		balance, err := w.Till.SpendTokens(tx, billing.Tokens{User: u.ID, Amount: 20})
		Equal(t, "the balance inside", []any{balance, err}, []any{30, nil})
		return gaveUp
	})
	Equal(t, "the error", err, gaveUp)
	u.Me().Has("tokens=50")
	w.Healthy()
}

func TestTokensPayForUsePastTheQuota(t *testing.T) {
	w, u := withTokens(t, 17)
	u.Links(10)
	u.Me().Has("tokens=17")
	u.Post(linksPath, Body{"url": "not a url"}).Is(400)
	Equal(t, "statuses", AtOnce(20, func(int) *Reply { return u.Link() }), map[int]int{200: 3, 402: 17})
	u.Me().Has("tokens=2", "quotas.links.used=13")
	u.Link().Is(402).Has("data.quota.params.tokenPrice=5")

	w.Admin.Patch(u.Path(), Body{"token_balance+": 100}).OK().Has("token_balance=102")
	w.EditCatalog("billing_products", "free", Body{"overage": nil}).OK()
	u.Link().Is(402)
	w.Healthy()
}

func TestTheLedgerCannotBeEdited(t *testing.T) {
	w, u := withTokens(t, 50)
	const ledger = "/api/collections/token_transactions/records"
	row := ledger + "/" + u.Get(ledger).Has("totalItems=1", "items.0.type=adjustment", "items.0.amount=50").Value("items.0.id")
	w.Admin.Patch(row, Body{"amount": 1}).Is(403)
	w.Admin.Delete(row).Is(403)
	w.Admin.Post(ledger, Body{"user": u.ID, "amount": 1}).Is(403)
	w.Admin.Delete("/api/collections/token_transactions/truncate")
	Equal(t, "rows", w.SQL("SELECT count(*) FROM token_transactions"), 1)
	w.Admin.Delete(u.Path()).Is(204)
	Equal(t, "rows without the user", w.SQL("SELECT count(*) FROM token_transactions"), 0)
}
