package polar

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/wire"
)

type body = map[string]any

// apiError is an answer other than success.
type apiError struct {
	status int
	// name is Polar's for the error, such as ResourceNotFound. fields are those of the request that it rejected.
	name, detail string
	fields       []string
}

func (e *apiError) Error() string { return fmt.Sprintf("polar: %s (HTTP %d)", e.detail, e.status) }

// refusalOf gives Polar's answer, or an empty one if the error is of another kind.
func refusalOf(err error) *apiError {
	refusal := &apiError{}
	errors.As(err, &refusal)
	return refusal
}

// isMissing is true only when Polar says that one object does not exist. Any other 404 is about the API itself.
func isMissing(err error) bool { return refusalOf(err).name == "ResourceNotFound" }

func (p *Provider) readRefusal(status int, reply []byte) *apiError {
	answer, _ := wire.Decode(reply)
	e := &apiError{status: status, name: answer.Text("error"), detail: answer.Text("detail")}
	for _, fault := range answer.List("detail") {
		e.detail = strings.TrimSpace(e.detail + " " + fault.Text("msg"))
		for _, part := range fault.List("loc") {
			e.fields = append(e.fields, part.Text())
		}
	}
	e.detail = fmt.Sprintf("%.300s", strings.ReplaceAll(cmp.Or(e.detail, e.name, http.StatusText(status)), p.config.AccessToken, "…"))
	switch {
	case status != http.StatusNotFound || e.name != "":
	case p.config.APIVersion != "":
		e.detail = "the API version " + p.config.APIVersion + " seems to have been removed; empty POLAR_API_VERSION, or name a newer one"
	default:
		e.detail = "the API does not know this call; check POLAR_API_URL, and else look for a newer PocketTill"
	}
	return e
}

// call repeats only what Polar says it has not done, since there are no idempotency keys.
func (p *Provider) call(ctx context.Context, method, path string, send body, into any) error {
	const longestWait = 2 * time.Second
	for wait := 200 * time.Millisecond; ; wait *= 3 {
		err := p.callOnce(ctx, method, path, send, into)
		if refusalOf(err).name != "SubscriptionLocked" || wait > longestWait {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(wait):
		}
	}
}

func (p *Provider) callOnce(ctx context.Context, method, path string, send body, into any) (err error) {
	var payload []byte
	if send != nil {
		if payload, err = json.Marshal(send); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, p.config.APIURL+"/v1/"+path, bytes.NewReader(payload))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+p.config.AccessToken)
	if send != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if p.config.APIVersion != "" {
		request.Header.Set("Polar-Version", p.config.APIVersion)
	}
	status, reply, err := wire.Do(p.client, request)
	// The address of a request can hold a buyer's.
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err
	}
	switch {
	case err != nil:
		return fmt.Errorf("polar: %w", err)
	case status/100 != 2:
		return p.readRefusal(status, reply)
	case into == nil:
		return nil
	}
	if err := json.Unmarshal(reply, into); err != nil {
		return fmt.Errorf("polar: %w: %w", errUnfamiliar, err)
	}
	return nil
}

var errUnfamiliar = errors.New("a reply lacks what billing needs; set POLAR_API_VERSION to the version before, and look for a newer PocketTill")

// object is what Polar's replies are read into. Without a pinned version, they can change.
type object interface {
	id() string
	created() time.Time
	complete() bool
}

func checkComplete(objects ...object) error {
	for _, o := range objects {
		if o.id() == "" || !o.complete() {
			return fmt.Errorf("polar: %w", errUnfamiliar)
		}
	}
	return nil
}

// one makes a call that answers with a single object.
func one[T object](ctx context.Context, p *Provider, method, path string, send body) (result T, err error) {
	if err := p.call(ctx, method, path, send, &result); err != nil {
		return result, err
	}
	return result, checkComplete(result)
}

func get[T object](ctx context.Context, p *Provider, collection, id string) (T, error) {
	return one[T](ctx, p, http.MethodGet, collection+url.PathEscape(id), nil)
}

// page reads one page of a list, counted from 1.
func page[T object](ctx context.Context, p *Provider, path string, filter url.Values, number int) (items []T, more bool, err error) {
	query := url.Values{"limit": {"100"}, "page": {strconv.Itoa(number)}}
	maps.Copy(query, filter)
	var list struct {
		Items      []T `json:"items"`
		Pagination *struct {
			MaxPage int `json:"max_page"`
		} `json:"pagination"`
	}
	if err := p.call(ctx, http.MethodGet, path+"?"+query.Encode(), nil, &list); err != nil {
		return nil, false, err
	}
	if list.Items == nil || list.Pagination == nil {
		return nil, false, fmt.Errorf("polar: %w", errUnfamiliar)
	}
	for _, item := range list.Items {
		err = cmp.Or(err, checkComplete(item))
	}
	return list.Items, number < list.Pagination.MaxPage, err
}

// all reads every page, oldest first. Paging is by offset, so an object that arrives meanwhile makes another come twice.
func all[T object](ctx context.Context, p *Provider, path string, filter url.Values) (items []T, err error) {
	seen := map[string]bool{}
	for number, more := 1, true; more; number++ {
		var found []T
		if found, more, err = page[T](ctx, p, path, filter, number); err != nil {
			return nil, err
		}
		for _, item := range found {
			if !seen[item.id()] {
				seen[item.id()], items = true, append(items, item)
			}
		}
	}
	// Lists come newest first unless asked otherwise, and nothing should hang on that being heeded.
	if len(items) > 1 && items[0].created().After(items[len(items)-1].created()) {
		slices.Reverse(items)
	}
	return items, nil
}
