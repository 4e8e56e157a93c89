package billing_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// lapsing is a world where Pro's 100 tokens come month by month.
func lapsing(t *testing.T) (*World, *User) {
	w := New(t)
	w.EditCatalog("billing_products", "pro", Body{"tokens_expire": "period"}).OK()
	return w, w.SignUp("ada").Verify()
}

func withAllowance(t *testing.T) *World {
	w := New(t)
	w.EditCatalog("billing_products", "free", Body{"tokens": 50, "tokens_expire": "period"}).OK()
	return w
}

func TestAYearsTokensComeMonthByMonthAndBoughtOnesStay(t *testing.T) {
	w, ada := lapsing(t)
	ada.Buy("tokens-500")
	ada.Buy("pro-yearly")
	ada.Spend(30).OK()
	ada.Me().Has("tokens=570", "tokensLapsing.#=1", "tokensLapsing.0.amount=70", "tokensLapsing.0.at=2030-05-10T10:00:00Z")
	w.Box.Advance(30 * Day)
	ada.HasTokens(600)
	ada.Spend(150).OK()
	w.Pass(31 * Day)
	Equal(t, "the ledger", ada.Ledger(), "purchase 500, plan 100, spend -30, expiry -70, plan 100, spend -150, plan 100")

	ada.Manage("cancel", nil).OK()
	for range 10 {
		w.Pass(31 * Day)
	}
	ada.HasTokens(450)
	Equal(t, "all that the year gave", w.SQL("SELECT sum(amount) FROM token_transactions WHERE type = 'plan'"), 1200)
	w.Healthy()
}

func TestEachProvidersMonthsLapse(t *testing.T) {
	for price, tokens := range map[string]int{"pro-monthly": 100, "pro-payplus": 100, "premium-digistore": 50, "lifetime-once": 70} {
		w, ada := lapsing(t)
		w.EditCatalog("billing_products", "premium", Body{"tokens_expire": "period"}).OK()
		w.EditCatalog("billing_products", "lifetime", Body{"tokens_expire": "period", "tokens": 70}).OK()
		ada.Buy(price)
		for range 3 {
			ada.HasTokens(tokens)
			ada.Spend(10).OK()
			w.Pass(33 * Day)
		}
		w.Healthy()
	}
}

func TestTokensFromBeforeTheSettingNeverLapseAndAreNotGivenAgain(t *testing.T) {
	w := New(t)
	ada := w.SignUp("ada")
	ada.Buy("pro-yearly")
	w.EditCatalog("billing_products", "pro", Body{"tokens_expire": "period"}).OK()
	w.Pass(40 * Day)
	ada.HasTokens(1200)
	w.Pass(330 * Day)
	ada.HasTokens(1300)
	w.Pass(31 * Day)
	ada.HasTokens(1300)
	w.EditCatalog("billing_products", "tokens-100", Body{"tokens_expire": "period"}).Refused(400, "tokens_expire.invalid_value")
}

func TestARefundTakesBackWhatWasSpentButNotWhatLapsed(t *testing.T) {
	w, ada := lapsing(t)
	ada.Buy("pro-yearly")
	ada.Buy("tokens-500")
	ada.Spend(30).OK()
	w.Pass(35 * Day)
	ada.Spend(10).OK()
	preview := w.Admin.Post("/api/billing/admin/customers/"+ada.ID+"/refund", Body{"preview": true, "payment": ada.Payments().Value("items.0.id")}).OK()
	Contains(t, "the preview", preview.Text, "130 tokens are taken back")

	w.Must(w.Box.Dispute(ada.Charges()[0].ID))
	w.Deliver()
	ada.HasTokens(500 - 30 - 10)
	w.Must(w.Box.CloseDispute(ada.Charges()[0].ID, true))
	w.Deliver()
	ada.Me().Has("tokens=590", "tokensLapsing.0.amount=90")

	ada.Refund(0, 0)
	w.Pass(62 * Day)
	ada.HasTokens(460)
	w.Healthy()
}

func TestPartialRefundsShrinkWhatIsLeftToUse(t *testing.T) {
	w, ada := lapsing(t)
	ada.Buy("pro-monthly")
	ada.Spend(30).OK()
	w.Pass(30 * Day)
	ada.Refund(0, 500)
	ada.HasTokens(100)
	ada.Refund(1, 500)
	ada.HasTokens(50)

	bob := w.SignUp("bob")
	bob.Buy("pro-yearly")
	bob.Refund(0, 4950)
	bob.HasTokens(100)
	w.Pass(31 * Day)
	bob.HasTokens(50)
}

func TestADebtIsPaidOffOnce(t *testing.T) {
	w, ada := lapsing(t)
	ada.Buy("tokens-100")
	ada.Spend(60).OK()
	ada.Refund(0, 0)
	ada.Buy("pro-monthly")
	ada.HasTokens(40)
	w.Pass(30 * Day)
	ada.HasTokens(100)
}

