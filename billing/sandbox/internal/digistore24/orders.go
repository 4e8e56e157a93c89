package digistore24

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const maxCustom = 63

type order struct {
	ID, Key, Custom                     string
	BuyerID, Email, FirstName, LastName string
	Replaces, ReplacedBy, UpgradeType   string
	// Delivery is set for an order that takes over at a later day.
	Delivery time.Time
	// Combined orders have one transaction and one message for all their items.
	Combined bool

	Test         bool
	Created      time.Time
	Items        []item
	Transactions []string

	Status, StopReason string
	StoppedAt          time.Time
	Months             int // 0 for a single payment
	Sequence           int // payments so far
	Failures           int
	PaidUntil          time.Time
	// StopsAt is the end of the minimum term of an order that is cancelled and still charged.
	StopsAt time.Time
	// DueAt is the next attempt to charge or, once aborted, last_paid_day.
	DueAt time.Time
	Ended bool
}

// item is a product at the price it was ordered for.
type item struct {
	ItemID   string
	Product  product
	Quantity int64
}

type transaction struct {
	ID, Parent, Order, Type string

	Item     item
	Sequence int
	Amount   int64 // negative when given back
	At       time.Time
}

func (o *order) rebilling() bool { return o.Status == "paying" || o.Status == "reminding" }

func (o *order) recurringItems() []item {
	return slices.DeleteFunc(slices.Clone(o.Items), func(it item) bool { return !it.Product.recurs() })
}

func sum(items []item) (amount int64) {
	for _, it := range items {
		amount += it.amount()
	}
	return amount
}

// Pay fills in an order form, or the buyer's page for new payment details.
// The form is a plain link, so each payment makes another order.
func (s *StandIn) Pay(page *url.URL, p world.Payment) (string, error) {
	if p.Method == world.SEPA {
		return "", world.ErrNoSEPA
	}
	if rest, ok := strings.CutPrefix(page.Path, "/digistore24/renew/"); ok {
		id, key, _ := strings.Cut(rest, "/")
		if o := s.Orders.Get(id); o != nil && o.Key == key {
			return page.String(), s.replaceCard(o, p)
		}
		return "", world.ErrUnknown
	}
	o, err := s.newOrder(path.Base(page.Path), page.Query(), p)
	if err != nil {
		return "", err
	}
	if p.Method == world.DeclinedCard {
		o.Status = "unpaid"
		s.notify("payment_denial", o, o.Items[0], nil)
		return "", world.ErrDeclined
	}
	s.w.Decline(o.Email, false)
	if o.Replaces != "" && !p.SpecialOffer {
		s.replace(s.Orders.Get(o.Replaces), o, p.AtPeriodEnd)
	}
	s.charge(s.Orders.Put(o.ID, o), o.Items)
	// The thank-you page is a fixed address. Order data is appended only on request, and never includes custom.
	return s.w.AppURL + "/checkout/success", nil
}

func (s *StandIn) replace(old, o *order, atPeriodEnd bool) {
	old.Status, old.StopReason, old.StoppedAt, old.StopsAt = "aborted", "upgraded", s.w.Now, time.Time{}
	old.ReplacedBy = o.ID
	if atPeriodEnd && old.PaidUntil.After(s.w.Now) {
		o.Delivery = old.PaidUntil
		s.schedule(old, old.PaidUntil)
		return
	}
	old.PaidUntil, old.Ended = s.w.Now, true
}

func (s *StandIn) newOrder(productID string, query url.Values, p world.Payment) (*order, error) {
	custom := []rune(query.Get("custom"))
	o := &order{
		ID: s.w.Code(8), Key: s.w.Code(8), Custom: string(custom[:min(len(custom), maxCustom)]),
		Email: cmp.Or(p.Email, query.Get("email")), FirstName: query.Get("first_name"), LastName: query.Get("last_name"),
		Test: p.Test, Created: s.w.Now, Replaces: p.Upgrades, Combined: p.OneTransaction,
	}
	if err := world.CheckEmail(o.Email); err != nil {
		return nil, err
	}
	for _, id := range append([]string{productID}, p.Also...) {
		prod := s.Products.Get(id)
		if prod == nil {
			return nil, fmt.Errorf("product %s is %w", id, world.ErrUnknown)
		}
		o.Items = append(o.Items, item{ItemID: s.newID(), Product: *prod})
		o.Months = cmp.Or(o.Months, world.Months(prod.Interval))
		if prod.Currency != o.Items[0].Product.Currency || prod.recurs() && world.Months(prod.Interval) != o.Months {
			return nil, errors.New("an order has one currency and one billing interval")
		}
	}
	o.Items[0].Quantity = p.Quantity
	old := s.Orders.Get(p.Upgrades)
	switch {
	case p.Upgrades == "":
	case old == nil || old.Ended:
		return nil, fmt.Errorf("there is no running order %s to upgrade", p.Upgrades)
	case p.SpecialOffer:
		o.UpgradeType = "special_offer"
	case sum(o.Items) < sum(old.Items):
		o.UpgradeType = "downgrade"
	default:
		o.UpgradeType = "upgrade"
	}
	buyer := strings.ToLower(o.Email)
	s.Buyers[buyer] = cmp.Or(s.Buyers[buyer], s.newID())
	o.BuyerID = s.Buyers[buyer]
	return o, nil
}

