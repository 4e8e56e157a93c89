package democatalog

import "github.com/pocketbase/pocketbase/core"

type words struct{ name, description string }

var translations = map[string]map[string]words{
	"free": {
		"de": {"Kostenlos", "Für den gelegentlichen Link."},
		"nl": {"Gratis", "Voor af en toe een link."},
		"it": {"Gratis", "Per qualche link ogni tanto."},
		"he": {"חינם", "לקישור מדי פעם."},
	},
	"basic": {
		"de": {"", "Für eine Person, die viel teilt."},
		"nl": {"", "Voor één persoon die veel deelt."},
		"it": {"", "Per una persona che condivide molto."},
		"he": {"", "לאדם אחד שמשתף הרבה."},
	},
	"pro": {
		"de": {"", "Für ein kleines Team."},
		"nl": {"", "Voor een klein team."},
		"it": {"", "Per un piccolo team."},
		"he": {"", "לצוות קטן."},
	},
	"premium": {
		"de": {"", "Für ein größeres Team, mit Export."},
		"nl": {"", "Voor een groter team, met export."},
		"it": {"", "Per un team più grande, con esportazione."},
		"he": {"", "לצוות גדול יותר, כולל ייצוא."},
	},
	"team": {
		"de": {"", "Wächst mit Ihrer Firma."},
		"nl": {"", "Groeit mee met je bedrijf."},
		"it": {"", "Cresce con la tua azienda."},
		"he": {"", "גדל יחד עם החברה שלכם."},
	},
	"lifetime": {
		"de": {"", "Einmal zahlen, immer nutzen."},
		"nl": {"", "Eén keer betalen, altijd houden."},
		"it": {"", "Paghi una volta, resta tuo."},
		"he": {"", "משלמים פעם אחת, וזה שלכם."},
	},
	"tokens-100": {
		"de": {"100 Token", ""},
		"nl": {"100 tokens", ""},
		"it": {"100 token", ""},
		"he": {"100 אסימונים", ""},
	},
	"tokens-500": {
		"de": {"500 Token", ""},
		"nl": {"500 tokens", ""},
		"it": {"500 token", ""},
		"he": {"500 אסימונים", ""},
	},
	"tokens-2000": {
		"de": {"2.000 Token", ""},
		"nl": {"2.000 tokens", ""},
		"it": {"2000 token", ""},
		"he": {"2,000 אסימונים", ""},
	},
	"extra-links": {
		"de": {"Mehr Links", "Jeden Monat 50 Links mehr."},
		"nl": {"Extra links", "Elke maand 50 links meer."},
		"it": {"Link extra", "50 link in più ogni mese."},
		"he": {"קישורים נוספים", "עוד 50 קישורים בכל חודש."},
	},
	"csv-export": {
		"de": {"CSV-Export", "Links und Klicks als Tabelle herunterladen."},
		"nl": {"CSV-export", "Download je links en kliks voor een spreadsheet."},
		"it": {"Esportazione CSV", "Scarica link e clic per un foglio di calcolo."},
		"he": {"ייצוא CSV", "הורדת הקישורים והקליקים לגיליון."},
	},
}

func translate(app core.App, product *core.Record) error {
	collection, err := app.FindCollectionByNameOrId("billing_translations")
	if err != nil {
		return err
	}
	for language, w := range translations[product.GetString("slug")] {
		row := core.NewRecord(collection)
		row.Load(map[string]any{"product": product.Id, "language": language, "name": w.name, "description": w.description})
		if err := app.Save(row); err != nil {
			return err
		}
	}
	return nil
}
