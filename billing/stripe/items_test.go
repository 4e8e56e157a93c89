package stripe_test

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// withAddons sells the add-ons through Stripe as well.
func withAddons(t *testing.T) (*World, *User, *Staff) {
	w := New(t)
	w.AddStripePrice("extra-links", "links-monthly", 300, "month")
	w.AddStripePrice("csv-export", "csv-monthly", 200, "month")
	w.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
	return w, w.SignUp("user"), w.Staff()
}

func pricesOf(sub *Reply) (prices []string) {
	for i := 0; sub.Value(fmt.Sprint("items.data.", i, ".id")) != ""; i++ {
		item := fmt.Sprint("items.data.", i)
		prices = append(prices, sub.Value(item+".quantity")+"×"+strings.TrimPrefix(sub.Value(item+".price.id"), "price_"))
	}
	slices.Sort(prices)
	return prices
}

func inEitherOrder(t *testing.T, history func(t *testing.T, w *World, u *User, staff *Staff, sub string)) {
	for _, prices := range [][]string{{"price_basic_monthly", "price_links_monthly"}, {"price_links_monthly", "price_basic_monthly"}} {
		t.Run(prices[0]+" first", func(t *testing.T) {
			w, u, staff := withAddons(t)
			sub := staff.Subscribe(u, prices...)
			u.Is("pro", "basic").Has("addons.0=extra-links", "quotas.links.limit=150")
			w.Pass(15 * Day)
			history(t, w, u, staff, sub)
			w.Deliver()
			w.Healthy()
		})
	}
}

func TestAPlanAndAnAddonInOneSubscriptionBothApply(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, w *World, u *User, _ *Staff, sub string) {
		u.Checkout("basic-monthly").Refused(409, "subscription.already_subscribed")
		u.Record().Has("stripe_subscription_id=" + sub)
		Equal(t, "payments", w.SQL("SELECT group_concat(description || ' ' || amount) FROM (SELECT * FROM billing_payments ORDER BY amount)"), "Extra links 300,Basic 499")
		u.Refund(0, 300)
		u.Is("pro", "basic").Has("addons.#=0")
	})
}

func TestCancellingOneItemLeavesTheOther(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, w *World, u *User, staff *Staff, sub string) {
		u.ManageOf("basic", "cancel", nil).OK()
		u.Holding("basic").Has("cancelAtPeriodEnd=true", "live=true")
		u.Holding("extra-links").Has("cancelAtPeriodEnd=false", "renews=true")
		w.Pass(16 * Day)
		u.Is("cancelled", "free").Has("addons.0=extra-links")
		Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×links_monthly"})
		Equal(t, "charges", u.Amounts(), []int{799, 300})
		u.Buy("pro-monthly")
		u.Is("pro", "pro")
	})
}

func TestCancellingBothItemsAndResumingOne(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, w *World, u *User, staff *Staff, sub string) {
		u.ManageOf("extra-links", "cancel", nil).OK()
		u.ManageOf("extra-links", "resume", nil).OK()
		staff.Subscription(sub).Has("schedule=")
		u.ManageOf("extra-links", "cancel", nil).OK()
		u.ManageOf("basic", "cancel", nil).OK()
		staff.Subscription(sub).Has("cancel_at_period_end=true")
		u.ManageOf("basic", "resume", nil).OK()
		u.Holding("extra-links").Has("cancelAtPeriodEnd=true")
		w.Pass(16 * Day)
		u.Is("pro", "basic").Has("addons.#=0")
		Equal(t, "charges", u.Amounts(), []int{799, 499})
	})
}

func TestChangingOneItemLeavesTheOtherAndItsCancellation(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, w *World, u *User, staff *Staff, sub string) {
		u.ManageOf("basic", "change", Body{"price": "pro-yearly"}).Refused(400, "price.invalid_change")
		u.ManageOf("extra-links", "cancel", nil).OK()
		u.ManageOf("basic", "change", Body{"price": "pro-monthly"}).OK()
		u.Is("pro", "pro").Has("addons.0=extra-links")
		u.Holding("pro").Has("nextPrice=", "renews=true")
		w.Pass(16 * Day)
		u.Is("pro", "pro").Has("addons.#=0", "tokens=100")
		Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×pro_monthly"})
		Equal(t, "charges", u.Amounts(), []int{799, 250, 999})
	})
}

func TestCancellingOneUnpaidItemEndsOnlyThatOne(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, w *World, u *User, staff *Staff, sub string) {
		w.Box.Decline(u.Email, true)
		w.Pass(16 * Day)
		u.ManageOf("extra-links", "cancel", nil).OK()
		Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×basic_monthly"})
		u.Is("past_due", "basic")
	})
}

func TestDeletingTheUserEndsEveryItem(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, w *World, u *User, staff *Staff, sub string) {
		u.Delete(u.Path()).Is(204)
		w.Deliver()
		staff.Subscription(sub).Has("status=canceled")
	})
}

