package stripe_test

import (
	"fmt"
	"testing"
	"time"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestTenUnitsStayTen(t *testing.T) {
	w, u, staff := withAddons(t)
	sub := staff.Subscribe(u, "price_basic_monthly", "items[0][quantity]=10")
	u.Me().Has("subscriptions.0.quantity=10", "subscriptions.0.amount=4990")
	w.Pass(15 * Day)
	u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK().Has("amountDue=2500", "nextAmount=9990")
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(16 * Day)
	u.Is("pro", "pro").Has("tokens=1000")
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	w.Pass(31 * Day)
	Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"10×basic_monthly"})
	Equal(t, "charges", u.Amounts(), []int{4990, 2500, 9990, 4990})
	w.Healthy()
}

func TestADowngradeKeepsTaxItemsAndTheRestOfACoupon(t *testing.T) {
	w, u, staff := withAddons(t)
	vat := staff.Act("tax_rates", "display_name=VAT", "percentage=20", "inclusive=false")
	reduced := staff.Act("tax_rates", "display_name=VAT", "percentage=10", "inclusive=false")
	coupon := staff.Act("coupons", "percent_off=50", "duration=repeating", "duration_in_months=3")
	sub := staff.Subscribe(u, "price_links_monthly", "price_pro_monthly", "items[0][quantity]=2", "items[0][tax_rates][0]="+reduced, "default_tax_rates[0]="+vat, "coupon="+coupon)
	w.Pass(40 * Day)
	u.ManageOf("pro", "change", Body{"price": "basic-monthly", "preview": true}).OK().Has("immediate=false", "nextAmount=299")
	u.ManageOf("pro", "change", Body{"price": "basic-monthly"}).OK()
	u.Holding("pro").Has("nextPrice=basic-monthly", "amount=599", "nextAmount=299")
	u.Holding("extra-links").Has("nextPrice=", "amount=330")
	w.Pass(30 * Day)
	u.Is("pro", "basic")
	u.Holding("basic").Has("amount=599")
	w.Pass(30 * Day)
	Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×basic_monthly", "2×links_monthly"})
	Equal(t, "charges", u.Amounts(), []int{599 + 330, 599 + 330, 299 + 330, 599 + 660})
	Equal(t, "tax", w.SQL("SELECT sum(tax) FROM billing_payments"), 130+130+80+160)
	w.Healthy()
}

func TestWhatStaffChangeWhileADowngradeWaitsSurvivesIt(t *testing.T) {
	w, u, staff := withAddons(t)
	sub := staff.Subscribe(u, "price_pro_monthly")
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	staff.Act("subscriptions/"+sub, "items[0][id]="+staff.Subscription(sub).Value("items.data.0.id"), "items[0][quantity]=3",
		"items[1][price]=price_csv_monthly", "coupon=coupon_HALF", "proration_behavior=none")
	w.Pass(31 * Day)
	Equal(t, "items", pricesOf(staff.Subscription(sub)), []string{"1×csv_monthly", "3×basic_monthly"})
	Equal(t, "charges", u.Amounts(), []int{999, 748 + 100})
	w.Healthy()
}

func TestTheMerchantsOwnScheduleIsLeftAlone(t *testing.T) {
	w, u, staff := withAddons(t)
	sub := staff.Subscribe(u, "price_pro_monthly")
	schedule := staff.Act("subscription_schedules", "from_subscription="+sub)
	staff.Act("subscription_schedules/"+schedule, "phases[0][start_date]=now", "phases[0][items][0][price]=price_pro_monthly", "phases[0][iterations]=2",
		"phases[1][items][0][price]=price_pro_yearly")
	u.Me().Has("subscriptions.0.nextPrice=")
	u.Manage("change", Body{"price": "basic-monthly"}).Refused(409, "subscription.agreed_terms")
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(31 * Day)
	u.Me().Has("subscriptions.0.nextPrice=pro-yearly")
	staff.Subscription(sub).Has("schedule=" + schedule)
}

func TestAYenSubscriberOfAEuroPriceIsShownYen(t *testing.T) {
	w, u, staff := withAddons(t)
	staff.Act("prices/price_basic_monthly", "currency_options[jpy][unit_amount]=800")
	staff.Act("prices/price_pro_monthly", "currency_options[jpy][unit_amount]=7200")
	staff.Subscribe(u, "price_basic_monthly", "currency=jpy")
	u.Me().Has("subscriptions.0.amount=800", "subscriptions.0.currency=JPY")
	w.Pass(15 * Day)
	u.Manage("change", Body{"price": "pro-yearly", "preview": true}).Refused(400, "price.invalid_change")
	u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK().Has("amountDue=3200", "currency=JPY", "nextAmount=7200")
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	u.Manage("change", Body{"price": "basic-monthly", "preview": true}).OK().Has("currency=JPY", "nextAmount=800")
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	u.Me().Has("subscriptions.0.amount=7200", "subscriptions.0.nextAmount=800", "subscriptions.0.currency=JPY")
	w.Pass(16 * Day)
	Equal(t, "charges", u.Amounts(), []int{800, 3200, 800})
	w.Healthy()
}

