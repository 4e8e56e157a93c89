package digistore24

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/wire"
)

// keyedProvider is the adapter with an API key.
type keyedProvider struct {
	adapter
	client *http.Client
}

var (
	errNotFound   = errors.New("digistore24: not found")
	errBadRequest = errors.New("digistore24: the request was refused")
	errForbidden  = errors.New("digistore24: the API key may not do this")
)

func (p *keyedProvider) call(ctx context.Context, function string, form url.Values) (wire.JSON, error) {
	address := cmp.Or(p.config.APIURL, "https://www.digistore24.com") + "/api/call/" + function
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
	if err != nil {
		return wire.JSON{}, err
	}
	request.Header.Set("X-DS-API-KEY", p.config.APIKey)
	request.Header.Set("Accept", "application/json")
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	status, body, err := wire.Do(p.client, request)
	if err != nil {
		return wire.JSON{}, fmt.Errorf("digistore24: %w", err)
	}
	// Errors can come with HTTP 200.
	reply, _ := wire.Decode(body)
	if reply.Text("result") == "success" {
		return reply.At("data"), nil
	}
	if reply.Text("code") == "4" {
		return wire.JSON{}, errNotFound
	}
	text := strings.ReplaceAll(reply.Text("message"), p.config.APIKey, "…")
	if reply.Text("code") == "3" {
		return wire.JSON{}, fmt.Errorf("%w: %s: %.200s", errBadRequest, function, text)
	}
	if reply.Text("code") == "8" {
		return wire.JSON{}, fmt.Errorf("%w: %s: %.200s", errForbidden, function, text)
	}
	return wire.JSON{}, fmt.Errorf("digistore24: %s failed with HTTP %d: %.200s", function, status, text)
}

// Read asks the API when messages may be missing, and when they leave rebilling in doubt.
// What the messages say is applied even while the API is away.
func (p *keyedProvider) Read(ctx context.Context, source provider.Source) (provider.Facts, error) {
	if !source.Poll && !needsPoll(source.Events) {
		return p.read(source, nil)
	}
	var known order
	if err := p.host.Load(orderKey(source.Reference), &known); err != nil {
		return provider.Facts{}, err
	}
	polled, failure := p.poll(ctx, source.Reference, &known)
	facts, err := p.read(source, polled)
	// A list may name another vendor's sale, on which this account only earns a commission.
	othersSale := errors.Is(failure, errForbidden) && len(known.Entries)+len(source.Events) == 0
	if !errors.Is(failure, errNotFound) && !othersSale {
		facts.Unfinished = failure
	}
	return facts, err
}

// poll reads an order, and the one that it follows while no message has said how.
func (p *keyedProvider) poll(ctx context.Context, orderID string, known *order) (*purchase, error) {
	polled, err := p.getPurchase(ctx, orderID)
	if err != nil {
		return nil, err
	}
	earlier := polled.Text("upgrade_of_purchase_id")
	if earlier == "" || known.UpgradeType != "" {
		return polled, nil
	}
	polled.earlier, err = p.getPurchase(ctx, earlier)
	if err != nil && !errors.Is(err, errNotFound) && !errors.Is(err, errForbidden) {
		return nil, err
	}
	return polled, nil
}

func (p *keyedProvider) getPurchase(ctx context.Context, orderID string) (*purchase, error) {
	data, err := p.call(ctx, "getPurchase", url.Values{"purchase_id": {orderID}})
	if err != nil {
		return nil, err
	}
	if data.Text("id") != orderID {
		return nil, errors.New("digistore24: getPurchase answered without the order")
	}
	return &purchase{JSON: data}, nil
}

// needsPoll is false for payments alone, which say all that is needed. A read without events is a user's action.
func needsPoll(events []provider.StoredEvent) bool {
	for _, event := range events {
		if m, err := parseMessage([]byte(event.Payload)); err == nil && m.kind() != paid {
			return true
		}
	}
	return len(events) == 0
}

// Cancel keeps the paid time, which Digistore24 would otherwise end at once while the order is refundable.
func (p *keyedProvider) Cancel(ctx context.Context, target provider.Target) error {
	_, err := p.call(ctx, "stopRebilling", url.Values{"purchase_id": {target.Reference}, "ignore_refund_possibility": {"Y"}})
	return err
}

// KeepsMinimumTerms has an unpaid subscription cancelled like any other, since Terminate would waive its term.
func (*keyedProvider) KeepsMinimumTerms() {}

func (p *keyedProvider) Terminate(ctx context.Context, target provider.Target) error {
	_, err := p.call(ctx, "stopRebilling", url.Values{"purchase_id": {target.Reference}, "force": {"Y"}, "ignore_refund_possibility": {"Y"}})
	return err
}

func (p *keyedProvider) Resume(ctx context.Context, target provider.Target) error {
	_, err := p.call(ctx, "startRebilling", url.Values{"purchase_id": {target.Reference}})
	return err
}

// List gives new orders and, for recent changes, those with a transaction or a change of rebilling.
// The cursor is the function and its page.
func (p *keyedProvider) List(ctx context.Context, since time.Time, cursor string) (orders []string, next string, err error) {
	function, pageText, _ := strings.Cut(cmp.Or(cursor, "listPurchases:1"), ":")
	page, _ := strconv.Atoi(pageText)
	from := "2010-01-01 00:00:00"
	if !since.IsZero() {
		// The margin covers an API that would ignore the offset.
		from = since.Add(-3 * time.Hour).In(berlin).Format(time.RFC3339)
	}
	form := url.Values{"from": {from}, "to": {"now"}, "page_no": {pageText}, "page_size": {"100"}}
	if function != "listRebillingStatusChanges" {
		// Otherwise the sales that this account made as an affiliate are listed too.
		form.Set("search[role]", "vendor")
	}
	data, err := p.call(ctx, function, form)
	if err != nil {
		return nil, "", err
	}
	for _, row := range data.List("purchase_list") {
		orders = append(orders, row.Text("id"))
	}
	for _, row := range append(data.List("items"), data.List("transaction_list")...) {
		orders = append(orders, row.Text("purchase_id"))
	}
	if page < data.Int("page_count") {
		next = function + ":" + strconv.Itoa(page+1)
	} else if !since.IsZero() {
		next = map[string]string{"listPurchases": "listTransactions:1", "listTransactions": "listRebillingStatusChanges:1"}[function]
	}
	return orders, next, nil
}

// CheckPrice tells doctor whether the product is on sale. Amounts belong to payment plans, and are not compared.
func (p *keyedProvider) CheckPrice(ctx context.Context, price provider.Price) error {
	product, err := p.call(ctx, "getProduct", url.Values{"product_id": {price.ProviderPriceID}})
	if err == nil && (product.Text("is_active") == "N" || product.Text("is_deleted") == "Y") {
		return provider.ErrUnknownPrice
	}
	if errors.Is(err, errNotFound) {
		return provider.ErrUnknownPrice
	}
	return err
}

func (p *keyedProvider) Diagnose(ctx context.Context) []provider.Finding {
	key := provider.Finding{Check: "digistore24 key", Level: "ok", Message: "Digistore24 accepts the API key."}
	if _, err := p.call(ctx, "getUserInfo", nil); err != nil {
		key.Level, key.Message, key.Fix = "error", err.Error(), "Create a key with write access at Digistore24 and set DIGISTORE24_API_KEY."
	}
	return append(p.diagnoseTestMode(), key)
}
