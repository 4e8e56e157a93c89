package provider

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

// With returns a copy that has the given Params.
func (e *Error) With(params map[string]any) *Error {
	copied := *e
	copied.Params = params
	return &copied
}

// Because returns a copy that unwraps to cause, which the log shows and the caller does not see.
func (e *Error) Because(cause error) *Error {
	copied := *e
	copied.cause = cause
	return &copied
}

// The refusals that apps and adapters tell apart.
var (
	ErrQuotaExceeded      = &Error{Subject: "quota", Code: "quota_exceeded", Message: "The monthly quota is used up."}
	ErrInsufficientTokens = &Error{Subject: "tokens", Code: "insufficient_tokens", Message: "There are not enough tokens."}
	ErrPaymentFailed      = &Error{Subject: "payment", Code: "payment_failed", Message: "The payment did not go through, so nothing changed. Check your card and try again."}
	ErrUnknownPrice       = &Error{Subject: "price", Code: "unknown_price", Message: "The provider has no price of this id."}
	ErrUnusablePrice      = &Error{Subject: "price", Code: "unusable_price", Message: "The price has no fixed amount for each unit, so buyers cannot be shown what they will pay."}
	ErrQuoteExpired       = &Error{Subject: "quotedAt", Code: "quote_expired", Message: "The amount that was shown no longer holds. Ask for a new preview."}
	ErrBadSignature       = &Error{Subject: "signature", Code: "bad_signature", Message: "The signature is missing or wrong."}
)
