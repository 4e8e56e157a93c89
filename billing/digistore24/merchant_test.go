package digistore24_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const (
	basic   = "500101"
	premium = "500102"
	pack    = "600"
	export  = "601"
)

func withPackAndAddOn(w *World) {
	w.Box.AddDigistoreProduct(pack, "Tokens", 2000, "EUR", "once")
	w.Box.AddDigistoreProduct(export, "Export", 300, "EUR", "month")
	w.AddPrice("tokens-500", "tokens-digistore", "digistore24", pack, 2000, "once")
	w.AddPrice("csv-export", "export-digistore", "digistore24", export, 300, "month")
}

// heardOrFound tells a history three times, since what it comes to must not depend on how billing learns of it.
// The history calls learn wherever billing catches up.
func heardOrFound(t *testing.T, history func(t *testing.T, w *World, u *User, learn func())) {
	for name, faults := range map[string]sandbox.Faults{"by messages alone": {}, "by reconcile alone": {Drop: true}, "by reconcile, then late messages": {Hold: true}} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			heard := !faults.Drop && !faults.Hold
			if heard {
				withoutKey(w)
				w.Restart()
			}
			withPackAndAddOn(w)
			w.Box.SetFaults(faults)
			history(t, w, w.SignUp("user"), func() {
				if !heard {
					w.Reconcile()
					w.Box.SetFaults(sandbox.Faults{Drop: faults.Drop})
				}
				w.Deliver()
				w.Box.SetFaults(faults)
			})
			w.Healthy()
		})
	}
}

func orderForm(w *World, product string) string {
	return w.Box.URL() + "/digistore24/product/" + product
}

// rewriting has the API's answers changed on their way, until the returned function is called.
func rewriting(w *World, oldNew ...string) (stop func()) {
	direct := w.Config.Env
	w.Config.Env = w.Tap(func(response *http.Response) {
		body, err := io.ReadAll(response.Body)
		w.Must(err)
		response.Body = io.NopCloser(strings.NewReader(strings.NewReplacer(oldNew...).Replace(string(body))))
		response.Header.Del("Content-Length")
	})
	w.Restart()
	return func() {
		w.Config.Env = direct
		w.Restart()
	}
}

func TestATestOrderThatReconcileFindsGrantsNothing(t *testing.T) {
	for _, price := range []string{"premium-digistore", "lifetime-digistore"} {
		w := New(t)
		u := w.SignUp("user")
		w.Box.SetFaults(sandbox.Faults{Drop: true})
		u.Pay(price, sandbox.Payment{Test: true})
		w.Reconcile()
		u.Is("free", "free").Has("tokens=0")
		Contains(t, "the flag", w.Flags(), "test order")
	}
}

func TestATestOrderThatPassedForARealOneIsTakenBack(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Pay("premium-digistore", sandbox.Payment{Test: true})
	stop := rewriting(w, `"Test"`, `"Card"`, `"test"`, `"card"`)
	w.Reconcile()
	u.Is("pro", "premium")
	stop()
	w.Reconcile()
	u.Me().Has("plan=free", "tokens=0")
	w.Balanced()
}

func TestASpecialOfferRunsBesideTheEarlierOrder(t *testing.T) {
	heardOrFound(t, func(t *testing.T, w *World, u *User, learn func()) {
		u.Pay("premium-digistore")
		learn()
		first := w.Box.Subscriptions(u.Email)[0].ID
		w.Pass(5 * Day)
		w.Pay(orderForm(w, basic), sandbox.Payment{Email: u.Email, Upgrades: first, SpecialOffer: true})
		learn()
		u.Is("pro", "premium").Has("subscriptions.#=2", "subscriptions.0.renews=true", "subscriptions.1.renews=true")
		w.Pass(35 * Day)
		w.Must(w.Box.CancelAtProvider(first))
		learn()
		u.Is("pro", "premium").Has("tokens=100")
		Equal(t, "charges", u.Amounts(), []int{999, 499, 999, 499})
		Equal(t, "cancellations", len(w.Box.Cancellations("")), 0)
	})
}

