// Package envfile reads .env files the way people and their editors save them.
package envfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"strings"
	"unicode"

	"github.com/joho/godotenv"
	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Load merges the process's environment, .env.local and .env; the first that has a variable wins.
func Load() (map[string]string, error) {
	variables := map[string]string{}
	for _, name := range []string{".env", ".env.local"} {
		data, err := os.ReadFile(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		parsed, err := Parse(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		maps.Copy(variables, parsed)
	}
	for _, pair := range os.Environ() {
		name, value, _ := strings.Cut(pair, "=")
		variables[name] = strings.TrimSpace(value)
	}
	return variables, nil
}

// dollar hides $ from godotenv, which would expand it and so change a passphrase without a word.
const dollar = "\uE000"

var tidy = strings.NewReplacer("\r\n", "\n", "\r", "\n", "$", dollar, "\uFEFF", "", "\u200B", "", "\x1A", "", "\u00A0", " ")

// curlyQuotes are what word processors put around a value; setPrefix is export as Windows spells it.
var (
	curlyQuotes = regexp.MustCompile(`(?m)^([^=\n#]*=[ \t]*)[“„‘]([^'\n]*)[”“’]([ \t]*(?:#.*)?)$`)
	setPrefix   = regexp.MustCompile(`(?mi)^[ \t]*(?:set[ \t]+|` + dollar + `env:)(\w)`)
)

// trailingComment follows an unquoted or empty value. godotenv would keep a part of some, or all.
var trailingComment = regexp.MustCompile(`(?m)^([^=\n#]*=(?:[ \t]*[^"'\s#][^\n]*?)??)[ \t]+#.*$`)

// Parse reads one file's bytes. Its errors name the line and never its content.
func Parse(data []byte) (map[string]string, error) {
	fallback := encoding.UTF8
	if zero := bytes.IndexByte(data, 0); zero >= 0 {
		// Text with zero bytes and no byte-order mark is UTF-16.
		fallback = encoding.UTF16(encoding.Endianness(zero%2 == 1), encoding.IgnoreBOM)
	}
	decoded, _, err := transform.Bytes(encoding.BOMOverride(fallback.NewDecoder()), data)
	if err != nil {
		return nil, errors.New("the file is neither UTF-8 nor UTF-16")
	}
	text := setPrefix.ReplaceAllString(tidy.Replace(string(decoded)), "$1")
	text = trailingComment.ReplaceAllString(curlyQuotes.ReplaceAllString(text, "$1'$2'$3"), "$1") + "\n"

	variables, err := godotenv.Unmarshal(text)
	if err != nil || hasBadName(variables) {
		return nil, fmt.Errorf("line %d is not NAME=value, or has a quote that is not closed", firstBadLine(text))
	}
	for name, value := range variables {
		if strings.ContainsRune(value, unicode.ReplacementChar) {
			return nil, fmt.Errorf("%s has characters that are not UTF-8; save the file as UTF-8", name)
		}
		variables[name] = strings.TrimSpace(strings.ReplaceAll(value, dollar, "$"))
	}
	return variables, nil
}

func hasBadName(variables map[string]string) bool {
	for name := range variables {
		if name == "" || strings.ContainsFunc(name, unicode.IsSpace) {
			return true
		}
	}
	return false
}

func firstBadLine(text string) int {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		variables, err := godotenv.Unmarshal(line + "\n")
		if err != nil || hasBadName(variables) {
			return i + 1
		}
	}
	return len(lines)
}
