package hooks

import (
	"errors"
	"net/http"

	validation "github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/limits"
)

// statusByCode gives billing's refusals their HTTP status. The rest are 400.
var statusByCode = map[string]int{
	"bad_signature":        http.StatusUnauthorized,
	"quota_exceeded":       http.StatusPaymentRequired,
	"insufficient_tokens":  http.StatusPaymentRequired,
	"feature_required":     http.StatusPaymentRequired,
	"payment_failed":       http.StatusPaymentRequired,
	"owner_only":           http.StatusForbidden,
	"account_frozen":       http.StatusForbidden,
	"read_only":            http.StatusForbidden,
	"wrong_address":        http.StatusForbidden,
	"unverified_address":   http.StatusForbidden,
	"not_found":            http.StatusNotFound,
	"already_subscribed":   http.StatusConflict,
	"not_supported":        http.StatusConflict,
	"agreed_terms":         http.StatusConflict,
	"not_running":          http.StatusConflict,
	"still_charging":       http.StatusConflict,
	"payment_processing":   http.StatusConflict,
	"not_finished":         http.StatusConflict,
	"already_claimed":      http.StatusConflict,
	"quote_expired":        http.StatusConflict,
	"refund_refused":       http.StatusConflict,
	"refund_unconfirmed":   http.StatusConflict,
	"key_reused":           http.StatusConflict,
	"no_seats":             http.StatusConflict,
	"seats_in_use":         http.StatusConflict,
	"seats_not_added":      http.StatusPaymentRequired,
	"name_required":        http.StatusConflict,
	"already_member":       http.StatusConflict,
	"own_plan":             http.StatusConflict,
	"own_team":             http.StatusConflict,
	"stale_form":           http.StatusConflict,
	"expired":              http.StatusGone,
	"rate_limited":         http.StatusTooManyRequests,
	"stored_without_reply": http.StatusInternalServerError,
	"provider_unavailable": http.StatusBadGateway,
	"mail_failed":          http.StatusBadGateway,
	"no_provider":          http.StatusServiceUnavailable,
}

// shownError is a refusal in both forms: PocketBase's for the reply, billing's for errors.Is and errors.As.
type shownError struct {
	api   *router.ApiError
	cause *provider.Error
}

// Error is what PocketBase logs, so it has the detail that the reply leaves out.
func (e *shownError) Error() string {
	if detail := e.cause.Unwrap(); detail != nil {
		return e.cause.Message + " (" + detail.Error() + ")"
	}
	return e.cause.Message
}

func (e *shownError) Unwrap() []error { return []error{e.api, e.cause} }

// APIError gives an error of billing its status and code, for a route to return.
// PocketBase would answer any other with 400, which tells nobody to retry; here it becomes 500.
func APIError(err error) error {
	var refusal *provider.Error
	if err == nil || errors.As(err, new(*router.ApiError)) || errors.As(err, new(validation.Errors)) {
		return err
	}
	if !errors.As(err, &refusal) {
		return errors.Join(router.NewInternalServerError("The request could not be completed. Try again.", nil), err)
	}
	status, known := statusByCode[refusal.Code]
	if !known {
		status = http.StatusBadRequest
	}
	detail := map[string]any{"code": refusal.Code, "message": refusal.Message}
	if len(refusal.Params) > 0 {
		detail["params"] = refusal.Params
	}
	reply := &router.ApiError{Status: status}
	// PocketBase passes on only the reply, so that has to say whose limit it was.
	if errors.As(err, new(*limits.Refused)) {
		reply = router.NewApiError(status, "", refusal)
	}
	reply.Message, reply.Data = refusal.Message, map[string]any{refusal.Subject: detail}
	return &shownError{reply, refusal}
}

func refusal(subject, code, message string) error {
	return APIError(&provider.Error{Subject: subject, Code: code, Message: message})
}

func invalid(subject, message string) error { return refusal(subject, "invalid_value", message) }
