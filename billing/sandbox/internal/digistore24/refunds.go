package digistore24

import (
	"math"
	"net/url"
	"strconv"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

func (s *StandIn) refundTransaction(form url.Values) (object, *apiError) {
	booked := s.w.Ledger.Get(form.Get("transaction_id"))
	if booked == nil || booked.Provider != world.Digistore24 {
		return nil, &apiError{codeNotFound, "Transaction not found: " + form.Get("transaction_id")}
	}
	rest, err := booked.Refundable(0)
	switch {
	case err != nil:
		return object{"status": "error", "modified": "N", "error_reason": "refund_completed", "note": "The payment has been returned already."}, nil
	case !isSet(form, "force") && !s.w.Now.Before(booked.At.Add(refundDays*world.Day)):
		return object{"status": "refused", "modified": "N", "note": "The refund policy does not allow it."}, nil
	}
	s.Refund(booked, rest)
	return object{"status": "completed", "modified": "Y"}, nil
}

// refundPartially takes the amount from the order's latest payment, and refuses all of it.
func (s *StandIn) refundPartially(form url.Values) (object, *apiError) {
	o, refusal := s.findOrder(form.Get("purchase_id"))
	if refusal != nil {
		return nil, refusal
	}
	units, _ := strconv.ParseFloat(form.Get("amount"), 64)
	amount, booked := int64(math.Round(units*100)), s.w.Ledger.Get(s.lastPayment(o, o.Items[0]).ID)
	if booked == nil || amount < 1 || amount >= booked.Amount-booked.Refunded {
		return nil, &apiError{codeBadParams, "The amount must be less than the payment."}
	}
	s.Refund(booked, amount)
	return object{}, nil
}
