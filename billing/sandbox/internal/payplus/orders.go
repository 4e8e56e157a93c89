package payplus

import (
	"cmp"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

// terms is the body of Add and Update.
type terms struct {
	Customer  string `json:"customer_uid"`
	Token     string `json:"card_token"`
	Currency  string `json:"currency_code"`
	Instant   bool   `json:"instant_first_payment"`
	Type      count  `json:"recurring_type"`
	Range     count  `json:"recurring_range"`
	Limit     count  `json:"number_of_charges"`
	StartDate string `json:"start_date"`
	EndDate   string `json:"end_date"`
	Items     []item `json:"items"`
	ExtraInfo string `json:"extra_info"`
	Invoices  bool   `json:"successful_invoice"`
}

// order is a recurring order.
type order struct {
	terms
	UID            string
	Valid, Deleted bool
	Step           int // scheduled dates passed since StartDate
	Attempts       int // counted against Limit
	NextAt         time.Time
	ExtraAt        time.Time // the charge that instant_first_payment adds
	Charges        []*charge
}

func (s *StandIn) readTerms(r request) (in terms, err error) {
	err = r.read(&in, "terminal_uid", "cashier_uid", "customer_uid", "card_token", "currency_code", "instant_first_payment",
		"recurring_type", "recurring_range", "number_of_charges", "start_date", "items")
	err = cmp.Or(err, s.checkCard(in.Customer, in.Token), days{in.StartDate, in.EndDate}.check())
	switch {
	case err != nil:
		return in, err
	case in.StartDate <= local(s.w.Now, time.DateOnly):
		return in, slug("start_date-must-be-after-today")
	case in.Type > monthly || in.Range == 0 || in.Range > 365:
		return in, slug("invalid-recurring_type-or-range")
	case total(in.Items) == 0:
		return in, slug("invalid-amount")
	}
	for _, it := range in.Items {
		if it.ProductUID == "" {
			return in, slug("missing-product_uid")
		}
	}
	return in, s.resolve(in.Items, in.Currency)
}

// addOrder makes a new order every time: there is no idempotency key.
func (s *StandIn) addOrder(r request) (object, error) {
	in, err := s.readTerms(r)
	if err != nil {
		return nil, err
	}
	o, cus := &order{UID: s.newUID(), Valid: true}, s.Customers.Get(in.Customer)
	cus.Orders = append(cus.Orders, o.UID)
	s.setTerms(s.Orders.Put(o.UID, o), in)
	return success(object{"recurring_payment_uid": o.UID}), nil
}

func (s *StandIn) findOrder(uid string) (*order, error) {
	if o := s.Orders.Get(uid); o != nil && !o.Deleted {
		return o, nil
	}
	return nil, slug("can-not-find-recurring-payment")
}

func (s *StandIn) updateOrder(r request) (object, error) {
	o, missing := s.findOrder(r.uid)
	in, err := s.readTerms(r)
	if err = cmp.Or(missing, err); err != nil {
		return nil, err
	}
	if in.Customer != o.Customer {
		return nil, errNoCustomer
	}
	s.setTerms(o, in)
	return success(object{"recurring_payment_uid": o.UID}), nil
}

func (s *StandIn) deleteOrder(r request) (object, error) {
	o, missing := s.findOrder(r.uid)
	if err := cmp.Or(r.read(&struct{}{}, "terminal_uid"), missing); err != nil {
		return nil, err
	}
	s.noteStop(o)
	o.Deleted = true
	return envelope("result", object{"recurring_payment_uid": o.UID}), nil
}

func (s *StandIn) setValid(r request) (object, error) {
	var in struct {
		Valid bool `json:"valid"`
	}
	o, missing := s.findOrder(r.uid)
	if err := cmp.Or(r.read(&in, "terminal_uid", "valid"), missing); err != nil {
		return nil, err
	}
	if !in.Valid {
		s.noteStop(o)
	}
	o.Valid = in.Valid
	return success(object{}), nil
}

// noteStop passes over an order that is charged no more anyway.
func (s *StandIn) noteStop(o *order) {
	if o.Valid {
		s.w.NoteStop(world.PayPlus, o.UID, s.payer(o))
	}
}

// SetPrice changes the price of an order's first item in the dashboard.
func (s *StandIn) SetPrice(uid string, amount int64) error {
	o, err := s.findOrder(uid)
	if err != nil {
		return world.ErrUnknown
	}
	o.Items[0].Price = money(amount)
	return nil
}

// SetRenewing switches an order in the dashboard, which sends no callback.
func (s *StandIn) SetRenewing(uid string, on bool) error {
	o, err := s.findOrder(uid)
	if err != nil {
		return world.ErrUnknown
	}
	o.Valid = on
	return nil
}

// Subscriptions lists the orders that were not deleted.
func (s *StandIn) Subscriptions(email string) (found []world.Subscription) {
	for o := range s.Orders.All() {
		if !o.Deleted && world.Matches(email, s.payer(o)) {
			found = append(found, world.Subscription{
				Provider: world.PayPlus, ID: o.UID, Email: s.payer(o), Item: o.ExtraInfo,
				Renews: o.Valid && !o.finished(), PeriodEnd: o.NextAt.UTC(), Amount: int64(total(o.Items)),
			})
		}
	}
	return found
}

func (s *StandIn) payer(o *order) string { return s.Customers.Get(o.Customer).Email }
