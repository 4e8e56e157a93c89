package billing_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// withSeats tells a history at each provider that sells per seat. Ada has paid for three, and half of the month is over.
func withSeats(t *testing.T, history func(t *testing.T, w *World, ada *User)) {
	for _, seller := range []string{"stripe", "polar"} {
		t.Run(seller, func(t *testing.T) {
			w := New(t)
			w.SellSeats(seller)
			ada := w.SignUp("ada").Verify()
			ada.BuySeats("team-monthly", 3)
			w.Pass(15 * Day)
			history(t, w, ada)
			w.Deliver()
			w.Healthy()
		})
	}
}

func TestSeatsAreAddedNowAndRemovedWhenThePeriodEnds(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		ada.Is("pro", "team").Has("seats=3", "quotas.links.limit=60", "tokens=90", "subscriptions.0.seats=3", "subscriptions.0.amount=3000")
		preview := ada.Manage("change", Body{"seats": 5, "preview": true}).OK().Has("immediate=true", "amountDue=1000", "nextAmount=5000", "seats=5")
		for range 2 {
			ada.Manage("change", Body{"seats": 5, "quotedAt": preview.Value("quotedAt")}).OK().Has("seats=5", "quotas.links.limit=100", "tokens=120")
		}
		Equal(t, "charges", ada.Amounts(), []int64{3000, 1000})

		ada.Manage("change", Body{"seats": 2, "preview": true}).OK().Has("immediate=false", "amountDue=0", "nextAmount=2000")
		ada.Manage("change", Body{"seats": 2}).OK().Has("seats=5", "subscriptions.0.nextSeats=2", "subscriptions.0.nextAmount=2000", "subscriptions.0.nextPrice=")
		w.Pass(15 * Day)
		ada.Me().Has("seats=2", "tokens=60", "subscriptions.0.nextSeats=")
		Equal(t, "charges", ada.Amounts(), []int64{3000, 1000, 2000})
		var subjects []string
		for _, mail := range w.Notices(ada.Email, "change") {
			subjects = append(subjects, mail.Subject)
		}
		slices.Sort(subjects)
		Equal(t, "mails", subjects, []string{"Your subscription changes on 10 May 2030", "Your subscription has changed: Team with 5 seats"})
	})
}

func TestSeatsInUseCannotBeRemovedAndAFullCompanyIsOfferedTheNext(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		bob := ada.Hire(w.SignUp("bob").Verify())
		bob.Is("pro", "team").Has("quotas.links.limit=60")
		bob.Post("/api/billing/subscriptions/"+ada.Me().Value("subscriptions.0.id")+"/change", Body{"seats": 9}).Refused(403, "account.owner_only")
		invitation := ada.Invite("cy@example.com").OK().Has("seatsInUse=3", "nextSeat.seats=4").Value("invitations.0.id")
		ada.Invite("di@example.com").Refused(409, "team.no_seats").Has("data.team.params.seats=4", "data.team.params.subscription="+ada.Me().Value("subscriptions.0.id"))
		ada.Manage("change", Body{"seats": 2}).Refused(409, "seats.seats_in_use").Has("data.seats.params.inUse=3")

		ada.Delete("/api/billing/team/invitations/" + invitation).OK()
		ada.Manage("change", Body{"seats": 2}).OK()
		ada.Invite("cy@example.com").Refused(409, "team.no_seats").Has("data.team.params.seats=3")
		ada.Manage("change", Body{"seats": 3}).OK().Has("subscriptions.0.nextSeats=")
		ada.Invite("cy@example.com").OK()
		Equal(t, "charges", ada.Amounts(), []int64{3000})
	})
}

func TestSeatsThatAreNotPaidForAreNotGiven(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		w.Box.Decline(ada.Email, true)
		ada.Manage("change", Body{"seats": 5}).Refused(402, "payment.payment_failed")
		ada.Manage("change", Body{"price": "business-monthly", "seats": 6}).Refused(402, "payment.payment_failed")
		ada.Is("pro", "team").Has("seats=3", "tokens=90")

		w.Box.Decline(ada.Email, false)
		ada.Manage("change", Body{"seats": 5}).OK()
		ada.Manage("change", Body{"seats": 6}).OK()
		Equal(t, "charges", ada.Amounts(), []int64{3000, 1000, 500})
		ada.Refund(1, 0)
		ada.Is("pro", "team").Has("seats=4", "subscriptions.0.nextSeats=6")
		w.Pass(15 * Day)
		ada.Me().Has("seats=6", "tokens=180")
	})
}