func TestAnUpgradeAppliesAtOnceAndADowngradeOnItsDay(t *testing.T) {
	heardOrFound(t, func(t *testing.T, w *World, u *User, learn func()) {
		u.Pay("basic-digistore")
		learn()
		w.Pay(orderForm(w, premium), sandbox.Payment{Email: u.Email, Upgrades: w.Box.Subscriptions(u.Email)[0].ID})
		learn()
		u.Is("pro", "premium")
		w.Pass(5 * Day)
		w.Pay(orderForm(w, basic), sandbox.Payment{Email: u.Email, Upgrades: w.Box.Subscriptions(u.Email)[0].ID, AtPeriodEnd: true})
		learn()
		u.Is("pro", "premium")
		w.Pass(24 * Day)
		u.Is("pro", "premium")
		w.Pass(Day)
		learn()
		u.Is("pro", "basic").Has("periodEnd=2030-06-10T00:00:00Z")
		Equal(t, "charges", u.Amounts(), []int{499, 999, 499})
	})
}

func TestThreePacksAreThreePacks(t *testing.T) {
	heardOrFound(t, func(_ *testing.T, _ *World, u *User, learn func()) {
		u.Pay("tokens-digistore", sandbox.Payment{Quantity: 3})
		learn()
		u.Me().Has("tokens=1500")
		u.Payments().Has("totalItems=1", "items.0.amount=6000", "items.0.tax=958")
	})
}

func TestBetterKnowledgeCorrectsAQuantity(t *testing.T) {
	for name, learn := range map[string]func(*World){"the late message": (*World).Deliver, "a later read": func(w *World) { w.Reconcile() }} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			withPackAndAddOn(w)
			u := w.SignUp("user")
			u.Pay("tokens-digistore", sandbox.Payment{Quantity: 3})
			stop := rewriting(w, `"quantity"`, `"unread"`)
			w.Reconcile()
			u.Me().Has("tokens=500")
			stop()
			learn(w)
			u.Me().Has("tokens=1500")
			w.Healthy()
		})
	}
}

func TestRefundingAnOlderPaymentLeavesAccess(t *testing.T) {
	heardOrFound(t, func(_ *testing.T, w *World, u *User, learn func()) {
		u.Pay("premium-digistore")
		w.Pass(35 * Day)
		u.Refund(0, 0)
		learn()
		u.Is("pro", "premium").Has("tokens=50")
		u.Payments().Has("items.0.refunded=999", "items.1.refunded=0")
	})
}

func TestSalesMadeAsAnAffiliateAreLeftAlone(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Box.EarnDigistoreCommission()
	u.Buy("premium-digistore")
	for _, recent := range []bool{true, false} {
		compared := 0
		w.Must(w.Till.Reconcile(t.Context(), billing.Reconciliation{Recent: recent, Rate: 1e6, Report: func(billing.Comparison) { compared++ }}))
		Equal(t, "orders compared", compared, 1)
	}
	w.Healthy()
}

func TestAnotherVendorsSaleThatIsListedAllTheSameFailsNoReconcile(t *testing.T) {
	w := New(t)
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	w.SignUp("user").Pay("premium-digistore")
	w.Config.Env = w.Tap(func(response *http.Response) {
		if strings.HasSuffix(response.Request.URL.Path, "/getPurchase") {
			response.Body = io.NopCloser(strings.NewReader(`{"result":"error","code":8,"message":"Permission denied"}`))
			response.Header.Del("Content-Length")
		}
	})
	w.Restart()
	Equal(t, "changes", w.Reconcile(), []string{})
}

func TestAReturnThatNamesNoCheckoutFindsTheLatest(t *testing.T) {
	const latest = "/api/billing/checkout/latest"
	w := New(t)
	withPackAndAddOn(w)
	u, other := w.SignUp("user"), w.SignUp("other")
	u.Get(latest).OK().Has("status=open", "id=")
	first := u.Pay("tokens-digistore")
	u.Get(latest).Has("status=open", "id="+first)
	w.Deliver()
	u.Get(latest).Has("status=paid", "id="+first, "product=tokens-500")
	other.Get(latest).Has("status=open", "id=")
	w.Guest.Get(latest).Is(404)

	w.Pass(time.Minute)
	second := u.Pay("tokens-digistore")
	u.Get(latest).Has("status=open", "id="+second)
	w.Deliver()
	u.Get(latest).Has("status=paid", "id="+second)

	w.Pay(orderForm(w, export)+"?custom="+other.ID, sandbox.Payment{Email: other.Email})
	w.Deliver()
	other.Get(latest).Has("status=paid", "product=csv-export")
	w.Pass(2 * Day)
	u.Get(latest).Has("status=open", "id=")
}