func TestStaffAddAndRemoveItems(t *testing.T) {
	for proration, keptAfterRemoval := range map[string]string{"none": "1", "always_invoice": "0"} {
		t.Run(proration, func(t *testing.T) {
			w, u, staff := withAddons(t)
			u.Buy("basic-monthly")
			sub := w.Box.Subscriptions(u.Email)[0].ID
			w.Pass(15 * Day)
			staff.Act("subscriptions/"+sub, "items[0][price]=price_links_monthly", "items[0][quantity]=2", "proration_behavior="+proration)
			u.Is("pro", "basic").Has("quotas.links.limit=200")
			w.Pass(20 * Day)
			item := staff.Subscription(sub).Value("items.data.1.id")
			staff.Act("subscriptions/"+sub, "items[0][id]="+item, "items[0][deleted]=true", "proration_behavior="+proration)
			u.Me().Has("addons.#=" + keptAfterRemoval)
			w.Pass(27 * Day)
			u.Is("pro", "basic").Has("addons.#=0", "subscriptions.#=2")
			w.Healthy()
		})
	}
}

func TestAnItemThatTheCatalogLacksIsFlaggedAndSurvives(t *testing.T) {
	w, u, staff := withAddons(t)
	w.Box.AddStripePrice("price_support", 5000, "eur", "month")
	sub := staff.Subscribe(u, "price_support", "price_pro_monthly")
	u.Is("pro", "pro").Has("tokens=100")
	Contains(t, "the flag", w.Flags(), "price_support")
	u.Manage("cancel", nil).OK()
	w.Pass(31 * Day)
	Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×support"})
	w.Balanced()

	w.AddPrice("csv-export", "support", "stripe", "price_support", 5000, "month")
	w.Reconcile()
	u.Me().Has("plan=free", "addons.0=csv-export", "tokens=100")
	Equal(t, "payments", w.SQL("SELECT count(*) || ' ' || sum(amount) FROM billing_payments"), "3 10999")
	w.Balanced()
}

func TestAPaymentLinkSellsAPlanWithAPack(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	link := w.Staff().Form("payment_links", "line_items[0][price]=price_tokens_500", "line_items[0][quantity]=2",
		"line_items[1][price]=price_pro_monthly", "line_items[1][quantity]=1").OK().Value("url")
	w.Pay(link+"?client_reference_id="+u.ID, sandbox.Payment{Email: u.Email, PromotionCode: "HALF"})
	w.Deliver()
	u.Is("pro", "pro").Has("tokens=1100")
	u.Refund(0, 2000)
	u.Is("pro", "pro").Has("tokens=100")
	w.Pass(31 * Day)
	u.Me().Has("tokens=200")
	w.Healthy()
}

func TestAnInvoicedPaymentLinkIsDeliveredOnce(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	link := w.Staff().Form("payment_links", "line_items[0][price]=price_tokens_100", "line_items[0][quantity]=1", "invoice_creation[enabled]=true").OK().Value("url")
	w.Pay(link+"?client_reference_id="+u.ID, sandbox.Payment{Email: u.Email})
	// The first read lists the sessions just before Stripe has filed this one under its new customer.
	var once sync.Once
	w.Config.Env = w.Tap(func(response *http.Response) {
		if address := response.Request.URL; address.Path == "/v1/checkout/sessions" && address.Query().Has("customer") {
			once.Do(func() {
				const none = `{"object":"list","data":[]}`
				response.Body, response.ContentLength = io.NopCloser(strings.NewReader(none)), int64(len(none))
				response.Header.Del("Content-Length")
			})
		}
	})
	w.Restart()
	w.Deliver()
	Equal(t, "payments before the session is seen", w.SQL("SELECT count(*) FROM billing_payments WHERE provider_payment_id LIKE 'in_%'"), 0)
	w.Reconcile()
	u.Me().Has("tokens=100")
	w.Healthy()
}

func TestTwoItemsOnOneInvoiceAreStoredOnceEach(t *testing.T) {
	for _, order := range [][]string{{"links", "csv"}, {"csv", "links"}} {
		w, u, staff := withAddons(t)
		sub := staff.Subscribe(u, "price_basic_monthly")
		w.Pass(15 * Day)
		staff.Act("subscriptions/"+sub, "items[0][price]=price_"+order[0]+"_monthly", "items[1][price]=price_"+order[1]+"_monthly", "proration_behavior=always_invoice")
		Equal(t, "what a second read finds", w.Reconcile(), []string{})
		Equal(t, "payments", w.SQL("SELECT count(*) || ' ' || sum(amount) FROM billing_payments"), "3 749")
		w.Healthy()
	}
}

