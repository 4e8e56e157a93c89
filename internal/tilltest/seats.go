package tilltest

import (
	"maps"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/sandbox"
)

// AddProduct puts a product in the catalog as the dashboard would. It is an active plan unless values say otherwise.
func (w *World) AddProduct(slug string, values Body) {
	w.T.Helper()
	product := Body{"slug": slug, "kind": "plan", "active": true}
	maps.Copy(product, values)
	w.Admin.Post(Records("billing_products"), product).OK()
}

// MakePrice puts a price in euros on sale, and has its provider make it.
func (w *World) MakePrice(provider, product, slug string, amount int, interval string, more ...Body) {
	w.T.Helper()
	price := Body{"provider": provider, "product": product, "slug": slug, "amount": amount, "currency": "EUR", "interval": interval}
	for _, values := range more {
		maps.Copy(price, values)
	}
	w.Admin.Post("/api/billing/admin/prices", price).OK()
}

// SellSeats adds two plans that are per seat. Each seat of Team costs 10 euros a month or 100 a year, and has 20 links and
// 30 tokens that lapse. One of Business costs 20 euros a month.
func (w *World) SellSeats(provider string) {
	w.T.Helper()
	w.AddProduct("team", Body{"name": "Team", "rank": 32, "quotas": Body{"links": 20}, "quotas_per_seat": true,
		"tokens": 30, "tokens_per_seat": true, "tokens_expire": "period"})
	w.AddProduct("business", Body{"name": "Business", "rank": 34, "quotas": Body{"links": 500}, "tokens": 1000})
	perSeat := Body{"perSeat": true}
	w.MakePrice(provider, "team", "team-monthly", 1000, "month", perSeat)
	w.MakePrice(provider, "team", "team-yearly", 10000, "year", perSeat)
	w.MakePrice(provider, "business", "business-monthly", 2000, "month", perSeat)
}

// BuySeats pays for a price in a quantity, and lets the webhooks arrive.
func (u *User) BuySeats(price string, seats int) {
	u.T.Helper()
	page := u.Post("/api/billing/checkout", Body{"price": price, "seats": seats}).OK().Value("url")
	u.World.Pay(page, sandbox.Payment{Email: u.Email})
	u.World.Deliver()
}

// Invite asks for an invitation to the user's company, which it founds if need be.
func (u *User) Invite(email string) *Reply {
	u.T.Helper()
	u.Post("/api/billing/team", Body{"name": "Acme"}).OK()
	return u.Post("/api/billing/team/invitations", Body{"email": email})
}

// Hire invites a verified user, who accepts.
func (u *User) Hire(member *User) *User {
	u.T.Helper()
	u.Invite(member.Email).OK()
	member.Post("/api/billing/team/accept", Body{"token": u.World.LinkParameter(member.Email, "invitation")}).OK()
	return member
}

// Spend asks to spend tokens under a new key.
func (u *User) Spend(amount int) *Reply {
	return u.Post("/api/billing/tokens/spend", Body{"amount": amount, "key": core.GenerateDefaultRandomId()})
}

// HasTokens checks the balance as it is foreseen, as it is answered, and as it is then stored.
func (u *User) HasTokens(want int) {
	u.T.Helper()
	state, err := u.World.Till.State(u.World.App, u.ID)
	u.World.Must(err)
	Equal(u.T, "the tokens in State", state.Tokens, want)
	Equal(u.T, "the tokens in me", u.Me().Value("tokens"), want)
	if !state.Member {
		Equal(u.T, "token_balance", u.Record().Value("token_balance"), want)
		Equal(u.T, "the ledger's sum", u.World.SQL("SELECT coalesce(sum(amount), 0) FROM token_transactions WHERE user = ?", u.ID), want)
	}
}

// Ledger is the user's rows as "type amount", oldest first.
func (u *User) Ledger() string {
	u.T.Helper()
	return u.World.SQL("SELECT group_concat(type || ' ' || amount, ', ') FROM (SELECT * FROM token_transactions WHERE user = ? ORDER BY rowid)", u.ID)
}