func TestAFlexibleSubscriptionChangesPlan(t *testing.T) {
	w, u, staff := withAddons(t)
	staff.Subscribe(u, "price_basic_monthly", "billing_mode[type]=flexible")
	w.Pass(15 * Day)
	u.Manage("change", Body{"price": "pro-monthly", "preview": true}).OK().Has("amountDue=250")
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	w.Pass(46*Day + time.Hour)
	u.Is("pro", "pro").Has("tokens=200")

	// The year still counts from April, and June has had its tokens.
	due := u.Manage("change", Body{"price": "pro-yearly", "preview": true}).OK().Value("amountDue")
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	u.Is("pro", "pro").Has("tokens=1100", "periodEnd=2031-04-10T10:00:00Z")
	Equal(t, "the charge", u.Amounts()[4], due)
	w.Pass(305 * Day)
	u.Me().Has("tokens=2300")
	w.Healthy()
}

func TestASubscriptionOnATestClockChangesPlan(t *testing.T) {
	for name, c := range map[string]struct {
		clockAhead, appAhead time.Duration
	}{"that is ahead": {45*Day + 12*time.Hour, 0}, "that is behind": {15 * Day, 33 * Day}} {
		t.Run(name, func(t *testing.T) {
			w, u, staff := withAddons(t)
			clock := staff.Act("test_helpers/test_clocks", fmt.Sprint("frozen_time=", Start.Unix()))
			staff.Subscribe(u, "price_basic_monthly", "customer="+staff.Customer(u, "test_clock="+clock))
			staff.Act("test_helpers/test_clocks/"+clock+"/advance", fmt.Sprint("frozen_time=", Start.Add(c.clockAhead).Unix()))
			w.Pass(c.appAhead)
			quote := u.Manage("change", Body{"price": "pro-yearly", "preview": true}).OK().Has("amountDue=9650")
			u.Manage("change", Body{"price": "pro-yearly", "quotedAt": quote.Value("quotedAt")}).OK()
			u.Is("pro", "pro").Has("tokens=1200")
			Equal(t, "the charge", u.Amounts()[len(u.Amounts())-1], 9650)
		})
	}
}

func TestAYearlyUpgradeEarnsTheDifferenceForTheMonthsLeft(t *testing.T) {
	for name, c := range map[string]struct {
		after  time.Duration
		tokens int
	}{"on day 2": {Day, 12*20 + 12*80}, "half way": {183 * Day, 12*20 + 6*80}, "in the last week": {360 * Day, 12 * 20}} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			w.EditCatalog("billing_products", "basic", Body{"tokens": 20}).OK()
			w.AddStripePrice("basic", "basic-yearly", 4900, "year")
			u := w.SignUp("user")
			u.Buy("basic-yearly")
			w.Pass(c.after)
			u.Manage("change", Body{"price": "pro-yearly"}).OK()
			u.Is("pro", "pro").Has(fmt.Sprint("tokens=", c.tokens))
			u.Refund(1, 0)
			u.Is("pro", "basic").Has("tokens=240")
			w.Healthy()
		})
	}
}

func TestAYearlyUpgradeByStaffEarnsItsTokensWhenItIsBilled(t *testing.T) {
	w := New(t)
	w.AddStripePrice("basic", "basic-yearly", 4900, "year")
	u, staff := w.SignUp("user"), w.Staff()
	sub := staff.Subscribe(u, "price_basic_yearly")
	w.Pass(183 * Day)
	staff.Act("subscriptions/"+sub, "items[0][id]="+staff.Subscription(sub).Value("items.data.0.id"), "items[0][price]=price_pro_yearly")
	u.Is("pro", "pro").Has("tokens=0")
	w.Pass(183 * Day)
	u.Is("pro", "pro").Has("tokens=1800")
	w.Healthy()
}

func TestCancellingAndResumingIsNoWayAroundAgreedTerms(t *testing.T) {
	for name, agree := range map[string]func(staff *Staff, sub string){
		"a schedule": func(staff *Staff, sub string) {
			staff.Act("subscription_schedules/"+staff.Act("subscription_schedules", "from_subscription="+sub), "phases[0][start_date]=now",
				"phases[0][items][0][price]=price_basic_monthly", "phases[0][iterations]=2", "phases[1][items][0][price]=price_pro_monthly")
		},
		"an end date": func(staff *Staff, sub string) {
			staff.Act("subscriptions/"+sub, fmt.Sprint("cancel_at=", Start.Add(100*Day).Unix()))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w, u, staff := withAddons(t)
			agree(staff, staff.Subscribe(u, "price_basic_monthly"))
			u.Manage("cancel", nil).OK()
			u.Manage("resume", nil).Refused(409, "subscription.agreed_terms")
			w.Pass(31 * Day)
			Equal(t, "charges", u.Amounts(), []int{499})
		})
	}
}

func TestACouponThatEndsWithinTheNewYearIsNotInItsRenewal(t *testing.T) {
	_, u, staff := withAddons(t)
	staff.Subscribe(u, "price_pro_monthly", "coupon="+staff.Act("coupons", "percent_off=50", "duration=repeating", "duration_in_months=3"))
	u.Manage("change", Body{"price": "pro-yearly", "preview": true}).OK().Has("nextAmount=9900")
}

func TestStaffCanUpgradeAfterADeclinedAttempt(t *testing.T) {
	w, u, staff := withAddons(t)
	sub := staff.Subscribe(u, "price_basic_monthly")
	w.Box.Decline(u.Email, true)
	u.Manage("change", Body{"price": "pro-monthly"}).Is(402)
	w.Pass(2 * Day)
	staff.Act("subscriptions/"+sub, "items[0][id]="+staff.Subscription(sub).Value("items.data.0.id"), "items[0][price]=price_pro_monthly")
	u.Is("pro", "pro")
}