func TestAChangeOfPriceOrSeatsLeavesTheOtherAsPlanned(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		ada.Manage("change", Body{"seats": 2}).OK()
		ada.Manage("change", Body{"price": "business-monthly"}).OK().Has("plan=business", "seats=3", "quotas.links.limit=500", "subscriptions.0.nextSeats=2")
		ada.Manage("change", Body{"price": "team-monthly"}).OK().Has("subscriptions.0.nextPrice=team-monthly", "subscriptions.0.nextSeats=2")
		ada.Manage("change", Body{"seats": 4}).OK().Has("plan=business", "seats=4", "subscriptions.0.nextPrice=team-monthly", "subscriptions.0.nextSeats=")
		ada.Manage("change", Body{"seats": 1}).OK().Has("subscriptions.0.nextPrice=team-monthly", "subscriptions.0.nextAmount=1000")
		w.Pass(15 * Day)
		ada.Is("pro", "team").Has("seats=1")
		Equal(t, "charges", ada.Amounts(), []int64{3000, 1500, 1000, 1000})
	})
}

func TestAYearIsChargedOnlyForTheSeatsThatStay(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		ada.Manage("change", Body{"seats": 2}).OK()
		ada.Manage("change", Body{"price": "team-yearly", "preview": true}).OK().Has("amountDue=18500", "seats=2")
		ada.Manage("change", Body{"price": "team-yearly"}).OK().Has("seats=2", "subscriptions.0.interval=year")
		Equal(t, "charges", ada.Amounts(), []int64{3000, 18500})
		// The first half of the new month has had its tokens.
		ada.HasTokens(90 + 30)
	})
}

func TestAFlatPlanBecomesOnePerSeatAndBack(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	ada := w.SignUp("ada")
	ada.Buy("pro-monthly")
	bob := ada.Hire(w.SignUp("bob").Verify())
	ada.Manage("change", Body{"seats": 4}).Refused(400, "seats.invalid_value")
	ada.Manage("change", Body{"price": "team-monthly", "seats": 1}).Refused(409, "seats.seats_in_use")
	ada.Manage("change", Body{"price": "team-monthly"}).OK().Has("seats=2")
	bob.Is("pro", "team")
	ada.Manage("change", Body{"price": "pro-monthly"}).OK().Has("subscriptions.0.nextAmount=999")
	ada.Manage("change", Body{"seats": 3}).OK().Has("subscriptions.0.nextAmount=999")
	w.Pass(30 * Day)
	Equal(t, "charges", ada.Amounts(), []int64{999, 1001, 1000, 999})
	w.Healthy()
}

func TestSeatsFollowStripesDashboard(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	ada, staff := w.SignUp("ada"), w.Staff()
	ada.BuySeats("team-yearly", 3)
	bob := ada.Hire(w.SignUp("bob").Verify())
	ada.Manage("change", Body{"seats": 2}).OK()
	id := ada.Record().Value("stripe_subscription_id")
	setSeats := func(seats string) {
		staff.Act("subscriptions/"+id, "items[0][id]="+staff.Subscription(id).Value("items.data.0.id"), "items[0][quantity]="+seats, "proration_behavior=none")
	}
	setSeats("8")
	ada.Me().Has("seats=8", "quotas.links.limit=160", "subscriptions.0.nextSeats=")
	setSeats("1")
	bob.Is("free", "free")
	w.Pass(30 * Day)
	ada.HasTokens(30)
	w.Balanced()
}

