package polar_test

import (
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAPlanAPackAndAnAddOnAreBoughtAndRenewed(t *testing.T) {
	for _, oldOrders := range []bool{false, true} {
		s, ada := openShop(t)
		s.Box.SetPolarSettings(sandbox.PolarSettings{MultipleSubscriptions: true, OrdersWithoutPeriods: oldOrders})
		checkout := ada.Pay("pro-polar")
		ada.Get("/api/billing/checkout/" + checkout).OK().Has("status=paid")
		ada.Is("pro", "pro").Has("tokens=100", "subscriptions.0.amount=1200", "periodEnd=2030-05-10T10:00:00Z")
		ada.Checkout("pro-polar-yearly").Refused(409, "subscription.already_subscribed")
		ada.Buy("tokens-polar")
		ada.Buy("csv-polar")
		s.Pass(62 * Day)
		ada.Me().Has("tokens=400", "features.csv_export=true")
		ada.Payments().Has("totalItems=7", "items.3.period_start=2030-05-10 10:00:00.000Z", "items.3.period_end=2030-06-10 10:00:00.000Z", "items.3.tax=200")
		Equal(t, "what a reconcile changes", s.Reconcile(), []string{})
		s.Healthy()
	}
}

func TestLifetimeStopsThePlanAndADeletedUserIsNotCharged(t *testing.T) {
	s, ada := openShop(t)
	bob := s.SignUp("bob")
	bob.Buy("pro-polar")
	ada.Buy("pro-polar")
	ada.Buy("lifetime-polar")
	s.Admin.Delete(bob.Path()).Is(204)
	s.Deliver()
	s.Pass(40 * Day)
	ada.Is("pro", "lifetime")
	Equal(t, "charges", [][]int64{ada.Amounts(), bob.Amounts()}, [][]int64{{1200, 24000}, {1200}})

	again := s.SignUp("bob")
	again.Checkout("pro-polar").Refused(403, "account.unverified_address")
	again.Verify().Buy("pro-polar")
	again.Is("pro", "pro").Has("tokens=100")
	s.Healthy()
}

func TestATrialIsGivenOnceAndAnUpgradeEndsIt(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("basic-polar")
	ada.Is("pro", "basic").Has("subscriptions.0.status=trialing", "trialAvailable=false")
	ada.Manage("cancel", nil).OK()
	s.Pass(15 * Day)
	ada.Buy("basic-polar")
	Equal(t, "charges", ada.Amounts(), []int64{500})

	bob := s.SignUp("bob")
	bob.Buy("basic-polar")
	bob.Manage("change", Body{"price": "pro-polar", "preview": true}).OK().Has("amountDue=1200", "estimate=true")
	bob.Manage("change", Body{"price": "pro-polar"}).OK().Has("plan=pro", "tokens=100")
	bob.Payments().Has("totalItems=1")
	s.Healthy()
}

func TestAChangeIsAnEstimateAndKeepsTheDiscount(t *testing.T) {
	for _, oldOrders := range []bool{false, true} {
		s, ada := openShop(t)
		s.Box.SetPolarSettings(sandbox.PolarSettings{OrdersWithoutPeriods: oldOrders})
		ada.Buy("pro-polar", sandbox.Payment{PromotionCode: "HALF"})
		s.Pass(15 * Day)
		ada.Manage("change", Body{"price": "basic-polar", "preview": true}).OK().Has("immediate=false", "estimate=", "nextAmount=250")
		ada.Manage("change", Body{"price": "basic-polar"}).OK().Has("plan=pro", "subscriptions.0.nextAmount=250")
		ada.Manage("change", Body{"price": "pro-polar"}).OK().Has("subscriptions.0.nextPrice=")

		ada.Manage("cancel", nil).OK().Has("cancelAtPeriodEnd=true")
		toYearly := Body{"price": "pro-polar-yearly", "resume": true, "preview": true}
		quotedAt := ada.Manage("change", toYearly).OK().Has("amountDue=5700", "estimate=true", "nextAmount=6000").Value("quotedAt")
		toYearly["preview"], toYearly["quotedAt"] = false, quotedAt
		ada.Manage("change", toYearly).OK().Has("cancelAtPeriodEnd=false", "periodEnd=2031-04-25T10:00:00Z", "tokens=1300")
		Equal(t, "charges", ada.Amounts(), []int64{600, 5700})
		s.Deliver()
		s.Healthy()
	}
}

func TestSeatsAndThePlanChangeInOneCharge(t *testing.T) {
	s, ada := openShop(t)
	s.SellSeats("polar")
	ada.Buy("pro-polar")
	ada.Manage("change", Body{"price": "team-monthly", "seats": 3, "preview": true}).OK().Has("amountDue=1800")
	ada.Manage("change", Body{"price": "team-monthly", "seats": 3}).OK().Has("plan=team", "seats=3")
	ada.Manage("change", Body{"price": "pro-polar"}).Refused(400, "price.invalid_change")
	ada.Manage("change", Body{"seats": 2}).OK()

	s.Box.Decline(ada.Email, true)
	ada.Manage("change", Body{"price": "business-monthly", "seats": 5}).Refused(402, "payment.payment_failed")
	ada.Me().Has("seats=3", "subscriptions.0.nextSeats=2")
	s.Box.Decline(ada.Email, false)
	s.Box.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true, Path: "subscriptions", Times: 1})
	ada.Manage("change", Body{"price": "business-monthly", "seats": 5}).Refused(502, "provider.provider_unavailable")
	ada.Me().Has("seats=3", "subscriptions.0.nextSeats=2")
	ada.Manage("change", Body{"price": "business-monthly", "seats": 5}).OK().Has("plan=business", "seats=5")

	s.edit(ada, Body{"seats": 7})
	ada.Me().Has("seats=7")
	s.Pass(30 * Day)
	Equal(t, "charges", ada.Amounts(), []int64{1200, 1800, 7000, 18000})
	ada.Payments().Has("items.0.quantity=5", "items.3.quantity=7")
	s.Healthy()
}

