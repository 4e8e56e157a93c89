package payplus

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const (
	typeCharge = "Charge"
	typeRefund = "Refund"

	errNoCustomer    = slug("can-not-find-customer")
	errNoToken       = slug("can-not-find-token")
	errNoTransaction = slug("can-not-find-transaction")
)

// info is the merchant's own references.
type info struct {
	MoreInfo  string `json:"more_info"`
	MoreInfo1 string `json:"more_info_1"`
	MoreInfo2 string `json:"more_info_2"`
	MoreInfo3 string `json:"more_info_3"`
	MoreInfo4 string `json:"more_info_4"`
	MoreInfo5 string `json:"more_info_5"`
	ExtraInfo string `json:"extra_info"`
}

type transaction struct {
	UID, Type, Currency    string
	Customer, Token        string
	Link, Order, ChargeUID string

	Approved bool
	Invoiced bool
	VoidedAt time.Time
	Amount   money
	Info     info
	At       time.Time
}

// transact records a transaction, books its money and calls the terminal's URL.
func (s *StandIn) transact(t *transaction, approved bool) *transaction {
	t.UID, t.At, t.Approved, t.Info.MoreInfo = s.newUID(), s.w.Now, approved, shortInfo(t.Info.MoreInfo)
	cus := s.Customers.Get(t.Customer)
	cus.Transactions = append(cus.Transactions, t.UID)
	if approved && t.Type == typeCharge {
		s.w.Book(world.Charge{
			Provider: world.PayPlus, ID: t.UID, Email: cus.Email, Subscription: t.Order,
			Item: cmp.Or(t.Info.MoreInfo, t.Info.ExtraInfo), Currency: t.Currency, Amount: int64(t.Amount),
		})
	}
	s.callBack(t, "")
	return s.Transactions.Put(t.UID, t)
}

func (s *StandIn) checkCard(customerUID, token string) error {
	if s.Customers.Get(customerUID) == nil {
		return errNoCustomer
	} else if s.Tokens[token] != customerUID {
		return errNoToken
	}
	return nil
}

// chargeToken reports a declined card in status_code alone, inside a success envelope.
func (s *StandIn) chargeToken(r request) (object, error) {
	var in struct {
		Customer string `json:"customer_uid"`
		Token    string `json:"token"`
		UseToken bool   `json:"use_token"`
		Amount   money  `json:"amount"`
		Currency string `json:"currency_code"`
		Invoice  bool   `json:"initial_invoice"`
		info
	}
	err := r.read(&in, "terminal_uid", "cashier_uid", "customer_uid", "amount", "currency_code", "credit_terms", "use_token", "token")
	err = cmp.Or(err, s.checkCard(in.Customer, in.Token))
	switch {
	case err != nil:
		return nil, err
	case !in.UseToken:
		return nil, slug("missing-credit_card")
	case in.Amount == 0:
		return nil, slug("invalid-amount")
	}
	t := &transaction{Type: typeCharge, Customer: in.Customer, Token: in.Token, Amount: in.Amount, Currency: in.Currency, Info: in.info, Invoiced: in.Invoice}
	return success(s.nested(s.transact(t, !s.w.Declines(s.Customers.Get(in.Customer).Email)))), nil
}

func (s *StandIn) removeToken(r request) (object, error) {
	if s.Tokens[r.uid] == "" {
		return nil, errNoToken
	}
	delete(s.Tokens, r.uid)
	return envelope("result", object{}), nil
}

// Refund gives back an amount that has been checked.
func (s *StandIn) Refund(booked *world.Charge, amount int64) { s.refund(booked, money(amount), "") }

// RefundWithNote gives back an amount that has been checked, with a text of the merchant's in more_info.
func (s *StandIn) RefundWithNote(booked *world.Charge, amount int64, note string) {
	s.refund(booked, money(amount), note)
}

