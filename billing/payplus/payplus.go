// Package payplus sells through PayPlus. The service has no idempotency key, so each purchase keeps a record
// of what was asked for: the intent is stored before a call that moves money, and PayPlus is asked before a retry.
package payplus

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/wire"
)

// Name is the provider's name in billing_prices.
const Name = "payplus"

// Config holds the PAYPLUS_* variables. All but APIURL and Invoices are required.
type Config struct {
	APIKey, SecretKey                       string
	PaymentPageUID, TerminalUID, CashierUID string
	APIURL                                  string
	// Invoices has PayPlus issue an invoice for each charge, which needs its invoice module.
	Invoices bool
}

type adapter struct {
	config Config
	client *http.Client
	host   *provider.Host
}

// New checks the settings without using the network.
func New(config Config) (provider.Provider, error) {
	for _, setting := range [][2]string{
		{"PAYPLUS_API_KEY", config.APIKey}, {"PAYPLUS_SECRET_KEY", config.SecretKey}, {"PAYPLUS_PAYMENT_PAGE_UID", config.PaymentPageUID},
		{"PAYPLUS_TERMINAL_UID", config.TerminalUID}, {"PAYPLUS_CASHIER_UID", config.CashierUID},
	} {
		if setting[1] == "" {
			return nil, fmt.Errorf("%s is missing, and other PayPlus variables are set", setting[0])
		}
	}
	config.APIURL = strings.TrimRight(cmp.Or(config.APIURL, "https://restapi.payplus.co.il/api/v1.0"), "/") + "/"
	return &adapter{config: config, client: wire.NewClient()}, nil
}

func (*adapter) Name() string                      { return Name }
func (p *adapter) Attach(host *provider.Host)      { p.host = host }
func (*adapter) CanSell(price provider.Price) bool { return price.Amount > 0 }

// refusal is PayPlus saying that it did not act. After any other error, it may have.
type refusal struct {
	call, reason string
	status       int
}

func (r *refusal) Error() string {
	return fmt.Sprintf("payplus: %s was refused: %.200s (HTTP %d)", r.call, r.reason, r.status)
}

func refused(err error) bool { return errors.As(err, new(*refusal)) }

var missing = regexp.MustCompile(`can-not-find|not-found|not-exist`)

func notFound(err error) bool {
	var r *refusal
	return errors.As(err, &r) && missing.MatchString(r.reason)
}

type object = map[string]any

// decimal writes minor units as a JSON number of shekels. Agorot would charge a hundredfold.
func decimal(amount int64, currency string) json.Number {
	return json.Number(money.Format(amount, currency))
}

func (p *adapter) post(ctx context.Context, path string, body object) (wire.JSON, error) {
	data, err := json.Marshal(body)
	if err != nil {
		return wire.JSON{}, err
	}
	token, _ := cmp.Or(body["token"], body["card_token"]).(string)
	return p.call(ctx, http.MethodPost, path, "", data, token)
}

func (p *adapter) call(ctx context.Context, method, path, query string, body []byte, token string) (wire.JSON, error) {
	request, err := http.NewRequestWithContext(ctx, method, p.config.APIURL+path+query, bytes.NewReader(body))
	if err != nil {
		return wire.JSON{}, err
	}
	request.Header.Set("api-key", p.config.APIKey)
	request.Header.Set("secret-key", p.config.SecretKey)
	request.Header.Set("Content-Type", "application/json")
	status, text, err := wire.Do(p.client, request)
	if err != nil {
		return wire.JSON{}, fmt.Errorf("payplus: %w", err)
	}

	// Errors come as HTTP 200 with one of two envelopes, or as a bare slug or message.
	reply, decodeErr := wire.Decode(text)
	outcome := cmp.Or(reply.Text("results", "status"), reply.Text("result", "status"))
	reason := cmp.Or(reply.Text("results", "description"), reply.Text("result", "description"), reply.Text("message"), reply.Text("error"), reply.Text())
	if decodeErr != nil {
		reason = strings.TrimSpace(string(text))
	}
	for _, secret := range []string{token, p.config.APIKey, p.config.SecretKey} {
		if secret != "" {
			reason = strings.ReplaceAll(reason, secret, "…")
		}
	}
	switch {
	case status == http.StatusOK && outcome != "" && outcome != "success",
		status >= 400 && status < 500 && status != http.StatusRequestTimeout:
		return reply, &refusal{path, cmp.Or(reason, http.StatusText(status)), status}
	case status != http.StatusOK, !reply.IsObject() && !reply.IsList():
		return wire.JSON{}, fmt.Errorf("payplus: %s gave HTTP %d and no usable answer", path, status)
	}
	return reply, nil
}

const pageSize = 100

func (p *adapter) page(ctx context.Context, path string, query url.Values, skip int) ([]wire.JSON, error) {
	query.Set("skip", strconv.Itoa(skip))
	query.Set("take", strconv.Itoa(pageSize))
	reply, err := p.call(ctx, http.MethodGet, path, "?"+query.Encode(), nil, "")
	return rows(reply), err
}

// rows finds the list in a reply, whose wrapping differs from call to call.
func rows(reply wire.JSON) []wire.JSON {
	for _, candidate := range []wire.JSON{reply, reply.At("data"), reply.At("transactions"), reply.At("products"), reply.At("data", "products")} {
		if candidate.IsList() {
			return candidate.List()
		}
	}
	return nil
}

func (p *adapter) list(ctx context.Context, path string, query url.Values) (all []wire.JSON, err error) {
	for {
		page, err := p.page(ctx, path, query, len(all))
		all = append(all, page...)
		if err != nil || len(page) < pageSize {
			return all, err
		}
	}
}

// Diagnose checks the keys and the permission for recurring orders, for doctor.
func (p *adapter) Diagnose(ctx context.Context) []provider.Finding {
	finding := provider.Finding{Check: "payplus keys", Level: "ok", Message: "PayPlus accepts the keys and lists this terminal's recurring orders."}
	if _, err := p.page(ctx, "RecurringPayments/View", url.Values{"terminal_uid": {p.config.TerminalUID}}, 0); err != nil {
		finding.Level, finding.Message = "error", err.Error()
		finding.Fix = "Check the PAYPLUS_* variables (staging has keys of its own), and ask PayPlus to enable recurring payments and tokens."
		return []provider.Finding{finding}
	}
	if _, err := p.report(ctx, historyReport, p.host.Now(), 0); err != nil {
		return []provider.Finding{finding, {Check: "payplus history", Level: "warning",
			Message: "Reconcile cannot find single payments that this database has lost: " + err.Error(),
			Fix:     "Ask PayPlus to let these keys read the transaction reports."}}
	}
	return []provider.Finding{finding}
}
