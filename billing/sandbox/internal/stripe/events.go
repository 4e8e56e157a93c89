package stripe

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const endpointSpec = "url description enabled_events[] metadata[*] "

type event struct {
	record
	Type, Version string
	Data          json.RawMessage // frozen in the shape that it had
}

func (e *event) render(*StandIn) object {
	return object{
		"id": e.ID, "object": "event", "created": e.Created, "livemode": false, "type": e.Type, "api_version": e.Version,
		"data": e.Data, "pending_webhooks": 1, "request": object{"id": nil, "idempotency_key": nil},
	}
}

func (s *StandIn) emit(kind string, r resource) {
	s.publish(kind, object{"object": s.eventShape(r)})
}

// watch returns a function that emits an event if r has changed in between.
func (s *StandIn) watch(kind string, r resource) func() {
	before := s.eventShape(r)
	return func() {
		after, previous := s.eventShape(r), object{}
		for key, value := range before {
			if !reflect.DeepEqual(value, after[key]) {
				previous[key] = value
			}
		}
		if len(previous) > 0 {
			s.publish(kind, object{"object": after, "previous_attributes": previous})
		}
	}
}

func (s *StandIn) watchSubscription(sub *subscription) func() {
	if sub == nil {
		return func() {}
	}
	report := s.watch("customer.subscription.updated", sub)
	return func() {
		if sub.live() { // an ending has its own event
			report()
		}
	}
}

func (s *StandIn) publish(kind string, data object) {
	e := &event{record: s.newRecord("evt", nil), Type: kind, Version: cmp.Or(s.EventVersion, apiVersion)}
	e.Created = s.w.Now.Unix()
	e.Data, _ = json.Marshal(data) // only maps, slices and scalars
	s.forgetOldEvents()
	s.Events.Put(e.ID, e)
	if s.selected(kind) {
		// Indented, as at Stripe, so that verifying a re-encoded body fails.
		body, _ := json.MarshalIndent(e.render(s), "", "  ")
		s.w.Send(world.Webhook{Provider: world.Stripe, Body: string(body)})
	}
}

func (s *StandIn) forgetOldEvents() {
	s.Events.DropOldest(func(e *event) bool { return e.Created < s.w.Now.Unix()-30*day })
}

// selected is true for every event until the app registers its endpoint.
func (s *StandIn) selected(kind string) bool {
	registered := false
	for e := range s.Endpoints.All() {
		if strings.HasSuffix(e.URL, "/stripe/webhook") {
			if !e.Disabled && (slices.Contains(e.Events, kind) || slices.Contains(e.Events, "*")) {
				return true
			}
			registered = true
		}
	}
	return !registered
}

// Headers signs with real time, which is what a client checks the age against.
func (*StandIn) Headers(body string) http.Header {
	now := time.Now().Unix()
	mac := hmac.New(sha256.New, []byte(WebhookSecret))
	mac.Write(fmt.Appendf(nil, "%d.%s", now, body))
	return http.Header{
		"Content-Type":     {"application/json; charset=utf-8"},
		"User-Agent":       {"Stripe/1.0"},
		"Stripe-Signature": {fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil))},
	}
}

// Accepted takes any 2xx.
func (*StandIn) Accepted(status int, _ string) bool { return status/100 == 2 }

func (s *StandIn) listEvents(p params) (object, *apiError) {
	s.forgetOldEvents()
	types := p.list("types")
	if len(types) > 20 {
		return nil, invalid("types", "You can specify up to 20 types.")
	}
	return list(s, p, &s.Events, s.Events.IDs, func(e *event) bool {
		matches, _ := path.Match(cmp.Or(p.Get("type"), "*"), e.Type)
		return matches && (len(types) == 0 || slices.Contains(types, e.Type))
	})
}

type endpoint struct {
	record
	URL, Description, Version string

	Events   []string
	Disabled bool
}

func (e *endpoint) render(*StandIn) object {
	return e.with("webhook_endpoint", object{
		"url": e.URL, "description": orNull(e.Description), "api_version": orNull(e.Version), "enabled_events": e.Events,
		"status": map[bool]string{false: "enabled", true: "disabled"}[e.Disabled],
	})
}

func (e *endpoint) edit(p params) *apiError {
	if p.Has("url") && !world.IsWebURL(p.Get("url")) {
		return invalid("url", "Invalid URL: an explicit scheme (such as https) must be provided.").withCode("url_invalid")
	}
	p.set(&e.URL, "url")
	p.set(&e.Description, "description")
	if p.hasUnder("enabled_events") {
		e.Events = p.list("enabled_events")
	}
	if p.Has("disabled") {
		e.Disabled = p.bool("disabled")
	}
	e.Metadata = p.metadata("metadata", e.Metadata)
	return nil
}

func (s *StandIn) createEndpoint(p params) (object, *apiError) {
	if !p.Has("url") {
		return nil, required("url")
	} else if !p.hasUnder("enabled_events") {
		return nil, required("enabled_events")
	}
	e := &endpoint{record: s.newRecord("we", nil), Version: p.Get("api_version")}
	if refusal := e.edit(p); refusal != nil {
		return nil, refusal
	}
	o := s.Endpoints.Put(e.ID, e).render(s)
	o["secret"] = WebhookSecret // shown only now
	return o, nil
}

func (s *StandIn) updateEndpoint(p params) (object, *apiError) {
	e := s.Endpoints.Get(p.id)
	if e == nil {
		return nil, noSuch("webhook endpoint", p.id, "id")
	}
	refusal := e.edit(p)
	return e.render(s), refusal
}

func (s *StandIn) listEndpoints(p params) (object, *apiError) {
	return list(s, p, &s.Endpoints, s.Endpoints.IDs, nil)
}
