package main

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// The same collection three times: one for a creates meter, one for a records meter, and one for none.
var twins = []string{"created", "held", "plain"}

const bigOwnersRows = 100_000

// seedTwins gives each the same rows, all of one subscriber.
func seedTwins(app core.App) error {
	for _, name := range twins {
		collection := core.NewBaseCollection(name)
		collection.CreateRule = new("user = @request.auth.id")
		collection.Fields.Add(&core.TextField{Name: "text"}, &core.RelationField{Name: "user", CollectionId: "_pb_users_auth_"})
		if err := app.Save(collection); err != nil {
			return err
		}
		err := store.Run(app, "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) INSERT INTO "+name+
			" (id, user) SELECT substr(lower(hex(randomblob(8))), 2), (SELECT min(id) FROM users WHERE subscription_status = 'pro') FROM n", bigOwnersRows)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *site) asAdmin(path, body string) error {
	request, err := http.NewRequest(http.MethodPost, "http://"+s.ours.address+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header = http.Header{"Authorization": {s.adminToken}, "Content-Type": {"application/json"}}
	response, err := http.DefaultClient.Do(request)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s answered %d to %s", path, response.StatusCode, body)
	}
	if response != nil {
		err = errors.Join(err, response.Body.Close())
	}
	return err
}

// addMeter makes one with a limit that is never reached, so that each use does the whole check.
func (s *site) addMeter(name, kind, collection string) error {
	if err := s.asAdmin("/api/collections/billing_meters/records", fmt.Sprintf(`{"name":%q,"kind":%q,"collection":%q}`, name, kind, collection)); err != nil {
		return err
	}
	if err := store.Run(s.app, "UPDATE billing_products SET quotas = json_set(quotas, '$.' || ?, 1000000000) WHERE slug = 'pro'", name); err != nil {
		return err
	}
	return waitFor("the count", func() (bool, error) {
		return store.Value[bool](s.app, "SELECT count(*) = 0 FROM _billing_counts WHERE stage != 'checked'")
	})
}

func twinCreate(name, collection string, on *server, callers []caller) *workload {
	return &workload{name: name, address: on.address, status: http.StatusOK, request: func(out []byte) []byte {
		user := anyOf(callers)
		return httpRequest(out, "POST", "/api/collections/"+collection+"/records", user.header, `{"text":"Some text","user":"`+user.id+`"}`)
	}}
}

func (s *site) heldLoad() ([]*workload, error) {
	id, err := store.Value[string](s.app, "SELECT user FROM held LIMIT 1")
	if err != nil {
		return nil, err
	}
	big, err := s.callerOf(id)
	return []*workload{twinCreate("", "held", s.ours, s.callers), twinCreate("a creates meter", "created", s.ours, s.callers),
			twinCreate("records, of an owner of 100,000", "held", s.ours, []caller{big})},
		errors.Join(err, s.addMeter("created", "creates", "created"), s.addMeter("held", "records", "held"))
}

func (s *site) reportLoad() ([]*workload, error) {
	var keys atomic.Int64
	report := &workload{address: s.ours.address, status: http.StatusOK, request: func(out []byte) []byte {
		return httpRequest(out, "POST", "/api/billing/usage", anyOf(s.callers).header, fmt.Sprintf(`{"meter":"calls","amount":1,"key":"job-%d"}`, keys.Add(1)))
	}}
	return []*workload{report, twinCreate("unmetered create", "plain", s.stock, s.callers), twinCreate("unmetered, with our connections", "plain", s.tuned, s.callers)},
		s.addMeter("calls", "reported", "")
}

func (s *site) unmeteredLoad() ([]*workload, error) {
	sides := []*workload{twinCreate("", "plain", s.ours, s.callers), twinCreate("no billing, with our connections", "plain", s.tuned, s.callers)}
	if s.earlier != nil {
		sides = append(sides, twinCreate("the earlier binary", "plain", s.earlier, s.callers))
	}
	return sides, nil
}

// stopEarlier keeps a second PocketTill from working off the events that are being timed.
func (s *site) stopEarlier() {
	if s.earlier != nil {
		s.earlier.stop()
		s.earlier = nil
	}
}
