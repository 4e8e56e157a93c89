package payplus

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/wire"
)

// transaction is what billing needs of a callback or a lookup. Its JSON is what the inbox stores, without the token.
type transaction struct {
	UID       string    `json:"uid"`
	Type      string    `json:"type"`
	Status    string    `json:"status"`
	Amount    int64     `json:"amount"`
	Currency  string    `json:"currency"`
	At        time.Time `json:"at"`
	Reference string    `json:"reference,omitempty"`
	User      string    `json:"user,omitempty"`
	Price     string    `json:"price,omitempty"`
	Page      string    `json:"page,omitempty"`
	Order     string    `json:"order,omitempty"`
	Charge    string    `json:"charge,omitempty"`
	Customer  string    `json:"customer,omitempty"`
	Token     string    `json:"-"`
}

func (t *transaction) approved() bool { return t.Status == "000" }

// A reference is a checkout's id, or that of a page for a new card. more_info keeps only 19 characters.
var ourReference = regexp.MustCompile(`^(` + cardPrefix + `)?[a-z0-9]{15}$`)

// readTransaction takes the nested shape of callbacks and the flat one of PaymentPages/ipn.
func readTransaction(message wire.JSON) transaction {
	details, data := message.At("transaction"), message.At("data")
	if !details.IsObject() {
		details = message
	}
	if !data.IsObject() {
		data = message
	}
	t := transaction{
		UID:      cmp.Or(details.Text("uid"), details.Text("transaction_uid")),
		Type:     strings.ToLower(cmp.Or(message.Text("transaction_type"), details.Text("transaction_type"), details.Text("type"))),
		Status:   details.Text("status_code"),
		Currency: strings.ToUpper(cmp.Or(details.Text("currency"), details.Text("currency_code"))),
		At:       parseTime(details.Text("date")),
		User:     details.Text("more_info_1"), Price: details.Text("more_info_2"),
		Page:     cmp.Or(details.Text("payment_page_request_uid"), details.Text("payment_request_uid"), details.Text("page_request_uid")),
		Order:    details.Text("recurring_charge_information", "recurring_uid"),
		Charge:   details.Text("recurring_charge_information", "charge_uid"),
		Customer: data.Text("customer_uid"),
		Token:    cmp.Or(data.Text("card_information", "token"), data.Text("token_uid")),
	}
	// An amount that cannot be read stays 0, which matches no purchase.
	t.Amount, _ = money.Parse(strings.TrimPrefix(details.Text("amount"), "-"), t.Currency)
	for _, key := range []string{"more_info", "extra_info"} {
		if t.Reference == "" && ourReference.MatchString(details.Text(key)) {
			t.Reference = details.Text(key)
		}
	}
	if !ourReference.MatchString(t.User) || !ourReference.MatchString(t.Price) {
		t.User, t.Price = "", ""
	}
	return t
}

// ParseWebhook checks a callback's hash and says which purchase it may be about.
func (p *provider) ParseWebhook(header http.Header, body []byte) (billing.Event, error) {
	mac := hmac.New(sha256.New, []byte(p.config.SecretKey))
	mac.Write(body)
	if given, err := base64.StdEncoding.DecodeString(header.Get("hash")); err != nil || !hmac.Equal(given, mac.Sum(nil)) {
		return billing.Event{}, fmt.Errorf("%w: the hash header is missing or does not fit PAYPLUS_SECRET_KEY", billing.ErrBadSignature)
	}
	message, err := wire.Decode(body)
	if err != nil || !message.IsObject() {
		return billing.Event{}, errors.New("the body is not a JSON object")
	}
	t := readTransaction(message)
	payload, err := json.Marshal(t)
	event := billing.Event{Type: cmp.Or(t.Type, "unknown"), Payload: string(payload)}
	switch {
	case t.UID == "":
		return event, err
	case t.Order != "":
		event.Reference = orderKey(t.Order) + "/" + t.Reference
	case t.Reference != "":
		event.Reference = t.Reference
	case t.Page != "":
		event.Reference = pageKey(t.Page)
	case t.Type == "refund" && t.Customer != "":
		event.Reference = customerKey(t.Customer)
	}
	event.ID = t.UID + "/" + t.Type + "/" + t.Status
	return event, err
}

// Resolve finds the purchase behind what a callback named. The terminal's other business resolves to "".
func (p *provider) Resolve(_ context.Context, id string) (string, error) {
	kind, rest, indexed := strings.Cut(id, "/")
	if !indexed {
		if !ourReference.MatchString(id) {
			return "", nil
		}
		return id, nil
	}
	uid, fallback, _ := strings.Cut(rest, "/")
	var references []string
	if err := p.host.Load(kind+"/"+uid, &references); err != nil {
		return "", err
	}
	switch len(references) {
	case 0:
		return fallback, nil
	case 1:
		return references[0], nil
	default:
		// Read reports that it cannot tell which of the customer's purchases is meant.
		return id, nil
	}
}
