package billing

import "fmt"

// Error is a refusal that is safe to show to the caller. errors.Is matches it by Code.
type Error struct {
	Subject string
	Code    string
	Message string
	Params  map[string]any
	cause   error
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the detail that belongs in the log, if there is any.
func (e *Error) Unwrap() error { return e.cause }

// Is reports whether target has the same code.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Code == e.Code
}

// The refusals that apps and adapters tell apart.
var (
	ErrQuotaExceeded      = refuse("quota", "quota_exceeded", "The monthly quota is used up.")
	ErrInsufficientTokens = refuse("tokens", "insufficient_tokens", "There are not enough tokens.")
	ErrPaymentFailed      = refuse("payment", "payment_failed", "The payment did not go through, so nothing changed. Check your card and try again.")
	ErrUnknownPrice       = refuse("price", "unknown_price", "The provider has no price of this id.")
	ErrQuoteExpired       = refuse("quotedAt", "quote_expired", "The amount that was shown no longer holds. Ask for a new preview.")
	ErrBadSignature       = refuse("signature", "bad_signature", "The signature is missing or wrong.")
)

var (
	errOwnerOnly = refuse("account", "owner_only", "Only the owner of your company can do this.")
	errFrozen    = refuse("account", "account_frozen", "This account is frozen. Contact support to have it lifted.")
)

func refuse(subject, code, format string, args ...any) *Error {
	return &Error{Subject: subject, Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) with(params map[string]any) *Error {
	copied := *e
	copied.Params = params
	return &copied
}

func notFound(subject string) *Error {
	return refuse(subject, "not_found", "There is no such %s.", subject)
}

func invalid(subject, format string, args ...any) *Error {
	return refuse(subject, "invalid_value", format, args...)
}

// unavailable hides a provider's failure from the caller, unless the adapter meant it to be shown.
func unavailable(err error) error {
	if _, shown := err.(*Error); shown || err == nil {
		return err
	}
	hidden := refuse("provider", "provider_unavailable", "The payment provider could not be reached or refused the request. Try again in a moment.")
	hidden.cause = err
	return hidden
}
