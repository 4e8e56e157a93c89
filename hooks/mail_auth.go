package hooks

import (
	"cmp"
	"html"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/spf13/cast"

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
	p.app.OnMailerRecordVerificationSend(p.users).BindFunc(p.restyle(authMail{"verify",
		func(c *core.Collection) core.EmailTemplate { return c.VerificationTemplate }, "confirm-verification", "verify"}))
	p.app.OnMailerRecordPasswordResetSend(p.users).BindFunc(p.restyle(authMail{"reset",
		func(c *core.Collection) core.EmailTemplate { return c.ResetPasswordTemplate }, "confirm-password-reset", "reset-password"}))
	p.app.OnMailerRecordEmailChangeSend(p.users).BindFunc(p.restyle(authMail{"new_address",
		func(c *core.Collection) core.EmailTemplate { return c.ConfirmEmailChangeTemplate }, "confirm-email-change", "account/confirm-email"}))
	p.app.OnMailerRecordOTPSend(p.users).BindFunc(p.restyle(authMail{name: "code",
		template: func(c *core.Collection) core.EmailTemplate { return c.OTP.EmailTemplate }}))
	p.app.OnMailerRecordAuthAlertSend(p.users).BindFunc(p.restyle(authMail{name: "new_device",
		template: func(c *core.Collection) core.EmailTemplate { return c.AuthAlert.EmailTemplate }}))
}

// restyle acts only where users are sent to billing's pages. An app with pages of its own keeps its mails as they are.
func (p *plugin) restyle(kind authMail) func(*core.MailerRecordEvent) error {
	return func(e *core.MailerRecordEvent) error {
		ourPages := p.config.PagesURL == pagesPrefix && p.pages.built != nil ||
			p.config.PagesURL == "" && find(p.pages.atRoot(), cmp.Or(kind.page, "login")) != ""
		if !ourPages || !installed(e.App) {
			return e.Next()
		}
		if err := p.rewrite(e, kind); err != nil {
			return err
		}
		return e.Next()
	}
}

func (p *plugin) rewrite(e *core.MailerRecordEvent, kind authMail) error {
	paper, language, err := p.stationery(e.App, e.Record.Id, "")
	if err != nil {
		return err
	}
	link := p.pagesURL() + "/" + kind.page + "?token="
	reworded := kind.template(e.Record.Collection()) != kind.template(core.NewAuthCollection(p.users))
	if reworded || language == "en" && !paper.Site.Branded() {
		if kind.page != "" {
			dashboard := strings.TrimRight(e.App.Settings().Meta.AppURL, "/") + "/_/#/auth/" + kind.dashboardPage + "/"
			e.Message.HTML = strings.ReplaceAll(e.Message.HTML, dashboard, link)
		}
		return paper.Sign(e.Message, language)
	}
	// PocketBase has escaped the place for its own template.
	place := html.UnescapeString(cast.ToString(e.Meta["info"]))
	letter := letters.Write(language, kind.name, letters.Wording{}, map[string]string{"site": paper.Name, "place": place})
	letter.Code = cast.ToString(e.Meta["password"])
	if kind.page != "" {
		letter.Link = link + cast.ToString(e.Meta["token"])
	}
	return paper.Fill(e.Message, letter)
}
