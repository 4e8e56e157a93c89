package hooks_test

import (
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// The expected figures are worked out in the comments, in cents and agorot a month.
func TestTheOverviewOfAKnownHistory(t *testing.T) {
	w := New(t)
	w.EditCatalog("billing_prices", "basic-monthly", Body{"trial_days": 0}).OK()
	buyers := map[string]*User{}
	for name, price := range map[string]string{"stays": "pro-monthly", "yearly": "pro-yearly", "leaves": "premium-digistore", "upgrades": "basic-monthly",
		"fails": "pro-monthly", "refunded": "pro-monthly", "shekels": "pro-payplus", "forever": "lifetime-once", "pack": "tokens-500"} {
		buyers[name] = w.SignUp(name)
		buyers[name].Buy(price)
	}
	w.SignUp("coupon").Buy("pro-monthly", sandbox.Payment{PromotionCode: "HALF"})
	buyers["refunded"].Manage("cancel", nil).OK()
	buyers["refunded"].Refund(0, 0)
	buyers["leaves"].Manage("cancel", nil).OK()
	w.Box.Decline(buyers["fails"].Email, true)
	w.Pass(15 * Day)
	buyers["upgrades"].Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(18 * Day)
	half := w.Box.Charges("coupon@example.com")[0].Amount
	Equal(t, "half of 9.99", half, 499)

	w.Admin.Get("/api/billing/admin/overview").OK().Has(
		"mrr.#=2", "mrr.0.currency=EUR", "mrr.0.points.#=12", "mrr.0.points.9.amount=0",
		// 30 April: stays 999, yearly 9900/12 = 825, leaves 999 - 160 of VAT, upgrades 499 + 250 for half a month = 999, fails 999, coupon 499.
		"mrr.0.points.10.month=2030-04", "mrr.0.points.10.amount=5160",
		// 13 May: leaves and fails have not paid again.
		"mrr.0.points.11.month=2030-05", "mrr.0.points.11.amount=3322",
		"mrr.1.currency=ILS", "mrr.1.points.10.amount=3990", "mrr.1.points.11.amount=3990",
		// On 13 April seven had paid for a recurring plan and kept it. One has left; fails is still in its grace period.
		"churn.start=7", "churn.lost=1",
		// Pro at Stripe: stays, yearly, upgrades, coupon, and fails in its grace period.
		"subscribers.#=3", "subscribers.0.provider=payplus", "subscribers.0.count=1", "subscribers.1.provider=stripe", "subscribers.1.count=5",
		"subscribers.2.product=lifetime", "subscribers.2.count=1",
		"failedPayments.#=1", "failedPayments.0.email=fails@example.com", "failedPayments.0.amount=999", "failedPayments.0.since=2030-05-10T10:00:00Z",
		"unclaimed.#=0", "stuckEvents=0")

	// A subscription that is ended at once stops counting at once: 3322 - 825.
	buyers["yearly"].Delete(buyers["yearly"].Path()).Is(204)
	w.Pass(Day)
	w.Admin.Get("/api/billing/admin/overview").Has("mrr.0.points.10.amount=5160", "mrr.0.points.11.amount=2497")

	for name, why := range map[string]string{"fails": "unpaid since 10 May 2030, with grace until 17 May 2030", "refunded": "refunded or disputed",
		"leaves": "has ended", "stays": "renews on 10 Jun 2030", "pack": "Nothing has been bought"} {
		Contains(t, name, w.Admin.Get("/api/billing/admin/customers/"+buyers[name].Email).OK().Value("explanation"), why)
	}
}
