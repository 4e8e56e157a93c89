package polar

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

type endpoint struct {
	base
	URL, Name, Format string
	Events            []string
	Enabled           bool
}

func (s *StandIn) createEndpoint(r request) (object, *apiError) {
	e := &endpoint{base: s.newBase(nil), URL: r.body.text("url"), Name: r.body.text("name"), Format: r.body.text("format"), Events: r.body.texts("events"), Enabled: true}
	// Polar insists on public HTTPS. Here the app may also be the one that the sandbox is connected to.
	if !strings.HasPrefix(e.URL, "https://") && (s.w.AppURL == "" || !strings.HasPrefix(e.URL, s.w.AppURL+"/")) {
		return nil, invalid("url", "URL scheme should be 'https'")
	}
	return s.Endpoints.Put(e.ID, e).render(s), nil
}

func (s *StandIn) updateEndpoint(r request) (object, *apiError) {
	e := s.Endpoints.Get(r.id)
	if e == nil {
		return nil, notFound()
	}
	if r.body.has("enabled") {
		e.Enabled = r.body["enabled"] == true
	}
	if r.body.has("events") {
		e.Events = r.body.texts("events")
	}
	e.Format, e.Modified = cmp.Or(r.body.text("format"), e.Format), s.w.Now
	return e.render(s), nil
}

// DisableEndpoints does what Polar does after ten failed events.
func (s *StandIn) DisableEndpoints() {
	for e := range s.Endpoints.All() {
		e.Enabled, e.Modified = false, s.w.Now
	}
}

func (*endpoint) filters() map[string]string { return map[string]string{} }

func (e *endpoint) render(*StandIn) object {
	return e.stamped(object{"url": e.URL, "name": orNull(e.Name), "format": e.Format, "secret": WebhookSecret,
		"organization_id": organizationID, "events": append([]string{}, e.Events...), "enabled": e.Enabled}, "")
}

// emit sends events about one object. Those that a disabled endpoint misses are lost.
func (s *StandIn) emit(data object, events ...string) {
	for _, event := range events {
		wanted := len(s.Endpoints.IDs) == 0
		for e := range s.Endpoints.All() {
			wanted = wanted || e.Enabled && slices.Contains(e.Events, event)
		}
		if !wanted {
			continue
		}
		// The body stands for the event's id, so no two may be alike.
		sent := s.w.Now.Add(time.Duration(s.w.Next()%1_000_000) * time.Microsecond)
		body, _ := json.Marshal(object{"type": event, "timestamp": stamp(sent), "data": data})
		s.w.Send(world.Webhook{Provider: world.Polar, Body: string(body)})
	}
}

// Headers sign a webhook afresh for each try, by the real time.
func (*StandIn) Headers(body string) http.Header {
	digest := sha256.Sum256([]byte(body))
	id := fmt.Sprintf("%x-%x-%x-%x-%x", digest[:4], digest[4:6], digest[6:8], digest[8:10], digest[10:16])
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(WebhookSecret, "whsec_"))
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + timestamp + "." + body))
	return http.Header{"Content-Type": {"application/json"}, "Webhook-Id": {id}, "Webhook-Timestamp": {timestamp},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))}}
}

// Accepted reports whether an answer ends the retries.
func (*StandIn) Accepted(status int, _ string) bool { return status/100 == 2 }