func TestAQuotaPerSeatIsEnforcedAndSeatsCanBeAnAddOnOrAGrant(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	w.EditCatalog("billing_products", "team", Body{"quotas": Body{"links": 2}}).OK()
	ada := w.SignUp("ada")
	ada.BuySeats("team-monthly", 2)
	ada.Links(4)
	ada.Link().Refused(402, "quota.quota_exceeded")

	w.AddProduct("extra-seat", Body{"kind": "addon"})
	w.MakePrice("stripe", "extra-seat", "extra-seat-monthly", 300, "month", Body{"perSeat": true})
	bob := w.SignUp("bob")
	bob.Buy("pro-monthly")
	bob.BuySeats("extra-seat-monthly", 2)
	bob.Manage("change", Body{"seats": 4}).OK().Has("seats=7")

	cy := w.SignUp("cy")
	w.Admin.Post("/api/billing/admin/customers/"+cy.ID+"/grant", Body{"key": "a", "product": "pro", "seats": 4}).Refused(400, "seats.invalid_value")
	w.Admin.Post("/api/billing/admin/customers/"+cy.ID+"/grant", Body{"key": "b", "product": "team", "seats": 4}).OK()
	cy.Me().Has("seats=4", "quotas.links.limit=8", "tokens=120")
}

func TestSeatsAreRefusedWhereTheyCannotBeSold(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	for _, price := range []string{"basic-digistore", "pro-payplus", "lifetime-once", "tokens-100"} {
		w.EditCatalog("billing_prices", price, Body{"per_seat": true}).Refused(400, "per_seat.invalid_value")
	}
	ada := w.SignUp("ada")
	for _, seats := range []any{0, -1, 1001, 1.5, "3"} {
		ada.Post("/api/billing/checkout", Body{"price": "team-monthly", "seats": seats}).Refused(400, "seats.invalid_value")
	}
	ada.Post("/api/billing/checkout", Body{"price": "pro-monthly", "seats": 2}).Refused(400, "seats.invalid_value")

	first := ada.Post("/api/billing/checkout", Body{"price": "team-monthly", "seats": 2}).OK().Value("url")
	ada.BuySeats("team-monthly", 4)
	if _, err := w.Box.Pay(first, sandbox.Payment{Email: ada.Email}); err == nil {
		t.Fatal("the page for two seats could still be paid")
	}
	Equal(t, "charges", ada.Amounts(), []int64{4000})
	w.EditCatalog("billing_prices", "team-monthly", Body{"per_seat": false}).Refused(400, "per_seat.invalid_value")

	w.Config.Env = map[string]string{}
	w.Restart()
	w.EditCatalog("billing_prices", "pro-payplus", Body{"per_seat": true}).Refused(400, "per_seat.invalid_value")
}

func TestNothingIsAddedWhileTheProviderStillCountsRefundedSeats(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		ada.Manage("change", Body{"seats": 11}).OK()
		ada.Refund(1, 0)
		ada.Invite("cy@example.com").OK()
		ada.Invite("di@example.com").OK()
		ada.Invite("bob@example.com").Refused(409, "team.no_seats").Has("data.team.params.seats=")
		for _, change := range []Body{{"seats": 4}, {"seats": 12}, {"price": "team-yearly", "seats": 3}, {"price": "business-monthly"}} {
			ada.Manage("change", change).Refused(409, "subscription.not_running")
		}
		ada.Manage("change", Body{"seats": 3}).OK()
		w.Pass(16 * Day)
		ada.Manage("change", Body{"seats": 4}).OK().Has("seats=4")
	})
}

func TestRefundedSeatsThatStaffTookOffCanBeBoughtAgain(t *testing.T) {
	for _, seats := range []int{2, 5, 8} {
		w := New(t)
		w.SellSeats("stripe")
		ada, staff := w.SignUp("ada"), w.Staff()
		ada.BuySeats("team-yearly", 1)
		w.Pass(Day)
		ada.Manage("change", Body{"seats": 5}).OK()
		ada.Refund(1, 0)
		id := ada.Charges()[0].Subscription
		staff.Act("subscriptions/"+id, "items[0][id]="+staff.Subscription(id).Value("items.data.0.id"), "items[0][quantity]=1", "proration_behavior=none")
		w.Pass(40 * Day)
		Equal(t, "the seats", ada.Manage("change", Body{"seats": seats}).OK().Value("seats"), seats)
		w.Healthy()
	}
}