func TestAMinimumTermIsChargedToItsEnd(t *testing.T) {
	heardOrFound(t, func(t *testing.T, w *World, u *User, learn func()) {
		w.Must(w.Box.SetDigistoreTerms(premium, sandbox.DigistoreTerms{MinimumMonths: 4}))
		u.Pay("premium-digistore")
		w.Must(w.Box.CancelAtProvider(w.Box.Subscriptions(u.Email)[0].ID))
		for range 3 {
			learn()
			u.Is("pro", "premium").Has("cancelAtPeriodEnd=false", "subscriptions.0.renews=true",
				"subscriptions.0.lastCharge=2030-07-10T00:00:00Z", "subscriptions.0.endsAt=2030-08-11T00:00:00Z")
			w.Pass(31 * Day)
		}
		learn()
		u.Is("pro", "premium").Has("cancelAtPeriodEnd=true", "subscriptions.0.renews=false")
		w.Pass(31 * Day)
		u.Is("cancelled", "free")
		Equal(t, "charges", len(u.Charges()), 4)
	})
}

func TestAFailedPaymentIsNoWayOutOfAMinimumTerm(t *testing.T) {
	w := New(t)
	w.Must(w.Box.SetDigistoreTerms(premium, sandbox.DigistoreTerms{MinimumMonths: 12}))
	u := w.SignUp("user")
	u.Buy("premium-digistore")
	w.Box.Decline(u.Email, true)
	w.Pass(32 * Day)
	u.Is("past_due", "premium")
	u.Manage("cancel", nil).OK().Has("subscriptions.0.renews=true", "subscriptions.0.lastCharge=2031-03-10T00:00:00Z")
}

func TestCancellingWithinAMinimumTermCanBeUndone(t *testing.T) {
	w := New(t)
	w.Must(w.Box.SetDigistoreTerms(premium, sandbox.DigistoreTerms{MinimumMonths: 12}))
	u := w.SignUp("user")
	u.Buy("premium-digistore")
	u.Manage("cancel", nil).OK().Has("subscriptions.0.lastCharge=2031-03-10T00:00:00Z", "subscriptions.0.can.resume=true")
	w.Pass(40 * Day)
	u.Manage("resume", nil).OK().Has("subscriptions.0.lastCharge=")
	w.Pass(40 * Day)
	u.Me().Has("subscriptions.0.lastCharge=", "subscriptions.0.can.cancel=true")
	Equal(t, "cancellations", len(w.Box.Cancellations(u.Email)), 1)
	w.Healthy()
}

func TestAFreeFirstMonthEarnsNoTokens(t *testing.T) {
	for _, together := range []bool{false, true} {
		heardOrFound(t, func(_ *testing.T, w *World, u *User, learn func()) {
			w.Must(w.Box.SetDigistoreTerms(premium, sandbox.DigistoreTerms{FreeFirstPeriod: true}))
			u.Pay("premium-digistore", sandbox.Payment{Also: []string{pack}, OneTransaction: together})
			learn()
			u.Is("pro", "premium").Has("tokens=500", "subscriptions.0.amount=999")
			w.Pass(31 * Day)
			learn()
			u.Is("pro", "premium").Has("tokens=550")
		})
	}
}

func TestARefundOfProductsChargedTogetherReachesThoseItIsFor(t *testing.T) {
	for name, c := range map[string]struct {
		refunds []int64
		want    []string
	}{
		"all of a rebill":         {[]int64{1299}, []string{"status=frozen", "addons.#=0", "tokens=550"}},
		"all of it, in two parts": {[]int64{500, 799}, []string{"status=frozen", "addons.#=0", "tokens=550"}},
		"the add-on's share":      {[]int64{300}, []string{"status=pro", "addons.#=0", "tokens=600"}},
	} {
		t.Run(name, func(t *testing.T) {
			heardOrFound(t, func(_ *testing.T, w *World, u *User, learn func()) {
				u.Pay("premium-digistore", sandbox.Payment{Also: []string{export, pack}, OneTransaction: true})
				w.Pass(31 * Day)
				learn()
				u.Is("pro", "premium").Has("addons.0=csv-export", "tokens=600")
				u.Payments().Has("totalItems=5", "items.3.amount=999", "items.4.amount=300")
				for _, refund := range c.refunds {
					u.Refund(1, refund)
				}
				learn()
				u.Me().Has(c.want...)
			})
		})
	}
}

