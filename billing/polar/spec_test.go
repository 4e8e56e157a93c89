package polar_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// example reads one of the files from Polar's repository, which are kept outside this one.
func example(name string) ([]byte, error) {
	if os.Getenv("POLAR_EXAMPLES") == "" {
		return nil, fs.ErrNotExist
	}
	return os.ReadFile(filepath.Join(os.Getenv("POLAR_EXAMPLES"), name))
}

type object = map[string]any

// spec is Polar's OpenAPI document, made strict: an object may have no field that it does not list.
type spec struct {
	document object
	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

var loadSpec = sync.OnceValues(func() (*spec, error) {
	text, err := example("openapi-2026-10-subset.json")
	if err != nil {
		return nil, err
	}
	parsed, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	s := &spec{document: parsed.(object), compiler: jsonschema.NewCompiler()}
	for _, schema := range s.at("components", "schemas") {
		if schema := schema.(object); schema["properties"] != nil {
			schema["additionalProperties"] = false
		}
	}
	// Go cannot compile the patterns of decimal amounts, which only metered prices have.
	delete(s.at("components", "schemas", "ProductPriceMeteredUnit", "properties"), "unit_amount")
	delete(s.at("components", "schemas", "ProductPriceMeteredUnitCreate", "properties"), "unit_amount")
	// Polar's SDK has these, and the document is older than they are.
	for _, name := range []string{"start_timestamp", "end_timestamp"} {
		s.at("components", "schemas", "OrderItemSchema", "properties")[name] = object{"type": []any{"string", "null"}, "format": "date-time"}
	}
	s.compiler.AssertFormat()
	return s, s.compiler.AddResource("polar.json", parsed)
})

func (s *spec) at(path ...string) object {
	found := s.document
	for _, key := range path {
		found, _ = found[key].(object)
	}
	return found
}

func (s *spec) validate(value any, path ...string) error {
	pointer := "polar.json#"
	for _, key := range path {
		pointer += "/" + url.PathEscape(strings.ReplaceAll(key, "/", "~1"))
	}
	s.mu.Lock()
	schema, err := s.compiler.Compile(pointer)
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

func (s *spec) validateBody(body []byte, path ...string) error {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	if err != nil {
		return err
	}
	return s.validate(value, append(path, "content", "application/json", "schema")...)
}

var pathID = regexp.MustCompile(`/(external/.+|[0-9a-f-]{36})$`)

// operation is where the document describes a call.
func (s *spec) operation(r *http.Request) []string {
	route := pathID.ReplaceAllStringFunc(strings.TrimPrefix(r.URL.Path, "/polar"), func(id string) string {
		if strings.HasPrefix(id, "/external/") {
			return "/external/{external_id}"
		}
		return "/{id}"
	})
	return []string{"paths", route, strings.ToLower(r.Method)}
}

func (s *spec) checkRequest(r *http.Request, body []byte) error {
	operation := s.operation(r)
	if s.at(operation...) == nil {
		return errors.New("there is no such call")
	}
	parameters, _ := s.at(operation...)["parameters"].([]any)
	for name, values := range r.URL.Query() {
		name, key, nested := strings.Cut(strings.TrimSuffix(name, "]"), "[")
		at := slices.IndexFunc(parameters, func(p any) bool { return p.(object)["name"] == name })
		if at < 0 {
			return fmt.Errorf("there is no parameter %s", name)
		}
		for _, text := range values {
			// A query has only text, so any reading of it may be the one that fits.
			typed, _ := jsonschema.UnmarshalJSON(strings.NewReader(text))
			readings := []any{text, []any{text}, cmp.Or(typed, any(text))}
			if nested {
				readings = []any{object{key: text}}
			}
			if !slices.ContainsFunc(readings, func(value any) bool {
				return s.validate(value, append(operation, "parameters", strconv.Itoa(at), "schema")...) == nil
			}) {
				return fmt.Errorf("%s cannot be %q", name, text)
			}
		}
	}
	if len(body) == 0 && s.at(append(operation, "requestBody")...) == nil {
		return nil
	}
	return s.validateBody(body, append(operation, "requestBody")...)
}

func (s *spec) checkReply(r *http.Request, status int, body []byte) error {
	response := append(s.operation(r), "responses", strconv.Itoa(status))
	switch {
	// The document leaves out what any call can answer.
	case status == http.StatusUnauthorized || status >= 500 || strings.TrimSpace(string(body)) == `{"detail":"Not Found"}`:
		return nil
	case s.at(response...) == nil:
		return fmt.Errorf("it never answers %d", status)
	case status == http.StatusNoContent:
		return nil
	case status == http.StatusUnprocessableEntity:
		// Polar's server names the error here too.
		body = regexp.MustCompile(`,"error":"\w+"`).ReplaceAll(body, nil)
	}
	return s.validateBody(body, response...)
}

func (s *spec) checkEvent(body []byte) error {
	var event struct {
		Type string
		Data json.RawMessage
	}
	if err := json.Unmarshal(body, &event); err != nil {
		return err
	}
	// The document has been cut to billing's events, but lists this one's name and object.
	if event.Type == "product.updated" {
		return s.validateBody(event.Data, "paths", "/v1/products/{id}", "get", "responses", "200")
	}
	return s.validateBody(body, "webhooks", event.Type, "post", "requestBody")
}

// relay passes requests on to a server, and shows each with its answer to watch.
func relay(t *testing.T, to string, watch func(r *http.Request, sent []byte, status int, answer []byte) error) string {
	target, _ := url.Parse(to)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		sent, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(sent))
		answer := httptest.NewRecorder()
		proxy.ServeHTTP(answer, r)
		if err := watch(r, sent, answer.Code, answer.Body.Bytes()); err != nil {
			t.Errorf("%s %s breaks Polar's spec: %.1500v", r.Method, r.URL, err)
		}
		out.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(out)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// underSpec has all that passes between a world and its Polar held against the spec, if that is at hand.
func underSpec(t *testing.T) func(*World) {
	s, err := loadSpec()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	return func(w *World) {
		if s == nil {
			return
		}
		w.Config.Env["POLAR_API_URL"] = relay(t, w.Box.URL(), func(r *http.Request, sent []byte, status int, answer []byte) error {
			return errors.Join(s.checkRequest(r, sent), s.checkReply(r, status, answer))
		}) + "/polar"
		w.Config.AppURL = relay(t, w.URL, func(r *http.Request, sent []byte, _ int, _ []byte) error {
			if r.URL.Path != "/api/polar/webhook" {
				return nil
			}
			return s.checkEvent(sent)
		})
		w.Box.Connect(w.Config.AppURL)
	}
}

func TestTheSpecRefusesWhatPolarWould(t *testing.T) {
	s, err := loadSpec()
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("POLAR_EXAMPLES does not name a folder with Polar's OpenAPI document")
	}
	const id = "00000000-0000-4000-8000-000000000001"
	for call, body := range map[string]string{
		"GET /v1/orders/?modified_after=2030": "",
		"GET /v1/orders/?sorting=paid_at":     "",
		"POST /v1/checkouts/" + id + "/close": "",
		"POST /v1/refunds/":                   `{"order_id":"` + id + `","reason":"other","amount":0}`,
		"PATCH /v1/subscriptions/" + id:       `{"seats":2,"product_id":"` + id + `"}`,
	} {
		method, path, _ := strings.Cut(call, " ")
		if s.checkRequest(httptest.NewRequest(method, path, nil), []byte(body)) == nil {
			t.Errorf("%s %s passed", call, body)
		}
	}
	if s.checkReply(httptest.NewRequest("GET", "/v1/orders/"+id, nil), 200, []byte(`{"id":"`+id+`"}`)) == nil || s.checkEvent([]byte(`{"type":"order.paid","data":{}}`)) == nil {
		t.Error("an order without its fields passed")
	}
}
