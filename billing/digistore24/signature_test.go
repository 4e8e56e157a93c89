package digistore24

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing/provider"
)

// The published vectors are not part of this repository. DIGISTORE24_VECTORS names their file.
func TestPublishedVectors(t *testing.T) {
	data, err := os.ReadFile(os.Getenv("DIGISTORE24_VECTORS"))
	if err != nil {
		t.Skip("DIGISTORE24_VECTORS names no file")
	}
	var file struct {
		Vectors []struct {
			Name, Passphrase, Expected string
			Params                     map[string]string
		}
	}
	if err := json.Unmarshal(data, &file); err != nil || len(file.Vectors) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	for _, vector := range file.Vectors {
		t.Run(vector.Name, func(t *testing.T) {
			form := url.Values{}
			for key, value := range vector.Params {
				form.Set(key, value)
			}
			form.Set("sha_sign", vector.Expected)
			p := &adapter{config: Config{IPNSecret: vector.Passphrase}}
			if _, err := p.ParseWebhook(nil, []byte(form.Encode())); err != nil {
				t.Fatal(err)
			}
			form.Set("order_id", "changed")
			if _, err := p.ParseWebhook(nil, []byte(form.Encode())); !errors.Is(err, provider.ErrBadSignature) {
				t.Fatalf("a changed message gave %v", err)
			}
		})
	}
}

func TestEachReadingOfTheRulesIsAccepted(t *testing.T) {
	const body = "event=on_payment&order_id=A1&placeholder_TITLE=M%C3%BCller+%26amp%3B+Sohn&placeholder_a=0&tags%5B1%5D=x&tags%5B0%5D=y&empty="
	m, err := parseMessage([]byte(body))
	if err != nil {
		t.Fatal(err)
	}
	digests := map[string]bool{}
	for _, v := range []variant{{}, {upperKeys: true}, {sortIgnoringCase: true}, {decodeEntities: true}, {skipBracketed: true}} {
		digest := hex.EncodeToString(sign(m.fields, "secret", v))
		digests[digest] = true
		for passphrase, accepted := range map[string]bool{"secret": true, "other": false} {
			_, err := (&adapter{config: Config{IPNSecret: passphrase}}).ParseWebhook(nil, []byte(body+"&sha_sign="+strings.ToUpper(digest)))
			if (err == nil) != accepted {
				t.Errorf("%+v with %q: %v", v, passphrase, err)
			}
		}
	}
	if len(digests) != 5 {
		t.Errorf("the message tells only %d of 5 readings apart", len(digests))
	}
}

func FuzzIPN(f *testing.F) {
	f.Add("event=on_payment&order_id=A1&product_id=1&transaction_id=5&transaction_amount=49&next_payment_at=0000-00-00&billing_type=subscription",
		"event=on_refund&order_id=A1&product_id=1&product_id_2=2&transaction_amount=-49.00&pay_sequence_no=1&other_billing_intervals=12_month")
	f.Add("sha_sign="+hex.EncodeToString(sign(nil, "", variant{})), "event=cancellation&is_cancelled_for=2030-13-45")
	p := &adapter{config: Config{IPNSecret: "a passphrase that the fuzzer does not have"}}
	f.Fuzz(func(t *testing.T, first, second string) {
		var o order
		for _, body := range []string{first, second, first} {
			if _, err := p.ParseWebhook(nil, []byte(body)); err == nil {
				t.Fatal("a message was accepted without the passphrase")
			}
			if m, err := parseMessage([]byte(body)); err == nil {
				o.addMessage(m, provider.StoredEvent{ID: body})
			}
		}
		var items []*item
		for _, product := range o.products() {
			it := o.item(product, provider.Month)
			it.sell("A1", contact{})
			if len(it.sales) > 0 {
				items = append(items, it)
			}
		}
		o.applyReversals(items)
		for _, it := range items {
			if !it.recurring() {
				continue
			}
			it.subscription(contact{})
			for _, s := range it.sales {
				if s.payment.Amount < 0 || s.payment.Refunded < 0 || !s.payment.PeriodEnd.After(s.payment.PeriodStart) {
					t.Fatalf("an impossible payment: %+v", s.payment)
				}
			}
		}
	})
}