// charge takes one period's money, with one transaction and one IPN for each item unless the order is combined.
func (s *StandIn) charge(o *order, items []item) {
	o.Status = "completed"
	if o.Months > 0 {
		o.Status, o.Failures = "paying", 0
		o.Sequence++
		o.PaidUntil = o.paidTime()
		s.schedule(o, o.PaidUntil)
	}
	if o.Combined {
		s.take(o, items[0], o.total(o.Sequence))
	} else {
		for _, it := range items {
			s.take(o, it, o.price(it, o.Sequence))
		}
	}
	if !o.StopsAt.IsZero() && !o.StopsAt.After(o.PaidUntil) {
		s.abort(o, o.StopReason)
	}
}

func (s *StandIn) take(o *order, it item, amount int64) {
	t := s.record(o, transaction{Type: "payment", Item: it, Amount: amount})
	if it.Product.recurs() || o.Combined {
		t.Sequence = o.Sequence
	}
	if !o.Test && amount > 0 {
		s.w.Book(world.Charge{
			Provider: world.Digistore24, ID: t.ID, Email: o.Email, Subscription: o.ID,
			Item: it.Product.ID, Currency: it.Product.Currency, Amount: amount,
		})
	}
	s.notify("on_payment", o, it, t)
}

func (s *StandIn) record(o *order, t transaction) *transaction {
	number := s.newNumber()
	t.ID, t.Order, t.At = strconv.FormatInt(number, 10), o.ID, s.w.Now
	t.Parent = cmp.Or(t.Parent, strconv.FormatInt(number-1, 10)) // payments have a parent too
	o.Transactions = append(o.Transactions, t.ID)
	return s.Transactions.Put(t.ID, &t)
}

// lastPayment is nil for an item that was never paid.
func (s *StandIn) lastPayment(o *order, it item) *transaction {
	for _, id := range slices.Backward(o.Transactions) {
		t := s.Transactions.Get(id)
		if t.Type == "payment" && (o.Combined || t.Item.ItemID == it.ItemID) {
			return t
		}
	}
	return nil
}

// Refund gives back an amount that has been checked.
func (s *StandIn) Refund(booked *world.Charge, amount int64) {
	booked.Refunded += amount
	s.reverse(booked, "refund", amount)
}

// Chargeback takes back what is left of a payment.
func (s *StandIn) Chargeback(booked *world.Charge) {
	booked.Disputed = true
	s.reverse(booked, "chargeback", booked.Amount-booked.Refunded)
}

// reverse ends the paid time when nothing is left of the current payments.
// A chargeback stops the rebilling in any case.
func (s *StandIn) reverse(booked *world.Charge, kind string, amount int64) {
	payment := s.Transactions.Get(booked.ID)
	o := s.Orders.Get(payment.Order)
	t := s.record(o, transaction{Type: kind, Parent: payment.ID, Item: payment.Item, Sequence: payment.Sequence, Amount: -amount})
	if !o.Ended && s.nothingPaid(o) {
		o.PaidUntil = s.w.Now
		s.abort(o, "by_"+kind)
	} else if o.rebilling() && kind == "chargeback" {
		s.abort(o, "by_"+kind)
	}
	s.notify("on_"+kind, o, t.Item, t)
}

func (s *StandIn) nothingPaid(o *order) bool {
	items := o.Items
	if o.Months > 0 {
		items = o.recurringItems()
	}
	return !slices.ContainsFunc(items, func(it item) bool {
		booked := s.w.Ledger.Get(s.lastPayment(o, it).ID)
		return booked == nil || !booked.Disputed && booked.Refunded < booked.Amount
	})
}

// Subscriptions lists the recurring orders whose paid time is not over.
func (s *StandIn) Subscriptions(email string) (found []world.Subscription) {
	for o := range s.Orders.All() {
		if o.Months > 0 && !o.Ended && world.Matches(email, o.Email) {
			items := o.recurringItems()
			found = append(found, world.Subscription{
				Provider: world.Digistore24, ID: o.ID, Email: o.Email, Item: items[0].Product.ID,
				Renews: o.rebilling(), PeriodEnd: o.PaidUntil, Amount: sum(items),
			})
		}
	}
	return found
}