func TestARefundedMoveToSeatsLeavesTheFlatPlansOwn(t *testing.T) {
	for _, to := range []string{"business-monthly", "pro-seat", "team-yearly"} {
		w := New(t)
		w.SellSeats("stripe")
		w.MakePrice("stripe", "pro", "pro-seat", 500, "month", Body{"perSeat": true})
		ada := w.SignUp("ada")
		ada.Buy("pro-monthly")
		w.Pass(Day)
		ada.Manage("change", Body{"price": to, "seats": 5}).OK()
		ada.Refund(1, 0)
		ada.Is("pro", "pro").Has("seats=3")
	}
}

func TestSeatsAreNeverTurnedIntoCredit(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		ada.Manage("change", Body{"price": "team-yearly", "seats": 10}).OK()
		ada.Manage("change", Body{"price": "business-monthly", "seats": 1}).OK().Has("plan=team", "seats=10", "subscriptions.0.nextSeats=1")
	})
}

func TestSeatsAddedByStaffWithoutAnInvoiceAreFlaggedForTheirTokens(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	ada, staff := w.SignUp("ada"), w.Staff()
	ada.BuySeats("team-yearly", 3)
	id := ada.Charges()[0].Subscription
	item := "items[0][id]=" + staff.Subscription(id).Value("items.data.0.id")
	staff.Act("subscriptions/"+id, item, "items[0][quantity]=4", "proration_behavior=always_invoice")
	w.Healthy()
	staff.Act("subscriptions/"+id, item, "items[0][quantity]=10", "proration_behavior=create_prorations")
	Contains(t, "the flags", w.Flags(), "went from 4 to 10 seats at Stripe with no payment")
}

func TestNobodyIsInvitedToASeatThatAPlannedPriceLacks(t *testing.T) {
	w := New(t)
	w.MakePrice("stripe", "basic", "basic-seat", 300, "month", Body{"perSeat": true})
	ada := w.SignUp("ada")
	ada.Buy("pro-monthly")
	ada.Manage("change", Body{"price": "basic-seat"}).OK().Has("seats=3", "subscriptions.0.nextSeats=1")
	ada.Invite("bob@example.com").Refused(409, "team.no_seats")
}

func TestAGrantKeepsItsSeatsWhenThePricesGo(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	ada := w.SignUp("ada")
	_, err := w.Till.Grant(billing.Grant{User: ada.ID, Product: "business", Seats: 5})
	w.Must(err)
	w.Admin.Delete(Records("billing_prices") + "/" + w.SQL("SELECT id FROM billing_prices WHERE slug = 'business-monthly'")).Is(204)
	ada.Me().Has("seats=5")
}

func TestChangesInOneSecondTakeNoTokensBack(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		w.Pass(10 * Day)
		ada.Manage("change", Body{"seats": 10}).OK()
		ada.Manage("change", Body{"price": "team-yearly"}).OK()
		Equal(t, "a reversal in "+ada.Ledger(), strings.Contains(ada.Ledger(), "reversal"), false)
	})
}

func TestATrialThatEndsInTheSecondOfItsStartEarnsNoTokens(t *testing.T) {
	w := New(t)
	w.SellSeats("stripe")
	w.EditCatalog("billing_prices", "team-monthly", Body{"trial_days": 14}).OK()
	ada := w.SignUp("ada")
	ada.BuySeats("team-monthly", 2)
	ada.Manage("change", Body{"price": "team-yearly"}).OK()
	Equal(t, "the ledger", ada.Ledger(), "plan 60")
}

func TestARefundedUpgradeBringsNoRefundedSeatsBack(t *testing.T) {
	withSeats(t, func(t *testing.T, w *World, ada *User) {
		for _, change := range []Body{{"seats": 6}, {"seats": 8}, {"price": "business-monthly"}} {
			w.Pass(Day)
			ada.Manage("change", change).OK()
		}
		ada.Refund(1, 0)
		ada.Refund(3, 0)
		ada.Is("pro", "team").Has("seats=5")
	})
}