func TestAChangeEarnsOnlyTheDifferenceForTheDaysLeft(t *testing.T) {
	w, ada := lapsing(t)
	w.EditCatalog("billing_products", "premium", Body{"tokens": 300, "tokens_expire": "period"}).OK()
	w.AddStripePrice("premium", "premium-yearly", 19900, "year")
	ada.Buy("pro-monthly")
	ada.Spend(100).OK()
	ada.Manage("change", Body{"price": "pro-yearly"}).OK()
	ada.HasTokens(0)
	w.Pass(15 * Day)
	ada.Manage("change", Body{"price": "premium-yearly"}).OK()
	ada.HasTokens(100)
	w.Pass(15 * Day)
	ada.HasTokens(300)
	ada.Refund(2, 0)
	ada.HasTokens(100)
	w.Healthy()
}

func TestTokensThatAreGivenBackStillLapse(t *testing.T) {
	w, ada := lapsing(t)
	ada.Buy("pro-monthly")
	ada.Manage("cancel", nil).OK()
	AddMeter(w.Admin, Body{"name": "words", "kind": "reported"}, 0)
	SetQuota(w.Admin, "pro", "words", 0)
	w.EditCatalog("billing_products", "pro", Body{"overage": Body{"words": 2}}).OK()
	for _, call := range []struct {
		path string
		body Body
	}{
		{"tokens/spend", Body{"amount": 40, "key": "a"}}, {"tokens/credit", Body{"amount": 40, "key": "a"}},
		{"usage", Body{"meter": "words", "amount": 10, "key": "b"}}, {"usage", Body{"meter": "words", "amount": -10, "key": "b"}},
		{"tokens/spend", Body{"amount": 25, "key": "late"}},
	} {
		call.body["user"] = ada.ID
		w.Admin.Post("/api/billing/"+call.path, call.body).OK()
	}
	ada.Me().Has("tokens=75", "tokensLapsing.0.amount=75")
	w.Pass(31 * Day)
	w.Admin.Post("/api/billing/tokens/credit", Body{"user": ada.ID, "amount": 25, "key": "late"}).OK().Has("balance=0")
	w.Healthy()
}

func TestAnAllowanceNeedsTheSettingAndNoJob(t *testing.T) {
	w := New(t)
	ada, idle := w.SignUp("ada"), w.SignUp("idle")
	w.EditCatalog("billing_products", "free", Body{"tokens": 50}).OK()
	_, err := w.Till.Grant(billing.Grant{User: w.SignUp("granted").ID, Product: "pro"})
	w.Must(err)
	w.Pass(31 * Day)
	ada.HasTokens(0)
	Equal(t, "ledger rows", w.SQL("SELECT count(*) FROM token_transactions"), 0)

	w.EditCatalog("billing_products", "free", Body{"tokens_expire": "period"}).OK()
	w.Deliver()
	_, err = w.Till.SpendTokens(w.App, billing.Tokens{User: ada.ID, Amount: 20})
	w.Must(err)
	ada.HasTokens(30)
	w.Pass(95 * Day)
	Equal(t, "what the sweep wrote", w.SQL("SELECT count(*) FROM token_transactions"), 2)
	ada.HasTokens(50)
	idle.HasTokens(50)
	Equal(t, "the ledger", ada.Ledger(), "allowance 50, spend -20, expiry -30, allowance 50")
	w.SignUp("new").SignIn().Has("record.token_balance=50")
	w.Healthy()
}

func TestAnAllowanceCannotBeFarmed(t *testing.T) {
	w := withAllowance(t)
	w.EditCatalog("billing_products", "pro", Body{"tokens_expire": "period"}).OK()
	ada, bob := w.SignUp("ada").Verify(), w.SignUp("bob").Verify()
	ada.Spend(50).OK()
	for _, want := range []int{50, 0} {
		_, err := w.Till.Grant(billing.Grant{User: ada.ID, Product: "pro"})
		w.Must(err)
		ada.HasTokens(want)
		ada.Spend(50)
		_, err = w.Till.Grant(billing.Grant{User: ada.ID, Product: "pro", Revoke: true})
		w.Must(err)
	}
	ada.Buy("basic-monthly")
	ada.HasTokens(0)

	cy := w.SignUp("cy")
	cy.Buy("pro-yearly")
	bob.Spend(50).OK()
	leave := func() { bob.Delete("/api/billing/team/members/" + bob.ID).OK() }
	cy.Hire(bob).HasTokens(150)
	leave()
	bob.HasTokens(0)

	cy.Hire(bob)
	w.Pass(22 * Day)
	bob.Spend(40).OK()
	leave()
	bob.HasTokens(10)
	cy.HasTokens(60)
	w.Healthy()
}

func holdStep(u *User, step string, body Body) *Reply {
	body["user"] = u.ID
	return u.World.Admin.Post("/api/billing/tokens/"+step, body)
}

