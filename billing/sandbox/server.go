package sandbox

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v5"
)

const (
	maxBody      = 1 << 20
	keptRequests = 1000
)

// Faults makes the providers misbehave. The zero value is good behaviour.
type Faults struct {
	// Hold keeps webhooks queued, Drop loses them, Duplicate sends each twice,
	// and Reorder shuffles each batch by a seeded source.
	Hold, Drop, Duplicate, Reorder bool

	// Latency delays API calls.
	Latency time.Duration
	// Status, 429 or 500, answers API calls with nothing done.
	Status int
	// TimeoutAfterSuccess lets a mutating call take effect, then cuts the connection.
	TimeoutAfterSuccess bool
	// Path limits the API faults to paths that contain it.
	Path string
	// Times is how many calls the API faults hit; 0 is until cleared.
	Times int
}

// SetFaults replaces the current faults.
func (s *Sandbox) SetFaults(f Faults) {
	s.read(func() { s.faults = f })
	s.sender.wake()
}

// Request is an API call as it arrived, without its headers.
type Request struct{ Provider, Method, Path, Query, Body string }

// Requests returns the last 1,000 API calls, oldest first.
func (s *Sandbox) Requests() (requests []Request) {
	s.read(func() { requests = slices.Clone(s.requests) })
	return requests
}

func (s *Sandbox) routes() http.Handler {
	e := echo.New()
	e.Match([]string{http.MethodGet, http.MethodPost}, "/", s.home)
	for name, provider := range s.standIns {
		provider.Mount(e, s.apiMiddleware(name), s.pageMiddleware)
	}
	return e
}

func (s *Sandbox) pageMiddleware(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c *echo.Context) error {
		if _, err := bufferBody(c); err != nil {
			return err
		}
		return s.serveAlone(c, next, c.Request().Method != http.MethodGet, false)
	}
}

func (s *Sandbox) apiMiddleware(name string) echo.MiddlewareFunc {
	provider := s.standIns[name]
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c *echo.Context) error {
			body, err := bufferBody(c)
			if err != nil {
				return err
			}
			r := c.Request()
			mutates := provider.Mutates(r)
			var faults Faults
			s.read(func() {
				s.requests = append(s.requests, Request{name, r.Method, r.URL.Path, r.URL.RawQuery, body})
				s.requests = s.requests[max(0, len(s.requests)-keptRequests):]
				faults = s.faults.take(r.URL.Path, mutates)
			})
			if faults.Latency > 0 {
				select {
				case <-time.After(faults.Latency):
				case <-s.stopped:
					panic(http.ErrAbortHandler)
				}
			}
			if faults.Status != 0 {
				return c.JSON(faults.Status, provider.Outage(faults.Status))
			}
			return s.serveAlone(c, next, mutates, faults.TimeoutAfterSuccess)
		}
	}
}

// take returns the API faults that hit one call, and counts the hit.
func (f *Faults) take(path string, mutates bool) Faults {
	hit := Faults{Latency: f.Latency, Status: f.Status, TimeoutAfterSuccess: f.TimeoutAfterSuccess && mutates}
	if hit == (Faults{}) || !strings.Contains(path, f.Path) {
		return Faults{}
	}
	if f.Times == 1 {
		f.Latency, f.Status, f.TimeoutAfterSuccess = 0, 0, false
	}
	f.Times = max(0, f.Times-1)
	return hit
}

// serveAlone runs a handler under the lock and answers after releasing it,
// so that a slow client holds nobody up.
func (s *Sandbox) serveAlone(c *echo.Context, next echo.HandlerFunc, mutates, cut bool) (err error) {
	client := c.Response()
	answer := &bufferedAnswer{header: client.Header(), status: http.StatusOK}
	c.SetResponse(echo.NewResponse(answer, c.Logger()))
	s.read(func() {
		s.unsaved = s.unsaved || mutates
		err = next(c)
	})
	c.SetResponse(client)
	if cut {
		panic(http.ErrAbortHandler) // net/http's way to close without an answer
	}
	if err != nil {
		return err
	}
	client.WriteHeader(answer.status)
	_, err = answer.WriteTo(client)
	return err
}

func bufferBody(c *echo.Context) (string, error) {
	r := c.Request()
	body, err := io.ReadAll(http.MaxBytesReader(c.Response(), r.Body, maxBody))
	if err != nil {
		return "", echo.ErrStatusRequestEntityTooLarge
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return string(body), nil
}

type bufferedAnswer struct {
	bytes.Buffer
	header http.Header
	status int
}

func (a *bufferedAnswer) Header() http.Header    { return a.header }
func (a *bufferedAnswer) WriteHeader(status int) { a.status = status }
