// Package letters words billing's mails, in the reader's language and under the operator's name.
package letters

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/site"
)

// Letter is a mail before it is laid out.
type Letter struct {
	Language, Subject string
	Paragraphs        []string
	// Action is the label of the button that leads to Link.
	Action, Link string
	// Code is shown large, for copying.
	Code string
}

var placeholder = regexp.MustCompile(`\{\w+}`)

// Write words a mail by the phrases under name, such as "purchase" or "change.scheduled", or by the operator's own wording.
// A paragraph whose placeholder has no value is left out.
func Write(language, name string, own Wording, values map[string]string) Letter {
	fill := func(text string) (filled string, whole bool) {
		whole = true
		filled = placeholder.ReplaceAllStringFunc(text, func(key string) string {
			value := strings.Join(strings.Fields(values[strings.Trim(key, "{}")]), " ")
			whole = whole && value != ""
			return value
		})
		return filled, whole
	}
	kind, _, _ := strings.Cut(name, ".")
	part := func(suffix string) string {
		return cmp.Or(phrase(language, name+suffix), phrase(language, kind+suffix))
	}

	l := Letter{Language: language, Action: cmp.Or(part(".action"), phrase(language, "account"))}
	subject, whole := fill(own.Subject)
	if !whole || subject == "" {
		subject, _ = fill(part(".subject"))
	}
	l.Subject = strings.Join(strings.Fields(subject), " ")
	for _, body := range []string{own.Body, part(".body")} {
		for _, line := range site.Lines(body) {
			if paragraph, whole := fill(line); whole {
				l.Paragraphs = append(l.Paragraphs, paragraph)
			}
		}
		if len(l.Paragraphs) > 0 {
			break
		}
	}
	return l
}

// Compose words a notice. It returns nil for one that the operator has switched off.
func Compose(app core.App, n notice.Notice, language string, zone *time.Location) (*Letter, error) {
	name := strings.TrimSuffix(string(n.Kind)+"."+n.Variant, ".")
	own, err := wordingFor(app, name, language)
	if err != nil || own.Off {
		return nil, err
	}
	translated, err := site.Translations.First(app, "product = ? AND language = ?", n.Product, language)
	if err != nil {
		return nil, err
	}
	if translated != nil {
		n.Name = cmp.Or(translated.Name, n.Name)
	}
	if n.Seats > 1 {
		n.Name = strings.NewReplacer("{name}", n.Name, "{seats}", strconv.FormatInt(n.Seats, 10)).Replace(phrase(language, "with_seats"))
	}
	l := Write(language, name, own, valuesOf(n, app.Settings().Meta.AppName, language, zone))
	l.Link = n.Link
	return &l, nil
}

func valuesOf(n notice.Notice, siteName, language string, zone *time.Location) map[string]string {
	price := spellMoney(language, n.Price, n.Currency)
	if price != "" {
		price = strings.ReplaceAll(phrase(language, "every."+n.Interval), "{amount}", price)
	}
	return map[string]string{
		"site": siteName, "name": cmp.Or(n.Name, phrase(language, "unnamed")), "inviter": n.Inviter, "used": n.Used, "limit": n.Limit,
		"amount": spellMoney(language, n.Amount, n.Currency), "price": price,
		"date": spellDate(language, n.Until, zone), "last_charge": spellDate(language, n.LastCharge, zone),
	}
}