func TestAHoldIsSettledOrReleasedOnce(t *testing.T) {
	w := New(t)
	ada := w.SignUp("ada")
	ada.Buy("tokens-100")
	for range 2 {
		holdStep(ada, "hold", Body{"key": "a", "amount": 60}).OK().Has("status=held", "balance=40", "expiresAt=2030-04-10T10:15:00Z")
	}
	ada.Me().Has("tokens=40", "tokensHeld=60")
	ada.Spend(41).Refused(402, "tokens.insufficient_tokens")
	holdStep(ada, "hold", Body{"key": "a", "amount": 61}).Refused(409, "key.key_reused")
	w.Restart()
	for range 2 {
		holdStep(ada, "settle", Body{"key": "a", "amount": 25}).OK().Has("status=settled", "cost=25", "balance=75")
		holdStep(ada, "release", Body{"key": "a"}).OK().Has("status=settled", "balance=75")
	}
	holdStep(ada, "settle", Body{"key": "a", "amount": 26}).Refused(409, "key.key_reused")

	holdStep(ada, "hold", Body{"key": "b", "amount": 75}).OK()
	for range 2 {
		holdStep(ada, "release", Body{"key": "b"}).OK().Has("status=released", "balance=75")
	}
	holdStep(ada, "settle", Body{"key": "b", "amount": 1}).Refused(409, "key.key_reused")
	holdStep(ada, "hold", Body{"key": "b", "amount": 75}).Refused(409, "key.key_reused")

	holdStep(ada, "hold", Body{"key": "c", "amount": 70}).OK()
	holdStep(ada, "settle", Body{"key": "c", "amount": 80}).OK().Has("balance=-5")
	Equal(t, "the ledger", ada.Ledger(), "purchase 100, hold -60, release 35, hold -75, release 75, hold -70, spend -10")

	holdStep(ada, "settle", Body{"key": "none", "amount": 1}).Refused(404, "hold.not_found")
	holdStep(ada, "settle", Body{"key": "c"}).Refused(400, "amount.invalid_value")
	holdStep(ada, "hold", Body{"amount": 1}).Refused(400, "key.invalid_value")
	holdStep(ada, "hold", Body{"key": "d", "amount": 1, "seconds": 604801}).Refused(400, "seconds.invalid_value")
	w.Healthy()
}

func TestAHoldLapsesByItselfAndLateWorkIsStillCharged(t *testing.T) {
	w := withAllowance(t)
	ada := w.SignUp("ada")
	holdStep(ada, "hold", Body{"key": "a", "amount": 50, "seconds": 60}).OK()
	w.Box.Advance(time.Minute)
	ada.HasTokens(50)
	holdStep(ada, "settle", Body{"key": "a", "amount": 20}).OK().Has("balance=30")

	w.Pass(20 * Day)
	holdStep(ada, "hold", Body{"key": "b", "amount": 20, "seconds": 2 * 86400}).OK()
	holdStep(ada, "hold", Body{"key": "c", "amount": 10, "seconds": 2 * 86400}).OK()
	w.Pass(Day)
	// Last month's tokens pay for last month's work, and what is left of them has lapsed.
	holdStep(ada, "settle", Body{"key": "b", "amount": 15}).OK().Has("balance=50")
	w.Pass(Day)
	Equal(t, "the hold that the sweep found", w.SQL("SELECT status FROM _billing_holds WHERE key = 'c'"), "lapsed")
	ada.HasTokens(50)
	w.Pass(36 * Day)
	Equal(t, "holds that are remembered", w.SQL("SELECT count(*) FROM _billing_holds"), 0)
	w.Healthy()
}

func TestParallelHoldsStopAtTheBalanceAndReturnToWhoPaid(t *testing.T) {
	w, ada := lapsing(t)
	ada.Buy("pro-monthly")
	people := []*User{ada, ada.Hire(w.SignUp("bob").Verify()), ada.Hire(w.SignUp("cy").Verify())}
	statuses := AtOnce(15, func(i int) *Reply { return holdStep(people[1+i%2], "hold", Body{"key": fmt.Sprint(i), "amount": 12}) })
	Equal(t, "statuses", statuses, map[int]int{200: 8, 402: 7})
	ada.Me().Has("tokens=4", "tokensHeld=96")

	ada.Delete("/api/billing/team/members/" + people[1].ID).OK()
	w.Admin.Delete(people[2].Path()).Is(204)
	w.Box.Advance(15 * time.Minute)
	ada.HasTokens(100)
	people[1].HasTokens(0)
	w.Healthy()
}

func TestAForgottenKeyMakesANewHold(t *testing.T) {
	w := New(t)
	ada := w.SignUp("ada")
	ada.Buy("tokens-100")
	for range 2 {
		holdStep(ada, "hold", Body{"key": "job", "amount": 30}).OK()
		holdStep(ada, "settle", Body{"key": "job", "amount": 10}).OK()
		w.Pass(40 * Day)
	}
	ada.HasTokens(80)
}

func TestTokensGivenBackForASettledHoldStillLapse(t *testing.T) {
	for _, cost := range []int{10, 30, 45} {
		w := withAllowance(t)
		ada := w.SignUp("ada")
		ada.Buy("tokens-100")
		holdStep(ada, "hold", Body{"key": "job", "amount": 30}).OK()
		holdStep(ada, "settle", Body{"key": "job", "amount": cost}).OK()
		holdStep(ada, "credit", Body{"key": "job", "amount": cost}).OK()
		ada.Me().Has("tokens=150", "tokensLapsing.0.amount=50")
	}
}
