package stripe_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const claimPath = "/api/billing/stripe/claim-session"

// payAsGuest returns the session's id, and delivers no webhook.
func payAsGuest(w *World, body Body, payment sandbox.Payment) string {
	started := w.Guest.Post("/api/stripe/checkout", body).OK()
	w.Pay(started.Value("url"), payment)
	return started.Value("sessionId")
}

func TestTheUidWinsOverTheAddress(t *testing.T) {
	w := New(t)
	named, payer := w.SignUp("named"), w.SignUp("payer").Verify()
	session := payAsGuest(w, Body{"plan": "yearly", "uid": named.ID}, sandbox.Payment{Email: payer.Email})
	payer.Post(claimPath, Body{"sessionId": session}).Refused(409, "checkout.already_claimed")
	w.Pass(2 * time.Hour)
	named.Is("pro", "pro").Has("tokens=1200")
	payer.SignIn().Has("record.subscription_status=free")
	Equal(t, "mails other than the confirmation of what they paid", len(w.Warnings(payer.Email)), 0)
}

func TestAGuestCheckoutRevealsAndOpensNothing(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	for _, body := range []Body{{"plan": "pro", "uid": u.ID, "email": u.Email}, {"plan": "pro", "uid": "nobody", "email": "nobody@example.com"}} {
		session := w.Guest.Post("/api/stripe/checkout", body).OK().Value("sessionId")
		atStripe(w).Get("/v1/checkout/sessions/"+session).Has("customer=", "client_reference_id="+body["uid"].(string), "metadata.user_id="+body["uid"].(string))
		w.Guest.Get("/api/billing/checkout/"+session).OK().Has("status=open", "claimable=false")
	}
	w.Guest.Post("/api/stripe/checkout", Body{"plan": "pro", "email": "not an address"}).Refused(400, "email.invalid_value")
	Equal(t, "statuses of a flood", AtOnce(30, func(int) *Reply { return w.Guest.Post("/api/stripe/checkout", Body{"plan": "basic"}) }), map[int]int{200: 17, 429: 13})
}

func TestPaymentLinksNameTheUserInManyWays(t *testing.T) {
	w := New(t)
	for i, key := range []string{"", "user_id", "userId", "pocketbase_id", "firebaseUid"} {
		u := w.SignUp(fmt.Sprint("user", i))
		reference, metadata := u.ID, map[string]string{}
		if key != "" {
			reference, metadata[key] = "", u.ID
		}
		for _, price := range []string{"price_pro_monthly", "price_tokens_500"} {
			page, err := w.Box.PaymentLink(price, reference, metadata)
			w.Must(err)
			w.Pay(page, sandbox.Payment{Email: u.Email})
		}
		w.Deliver()
		u.Is("pro", "pro").Has("tokens=600")
		u.Refund(1, 0)
		u.Me().Has("tokens=100")
	}
	w.Healthy()
}

func TestAClaimWorksBeforeTheWebhookAndHasOneWinner(t *testing.T) {
	w := New(t)
	session := payAsGuest(w, Body{"plan": "pro"}, sandbox.Payment{Email: "buyer@example.com"})
	w.Guest.Get("/api/billing/checkout/"+session).OK().Has("status=paid", "claimable=true")
	var users []*User
	for i := range 8 {
		users = append(users, w.SignUp(fmt.Sprint("user", i)))
	}
	claim := func(i int) *Reply { return users[i].Post(claimPath, Body{"session_id": session}) }
	for range 2 {
		Equal(t, "statuses", AtOnce(8, claim), map[int]int{200: 1, 409: 7})
		w.Deliver()
	}
	Equal(t, "users on Pro with 100 tokens", w.SQL("SELECT count(*) FROM users WHERE subscription_status = 'pro' AND token_balance = 100"), 1)
	Equal(t, "claim mails", len(w.Mails("buyer@example.com")), 0)
}

func TestAClaimWhileThePaymentIsProcessing(t *testing.T) {
	for _, plan := range []string{"pro", "tokens-100"} {
		w := New(t)
		u := w.SignUp("user")
		started := w.Guest.Post("/api/stripe/checkout", Body{"plan": plan}).OK()
		claim := Body{"sessionId": started.Value("sessionId")}
		u.Post(claimPath, claim).Refused(409, "checkout.not_finished")
		w.Pay(started.Value("url"), sandbox.Payment{Email: "buyer@example.com", Method: sandbox.SEPA})
		u.Post(claimPath, claim).OK().Has("status=free", "tokens=0")
		w.Pass(4 * Day)
		u.Me().Has("tokens=100")
		w.Healthy()
	}
}

