package tilltest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pockettill/pockettill/internal/wire"
)

// Body is a JSON request body.
type Body = map[string]any

// Client calls the app over HTTP as one caller.
type Client struct {
	T          T
	URL, Token string
	HTTP       *http.Client
}

// NewHTTPClient returns a client that shows redirects rather than following them.
func NewHTTPClient() *http.Client {
	return &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// Reply is a response. Its status is 0 when there was none.
type Reply struct {
	t      T
	what   string
	Status int
	Header http.Header
	Text   string
}

// JSON lets a text from elsewhere be checked like a reply.
func JSON(t T, text string) *Reply { return &Reply{t: t, what: "the output", Text: text} }

// Do sends a string as it is, and anything else as JSON. headers are pairs of name and value.
func (c *Client) Do(method, path string, body any, headers ...string) *Reply {
	data, raw := body.(string)
	if !raw && body != nil {
		encoded, _ := json.Marshal(body)
		data = string(encoded)
	}
	reply := &Reply{t: c.T, what: method + " " + path}
	if strings.HasPrefix(path, "/") {
		path = c.URL + path
	}
	request, err := http.NewRequest(method, path, strings.NewReader(data))
	if err != nil {
		reply.Text = err.Error()
		return reply
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", c.Token)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		reply.Text = err.Error()
		return reply
	}
	defer func() { _ = response.Body.Close() }()
	var text bytes.Buffer
	if _, err := text.ReadFrom(response.Body); err == nil {
		reply.Status = response.StatusCode
	}
	reply.Header, reply.Text = response.Header, text.String()
	return reply
}

// Get sends a GET.
func (c *Client) Get(path string) *Reply { return c.Do(http.MethodGet, path, nil) }

// Post sends a POST.
func (c *Client) Post(path string, body any) *Reply { return c.Do(http.MethodPost, path, body) }

// Patch sends a PATCH.
func (c *Client) Patch(path string, body any) *Reply { return c.Do(http.MethodPatch, path, body) }

// Delete sends a DELETE.
func (c *Client) Delete(path string) *Reply { return c.Do(http.MethodDelete, path, nil) }

// Is checks the status.
func (r *Reply) Is(status int) *Reply {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: got status %d, want %d: %.600s", r.what, r.Status, status, r.Text)
	}
	return r
}

// OK checks for 200.
func (r *Reply) OK() *Reply {
	r.t.Helper()
	return r.Is(http.StatusOK)
}

// Refused checks the status, and a code given as "subject.code".
func (r *Reply) Refused(status int, code string) *Reply {
	r.t.Helper()
	subject, code, _ := strings.Cut(code, ".")
	return r.Is(status).Has("data." + subject + ".code=" + code)
}

// Has checks values of the JSON body, each given as "path=value". A missing value and null are empty.
func (r *Reply) Has(expectations ...string) *Reply {
	r.t.Helper()
	for _, expectation := range expectations {
		path, want, _ := strings.Cut(expectation, "=")
		if got := r.Value(path); got != want {
			r.t.Fatalf("%s: got %s=%s, want %s: %.1500s", r.what, path, got, want, r.Text)
		}
	}
	return r
}

// Value follows a dotted path through the JSON body. A number indexes a list, and # is its length.
func (r *Reply) Value(path string) string {
	value, _ := wire.Decode([]byte(r.Text))
	for key := range strings.SplitSeq(path, ".") {
		index, err := strconv.Atoi(key)
		switch list := value.List(); {
		case key == "#":
			return strconv.Itoa(len(list))
		case err == nil && index < len(list):
			value = list[index]
		default:
			value = value.At(key)
		}
	}
	return value.Text()
}

// Body is the JSON body as a form would send it back.
func (r *Reply) Body() (body Body) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.Text), &body); err != nil {
		r.t.Fatalf("%s: %v", r.what, err)
	}
	return body
}

// Equal compares two values as they print.
func Equal(t T, what string, got, want any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// Contains checks that a text has a part.
func Contains(t T, what, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Fatalf("%s: %.1500q lacks %q", what, text, part)
	}
}

// AtOnce makes n requests in parallel and counts their statuses.
func AtOnce(n int, request func(i int) *Reply) map[int]int {
	var mu sync.Mutex
	var all sync.WaitGroup
	statuses := map[int]int{}
	for i := range n {
		all.Go(func() {
			status := request(i).Status
			mu.Lock()
			defer mu.Unlock()
			statuses[status]++
		})
	}
	all.Wait()
	return statuses
}

// Eventually waits for what happens in the background.
func Eventually(t T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