func TestAPartOfASharedPaymentThatFitsNoProductIsFlagged(t *testing.T) {
	w := New(t)
	withPackAndAddOn(w)
	u := w.SignUp("user")
	u.Buy("premium-digistore", sandbox.Payment{Also: []string{export}, OneTransaction: true})
	u.Refund(0, 500)
	u.Is("pro", "premium").Has("addons.0=csv-export")
	Contains(t, "the flag", w.Flags(), "5.00 EUR")
	w.Balanced()
}

func TestTransactionsThatCannotBePlacedAreFlagged(t *testing.T) {
	for want, oldNew := range map[string][]string{
		"has paid 23.00 EUR":    {`"total_brutto_amount":`, `"total_brutto_amount":1`},
		"billing does not know": {`"type":"payment"`, `"type":"something new"`},
	} {
		w := New(t)
		withPackAndAddOn(w)
		w.Box.SetFaults(sandbox.Faults{Drop: true})
		w.SignUp("user").Pay("tokens-digistore", sandbox.Payment{Also: []string{export}, OneTransaction: true})
		rewriting(w, oldNew...)
		w.Reconcile()
		Contains(t, "the flag", w.Flags(), want)
		w.Balanced()
	}
}

func TestARefundOfAnOrderNeverHeardOfIsFlagged(t *testing.T) {
	w := New(t, withoutKey)
	deliver(w, "order_id=A1&event=on_refund&transaction_id=9")
	w.Pass(11 * Day)
	Contains(t, "the flag", w.Flags(), "refund 9 fits no payment")
	w.Balanced()
}

func TestOnlyAnOrderOfOurCheckoutAloneIsStoppedWhenReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		buy     func(*World, *User)
		stopped int
	}{
		"ours":               {func(_ *World, u *User) { u.Pay("premium-digistore") }, 1},
		"ours, with add-on":  {func(_ *World, u *User) { u.Pay("premium-digistore", sandbox.Payment{Also: []string{export}}) }, 0},
		"by a vendor's link": {func(w *World, u *User) { w.Pay(orderForm(w, premium)+"?custom="+u.ID, sandbox.Payment{Email: u.Email}) }, 0},
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			withPackAndAddOn(w)
			u := w.SignUp("user")
			c.buy(w, u)
			w.Pass(Day)
			u.Buy("lifetime-once")
			Equal(t, "cancellations", len(w.Box.Cancellations(u.Email)), c.stopped)
			Equal(t, "mails that ask the user to cancel", len(w.Warnings(u.Email)), 1-c.stopped)
			w.Healthy()
		})
	}
}

func TestTheAccountShowsWhatTheOrderCosts(t *testing.T) {
	heardOrFound(t, func(_ *testing.T, w *World, u *User, learn func()) {
		w.Box.AddDigistoreProduct(premium, "Premium", 1100, "USD", "month")
		u.Pay("premium-digistore", sandbox.Payment{Quantity: 2})
		learn()
		u.Me().Has("subscriptions.0.amount=2200", "subscriptions.0.currency=USD", "subscriptions.0.quantity=2")
	})
}

func TestALedgerWithoutTransactionsStillBalances(t *testing.T) {
	w := New(t, withoutKey)
	u := w.SignUp("user")
	u.Buy("premium-digistore")
	u.Refund(0, 500)
	// That is how the first release stored an order.
	Contains(t, "the ledger", w.SQL("UPDATE _billing_memory SET value = json_remove(value, '$.transactions') RETURNING value"), `"entries"`)
	w.Pass(31 * Day)
	Equal(t, "what was taken", w.SQL("SELECT taken FROM _billing_takings"), 1498)
	w.Healthy()
}
