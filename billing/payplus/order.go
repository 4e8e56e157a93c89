package payplus

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/pockettill/pockettill/internal/wire"
)

const (
	// addDoubt is how long an Add whose answer was lost may take to show in the list.
	addDoubt = 2 * wire.CallTimeout
	// lateOrder is how long after the first period an order is still made. Later, its absence may mean that it was deleted.
	lateOrder = 7 * 24 * time.Hour
	// keepPausedFor outlasts lateOrder, so that a restored backup cannot bring a deleted order back.
	keepPausedFor = lateOrder + 24*time.Hour
	monthly       = 2
)

// syncOrder sees to it that a paid purchase has exactly one recurring order, in the state that was wished for.
func (s *session) syncOrder(poll bool) error {
	if !s.Order.Deleted && (s.Order.UID == "" || poll || s.Wish != "") {
		if err := s.findOrder(); err != nil {
			return err
		}
	}
	switch {
	case s.dryRun:
		return nil
	case s.Order.UID != "" || s.Order.Deleted:
		return s.grantWish()
	case s.host.Now().Before(s.Order.Asked.Add(addDoubt)):
		return errors.New("payplus: waiting to see whether the recurring order was made")
	case s.Wish != "":
		// There is no order to change, so the wish only decides whether one is made.
		if err := s.update(func(b *purchase) {
			b.Order.Paused, b.Order.Deleted, b.Wish = b.Wish == wishPause, b.Wish == wishDelete, ""
		}); err != nil {
			return err
		}
	}
	if s.Order.Paused || s.Order.Deleted {
		if s.host.Now().Before(s.paidUntil()) {
			return nil
		}
		return s.update(func(b *purchase) { b.Order.Deleted = true })
	}
	return s.addOrder()
}

// findOrder looks for the order by its reference, and takes over what was done to it at PayPlus.
func (s *session) findOrder() error {
	var found []wire.JSON
	for _, customer := range s.Customers {
		listed, err := s.list(s.ctx, "RecurringPayments/View", url.Values{"terminal_uid": {s.config.TerminalUID}, "customer_uid": {customer}})
		if err != nil {
			return err
		}
		for _, order := range listed {
			uid := order.Text("uid")
			if (uid == s.Order.UID || order.Text("extra_info") == s.reference) && !slices.ContainsFunc(found, func(o wire.JSON) bool { return o.Text("uid") == uid }) {
				found = append(found, order)
			}
		}
	}
	if len(found) == 0 {
		return s.confirmGone()
	}
	order := found[max(slices.IndexFunc(found, func(o wire.JSON) bool { return o.Text("uid") == s.Order.UID }), 0)]
	for _, spare := range found {
		if uid := spare.Text("uid"); uid != order.Text("uid") && !s.dryRun {
			if err := s.deleteOrder(uid); err != nil {
				return err
			}
		}
	}
	paused := order.Text("valid") == "false" || order.Text("valid") == "0"
	if s.Order.UID == order.Text("uid") && s.Order.Paused == paused {
		return nil
	}
	return s.adoptOrder(order.Text("uid"), paused)
}

// confirmGone asks for a known order that the list leaves out, since the list might only be hiding a paused one.
func (s *session) confirmGone() error {
	if s.Order.UID == "" {
		return nil
	}
	_, err := s.viewOrder()
	if !notFound(err) {
		return err
	}
	return s.update(func(b *purchase) { b.Order.Deleted = true })
}

func (s *session) viewOrder() (wire.JSON, error) {
	return s.call(s.ctx, "GET", "RecurringPayments/"+url.PathEscape(s.Order.UID)+"/ViewRecurring", "?terminal_uid="+url.QueryEscape(s.config.TerminalUID), nil, "")
}

