package payplus

import (
	"cmp"
	"net/url"
	"time"
)

// history lists the terminal's approved transactions by day, or those that were voided. Its rows have a shape of their own.
func (s *StandIn) history(voided bool) func(request) (object, error) {
	return func(r request) (object, error) {
		var in struct {
			Skip   string `json:"skip"`
			Take   string `json:"take"`
			Filter struct {
				From     string `json:"fromDate"`
				Until    string `json:"untilDate"`
				Customer string `json:"customer_uid"`
			} `json:"filter"`
		}
		if err := r.read(&in, "terminal_uid", "filter"); err != nil {
			return nil, err
		}
		span := days{in.Filter.From, in.Filter.Until}
		if span.from == "" || span.till == "" || span.check() != nil {
			return nil, slug("invalid-date")
		}
		var rows []object
		for t := range s.Transactions.All() {
			if t.Approved && span.cover(t.At) && passes(in.Filter.Customer, t.Customer) && t.VoidedAt.IsZero() != voided {
				rows = append(rows, t.reportRow())
			}
		}
		page, pages := window(url.Values{"skip": {in.Skip}, "take": {cmp.Or(in.Take, "5")}}, rows)
		return object{"transactions": page, "count": len(rows), "pages": pages}, nil
	}
}

// reportRow has only the fields that are known to be there. It names neither the customer nor the recurring order.
func (t *transaction) reportRow() object {
	row := object{
		"uuid": t.UID, "created_at": t.At.UTC().Format(time.RFC3339), "payment_page_payment_request": nil,
		"information": object{
			"status_code": "000", "more_info": orNull(t.Info.MoreInfo), "amount_by_currency": int64(t.Amount),
			"currency": object{"currency_code": t.Currency},
		},
	}
	if t.Link != "" {
		row["payment_page_payment_request"] = object{"uuid": t.Link}
	}
	if !t.VoidedAt.IsZero() {
		row["cancel"] = object{"created_at": t.VoidedAt.UTC().Format(time.RFC3339)}
	}
	return row
}
