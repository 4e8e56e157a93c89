// Package wire holds what the provider adapters share: an HTTP client, and lenient readers for loosely typed replies.
package wire

import (
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"
)

// CallTimeout bounds one call to a provider, waits for rate limits included.
const CallTimeout = 30 * time.Second

// NewClient returns a client that waits out a rate limit. It repeats nothing else, since only a 429 proves
// that the provider did not act, and it follows no redirect, which would carry the keys along.
func NewClient() *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = 32
	return &http.Client{
		Timeout:       CallTimeout,
		Transport:     patient{transport},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

type patient struct{ http.RoundTripper }

func (p patient) RoundTrip(request *http.Request) (*http.Response, error) {
	const longestWait = 2 * time.Second
	for wait := 100 * time.Millisecond; ; wait *= 4 {
		response, err := p.RoundTripper.RoundTrip(request)
		if err != nil || response.StatusCode != http.StatusTooManyRequests || wait > longestWait {
			return response, err
		}
		seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		asked := time.Duration(seconds) * time.Second
		if asked > longestWait {
			return response, nil
		}
		_ = response.Body.Close()
		select {
		case <-request.Context().Done():
			return nil, request.Context().Err()
		case <-time.After(max(wait, asked)):
		}
		request = request.Clone(request.Context())
		if request.GetBody != nil {
			if request.Body, err = request.GetBody(); err != nil {
				return nil, err
			}
		}
	}
}

// Do sends a request and reads the whole reply.
func Do(client *http.Client, request *http.Request) (status int, body []byte, err error) {
	const maxReply = 32 << 20
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	body, err = io.ReadAll(io.LimitReader(response.Body, maxReply))
	return response.StatusCode, body, errors.Join(err, response.Body.Close())
}
