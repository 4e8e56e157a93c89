package hooks

import (
	"cmp"
	"errors"
	"net/mail"
	"os/exec"
	"slices"
	"sync"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/mailer"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/letters"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/site"
)

// mailWorks reports whether a mail has any way out: SMTP, a hook of the app's, or the sendmail that PocketBase falls back on.
func (p *plugin) mailWorks() bool {
	return p.app.Settings().SMTP.Enabled || p.app.OnMailerSend().Length() > 0 || hasSendmail()
}

var hasSendmail = sync.OnceValue(func() bool {
	return slices.ContainsFunc([]string{"/usr/sbin/sendmail", "/usr/bin/sendmail", "sendmail"}, func(name string) bool {
		_, err := exec.LookPath(name)
		return err == nil
	})
})

// stationery also gives the language to write in: the user's, or else the one that was guessed, or else the site's.
func (p *plugin) stationery(app core.App, userID, guessed string) (paper letters.Stationery, language string, err error) {
	own, err := site.Load(app)
	chosen, languageErr := accounts.LanguageOf(app, userID)
	paper = letters.Stationery{Site: own, Name: app.Settings().Meta.AppName, URL: p.appURL()}
	return paper, cmp.Or(chosen, site.Language(guessed), own.Language, "en"), errors.Join(err, languageErr)
}

func (p *plugin) mail(n notice.Notice) error {
	if n.Kind.Informs() && !p.mailWorks() {
		return nil
	}
	paper, language, err := p.stationery(p.app, n.User, n.Language)
	if err != nil {
		return err
	}
	letter, err := letters.Compose(p.app, n, language, p.config.Location)
	if err != nil || letter == nil {
		return err
	}
	meta := p.app.Settings().Meta
	message := &mailer.Message{
		From:    mail.Address{Name: meta.SenderName, Address: meta.SenderAddress},
		To:      []mail.Address{{Address: n.To}},
		Headers: map[string]string{"X-PocketTill-Notice": string(n.Kind)},
	}
	if err := paper.Fill(message, *letter); err != nil {
		return err
	}
	return p.app.NewMailClient().Send(message)
}
