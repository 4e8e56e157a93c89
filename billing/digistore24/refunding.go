package digistore24

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// wholeTransaction reports whether refundTransaction, which takes no amount, gives back just what is asked.
func wholeTransaction(refund provider.Refund) bool { return refund.Rest && !refund.Shared }

// CheckRefund allows a part only where the order has one payment, because refundPartially cannot name one.
func (*keyedProvider) CheckRefund(refund provider.Refund) error {
	if wholeTransaction(refund) || refund.Only {
		return nil
	}
	return &provider.Error{Subject: "payment", Code: "not_supported",
		Message: "Digistore24's API refunds only whole transactions of an order that has several payments. Make this refund at Digistore24."}
}

func (p *keyedProvider) Refund(ctx context.Context, refund provider.Refund) error {
	function, form := "refundPartially", url.Values{"purchase_id": {refund.Reference}, "amount": {money.Format(refund.Amount, refund.Currency)}}
	if wholeTransaction(refund) {
		transaction, _, _ := strings.Cut(refund.Payment, "/")
		// Without force, the product's refund policy would overrule the merchant.
		function, form = "refundTransaction", url.Values{"transaction_id": {transaction}, "force": {"Y"}}
	}
	reply, err := p.call(ctx, function, form)
	refusal := &provider.Error{Subject: "payment", Code: "refund_refused"}
	switch status := reply.Text("status"); {
	case errors.Is(err, errForbidden), errors.Is(err, errNotFound), errors.Is(err, errBadRequest):
		refusal.Message = "Nothing was refunded. " + err.Error()
	case status == "refused", status == "error":
		refusal.Message = fmt.Sprintf("Digistore24 made no new refund: %.200s", cmp.Or(reply.Text("note"), reply.Text("error_reason"), status))
	default:
		return err
	}
	return refusal
}

// StopsWholeOrders has an admin warned that the rest of an order is cancelled too.
func (*keyedProvider) StopsWholeOrders() {}

func (*adapter) MerchantURL(reference, _ string) string {
	return "https://www.digistore24-app.com/vendor/reports/transactions/order/" + url.PathEscape(reference)
}