func TestALostAnswerChargesOnce(t *testing.T) {
	s, ada := openShop(t)
	bob := s.SignUp("bob")
	for _, path := range []string{"customers", "checkouts"} {
		s.Box.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true, Path: path, Times: 1})
		bob.Checkout("pro-polar").Refused(502, "provider.provider_unavailable")
	}
	Equal(t, "the page of a second click", bob.Checkout("pro-polar").OK().Value("url"), bob.Checkout("pro-polar").OK().Value("url"))

	ada.Buy("pro-polar")
	s.Box.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true, Path: "subscriptions", Times: 1})
	ada.Manage("change", Body{"price": "pro-polar-yearly"}).Refused(502, "provider.provider_unavailable")
	ada.Manage("change", Body{"price": "pro-polar-yearly"}).OK()
	Equal(t, "charges", ada.Amounts(), []int64{1200, 10800})
}

func TestAFailedRenewalHasGraceAndThePortalMendsIt(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.Box.Decline(ada.Email, true)
	s.Pass(31 * Day)
	ada.Is("past_due", "pro").Has("tokens=100")
	s.Pass(7 * Day)
	ada.Is("past_due", "free")
	portal := ada.Post("/api/billing/portal", nil).OK().Value("url")
	s.Guest.Do("POST", portal, "action=card", "Content-Type", "application/x-www-form-urlencoded").OK()
	s.Deliver()
	ada.Is("pro", "pro").Has("tokens=200", "subscriptions.0.newCard=true")

	s.Box.Decline(ada.Email, true)
	s.Pass(50 * Day)
	ada.Is("cancelled", "free")
	s.Healthy()
}

