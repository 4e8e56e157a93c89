package payplus

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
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
	Tax       int64     `json:"tax,omitempty"`
	Receipt   string    `json:"receipt,omitempty"`
	// Note is a fingerprint of a more_info that is not ours, which may be personal.
	Note string `json:"note,omitempty"`
	// Undoes is the uid of the charge that a refund was found to be for.
	Undoes string `json:"undoes,omitempty"`
	Voided bool   `json:"voided,omitempty"`
	// Renewal is set when it belongs to a recurring order.
	Renewal  bool   `json:"renewal,omitempty"`
	User     string `json:"user,omitempty"`
	Price    string `json:"price,omitempty"`
	Page     string `json:"page,omitempty"`
	Order    string `json:"order,omitempty"`
	Charge   string `json:"charge,omitempty"`
	Customer string `json:"customer,omitempty"`
	Token    string `json:"-"`
}

func (t *transaction) approved() bool            { return t.Status == "000" }
func (t *transaction) is(other transaction) bool { return t.UID == other.UID }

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
	ofPayment, ofOrder := ourReference.FindString(details.Text("more_info")), ourReference.FindString(details.Text("extra_info"))
	t.Reference, t.Renewal = cmp.Or(ofPayment, ofOrder), t.Order != "" || ofPayment == "" && ofOrder != ""
	if ofPayment == "" && details.Text("more_info") != "" {
		t.Note = fingerprint(details.Text("more_info"))
	}
	t.Voided = slices.Contains([]string{"true", "1"}, details.Text("transaction_is_cancelled"))
	for _, item := range data.List("items") {
		tax, _ := money.Parse(item.Text("vat"), t.Currency)
		t.Tax = min(t.Tax+max(tax, 0), t.Amount)
	}
	receipt := cmp.Or(message.Text("invoice", "original_url"), data.Text("invoice", "original_url"), message.Text("invoice_original_url"))
	if strings.HasPrefix(receipt, "https://") || strings.HasPrefix(receipt, "http://") {
		t.Receipt = receipt
	}
	if !ourReference.MatchString(t.User) || !ourReference.MatchString(t.Price) {
		t.User, t.Price = "", ""
	}
	return t
}

// ParseWebhook checks a callback's hash and says which purchase it may be about.
func (p *adapter) ParseWebhook(header http.Header, body []byte) (provider.Event, error) {
	mac := hmac.New(sha256.New, []byte(p.config.SecretKey))
	mac.Write(body)
	if given, err := base64.StdEncoding.DecodeString(header.Get("hash")); err != nil || !hmac.Equal(given, mac.Sum(nil)) {
		return provider.Event{}, fmt.Errorf("%w: the hash header is missing or does not fit PAYPLUS_SECRET_KEY", provider.ErrBadSignature)
	}
	message, err := wire.Decode(body)
	if err != nil || !message.IsObject() {
		return provider.Event{}, errors.New("the body is not a JSON object")
	}
	t := readTransaction(message)
	payload, err := json.Marshal(t)
	event := provider.Event{Type: cmp.Or(t.Type, "unknown"), Payload: string(payload)}
	if t.UID != "" {
		event.Reference = t.leads()
	}
	// A void repeats the callback of what it voids, so a repeat of an approved one must not be dropped.
	if t.UID != "" && !t.approved() {
		event.ID = t.UID + "/" + t.Type + "/" + t.Status
	}
	return event, err
}

// heardIn is what the stored callbacks say.
func heardIn(source provider.Source) (heard []transaction) {
	for _, event := range source.Events {
		var t transaction
		if json.Unmarshal([]byte(event.Payload), &t) == nil {
			heard = append(heard, t)
		}
	}
	return heard
}