func TestAnUnclaimedPurchaseIsKeptAndItsBuyerMailedOnce(t *testing.T) {
	w := New(t)
	payAsGuest(w, Body{"plan": "pro"}, sandbox.Payment{Email: "buyer@example.com"})
	w.Deliver()
	w.Pass(62 * Day)
	Equal(t, "claim mails", len(w.Mails("buyer@example.com")), 1)
	w.Admin.Get("/api/billing/admin/overview").Has("unclaimed.#=1", "unclaimed.0.email=buyer@example.com", "unclaimed.0.products.0=Pro")
	w.Guest.Get("/api/collections/billing_payments/records").Has("totalItems=0")

	u := w.SignUp("other-address")
	u.Post(claimPath, Body{"sessionId": w.LinkParameter("buyer@example.com", "session_id")}).OK().Has("status=pro", "tokens=300")
	u.Get("/api/collections/billing_payments/records").Has("totalItems=3")
	u.Manage("cancel", nil).OK()
}

func TestAnAdminAssignsAPurchaseOnce(t *testing.T) {
	w := New(t)
	payAsGuest(w, Body{"plan": "lifetime"}, sandbox.Payment{Email: "buyer@example.com"})
	w.Deliver()
	assign := "/api/billing/admin/purchases/" + w.Admin.Get("/api/billing/admin/overview").Value("unclaimed.0.id") + "/assign"
	u := w.SignUp("user")
	w.Admin.Post(assign, Body{"user": "nobody@example.com"}).Refused(404, "user.not_found")
	w.Admin.Post(assign, Body{"user": "USER@example.com"}).Is(204)
	u.Is("pro", "lifetime")
	w.Admin.Post(assign, Body{"user": w.SignUp("other").ID}).Refused(409, "checkout.already_claimed")
}

func TestOnlyAVerifiedAddressMatches(t *testing.T) {
	for name, trigger := range map[string]func(*World, *User){
		"sign-in": func(_ *World, u *User) { u.SignIn().Has("record.subscription_status=pro") },
		"refresh": func(_ *World, u *User) {
			u.Post("/api/collections/users/auth-refresh", nil).Has("record.subscription_status=pro")
		},
		"an hour": func(w *World, _ *User) { w.Pass(2 * time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			u := w.SignUp("Buyer").Verify()
			payAsGuest(w, Body{"plan": "pro"}, sandbox.Payment{Email: "bUYER@Example.com"})
			w.Deliver()
			w.Pass(59 * time.Minute)
			u.Is("free", "free")
			trigger(w, u)
			u.Is("pro", "pro")
		})
	}

	w := New(t)
	payAsGuest(w, Body{"plan": "pro"}, sandbox.Payment{Email: "buyer@example.com"})
	w.Deliver()
	u := w.SignUp("buyer")
	w.Pass(2 * time.Hour)
	u.SignIn()
	u.Is("free", "free")
	u.Verify().Is("pro", "pro")
}

func TestAUserNeitherSeesNorChargesTheCardOfWhoeverPaidForThem(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	session := payAsGuest(w, Body{"plan": "pro", "uid": u.ID}, sandbox.Payment{Email: "stranger@example.com"})
	w.Deliver()
	u.Is("pro", "pro").Has("subscriptions.0.can.portal=false", "subscriptions.0.can.change=false", "subscriptions.0.can.cancel=true")
	u.Post("/api/billing/portal", nil).Is(404)
	u.Manage("change", Body{"price": "pro-yearly"}).Refused(409, "subscription.not_supported")
	u.Buy("tokens-100")
	Equal(t, "the stranger's charges", len(w.Box.Charges("stranger@example.com")), 1)
	w.Box.Decline("stranger@example.com", true)
	w.Pass(31 * Day)
	Equal(t, "mails to the payer and the user", []int{len(w.Warnings("stranger@example.com")), len(w.Warnings(u.Email))}, []int{1, 0})
	w.Box.RetryPayments("")
	w.Deliver()

	// With the session's id, they show that it was they who paid, under another address.
	u.Post(claimPath, Body{"sessionId": session}).OK().Has("subscriptions.0.can.portal=true")
	w.Reconcile()
	u.Me().Has("subscriptions.0.can.change=true")
}
