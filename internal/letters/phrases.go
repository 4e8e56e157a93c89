package letters

import (
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/site"
)

//go:embed phrases/*.json
var phraseFiles embed.FS

var phrases = sync.OnceValue(func() map[string]map[string]string {
	all := map[string]map[string]string{}
	for _, language := range site.Languages {
		var own map[string]string
		file, err := phraseFiles.ReadFile("phrases/" + language + ".json")
		if err := errors.Join(err, json.Unmarshal(file, &own)); err != nil {
			panic(err)
		}
		all[language] = own
	}
	return all
})

func phrase(language, key string) string {
	return cmp.Or(phrases()[language][key], phrases()["en"][key])
}

func spellDate(language string, at time.Time, zone *time.Location) string {
	if at.IsZero() {
		return ""
	}
	year, month, day := at.In(zone).Date()
	months := strings.Fields(phrase(language, "months"))
	return strings.NewReplacer("{day}", strconv.Itoa(day), "{month}", months[month-1], "{year}", strconv.Itoa(year)).Replace(phrase(language, "date"))
}

// spellMoney is empty for no money.
func spellMoney(tag string, amount int64, code string) string {
	if amount <= 0 || code == "" {
		return ""
	}
	digits, symbol := money.InWords(tag, amount, code)
	if symbol == code {
		return digits + " " + code
	}
	return strings.NewReplacer("{symbol}", symbol, "{number}", digits).Replace(phrase(tag, "money"))
}
