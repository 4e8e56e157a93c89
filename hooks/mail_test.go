package hooks_test

import (
	"html"
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/mails"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// inbox checks, in order, the mails that have come since the last check. Each is given as its kind and parts of its text.
func inbox(t *testing.T, w *World, to string) func(wanted ...[]string) {
	read := 0
	return func(wanted ...[]string) {
		t.Helper()
		w.Deliver()
		mails := w.Mails(to)[read:]
		read += len(mails)
		var got, want []string
		for _, mail := range mails {
			got = append(got, mail.Headers["X-PocketTill-Notice"])
		}
		for _, parts := range wanted {
			want = append(want, parts[0])
		}
		Equal(t, "kinds of mail", got, want)
		for i, parts := range wanted {
			for _, part := range parts[1:] {
				Contains(t, "the text", mails[i].Subject+"\n"+mails[i].Text, part)
				Contains(t, "the HTML", html.UnescapeString(mails[i].HTML), part)
			}
		}
	}
}

func mailOf(kind string, parts ...string) []string { return append([]string{kind}, parts...) }

func TestEachStepOfASubscriptionIsMailedOnce(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	gets := inbox(t, w, u.Email)
	again := func() {
		t.Helper()
		w.Reconcile()
		w.Restart()
		gets()
	}

	u.Buy("basic-monthly")
	gets(mailOf("purchase", "trial of Basic", "free until 24 April 2030", "€4.99 a month"))
	w.Pass(10 * Day)
	gets()
	w.Pass(2 * Day)
	gets(mailOf("trial_ending", "ends on 24 April 2030", "€4.99 a month"))
	again()
	w.Pass(3 * Day)
	gets()

	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	gets(mailOf("change", "You have Pro now", "You paid €94.", "renews on 25 April 2031, at €99.00 a year"))
	w.Pass(330 * Day)
	gets()
	w.Pass(10 * Day)
	gets(mailOf("renewal_coming", "25 April 2031", "€99.00 a year"))
	again()

	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	gets(mailOf("change", "until 25 April 2031", "From then on you have Basic", "€4.99 a month"))
	w.Pass(26 * Day)
	gets()
	u.Is("pro", "basic")

	w.Box.Decline(u.Email, true)
	w.Pass(30 * Day)
	gets(mailOf("payment_failed", "€4.99", "until 1 June 2031"))
	w.Box.RetryPayments(u.Email)
	gets()
	u.Manage("cancel", nil).OK()
	gets(mailOf("cancellation", "You keep Basic until 25 June 2031"))
	again()
	w.Pass(30 * Day)
	gets(mailOf("access_ended", "Basic ended on 25 June 2031", w.URL+"/account/subscription"))
	again()
}

func TestEveryProvidersPurchaseAndEndAreMailed(t *testing.T) {
	for price, amount := range map[string]string{"pro-monthly": "€9.99", "premium-digistore": "€9.99", "pro-payplus": "₪39.90"} {
		t.Run(price, func(t *testing.T) {
			w := New(t)
			u := w.SignUp("user")
			gets := inbox(t, w, u.Email)
			u.Buy(price)
			gets(mailOf("purchase", "You paid "+amount, " May 2030"))
			u.Buy("tokens-100")
			gets(mailOf("purchase", "100 tokens", "You paid €5.00"))
			w.Pass(33 * Day)
			gets()
			u.Manage("cancel", nil).OK()
			gets(mailOf("cancellation", " June 2030"))
			w.Pass(33 * Day)
			gets(mailOf("access_ended"))
		})
	}
}

func TestABankDebitIsThankedForWhenItArrives(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	gets := inbox(t, w, u.Email)
	u.Pay("pro-monthly", sandbox.Payment{Method: sandbox.SEPA})
	gets()
	w.Pass(10 * Day)
	gets(mailOf("purchase", "You paid €9.99"))
}

func TestMailIsInTheReadersLanguage(t *testing.T) {
	w := New(t, withPages)
	for language, parts := range map[string][]string{
		"de": {"2.000 Token", "60,00 €"}, "nl": {"2.000 tokens", "€ 60,00"}, "it": {"2000 token", "60,00 €"}, "he": {"2,000 אסימונים", "60.00 €"},
	} {
		u := w.SignUp(language)
		u.Post("/api/billing/language", Body{"language": language}).OK().Has("language=" + language)
		u.Buy("tokens-2000")
		inbox(t, w, u.Email)(mailOf("purchase", parts...))
		Contains(t, "the page", w.Mails(u.Email)[0].HTML, `<html lang="`+language+`"`)
	}
	w.SignUp("other").Post("/api/billing/language", Body{"language": "fr"}).Refused(400, "language.invalid_value")

	w.Guest.Do("POST", Records("users"), Body{"email": "neu@example.com", "password": "long-enough", "passwordConfirm": "long-enough"}, "Accept-Language", "fr, de-CH;q=0.8").OK()
	user, err := w.App.FindAuthRecordByEmail("users", "neu@example.com")
	w.Must(err)
	w.Must(mails.SendRecordVerification(w.App, user))
	w.Must(mails.SendRecordChangeEmail(w.App, user, "neu@example.com"))
	w.Must(mails.SendRecordOTP(w.App, user, "id", "12345678"))
	inbox(t, w, "neu@example.com")(mailOf("", "Willkommen", w.URL+"/verify?token="), mailOf("", "neue Adresse"), mailOf("", "Ihr Code", "12345678"))
}

func TestAMailCanBeRewordedOrSwitchedOff(t *testing.T) {
	w := New(t)
	create(w.Admin, "billing_mails", Body{"kind": "purchase", "subject": "Welcome to\r\nBcc: {name}", "body": "<b>{amount}</b> for {name}\nUntil {date}"})
	create(w.Admin, "billing_mails", Body{"kind": "purchase", "language": "de", "body": "Danke für {amount}"})
	create(w.Admin, "billing_mails", Body{"kind": "cancellation", "off": true})
	w.Admin.Post(Records("billing_mails"), Body{"kind": "change", "body": "{prize}"}).Refused(400, "body.invalid_value")
	w.Admin.Post(Records("billing_mails"), Body{"kind": "claim", "off": true}).Refused(400, "off.invalid_value")

	u := w.SignUp("user")
	gets := inbox(t, w, u.Email)
	u.Buy("tokens-100")
	gets(mailOf("purchase", "Welcome to Bcc: 100 tokens", "<b>€5.00</b> for 100 tokens"))
	mail := w.Mails(u.Email)[0]
	Equal(t, "markup, and a line without its date", []bool{strings.Contains(mail.HTML, "<b>"), strings.Contains(mail.Text, "Until")}, []bool{false, false})
	u.Post("/api/billing/language", Body{"language": "de"}).OK()
	u.Buy("pro-monthly")
	u.Manage("cancel", nil).OK()
	gets(mailOf("purchase", "Welcome to", "Danke für 9,99 €"))

	other := w.SignUp("other")
	other.Buy("basic-monthly")
	inbox(t, w, other.Email)(mailOf("purchase", "Your trial of Basic has begun"))
}

func TestAnImportMailsNobodyButWhatStaffSellDoes(t *testing.T) {
	w := New(t)
	old, fresh := w.SignUp("old"), w.SignUp("fresh")
	w.Box.Connect("")
	staff := w.Staff()
	staff.Subscribe(old, "price_pro_monthly")
	w.Box.Flush()
	w.Box.Connect(w.URL)
	w.Reconcile()
	old.Is("pro", "pro")
	inbox(t, w, old.Email)()

	staff.Subscribe(fresh, "price_pro_monthly")
	inbox(t, w, fresh.Email)(mailOf("purchase"))
}

func TestAPlanAtAnotherProviderFollowsWithoutADayPaidTwice(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	gets := inbox(t, w, u.Email)
	switchTo := func(price string) *Reply { return u.Post("/api/billing/switch", Body{"price": price}) }
	switchTo("pro-monthly").Refused(409, "subscription.already_subscribed")
	switchTo("tokens-100").Refused(400, "price.invalid_change")
	switchTo("premium-digistore").OK().Has("cancelAtPeriodEnd=true", "switch.ready=false", "switch.at=2030-05-10T10:00:00Z", "subscriptions.0.changesIfResumed=true")
	Equal(t, "the wish after a resume", u.Manage("resume", nil).OK().Value("switch"), "")
	switchTo("premium-digistore").OK()
	gets(mailOf("purchase"), mailOf("cancellation"), mailOf("change", "Pro goes on", "€9.99 a month"), mailOf("cancellation"))

	w.Pass(31 * Day)
	gets(mailOf("switch_due", "Premium", "€9.99 a month", w.URL+"/checkout?price=premium-digistore"))
	u.Me().Has("switch.ready=true", "switch.price=premium-digistore")
	u.Buy("premium-digistore")
	Equal(t, "the wish after the purchase", u.Is("pro", "premium").Value("switch"), "")
	Equal(t, "charges", u.Amounts(), []int64{999, 999})
}

func TestANewCardIsAcknowledgedForADay(t *testing.T) {
	for price, action := range map[string]string{"pro-monthly": "card", "pro-payplus": ""} {
		w := New(t)
		u := w.SignUp("user")
		u.Buy(price)
		Equal(t, "a new card after the purchase", u.Me().Value("subscriptions.0.newCard"), "")
		page := u.Post("/api/billing/portal", nil).OK().Value("url")
		if action == "" {
			w.Pay(page, sandbox.Payment{Email: u.Email})
		} else {
			(&Client{T: t, HTTP: NewHTTPClient()}).Do("POST", page, "action="+action, "Content-Type", "application/x-www-form-urlencoded")
		}
		w.Deliver()
		u.Me().Has("subscriptions.0.newCard=true")
		w.Pass(2 * Day)
		Equal(t, "a new card after two days", u.Me().Value("subscriptions.0.newCard"), "")
	}
}

func TestAnInvitationSaysWhoseItIsAndOutlastsItsLink(t *testing.T) {
	w, owner, _ := company(t)
	owner.Patch(owner.Path(), Body{"name": "Ada"}).OK()
	owner.Post("/api/billing/team", Body{"name": "Engines Ltd"}).OK()
	owner.Post("/api/billing/team/invitations", Body{"email": "new@example.com"}).OK()
	inbox(t, w, "new@example.com")(mailOf("invitation", "Engines Ltd", "Ada (owner@example.com)"))
	describe := func() *Reply {
		return w.Guest.Post("/api/billing/team/invitation", Body{"token": w.LinkParameter("new@example.com", "invitation")})
	}
	id := describe().OK().Has("company=Engines Ltd", "email=new@example.com", "hasAccount=false").Value("id")

	u := w.SignUp("new")
	describe().Has("hasAccount=true")
	u.Get("/api/billing/team").Has("invitedTo.#=0")
	u.Post("/api/billing/team/accept", Body{"token": id}).Is(404)
	w.SignUp("other").Verify().Post("/api/billing/team/accept", Body{"token": id}).Is(404)
	u.Verify().Get("/api/billing/team").Has("invitedTo.0.id=" + id)
	u.Post("/api/billing/team/accept", Body{"token": id}).OK().Has("role=member", "invitedTo.#=0")
	describe().Is(410)
}

func TestAGuestIsToldWhatTheyPayWhoeverGetsIt(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	for payer, uid := range map[string]string{"giver@example.com": u.ID, "guest@example.com": ""} {
		w.Pay(w.Guest.Post("/api/stripe/checkout", Body{"plan": "yearly", "uid": uid}).OK().Value("url"), sandbox.Payment{Email: payer})
	}
	giver, guest := inbox(t, w, "giver@example.com"), inbox(t, w, "guest@example.com")
	giver(mailOf("purchase", "the account that you ordered it for", "You paid €99.00"))
	guest(mailOf("claim", "You paid €99.00", "10 April 2031"))
	w.Pass(340 * Day)
	giver(mailOf("renewal_coming"))
	guest(mailOf("renewal_coming"))
	inbox(t, w, u.Email)()
}

func TestASwitchToAPriceThatIsGoneEndsAsAnyPlanDoes(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Post("/api/billing/switch", Body{"price": "premium-digistore"}).OK()
	w.EditCatalog("billing_prices", "premium-digistore", Body{"active": false}).OK()
	w.Pass(31 * Day)
	inbox(t, w, u.Email)(mailOf("purchase"), mailOf("cancellation"), mailOf("access_ended"))
	Equal(t, "the wish", u.Me().Value("switch"), "")
}

func TestACancelledSubscriptionRenewsAgainOnlyByAChangeThatIsMade(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("cancel", nil).OK()
	gets := inbox(t, w, u.Email)
	gets(mailOf("purchase"), mailOf("cancellation"))
	u.Manage("change", Body{"price": "pro-yearly"}).Refused(409, "subscription.not_running")
	u.Manage("change", Body{"price": "pro-yearly", "resume": true, "preview": true}).OK().Has("amountDue=8901")
	u.Manage("change", Body{"price": "basic-monthly", "resume": true, "preview": true}).OK().Has("amountDue=0")
	w.Box.SetFaults(sandbox.Faults{Status: 500, Path: "subscription_schedules"})
	u.Manage("change", Body{"price": "basic-monthly", "resume": true}).Is(502)
	w.Box.SetFaults(sandbox.Faults{})
	gets()
	u.Me().Has("subscriptions.0.renews=false")

	u.Manage("change", Body{"price": "basic-monthly", "resume": true}).OK().Has("subscriptions.0.renews=true", "subscriptions.0.nextPrice=basic-monthly")
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	gets(mailOf("change", "From then on you have Basic"), mailOf("change", "You keep Pro"))
	w.Healthy()
}

func TestAMailThatTheAppHasWordedIsLeftAlone(t *testing.T) {
	w := New(t, withPages)
	w.Admin.Patch(siteRecord, Body{"support_email": "help@example.com"}).OK()
	w.App.OnMailerRecordPasswordResetSend().BindFunc(func(e *core.MailerRecordEvent) error {
		e.Message.HTML = "<p>myapp://reset</p>"
		return e.Next()
	})
	u := w.SignUp("user")
	user, err := w.App.FindRecordById("users", u.ID)
	w.Must(err)
	w.Must(mails.SendRecordPasswordReset(w.App, user))
	Equal(t, "the mail", []string{w.Mails(u.Email)[0].HTML, w.Mails(u.Email)[0].Text}, []string{"<p>myapp://reset</p>", ""})
}