func TestACancelledItemStaysCancelled(t *testing.T) {
	for name, c := range map[string]struct {
		terms   []string
		happen  func(u *User, staff *Staff, sub string)
		charges []int
	}{
		"an upgrade ends the trial": {[]string{"trial_period_days=14"}, func(u *User, _ *Staff, _ string) {
			u.ManageOf("basic", "change", Body{"price": "pro-monthly", "preview": true}).OK().Has("amountDue=999")
			u.ManageOf("basic", "change", Body{"price": "pro-monthly"}).OK()
		}, []int{999, 999}},
		"staff move it to a newer price": {nil, func(u *User, staff *Staff, sub string) {
			u.World.AddStripePrice("extra-links", "links-newer", 400, "month")
			staff.Act("subscriptions/"+sub, "items[0][id]="+staff.Subscription(sub).Value("items.data.1.id"), "items[0][price]=price_links_newer", "proration_behavior=none")
		}, []int{799, 499}},
		"staff start the period again": {nil, func(_ *User, staff *Staff, sub string) {
			staff.Act("subscriptions/"+sub, "billing_cycle_anchor=now", "proration_behavior=none")
		}, []int{799, 799, 499}},
	} {
		t.Run(name, func(t *testing.T) {
			w, u, staff := withAddons(t)
			sub := staff.Subscribe(u, append([]string{"price_basic_monthly", "price_links_monthly"}, c.terms...)...)
			u.ManageOf("extra-links", "cancel", nil).OK()
			w.Pass(5 * Day)
			c.happen(u, staff, sub)
			w.Pass(32 * Day)
			u.Me().Has("status=pro", "addons.#=0")
			Equal(t, "charges", u.Amounts(), c.charges)
			w.Healthy()
		})
	}
}

func TestAnUnpaidAddonDoesNotCostAPaidYear(t *testing.T) {
	w, u, staff := withAddons(t)
	w.AddStripePrice("extra-links", "links-yearly", 3000, "year")
	sub := staff.Subscribe(u, "price_pro_yearly")
	w.Pass(10 * Day)
	w.Box.Decline(u.Email, true)
	staff.Act("subscriptions/"+sub, "items[0][price]=price_links_yearly", "proration_behavior=always_invoice")
	u.Is("pro", "pro").Has("addons.#=0")
	w.Pass(30 * Day)
	staff.Subscription(sub).Has("status=canceled")
	u.Is("pro", "pro").Has("addons.#=0", "periodEnd=2031-04-10T10:00:00Z")
}

func TestALaterRefundDoesNotUndoAnEarlierOne(t *testing.T) {
	for _, how := range []string{"refund_amount", "credit_amount"} {
		w, u, staff := withAddons(t)
		invoice := staff.LatestInvoice(staff.Subscribe(u, "price_pro_yearly", "add_invoice_items[0][price]=price_tokens_500")).Value("id")
		for _, amount := range []string{"9900", "500"} {
			staff.Act("credit_notes", "invoice="+invoice, "amount="+amount, how+"="+amount)
		}
		u.Is("frozen", "free").Has("tokens=375")
		w.Healthy()
	}
}

func TestAnItemThatTheCatalogLacksEndsOnlyWithItsUser(t *testing.T) {
	w, u, staff := withAddons(t)
	w.Box.AddStripePrice("price_support", 5000, "eur", "month")
	sub := staff.Subscribe(u, "price_support", "price_links_monthly", "price_basic_monthly")
	w.Box.Decline(u.Email, true)
	w.Pass(31 * Day)
	u.ManageOf("extra-links", "cancel", nil).OK()
	Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×basic_monthly", "1×support"})
	w.Admin.Delete(u.Path()).Is(204)
	w.Deliver()
	staff.Subscription(sub).Has("status=canceled")
}

func TestAQuantityOfNoneGivesNothing(t *testing.T) {
	w, u, staff := withAddons(t)
	sub := staff.Subscribe(u, "price_links_monthly", "price_pro_monthly")
	staff.Act("subscriptions/"+sub, "items[0][id]="+staff.Subscription(sub).Value("items.data.1.id"), "items[0][quantity]=0", "proration_behavior=none")
	u.Is("pro", "pro")
	w.Pass(31 * Day)
	u.Is("cancelled", "free").Has("tokens=100", "addons.#=1")
	w.Healthy()
}

func TestAnItemAddedAtAPriceThatAnotherHasLeftDoesNotTakeOverItsPayments(t *testing.T) {
	w := New(t)
	ada, staff := w.SignUp("ada"), w.Staff()
	id := staff.Subscribe(ada, "price_basic_monthly")
	w.Pass(4 * Day)
	ada.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(4 * Day)
	staff.Act("subscriptions/"+id, "items[0][price]=price_basic_monthly", "proration_behavior=none")
	Equal(t, "the payments' subscriptions", w.SQL("SELECT group_concat(DISTINCT provider_subscription_id) FROM billing_payments"), id)
	ada.Me().Has("plan=pro", "subscriptions.0.live=true", "subscriptions.1.live=true")
	w.Healthy()
}

func TestADowngradeToAPriceThatStaffHaveAddedSinceLeavesThatItem(t *testing.T) {
	w := New(t)
	ada, staff := w.SignUp("ada"), w.Staff()
	id := staff.Subscribe(ada, "price_pro_monthly")
	ada.Manage("change", Body{"price": "basic-monthly"}).OK()
	staff.Act("subscriptions/"+id, "items[0][price]=price_basic_monthly", "proration_behavior=none")
	w.Pass(31 * Day)
	ada.Is("pro", "basic")
	Equal(t, "the charges", ada.Amounts(), []int64{999, 499})
	w.Healthy()
}
