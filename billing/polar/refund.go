package polar

import (
	"context"
	"net/http"

	"github.com/pockettill/pockettill/billing/provider"
)

// CheckRefund implements provider.Refunder. Each payment is an order of its own, and any part of one can go back.
func (*Provider) CheckRefund(provider.Refund) error { return nil }

// Refund implements provider.Refunder. Polar takes the amount without tax, and adds that itself.
func (p *Provider) Refund(ctx context.Context, refund provider.Refund) error {
	o, err := get[order](ctx, p, "orders/", refund.Payment)
	if err != nil {
		return refuse("payment", "provider_unavailable", "The order could not be read, so nothing was refunded: %v", err)
	}
	net := o.refundable()
	if !refund.Rest {
		net = min(max(scale(refund.Amount, o.Net, o.Total), 1), o.refundable())
		// Rounding may skip the amount, and then the buyer gets the cent.
		if net+scale(net, o.Tax, o.Net) < refund.Amount {
			net = min(net+1, o.refundable())
		}
	}
	if net == 0 {
		return refuse("payment", "refund_refused", "Polar has nothing left to refund of this order.")
	}
	err = p.call(ctx, http.MethodPost, "refunds/", body{"order_id": o.ID, "reason": "customer_request", "amount": net}, nil)
	if refusal := refusalOf(err); refusal.status/100 == 4 {
		return refuse("payment", "refund_refused", "Polar refused the refund: %s", refusal.detail)
	}
	return err
}