func TestAPauseGivesNoAccessAndACancellationEndsIt(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.edit(ada, Body{"pause_at_period_end": true, "resumes_at": "2030-07-01T00:00:00Z"})
	ada.Is("pro", "pro")
	s.Pass(31 * Day)
	ada.Me().Has("plan=free", "subscriptions.0.renews=true")
	ada.Manage("cancel", nil).OK()
	s.Pass(60 * Day)
	Equal(t, "charges", ada.Amounts(), []int64{1200})
	s.Healthy()
}

func TestAFreeOrderAndEditedMetadataChangeNothing(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar", sandbox.Payment{PromotionCode: "FREE"})
	ada.Is("pro", "pro").Has("tokens=100")
	s.edit(ada, Body{"metadata": Body{"note": "VIP"}})
	s.Must(s.Box.CancelAtProvider(s.Box.Subscriptions(ada.Email)[0].ID))
	s.Deliver()
	ada.Me().Has("cancelAtPeriodEnd=true", "subscriptions.#=1")
	ada.Manage("resume", nil).OK()
	s.Pass(31 * Day)
	ada.Is("pro", "pro").Has("tokens=200")
	s.Healthy()
}

func TestRefundsIncludeTheirTax(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("tokens-polar")
	refund := func(key string, amount int) *Reply {
		return s.Admin.Post("/api/billing/admin/customers/"+ada.ID+"/refund", Body{"key": key, "payment": ada.Payments().Value("items.0.id"), "amount": amount})
	}
	refund("a", 600).OK().Has("payments.0.amount=1200", "payments.0.refunded=600", "state.tokens=50")
	s.staff.Post("/refunds/", Body{"order_id": ada.Charges()[0].ID, "reason": "other", "amount": 100}).Is(201)
	s.Deliver()
	ada.Payments().Has("items.0.refunded=720", "items.0.tax=200")
	s.Admin.Post("/api/billing/admin/customers/"+ada.ID+"/refund", Body{"key": "b", "payment": ada.Payments().Value("items.0.id")}).OK().Has("state.tokens=0")
	Equal(t, "what went back", ada.Charges()[0].Refunded, 1200)

	ada.Buy("pro-polar")
	ada.Refund(1, 0)
	ada.Is("frozen", "free")
	s.Healthy()
}

func TestDisputesAreFoundByTheHourlyCheck(t *testing.T) {
	for won, want := range map[bool]string{true: "pro", false: "free"} {
		s, ada := openShop(t)
		ada.Buy("pro-polar")
		s.Pass(5 * Day)
		s.hourlyCheck()
		s.Must(s.Box.Dispute(ada.Charges()[0].ID))
		s.Deliver()
		ada.Is("pro", "pro")
		s.hourlyCheck()
		ada.Is("frozen", "free").Has("tokens=0")

		s.Box.SetFaults(sandbox.Faults{Drop: true})
		s.Must(s.Box.CloseDispute(ada.Charges()[0].ID, won))
		s.hourlyCheck()
		ada.Me().Has("plan="+want, "subscriptions.0.renews=false")
		s.Pass(26 * Day)
		ada.Me().Has("plan=free")
		s.Healthy()
	}
}

func TestPricesFollowPolarsProducts(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.staff.Patch("/products/"+s.productID("pro-polar"), Body{"prices": []Body{{"amount_type": "fixed", "price_amount": 1500, "price_currency": "eur"}}}).OK()
	s.staff.Patch("/products/"+s.productID("basic-polar"), Body{"is_archived": true}).OK()
	s.EditCatalog("billing_prices", "csv-polar", Body{"per_seat": true}).OK()
	s.Deliver()
	Equal(t, "the new amount", s.SQL("SELECT amount FROM billing_prices WHERE slug = 'pro-polar'"), 1500)
	ada.Me().Has("subscriptions.0.amount=1200")
	Contains(t, "flags", s.Flags(), "basic-polar was taken off sale")
	Contains(t, "flags", s.Flags(), "It is per seat here, and not at Polar")
}
