package site

import (
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

// Translations has products' words by language.
var Translations = store.NewTable[translation]("billing_translations")

type translation struct {
	Product     string `db:"product"`
	Language    string `db:"language"`
	Name        string `db:"name"`
	Description string `db:"description"`
	Benefits    string `db:"benefits"`
}

// Words are a product's in one language. What is empty has not been translated.
type Words struct {
	Name        string   `json:"name,omitempty"`
	Description string   `json:"description,omitempty"`
	Benefits    []string `json:"benefits,omitempty"`
}

// ProductWords has the translations by product id and then by language.
func ProductWords(app core.App) (map[string]map[string]Words, error) {
	rows, err := Translations.Where(app, "TRUE")
	words := map[string]map[string]Words{}
	for _, row := range rows {
		words[row.Product] = collect.OrEmpty(words[row.Product])
		words[row.Product][row.Language] = Words{Name: row.Name, Description: row.Description, Benefits: Lines(row.Benefits)}
	}
	return words, err
}

// Lines splits a text that has an item on each line, and leaves out the empty ones.
func Lines(text string) (lines []string) {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
