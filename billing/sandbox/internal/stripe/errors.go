package stripe

import (
	"fmt"
	"net/http"

	"github.com/labstack/echo/v5"
)

type apiError struct {
	status                     int
	kind, code, param, message string
}

func (e *apiError) body() object {
	fields := object{"type": "invalid_request_error", "message": e.message}
	for key, value := range map[string]string{"type": e.kind, "code": e.code, "param": e.param} {
		if value != "" {
			fields[key] = value
		}
	}
	return object{"error": fields}
}

func (e *apiError) withCode(code string) *apiError {
	e.code = code
	return e
}

func answer(c *echo.Context, e *apiError) error { return c.JSON(e.status, e.body()) }

func invalid(param, format string, args ...any) *apiError {
	return &apiError{status: http.StatusBadRequest, param: param, message: fmt.Sprintf(format, args...)}
}

func required(param string) *apiError {
	return invalid(param, "Missing required param: %s.", param).withCode("parameter_missing")
}

// noSuch is a 404 for the id in the path, and a 400 for one in a parameter.
func noSuch(kind, id, param string) *apiError {
	e := invalid(param, "No such %s: '%s'", kind, id).withCode("resource_missing")
	if param == "id" {
		e.status = http.StatusNotFound
	}
	return e
}
