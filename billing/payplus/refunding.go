package payplus

import (
	"context"
	"errors"
	"slices"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
)

func refusedRefund(message string) error {
	return &provider.Error{Subject: "payment", Code: "refund_refused", Message: message}
}

func (*adapter) CheckRefund(provider.Refund) error { return nil }

// Refund enters its own answer in the purchase's record, since no later message says which charge a refund is for.
func (p *adapter) Refund(ctx context.Context, refund provider.Refund) error {
	s, err := p.open(ctx, refund.Reference)
	if err != nil {
		return err
	}
	paid := collect.Find(s.Charges, func(c *charge) bool { return c.ID == refund.Payment })
	if paid == nil || paid.Transaction == "" {
		return refusedRefund("PayPlus has not said which transaction this payment is, so refund it in PayPlus's dashboard.")
	}
	reply, err := p.post(ctx, "Transactions/RefundByTransactionUID", object{
		"transaction_uid": paid.Transaction, "amount": decimal(refund.Amount, refund.Currency), "more_info": refund.Reference})
	t := readTransaction(reply.At("data"))
	switch {
	case refused(err):
		return refusedRefund("Nothing was refunded. " + err.Error())
	case err != nil:
		return err
	case t.Status != "" && !t.approved():
		return refusedRefund("Nothing was refunded: PayPlus declined it with the code " + t.Status + ".")
	case t.Status == "" || t.UID == "":
		return errors.New("payplus: the answer to a refund names no transaction")
	}
	t.Type, t.Undoes, t.Amount, t.Currency = "refund", paid.Transaction, refund.Amount, refund.Currency
	return s.update(func(b *purchase) {
		b.Refunds = slices.DeleteFunc(b.Refunds, t.is)
		b.see(t, p.host.Now())
	})
}

// MerchantURL can only lead to the account, because PayPlus documents no address for a single transaction.
func (*adapter) MerchantURL(_, _ string) string { return "https://myaccount.payplus.co.il/" }