func (s *session) adoptOrder(uid string, paused bool) error {
	if err := s.index(orderKey(uid)); err != nil {
		return err
	}
	if !s.dryRun {
		var stored card
		err := s.host.Update(cardKey(s.User), s.User, &stored, func() error {
			addOnce(&stored.Orders, s.reference)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return s.update(func(b *purchase) {
		b.Order.PausedThere = paused && b.Wish != wishPause
		b.Order.UID, b.Order.Paused, b.Order.Asked = uid, paused, time.Time{}
		b.Order.Start, b.Order.Terms = cmp.Or(b.Order.Start, b.paidUntil()), cmp.Or(b.Order.Terms, b.Terms[0])
	})
}

func (s *session) addOrder() error {
	var stored card
	if err := s.host.Load(cardKey(s.User), &stored); err != nil {
		return err
	}
	now, firstEnd := s.host.Now(), monthsAfter(s.first().At, s.Terms[0].Months)
	if s.neverPaid() {
		return s.update(func(b *purchase) { b.Order.Deleted = true })
	}
	if stored.Token == "" || now.After(firstEnd.Add(lateOrder)) {
		return s.update(func(b *purchase) {
			b.Order.Deleted = true
			if now.Before(firstEnd) {
				addOnce(&b.Problems, "The first period is paid, but there is no card token, so it will not renew. Unless its user was deleted, ask PayPlus to enable tokens.")
			}
		})
	}
	// The order starts with the second period, since the first is paid.
	start, offer := firstEnd, s.wanted()
	if start.Before(earliestStart(now)) {
		start = earliestStart(now)
	}
	body, err := s.orderBody(stored, offer, start)
	if err != nil {
		return err
	}

	// Storing the intent is also the lock against another process.
	seen, won := s.Order.Asked, false
	err = s.update(func(b *purchase) {
		won = b.Order.UID == "" && b.Order.Asked.Equal(seen)
		if won {
			b.Order = recurringOrder{Asked: now, Start: start, Terms: offer, Card: stored.fingerprint(), Invoices: s.config.Invoices}
			addOnce(&b.Customers, stored.Customer)
		}
	})
	if err != nil || !won {
		return cmp.Or(err, errors.New("payplus: another process is making the recurring order"))
	}
	reply, err := s.post(s.ctx, "RecurringPayments/Add", body)
	if refused(err) {
		return errors.Join(err, s.update(func(b *purchase) { b.Order = recurringOrder{} }))
	}
	if uid := cmp.Or(reply.Text("data", "recurring_payment_uid"), reply.Text("data", "uid")); uid != "" {
		return s.adoptOrder(uid, false)
	}
	if lookErr := s.findOrder(); lookErr != nil || s.Order.UID == "" {
		return cmp.Or(err, lookErr, errors.New("payplus: the new recurring order does not show yet"))
	}
	return nil
}

func (s *session) orderBody(stored card, offer terms, start time.Time) (object, error) {
	product, err := s.product(offer)
	body := object{
		"terminal_uid": s.config.TerminalUID, "cashier_uid": s.config.CashierUID, "customer_uid": stored.Customer, "card_token": stored.Token,
		"currency_code": offer.Currency, "recurring_type": monthly, "recurring_range": offer.Months, "number_of_charges": 0,
		"start_date": formatDay(start), "extra_info": s.reference,
		// True would charge the first period a second time.
		"instant_first_payment": false,
		"items":                 []object{{"product_uid": product, "quantity": 1, "price": decimal(offer.Amount, offer.Currency)}},
	}
	if s.config.Invoices {
		body["successful_invoice"] = true
	}
	return body, err
}

// product finds or creates the PayPlus product, by barcode since names cannot be searched.
func (s *session) product(offer terms) (string, error) {
	barcode := "pockettill-" + offer.Product
	find := func() (string, error) {
		listed, err := s.page(s.ctx, "Products/View", url.Values{"barcode": {barcode}, "currency_code": {offer.Currency}}, 0)
		for _, product := range listed {
			if code := product.Text("barcode"); code == "" || code == barcode {
				return cmp.Or(product.Text("uid"), product.Text("product_uid")), nil
			}
		}
		if notFound(err) {
			return "", nil
		}
		return "", err
	}
	if uid, err := find(); uid != "" || err != nil {
		return uid, err
	}
	reply, failure := s.post(s.ctx, "Products/Add", object{"name": offer.Name, "barcode": barcode,
		"price": decimal(offer.Amount, offer.Currency), "currency_code": offer.Currency, "vat_type": 0})
	if uid := cmp.Or(reply.Text("data", "product_uid"), reply.Text("data", "uid")); uid != "" {
		return uid, nil
	}
	uid, err := find()
	if uid == "" {
		return "", cmp.Or(failure, err, errors.New("payplus: the new product does not show yet"))
	}
	return uid, nil
}
