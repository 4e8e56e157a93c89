package payplus

import (
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// Values of recurring_type, after 0 for daily.
const (
	weekly  = 1
	monthly = 2
)

// chargeHour is when, in Israel, the day's orders are charged.
const chargeHour = 4

// charge is one due payment of an order. A failed one may be collected later.
type charge struct {
	UID                     string
	Amount                  money
	DueAt, FailedAt, PaidAt time.Time
}

func chargeTime(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, chargeHour, 0, 0, 0, israel)
}

// setTerms starts the schedule again from start_date.
func (s *StandIn) setTerms(o *order, in terms) {
	o.terms, o.Step = in, 0
	s.schedule(o)
	if in.Instant {
		o.ExtraAt = chargeTime(s.w.Now.In(israel).AddDate(0, 0, 1).Date())
		s.w.Wake(o.ExtraAt, world.PayPlus, o.UID)
	}
}

// schedule sets the next date. A monthly order skips the months that lack its day.
func (s *StandIn) schedule(o *order) {
	start, _ := time.Parse(time.DateOnly, o.StartDate) // checked with the terms
	year, month, day := start.Date()
	for ; ; o.Step++ {
		switch steps := o.Step * int(o.Range); o.Type {
		case monthly:
			o.NextAt = chargeTime(year, month+time.Month(steps), day)
		case weekly:
			o.NextAt = chargeTime(year, month, day+7*steps)
		default:
			o.NextAt = chargeTime(year, month, day+steps)
		}
		if o.Type != monthly || o.NextAt.Day() == day {
			s.w.Wake(o.NextAt, world.PayPlus, o.UID)
			return
		}
	}
}

func (o *order) finished() bool {
	return o.Limit > 0 && o.Attempts >= int(o.Limit) || !(days{till: o.EndDate}).cover(o.NextAt)
}

// Due charges an order. The dates of one that is not valid pass without a charge.
func (s *StandIn) Due(uid string) {
	o := s.Orders.Get(uid)
	if o.Deleted {
		return
	}
	if !o.ExtraAt.IsZero() && !o.ExtraAt.After(s.w.Now) {
		o.ExtraAt = (time.Time{})
		if o.Valid {
			s.renew(o)
		}
	}
	if !o.finished() && !o.NextAt.After(s.w.Now) {
		if o.Valid {
			o.Attempts++
			s.renew(o)
		}
		o.Step++
		s.schedule(o)
	}
}

func (s *StandIn) renew(o *order) {
	c := &charge{UID: s.newUID(), Amount: total(o.Items), DueAt: s.w.Now}
	o.Charges = append(o.Charges, c)
	s.collect(o, c, !s.w.RenewalFails(s.payer(o)))
}

func (s *StandIn) collect(o *order, c *charge, approved bool) {
	approved = approved && s.Tokens[o.Token] != ""
	if approved {
		c.PaidAt = s.w.Now
	} else {
		c.FailedAt = s.w.Now
	}
	s.transact(&transaction{
		Type: typeCharge, Customer: o.Customer, Token: o.Token, Amount: c.Amount, Currency: o.Currency,
		Order: o.UID, ChargeUID: c.UID, Info: info{ExtraInfo: o.ExtraInfo}, Invoiced: o.Invoices,
	}, approved)
}

// Retry collects the failed charges of the payer's valid orders. Nothing else retries them.
func (s *StandIn) Retry(email string) {
	for o := range s.Orders.All() {
		if !o.Valid || o.Deleted || !world.Matches(email, s.payer(o)) {
			continue
		}
		for _, c := range o.Charges {
			if c.PaidAt.IsZero() {
				s.collect(o, c, true)
			}
		}
	}
}
