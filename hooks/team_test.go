package hooks_test

import (
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const teamPath = "/api/billing/team"

// company gives an owner on Pro, which has three seats, and the members that have joined.
func company(t *testing.T, names ...string) (w *World, owner *User, members []*User) {
	w = New(t)
	owner = w.SignUp("owner")
	owner.Buy("pro-monthly")
	owner.Post(teamPath, Body{"name": "Links <b>& Co</b>"}).OK()
	for _, name := range names {
		member := w.SignUp(name).Verify()
		join(owner, member).OK()
		members = append(members, member)
	}
	return w, owner, members
}

func invite(owner *User, email string) Body {
	owner.T.Helper()
	owner.Post(teamPath+"/invitations", Body{"email": email}).OK()
	return Body{"token": owner.World.LinkParameter(email, "invitation")}
}

func join(owner, member *User) *Reply {
	return member.Post(teamPath+"/accept", invite(owner, member.Email))
}

func TestMembersShareWhatTheOwnerBuys(t *testing.T) {
	w, owner, members := company(t, "member")
	member := members[0]
	owner.Buy("csv-export-monthly")
	member.Is("pro", "pro").Has("member=true", "tokens=100", "subscriptions.#=0")
	member.Record().Has("billing_features.csv_export=true", "stripe_customer_id=")
	member.Get("/api/links/export").OK()
	member.Post(spendPath, Body{"amount": 30, "key": "same"}).OK()
	owner.Post(spendPath, Body{"amount": 20, "key": "same"}).OK().Has("balance=50")

	member.Checkout("tokens-100").Refused(403, "account.owner_only")
	member.Post("/api/billing/subscriptions/"+owner.Me().Value("subscriptions.0.id")+"/cancel", nil).Refused(403, "account.owner_only")
	member.Post("/api/plugins/csv-export/cancel", nil).Refused(403, "account.owner_only")
	member.Post("/api/billing/portal", nil).Refused(403, "account.owner_only")
	member.Post(teamPath+"/invitations", Body{"email": "x@example.com"}).Refused(403, "account.owner_only")
	member.Get("/api/collections/billing_payments/records").Has("totalItems=0")
	if strings.Contains(w.Mails(member.Email)[0].HTML, "<b>") {
		t.Error("the company's name is markup in the mail")
	}
	w.Healthy()
}

func TestTheSharedQuotaIsExactAndNoMoveResetsIt(t *testing.T) {
	w, owner, members := company(t, "first", "second")
	w.EditCatalog("billing_products", "pro", Body{"quotas": Body{"links": 25}}).OK()
	members[0].Links(10)
	everyone := append(members, owner)
	Equal(t, "statuses", AtOnce(60, func(i int) *Reply { return everyone[i%3].Link() }), map[int]int{200: 15, 402: 45})
	Equal(t, "logs that name the link's maker", w.SQL("SELECT count(*) FROM usage_logs g JOIN links l ON l.id = g.link_id AND l.user = g.user"), 25)

	members[0].Delete(teamPath + "/members/" + members[0].ID).OK().Has("role=none")
	members[0].Is("free", "free")
	members[0].Link().Is(402)
	owner.Me().Has("quotas.links.used=25")
	join(owner, members[0]).OK()
	members[0].Link().Is(402)
}

func TestInvitations(t *testing.T) {
	w, owner, _ := company(t)
	invited, stranger := w.SignUp("Invited"), w.SignUp("stranger").Verify()
	token := invite(owner, "invited@example.com")
	stranger.Post(teamPath+"/accept", token).Refused(403, "invitation.wrong_address")
	invited.Post(teamPath+"/accept", token).Refused(403, "invitation.unverified_address")
	invited.Post(teamPath+"/accept", Body{"token": "guess"}).Refused(404, "invitation.not_found")
	invited.Verify().Post(teamPath+"/accept", token).OK().Has("role=member", "members.#=2")
	owner.Delete(teamPath + "/members/" + invited.ID).OK()
	invited.Post(teamPath+"/accept", token).Refused(410, "invitation.expired")

	late := invite(owner, stranger.Email)
	withdrawn := invite(owner, invited.Email)
	owner.Post(teamPath+"/invitations", Body{"email": "third@example.com"}).Refused(409, "team.no_seats")
	owner.Delete(teamPath + "/invitations/" + owner.Get(teamPath).Value("invitations.1.id")).OK()
	invited.Post(teamPath+"/accept", withdrawn).Is(410)
	w.Pass(7 * Day)
	stranger.Post(teamPath+"/accept", late).Is(410)

	stranger.Buy("basic-monthly")
	join(owner, stranger).Refused(409, "team.own_plan")
	owner.Post(teamPath+"/invitations", Body{"email": "a@example.com\r\nBcc: b@example.com"}).Refused(400, "email.invalid_value")
	owner.Post(teamPath, Body{"name": "Line\nbreak"}).Refused(400, "name.invalid_value")
}

func TestSeatsFollowThePlanAtOnceAndNoLinkIsLost(t *testing.T) {
	w, owner, members := company(t, "first", "second")
	members[1].Links(1)
	w.EditCatalog("billing_products", "basic", Body{"seats": 2}).OK()
	owner.Manage("change", Body{"price": "basic-monthly"}).OK()
	w.Pass(31 * Day)
	members[0].Is("pro", "basic")
	members[1].Is("free", "free")
	owner.Get(teamPath).Has("members.1.seated=true", "members.2.seated=false")

	owner.Manage("change", Body{"price": "pro-monthly"}).OK()
	members[1].Is("pro", "pro")
	owner.Manage("cancel", nil).OK()
	w.Box.Advance(31 * Day)
	members[0].Is("free", "free")

	owner.Buy("lifetime-once")
	members[1].Is("pro", "lifetime")
	owner.Delete(owner.Path()).Is(204)
	members[1].Is("free", "free").Has("member=false")
	members[1].Get(linksPath).Has("totalItems=1")
}

func TestAKeyStaysWithTheAccountThatPaid(t *testing.T) {
	w, owner, members := company(t, "member")
	member := members[0]
	credit := func(key string) {
		w.Admin.Post("/api/billing/tokens/credit", Body{"user": member.ID, "amount": 40, "key": key}).OK()
	}
	spend := func(key string) *Reply { return member.Post(spendPath, Body{"amount": 40, "key": key}) }
	spend("failed").OK()
	spend("repeated").OK()
	member.Delete(teamPath + "/members/" + member.ID).OK()
	w.Admin.Patch(member.Path(), Body{"token_balance": 50}).OK()

	spend("repeated").OK().Has("balance=20")
	for range 2 {
		credit("failed")
	}
	spend("failed").Refused(409, "key.key_reused")
	owner.Me().Has("tokens=60")
	member.Me().Has("tokens=50")

	spend("alone").OK()
	join(owner, member).OK()
	credit("alone")
	owner.Me().Has("tokens=60")
	member.Record().Has("token_balance=50")

	owner.Delete(owner.Path()).Is(204)
	spend("repeated").OK()
	credit("repeated")
	member.Me().Has("tokens=50")
}

func TestAMemberSpendsThePackThatTheyPaidFor(t *testing.T) {
	w, owner, members := company(t, "member")
	member := members[0]
	w.Pay(w.Guest.Post("/api/stripe/checkout", Body{"plan": "tokens-500", "uid": member.ID}).OK().Value("url"), sandbox.Payment{Email: member.Email})
	w.Deliver()
	member.Me().Has("member=true", "tokens=600")
	owner.Me().Has("tokens=100")
	member.Post(spendPath, Body{"amount": 601, "key": "job"}).Refused(402, "tokens.insufficient_tokens").Has("data.tokens.params.balance=600")

	member.Post(spendPath, Body{"amount": 550, "key": "job"}).OK().Has("balance=50")
	w.EditCatalog("billing_products", "pro", Body{"quotas": Body{"links": 0}, "overage": Body{"links": 5}}).OK()
	member.Link().OK()
	w.Admin.Post("/api/billing/tokens/credit", Body{"user": member.ID, "amount": 550, "key": "job"}).OK().Has("balance=595")
	owner.Me().Has("tokens=100")

	member.Refund(0, 0)
	member.Record().Has("token_balance=-5")
	member.Me().Has("tokens=100")
	w.Healthy()
}
