package letters

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// Wordings are the operator's changes to billing's mails.
var Wordings = store.NewTable[Wording]("billing_mails")

// Wording is a row of billing_mails. What is empty stays as it is built in.
type Wording struct {
	Kind     string `db:"kind"`
	Language string `db:"language"`
	Off      bool   `db:"off"`
	Subject  string `db:"subject"`
	Body     string `db:"body"`
}

// wordingFor prefers the row for the language. A variant says something else than its kind, so it takes over only that being off.
func wordingFor(app core.App, name, language string) (own Wording, err error) {
	kind, _, _ := strings.Cut(name, ".")
	rows, err := Wordings.Where(app, "kind IN (?, ?) AND language IN ('', ?) ORDER BY language", kind, name, language)
	for _, row := range rows {
		own.Off = own.Off || row.Off
		if row.Kind == name {
			own.Subject, own.Body = cmp.Or(row.Subject, own.Subject), cmp.Or(row.Body, own.Body)
		}
	}
	return own, err
}

// Check refuses a record of billing_mails that would lose someone their purchase, or that names what no mail knows.
func Check(_ core.App, record *core.Record) error {
	if kind := notice.Kind(record.GetString("kind")); record.GetBool("off") && slices.Contains([]notice.Kind{notice.Claim, notice.Invitation, notice.SwitchDue}, kind) {
		return rules.Invalid("off", "The %s mail carries a link that its reader needs, so it can be reworded but not switched off.", kind)
	}
	known := collect.SortedKeys(valuesOf(notice.Notice{}, "", "en", time.UTC))
	for _, field := range []string{"subject", "body"} {
		for _, key := range placeholder.FindAllString(record.GetString(field), -1) {
			if !slices.Contains(known, strings.Trim(key, "{}")) {
				return rules.Invalid(field, "%.40s is no placeholder. There are {%s}.", key, strings.Join(known, "}, {"))
			}
		}
	}
	return nil
}