// refund keeps the references of the charge, unless it is given a text. No field names the charge's own uid or its page.
func (s *StandIn) refund(booked *world.Charge, amount money, moreInfo string) *transaction {
	booked.Refunded += int64(amount)
	t := *s.Transactions.Get(booked.ID)
	t.Type, t.Amount, t.Link = typeRefund, amount, ""
	if moreInfo != "" {
		t.Info, t.Order, t.ChargeUID = info{MoreInfo: moreInfo}, "", ""
	}
	return s.transact(&t, true)
}

// depositHour is when, in Israel, the day's charges become final.
const depositHour = 23

// Void calls off a charge that has not been deposited. Its callback is that of the charge, once more.
func (s *StandIn) Void(booked *world.Charge) error {
	t := s.Transactions.Get(booked.ID)
	year, month, day := t.At.In(israel).Date()
	if booked.Refunded > 0 || !s.w.Now.Before(time.Date(year, month, day, depositHour, 0, 0, 0, israel)) {
		return errors.New("the charge has been deposited or refunded, so it cannot be voided")
	}
	booked.Refunded, t.VoidedAt = booked.Amount, s.w.Now
	s.callBack(t, "")
	return nil
}

func (s *StandIn) refundByUID(r request) (object, error) {
	var in struct {
		UID    string `json:"transaction_uid"`
		Amount money  `json:"amount"`
		info
	}
	if err := r.read(&in, "transaction_uid", "amount"); err != nil {
		return nil, err
	}
	booked := s.w.Ledger.Get(in.UID)
	if booked == nil || booked.Provider != world.PayPlus {
		return nil, errNoTransaction
	}
	if _, err := booked.Refundable(int64(in.Amount)); err != nil || in.Amount == 0 {
		return nil, slug("invalid-refund-amount")
	}
	return success(s.nested(s.refund(booked, in.Amount, in.MoreInfo))), nil
}

type lookup struct {
	Link     string `json:"payment_request_uid"`
	UID      string `json:"transaction_uid"`
	Customer string `json:"customer_uid"`
	MoreInfo string `json:"more_info"`
	From     string `json:"fromDate"`
	Until    string `json:"untilDate"`
}

// search returns the matches, oldest first. A refund cannot be found by its uid.
func (s *StandIn) search(by lookup) (found []*transaction) {
	ids := s.Transactions.IDs
	switch cus, l := s.Customers.Get(by.Customer), s.Links.Get(by.Link); {
	case by.UID != "":
		ids = []string{by.UID}
	case l != nil:
		ids = []string{l.Latest}
	case cus != nil:
		ids = cus.Transactions
	}
	for t := range s.Transactions.Each(ids) {
		if t != nil && (by.UID == "" || t.Type != typeRefund) && passes(by.Link, t.Link) && passes(by.Customer, t.Customer) &&
			passes(by.MoreInfo, t.Info.MoreInfo) && (days{by.From, by.Until}).cover(t.At) {
			found = append(found, t)
		}
	}
	return found
}

// lookUp is PaymentPages/ipn. It gives the latest match, approved or not.
func (s *StandIn) lookUp(r request) (object, error) {
	var by lookup
	if err := r.read(&by); err != nil {
		return nil, err
	}
	if by.Link == "" && by.UID == "" && by.MoreInfo == "" {
		return nil, slug("missing-payment_request_uid")
	}
	for _, t := range slices.Backward(s.search(by)) {
		if t.Type != typeRefund {
			return success(s.flat(t)), nil
		}
	}
	return nil, errNoTransaction
}

func (s *StandIn) viewTransactions(r request) (object, error) {
	var by lookup
	if err := r.read(&by); err != nil {
		return nil, err
	}
	if by.UID == "" && by.Customer == "" && by.MoreInfo == "" {
		return nil, slug("missing-transaction_uid")
	}
	if err := (days{by.From, by.Until}).check(); err != nil || (by.From == "") != (by.Until == "") {
		return nil, slug("invalid-date")
	}
	rows := []object{}
	for _, t := range s.search(by) {
		rows = append(rows, s.viewed(t))
	}
	if by.UID != "" && len(rows) == 0 {
		return nil, errNoTransaction
	}
	return success(rows), nil
}
