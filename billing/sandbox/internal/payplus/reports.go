package payplus

import (
	"cmp"
	"iter"
	"strings"
)

// None of the replies in this file has a status envelope.

const reportDate = "02/01/2006"

func (s *StandIn) ordersOf(customerUID string) iter.Seq[*order] {
	if customerUID == "" {
		return s.Orders.All()
	}
	return s.Orders.Each(cmp.Or(s.Customers.Get(customerUID), &customer{}).Orders)
}

func listing(r request, rows []object) object {
	data, pages := window(r.query, rows)
	return object{"data": data, "count": len(rows), "pages": pages}
}

func (s *StandIn) viewOrders(r request) (object, error) {
	if err := r.checkTerminal(); err != nil {
		return nil, err
	}
	var rows []object
	for o := range s.ordersOf(r.query.Get("customer_uid")) {
		cus := s.Customers.Get(o.Customer)
		if o.Deleted || !strings.Contains(o.ExtraInfo+"\n"+cus.Email+"\n"+cus.Name, r.query.Get("search")) {
			continue
		}
		paid := 0
		for _, c := range o.Charges {
			if !c.PaidAt.IsZero() {
				paid++
			}
		}
		rows = append(rows, object{
			"uid": o.UID, "customer_uid": o.Customer, "valid": o.Valid, "extra_info": orNull(o.ExtraInfo),
			"currency_code": o.Currency, "each_payment_amount": total(o.Items), "already_charged_transfers": paid,
		})
	}
	return listing(r, rows), nil
}

func (s *StandIn) viewOrder(r request) (object, error) {
	o, missing := s.findOrder(r.uid)
	if err := cmp.Or(r.checkTerminal(), missing); err != nil {
		return nil, err
	}
	return object{
		"uid": o.UID, "customer_uid": o.Customer, "card_token": o.Token, "items": o.Items, "amount": total(o.Items),
		"currency_code": o.Currency, "start_date": o.StartDate, "extra_info": orNull(o.ExtraInfo),
		"recurring_type": o.Type, "recurring_range": o.Range, "number_of_charges": o.Limit,
	}, nil
}

// report lists the paid or the failed charges. One that was collected late is in both.
func (s *StandIn) report(paid bool) func(request) (object, error) {
	return func(r request) (object, error) {
		span := days{r.query.Get("from_date"), r.query.Get("till_date")}
		if err := cmp.Or(r.checkTerminal(), span.check()); err != nil {
			return nil, err
		}
		if r.query.Get("currency_code") == "" {
			return nil, slug("missing-currency_code")
		}
		var rows []object
		for o := range s.ordersOf(r.query.Get("customer_uid")) {
			for _, c := range o.Charges {
				at := c.FailedAt
				if paid {
					at = c.PaidAt
				}
				if at.IsZero() || !span.cover(at) || o.Currency != r.query.Get("currency_code") {
					continue
				}
				row := object{
					"uid": c.UID, "recurring_uid": o.UID, "amount": c.Amount,
					"date_to_charge": local(c.DueAt, reportDate), "execution_date": local(at, reportDate),
				}
				if !paid {
					row["date_of_failure"] = row["execution_date"]
				}
				rows = append(rows, row)
			}
		}
		return listing(r, rows), nil
	}
}
