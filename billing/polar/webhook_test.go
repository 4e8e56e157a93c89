package polar_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/provider"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const paidEvent = `{"type":"order.paid","data":{"id":"1","customer_id":"00000000-0000-4000-8000-000000000001","metadata":{"user_id":"ada"}}}`

func signed(key []byte, at time.Time, body string) http.Header {
	const id = "id"
	timestamp := strconv.FormatInt(at.Unix(), 10)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + timestamp + "." + body))
	return http.Header{"Webhook-Id": {id}, "Webhook-Timestamp": {timestamp}, "Webhook-Signature": {"v1,stale v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))}}
}

func parse(t *testing.T, secret string, header http.Header, body string) (provider.Event, error) {
	adapter, err := polar.New(polar.Config{AccessToken: "polar_oat_a", WebhookSecret: secret})
	if err != nil {
		t.Fatal(err)
	}
	return adapter.ParseWebhook(header, []byte(body))
}

func TestBothFormsOfSigningKeyWork(t *testing.T) {
	key := []byte("a key of thirty-two bytes, or so")
	encoded := "whsec_" + base64.StdEncoding.EncodeToString(key)
	older := "whsec_" + strings.Repeat("a", 43)
	for _, c := range []struct {
		secret string
		key    []byte
	}{{encoded, key}, {encoded, []byte(encoded)}, {older, []byte(older)}, {"my own, with spaces", []byte("my own, with spaces")}} {
		event, err := parse(t, c.secret, signed(c.key, time.Now(), paidEvent), paidEvent)
		Equal(t, "the event", fmt.Sprint(event.ID, " ", event.Reference, " ", err), "id 00000000-0000-4000-8000-000000000001/ada <nil>")
		for _, header := range []http.Header{signed(nil, time.Now(), paidEvent), signed(c.key, time.Now().Add(-6*time.Minute), paidEvent), {}} {
			_, err = parse(t, c.secret, header, paidEvent)
			Equal(t, "whether it is refused", errors.Is(err, provider.ErrBadSignature), true)
		}
	}
	_, err := parse(t, "", signed(nil, time.Now(), paidEvent), paidEvent)
	Equal(t, "whether it is refused without a secret", errors.Is(err, provider.ErrBadSignature), true)
}

func TestTheSignatureVectors(t *testing.T) {
	text, err := example("signature-vectors.json")
	if err != nil {
		t.Skip("POLAR_EXAMPLES does not name a folder with the vectors")
	}
	var vectors []struct {
		Name, Secret, ID, Body, Signature string
		Timestamp                         int64
	}
	Equal(t, "reading them", json.Unmarshal(text, &vectors), nil)
	for _, v := range vectors {
		// A bubble's clock starts in 2000, and reaches the vector's time at once.
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(time.Until(time.Unix(v.Timestamp, 0)))
			_, err := parse(t, v.Secret, http.Header{"Webhook-Id": {v.ID}, "Webhook-Timestamp": {fmt.Sprint(v.Timestamp)}, "Webhook-Signature": {v.Signature}}, v.Body)
			Contains(t, v.Name, fmt.Sprint(err), "the body is no event")
		})
	}
}

func FuzzWebhook(f *testing.F) {
	for _, seed := range []string{paidEvent, `{"type":"customer.deleted","data":{"id":"../x"}}`, `{"type":"checkout.updated","data":{"customer_id":null}}`, `[]`} {
		f.Add(seed)
	}
	reference := regexp.MustCompile(`^(|@catalog|[0-9a-f-]{36}(/[\w-]+)?)$`)
	f.Fuzz(func(t *testing.T, body string) {
		event, _ := parse(t, "secret", signed([]byte("secret"), time.Now(), body), body)
		if !reference.MatchString(event.Reference) || len(event.Payload) > 1500 {
			t.Fatalf("%q gave %+v", body, event)
		}
	})
}
