package rules

import (
	"fmt"

	"github.com/pockettill/pockettill/billing/provider"
)

// The refusals that several layers give.
var (
	ErrOwnerOnly = Refuse("account", "owner_only", "Only the owner of your company can do this.")
	ErrOnHold    = Refuse("account", "account_frozen", "This account is frozen. Contact support to have it lifted.")
)

// Refuse makes an error that is safe to show to the caller.
func Refuse(subject, code, format string, args ...any) *provider.Error {
	return &provider.Error{Subject: subject, Code: code, Message: fmt.Sprintf(format, args...)}
}

// NotFound refuses a request for something that is not there.
func NotFound(subject string) *provider.Error {
	return Refuse(subject, "not_found", "There is no such %s.", subject)
}

// Invalid refuses a value.
func Invalid(subject, format string, args ...any) *provider.Error {
	return Refuse(subject, "invalid_value", format, args...)
}

// Unavailable hides a provider's failure from the caller, unless the adapter meant it to be shown.
func Unavailable(err error) error {
	if _, shown := err.(*provider.Error); shown || err == nil {
		return err
	}
	return Refuse("provider", "provider_unavailable", "The payment provider could not be reached or refused the request. Try again in a moment.").Because(err)
}

// Explain gives an admin the cause behind an error that users see in general words.
func Explain(err error) string {
	if shown, ok := err.(*provider.Error); ok && shown.Unwrap() != nil {
		err = shown.Unwrap()
	}
	return fmt.Sprintf("%.1000s", err)
}
