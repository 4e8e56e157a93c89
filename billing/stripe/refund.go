package stripe

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

const keyRefund = "pockettill_refund"

func refusedRefund(message string) error {
	return &provider.Error{Subject: "payment", Code: "refund_refused", Message: message}
}

// CheckRefund implements provider.Refunder.
func (*Provider) CheckRefund(provider.Refund) error { return nil }

// RepeatsRefundsSafely says that Refund finds an earlier try by its key.
func (*Provider) RepeatsRefundsSafely() {}

// Refund implements provider.Refunder.
func (p *Provider) Refund(ctx context.Context, refund provider.Refund) error {
	charge, err := p.chargeFor(ctx, refund)
	if err != nil {
		return explain(err)
	}
	earlier, err := all[api.Refund](p.api.Refunds.List(&api.RefundListParams{ListParams: pages(ctx), Charge: &charge.ID}))
	if err != nil || slices.ContainsFunc(earlier, func(r *api.Refund) bool { return r.Metadata[keyRefund] == refund.Key }) {
		return explain(err)
	}
	params := &api.RefundParams{Charge: &charge.ID, Amount: new(stripeUnits(refund.Amount, charge.Currency)), Metadata: map[string]string{keyRefund: refund.Key}}
	params.Context, params.IdempotencyKey = ctx, new("refund-"+refund.Key)
	_, err = p.api.Refunds.New(params)
	if refusedWith(err, http.StatusBadRequest, http.StatusPaymentRequired, http.StatusForbidden) {
		return refusedRefund("Nothing was refunded. " + explain(err).Error())
	}
	return explain(err)
}

// chargeFor finds the charge behind a payment, which is named after its invoice or session.
func (p *Provider) chargeFor(ctx context.Context, refund provider.Refund) (charge *api.Charge, err error) {
	s := &snapshot{}
	read := p.readCustomer
	if strings.HasPrefix(refund.Reference, "cs_") {
		read = p.readSession
	}
	if err := read(ctx, refund.Reference, s); err != nil {
		return nil, err
	}
	id, _, _ := strings.Cut(refund.Payment, "/")
	if invoice := s.invoice(&api.Invoice{ID: id}); invoice != nil {
		charge = s.chargeOf(invoice)
	}
	for _, session := range s.sessions {
		if session.ID == id {
			charge = s.lastCharge(session.PaymentIntent)
		}
	}
	if charge == nil {
		return nil, refusedRefund("Stripe charged no card or account for this payment, so it cannot be refunded from here. Issue a credit note in Stripe's dashboard.")
	}
	return charge, nil
}

// MerchantURL implements provider.Linker.
func (p *Provider) MerchantURL(_, id string) string {
	dashboard := "https://dashboard.stripe.com/"
	if !p.live {
		dashboard += "test/"
	}
	id, _, _ = strings.Cut(id, "/")
	kind, _, _ := strings.Cut(id, "_")
	if page := map[string]string{"cus": "customers", "sub": "subscriptions", "in": "invoices", "ch": "payments", "py": "payments"}[kind]; page != "" {
		return dashboard + page + "/" + url.PathEscape(id)
	}
	return dashboard + "search?query=" + url.QueryEscape(id)
}
