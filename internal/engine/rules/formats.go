package rules

import (
	"net/mail"
	"regexp"
)

var slugPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,79}$`)

// IsSlug reports whether text can name a product or a price.
func IsSlug(text string) bool { return slugPattern.MatchString(text) }

// IsEmail reports whether text is one bare e-mail address.
func IsEmail(text string) bool {
	const longest = 254
	address, err := mail.ParseAddress(text)
	return err == nil && address.Address == text && len(text) <= longest
}
