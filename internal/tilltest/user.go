package tilltest

import (
	"regexp"

	"github.com/pockettill/pockettill/billing/sandbox"
)

// User is a signed-in customer.
type User struct {
	*Client
	World     *World
	ID, Email string
}

// SignUp creates a user through the API and signs them in.
func (w *World) SignUp(name string) *User {
	w.T.Helper()
	u := &User{World: w, Email: name + "@example.com"}
	u.ID = w.Guest.Post("/api/collections/users/records", Body{"email": u.Email, "password": Password, "passwordConfirm": Password}).OK().Value("id")
	u.SignIn()
	return u
}

// SignIn gets a new token.
func (u *User) SignIn() *Reply {
	u.World.T.Helper()
	reply := u.World.Guest.Post("/api/collections/users/auth-with-password", Body{"identity": u.Email, "password": Password}).OK()
	u.Client = &Client{T: u.World.T, URL: u.World.URL, HTTP: u.World.http, Token: reply.Value("token")}
	return reply
}

// Verify confirms the address as its mail's link would.
func (u *User) Verify() *User {
	u.T.Helper()
	record, err := u.World.App.FindRecordById("users", u.ID)
	u.World.Must(err)
	token, err := record.NewVerificationToken()
	u.World.Must(err)
	u.Post("/api/collections/users/confirm-verification", Body{"token": token}).Is(204)
	return u
}

// Path is the user's record in the record API.
func (u *User) Path() string { return "/api/collections/users/records/" + u.ID }

// Record reads the user's own record.
func (u *User) Record() *Reply {
	u.T.Helper()
	return u.Get(u.Path()).OK()
}

// Me reads the billing state.
func (u *User) Me() *Reply {
	u.T.Helper()
	return u.Get("/api/billing/me").OK()
}

// Is checks the status and plan, in me and in the record alike.
func (u *User) Is(status, plan string) *Reply {
	u.T.Helper()
	u.Record().Has("subscription_status="+status, "subscription_tier="+plan)
	return u.Me().Has("status="+status, "plan="+plan)
}

// Link tries to create a link.
func (u *User) Link() *Reply {
	return u.Post("/api/collections/links/records", Body{"url": "https://example.com"})
}

// Links creates links, all of which must succeed.
func (u *User) Links(n int) {
	u.T.Helper()
	for range n {
		u.Link().OK()
	}
}

// Checkout asks to buy a price.
func (u *User) Checkout(price string) *Reply {
	return u.Post("/api/billing/checkout", Body{"price": price})
}

// Pay checks out and pays, and delivers no webhook. It returns the checkout's id.
func (u *User) Pay(price string, how ...sandbox.Payment) string {
	u.T.Helper()
	checkout := u.Checkout(price).OK()
	payment := append(how, sandbox.Payment{})[0]
	payment.Email = u.Email
	u.World.Pay(checkout.Value("url"), payment)
	return checkout.Value("id")
}

// Pay pays on a hosted page and returns where the buyer is sent.
func (w *World) Pay(page string, payment sandbox.Payment) string {
	w.T.Helper()
	back, err := w.Box.Pay(page, payment)
	w.Must(err)
	return back
}

// Buy pays and lets the webhooks arrive.
func (u *User) Buy(price string, how ...sandbox.Payment) {
	u.T.Helper()
	u.Pay(price, how...)
	u.World.Deliver()
}

// Manage calls cancel, resume or change on the newest subscription.
func (u *User) Manage(action string, body Body) *Reply {
	u.T.Helper()
	return u.Post("/api/billing/subscriptions/"+u.Me().Value("subscriptions.0.id")+"/"+action, body)
}

// Payments lists what billing has recorded of the user, oldest first.
func (u *User) Payments() *Reply { return u.Get(Records("billing_payments") + "?sort=paid_at,-amount") }

// Charges is the money really taken from the user.
func (u *User) Charges() []sandbox.Charge { return u.World.Box.Charges(u.Email) }

// Amounts are those of Charges.
func (u *User) Amounts() (amounts []int64) {
	for _, charge := range u.Charges() {
		amounts = append(amounts, charge.Amount)
	}
	return amounts
}

// Refund gives back a part of the user's nth charge, or with 0 the rest of it, and lets the webhooks arrive.
func (u *User) Refund(nth int, amount int64) {
	u.T.Helper()
	u.World.Must(u.World.Box.Refund(u.Charges()[nth].ID, amount))
	u.World.Deliver()
}

// LinkParameter is a query parameter of the link in the last mail to an address.
func (w *World) LinkParameter(to, name string) string {
	w.T.Helper()
	mails := w.Mails(to)
	if len(mails) > 0 {
		if match := regexp.MustCompile(name + `=([\w.-]+)`).FindStringSubmatch(mails[len(mails)-1].HTML); match != nil {
			return match[1]
		}
	}
	w.T.Fatalf("no mail to %s has a link with %s", to, name)
	return ""
}
