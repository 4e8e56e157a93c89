package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/stripe/stripe-go/v76/webhook"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/store"
	"github.com/pockettill/pockettill/internal/tilltest"
	"github.com/pockettill/pockettill/internal/wire"
)

const eventsPerSecond = 50

type buyer struct{ user, customer string }

// buyers has free users pay at Stripe, with no webhook sent.
func (s *site) buyers(count int) (list []buyer, err error) {
	s.box.SetFaults(sandbox.Faults{Drop: true})
	users, err := store.List[string](s.app, "SELECT id FROM users WHERE subscription_status = 'free' ORDER BY random() LIMIT ?", count)
	atStripe := &tilltest.Client{URL: s.box.URL(), HTTP: tilltest.NewHTTPClient(), Token: "Bearer " + s.box.Env()["STRIPE_SECRET_KEY"]}
	for _, user := range users {
		page, err := s.box.PaymentLink("price_pro_monthly", user, nil)
		if err == nil {
			_, err = s.box.Pay(page, sandbox.Payment{Email: user + "@example.com"})
		}
		if err != nil {
			return nil, err
		}
		list = append(list, buyer{user, atStripe.Get("/v1/customers?limit=1").Value("data.0.id")})
	}
	return list, err
}

// event is about as large as Stripe's invoice.paid.
func (s *site) event(customer string) (signature, body string) {
	body = fmt.Sprintf(`{"id":"evt_%x","type":"invoice.paid","livemode":false,"data":{"object":{"id":"in_1","customer":%q,%s"status":"paid"}}}`,
		rand.Uint64(), customer, invoiceFields)
	return webhook.GenerateTestSignedPayload(&webhook.UnsignedPayload{Payload: []byte(body), Secret: s.box.Env()["STRIPE_WEBHOOK_SECRET"]}).Header, body
}

var invoiceFields = func() (fields string) {
	for i := range 100 {
		fields += fmt.Sprintf(`"field_%d":"a value of some size",`, i)
	}
	return fields
}()

func (s *site) webhookLoad() (*workload, error) {
	customers, err := s.buyers(200)
	return &workload{
		address: s.ours.address, status: http.StatusOK,
		request: func(out []byte) []byte {
			signature, body := s.event(anyOf(customers).customer)
			return httpRequest(out, "POST", "/api/stripe/webhook", "Stripe-Signature: "+signature+"\r\n", body)
		},
		before: func() error {
			s.box.SetFaults(sandbox.Faults{Drop: true, Latency: 500 * time.Millisecond})
			return nil
		},
		// The backlog must not run on into the baseline's turn.
		after: func() error {
			s.box.SetFaults(sandbox.Faults{Drop: true})
			return waitFor("the inbox to empty", func() (bool, error) {
				pending, err := store.Value[bool](s.app, "SELECT 1 FROM billing_events WHERE status = 'pending' LIMIT 1")
				return !pending, err
			})
		},
	}, err
}

// webhookToAccess times each event from its sending until realtime reports the user as Pro.
func (s *site) webhookToAccess() (delays []time.Duration, err error) {
	s.stopEarlier()
	buyers, err := s.buyers(20 * eventsPerSecond)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	admin := &tilltest.Client{URL: "http://" + s.ours.address, HTTP: tilltest.NewHTTPClient(), Token: s.adminToken}
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, admin.URL+"/api/realtime", nil)
	stream, err := admin.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Body.Close() }()

	var sent sync.Map
	refused := make(chan string, len(buyers))
	send := func() {
		started := time.Now()
		for i, b := range buyers {
			time.Sleep(time.Until(started.Add(time.Duration(i) * time.Second / eventsPerSecond)))
			go func() {
				signature, body := s.event(b.customer)
				sent.Store(b.user, time.Now())
				if reply := admin.Do("POST", "/api/stripe/webhook", body, "Stripe-Signature", signature, "Authorization", ""); reply.Status != http.StatusOK {
					refused <- reply.Text
					cancel()
				}
			}()
		}
	}
	for lines := bufio.NewScanner(stream.Body); len(delays) < len(buyers) && lines.Scan(); {
		data, _ := bytes.CutPrefix(lines.Bytes(), []byte("data:"))
		message, _ := wire.Decode(data)
		if client := message.Text("clientId"); client != "" {
			admin.Post("/api/realtime", tilltest.Body{"clientId": client, "subscriptions": []string{"users/*"}})
			go send()
		}
		if strings.EqualFold(message.Text("record", "subscription_status"), "pro") {
			if at, first := sent.LoadAndDelete(message.Text("record", "id")); first {
				delays = append(delays, time.Since(at.(time.Time)))
			}
		}
	}
	if len(refused) > 0 {
		return nil, errors.New("a webhook was refused: " + <-refused)
	}
	if len(delays) < len(buyers) {
		return nil, fmt.Errorf("only %d of %d buyers got access", len(delays), len(buyers))
	}
	return delays, nil
}
