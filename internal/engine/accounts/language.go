package accounts

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// LanguageOf is the language that a user's mail is written in, or "" while it is not known.
func LanguageOf(app core.App, userID string) (string, error) {
	return store.Value[string](app, "SELECT language FROM _billing_accounts WHERE user = ?", userID)
}

// GuessLanguage gives a language to a user who has none yet.
func GuessLanguage(app core.App, userID, language string) error {
	if known, err := LanguageOf(app, userID); err != nil || known != "" {
		return err
	}
	return store.Run(app, "UPDATE _billing_accounts SET language = ? WHERE user = ? AND language = ''", language, userID)
}

// SetLanguage stores a user's own choice.
func (s *Service) SetLanguage(userID, language string) error {
	return store.Write(s.app, func(tx core.App) error {
		account, err := s.Load(tx, userID)
		if err != nil {
			return err
		}
		account.Language = language
		s.Touch(tx, userID)
		return accounts.Put(tx, account)
	})
}
