package hooks

import (
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/spf13/cast"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/site"
)

const keyLanguage = "@pbInternalLanguage"

// spokenBy is the language of a request, or "". PocketBase's SDKs send en-US unless they are told another, so that says nothing.
func spokenBy(e *core.RequestEvent) string {
	header := e.Request.Header.Get("Accept-Language")
	if header == "en-US" || e.HasSuperuserAuth() {
		return ""
	}
	return site.Language(header)
}

// bindLanguage learns a user's language at sign-up or sign-in, so that even their first mail is in it.
func (p *plugin) bindLanguage() {
	p.app.OnRecordCreateRequest(p.users).BindFunc(func(e *core.RecordRequestEvent) error {
		// Someone who is signed in makes the account for somebody else.
		if e.Auth == nil {
			e.Record.SetRaw(keyLanguage, spokenBy(e.RequestEvent))
		}
		return e.Next()
	})
	p.app.OnRecordAfterCreateSuccess(p.users).Bind(&hook.Handler[*core.RecordEvent]{Priority: outermost, Func: func(e *core.RecordEvent) error {
		p.guessLanguage(e.App, e.Record.Id, cast.ToString(e.Record.GetRaw(keyLanguage)))
		return e.Next()
	}})
	p.app.OnRecordAuthRequest(p.users).BindFunc(func(e *core.RecordAuthRequestEvent) error {
		p.guessLanguage(e.App, e.Record.Id, spokenBy(e.RequestEvent))
		return e.Next()
	})
}

func (p *plugin) guessLanguage(app core.App, userID, language string) {
	if language == "" || !installed(app) {
		return
	}
	if err := accounts.GuessLanguage(app, userID, language); err != nil {
		app.Logger().Warn("A user's language could not be stored", "user", userID, "error", err.Error())
	}
}

func (p *plugin) setLanguage(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		Language string `json:"language" form:"language"`
	}](e)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(site.Languages, in.Language) {
		return nil, invalid("language", "The language is one of "+strings.Join(site.Languages, ", ")+".")
	}
	return p.stateAfter(e, p.accounts.SetLanguage(e.Auth.Id, in.Language))
}
