package stripe_test

import (
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAFullRefundFreezesUntilTheNextPayment(t *testing.T) {
	w := New(t)
	w.Box.SetFaults(sandbox.Faults{Duplicate: true})
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Post("/api/billing/tokens/spend", Body{"amount": 30, "key": "a"}).OK()
	u.Refund(0, 0)
	u.Is("frozen", "free").Has("tokens=-30")
	u.Post("/api/billing/tokens/spend", Body{"amount": 1, "key": "b"}).Refused(402, "tokens.insufficient_tokens")
	w.Pass(31 * Day)
	u.Is("pro", "pro").Has("tokens=70")
	w.Healthy()
}

func TestBuyingAgainAfterARefundStopsTheOldSubscription(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Refund(0, 0)
	u.Buy("pro-monthly")
	u.Is("pro", "pro")
	w.Pass(31 * Day)
	Equal(t, "charges", u.Amounts(), []int{999, 999, 999})
}

func TestPartialRefundsTakeTokensInProportion(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-yearly")
	u.Buy("tokens-500")
	u.Refund(0, 4950)
	u.Refund(1, 500)
	u.Is("pro", "pro").Has("tokens=975")
	u.Refund(1, 0)
	u.Is("pro", "pro").Has("tokens=600")
	u.Get("/api/collections/billing_payments/records?sort=amount").Has("items.0.refunded=2000", "items.1.refunded=4950")
	w.Healthy()
}

func TestRefundingAnOldPaymentLeavesTheCurrentPeriod(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Pass(31 * Day)
	u.Refund(0, 0)
	u.Is("pro", "pro").Has("tokens=100")
}

func TestRefundingADuplicateLeavesTheOther(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Pass(Day)
	w.Pay(w.Guest.Post("/api/stripe/checkout", Body{"plan": "pro", "uid": u.ID}).OK().Value("url"), sandbox.Payment{Email: u.Email})
	w.Deliver()
	Equal(t, "warnings about paying twice", len(w.Warnings(u.Email)), 1)
	u.Refund(1, 0)
	u.Is("pro", "pro").Has("tokens=100")
	w.Pass(31 * Day)
	Equal(t, "charges", u.Amounts(), []int{999, 999, 999})
}

func TestADispute(t *testing.T) {
	for won, want := range map[bool][]string{true: {"pro", "lifetime", "500"}, false: {"frozen", "free", "0"}} {
		w := New(t)
		u := w.SignUp("user")
		u.Buy("lifetime-once")
		u.Buy("tokens-500")
		for _, charge := range u.Charges() {
			w.Must(w.Box.Dispute(charge.ID))
		}
		w.Deliver()
		u.Is("frozen", "free").Has("tokens=0")
		for _, charge := range u.Charges() {
			w.Must(w.Box.CloseDispute(charge.ID, won))
		}
		w.Deliver()
		u.Is(want[0], want[1]).Has("tokens=" + want[2])
		w.Healthy()
	}
}

func TestARefundReportedBeforeItsPayment(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	u.Pay("pro-monthly")
	w.Box.SetFaults(sandbox.Faults{})
	u.Refund(0, 0)
	u.Is("frozen", "free").Has("tokens=0")
	Equal(t, "what reconcile finds", w.Reconcile(), []string{})
}

func TestCreditFromAPaymentThatIsTakenBackBuysNothing(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-yearly")
	w.Pass(Day)
	changeInDashboard(w, u, "price_pro_monthly", "always_invoice")
	u.Is("pro", "pro")
	u.Refund(0, 0)
	u.Is("frozen", "free")
	w.Pass(100 * Day)
	u.Is("frozen", "free")
}

func TestRefundingAChangeToYearlyLeavesThePaidMonth(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	w.Pass(Day)
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	u.Refund(1, 0)
	u.Is("pro", "pro").Has("tokens=100", "subscriptions.0.accessUntil=2030-05-10T10:00:00Z")
	w.Pass(30 * Day)
	u.Is("frozen", "free")
}
