package hooks

import (
	"cmp"
	"html"
	"math"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/mailer"
	"github.com/spf13/cast"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/letters"
)

// authMail is one of PocketBase's own mails to a user.
type authMail struct {
	name     string
	template func(*core.Collection) core.EmailTemplate
	// dashboardPage is where PocketBase's link leads, and page is ours for the same.
	dashboardPage, page string
}

func (p *plugin) bindAuthMails() {
	p.bindAuthMail(p.app.OnMailerRecordVerificationSend(p.users), authMail{"verify",
		func(c *core.Collection) core.EmailTemplate { return c.VerificationTemplate }, "confirm-verification", "verify"})
	p.bindAuthMail(p.app.OnMailerRecordPasswordResetSend(p.users), authMail{"reset",
		func(c *core.Collection) core.EmailTemplate { return c.ResetPasswordTemplate }, "confirm-password-reset", "reset-password"})
	p.bindAuthMail(p.app.OnMailerRecordEmailChangeSend(p.users), authMail{"new_address",
		func(c *core.Collection) core.EmailTemplate { return c.ConfirmEmailChangeTemplate }, "confirm-email-change", "account/confirm-email"})
	p.bindAuthMail(p.app.OnMailerRecordOTPSend(p.users), authMail{name: "code",
		template: func(c *core.Collection) core.EmailTemplate { return c.OTP.EmailTemplate }})
	p.bindAuthMail(p.app.OnMailerRecordAuthAlertSend(p.users), authMail{name: "new_device",
		template: func(c *core.Collection) core.EmailTemplate { return c.AuthAlert.EmailTemplate }})
}

// bindAuthMail acts only where users are sent to billing's pages. It mends the link before the app's hooks,
// and restyles the mail after them, unless they have worded it themselves.
func (p *plugin) bindAuthMail(h *hook.TaggedHook[*core.MailerRecordEvent], kind authMail) {
	const keyUntouched = "pockettillUntouched"
	words := func(m *mailer.Message) string { return m.Subject + m.HTML + m.Text }
	h.Bind(&hook.Handler[*core.MailerRecordEvent]{Priority: math.MinInt, Func: func(e *core.MailerRecordEvent) error {
		ourPages := p.config.PagesURL == pagesPrefix && p.pages.built != nil ||
			p.config.PagesURL == "" && find(p.pages.atRoot(), cmp.Or(kind.page, "login")) != ""
		if !ourPages || !installed(e.App) {
			return e.Next()
		}
		if kind.page != "" {
			dashboard := strings.TrimRight(e.App.Settings().Meta.AppURL, "/") + "/_/#/auth/" + kind.dashboardPage + "/"
			e.Message.HTML = strings.ReplaceAll(e.Message.HTML, dashboard, p.linkOf(kind))
		}
		e.Meta = collect.OrEmpty(e.Meta)
		e.Meta[keyUntouched] = words(e.Message)
		return e.Next()
	}})
	h.Bind(&hook.Handler[*core.MailerRecordEvent]{Priority: math.MaxInt, Func: func(e *core.MailerRecordEvent) error {
		if e.Meta[keyUntouched] != words(e.Message) {
			return e.Next()
		}
		if err := p.restyle(e, kind); err != nil {
			return err
		}
		return e.Next()
	}})
}

func (p *plugin) linkOf(kind authMail) string { return p.pagesURL() + "/" + kind.page + "?token=" }

func (p *plugin) restyle(e *core.MailerRecordEvent, kind authMail) error {
	paper, language, err := p.stationery(e.App, e.Record.Id, "")
	if err != nil {
		return err
	}
	reworded := kind.template(e.Record.Collection()) != kind.template(core.NewAuthCollection(p.users))
	if reworded || language == "en" && !paper.Site.Branded() {
		return paper.Sign(e.Message, language)
	}
	// PocketBase has escaped the place for its own template.
	place := html.UnescapeString(cast.ToString(e.Meta["info"]))
	letter := letters.Write(language, kind.name, letters.Wording{}, map[string]string{"site": paper.Name, "place": place})
	letter.Code = cast.ToString(e.Meta["password"])
	if kind.page != "" {
		letter.Link = p.linkOf(kind) + cast.ToString(e.Meta["token"])
	}
	return paper.Fill(e.Message, letter)
}
