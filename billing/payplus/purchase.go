package payplus

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/money"
)

// purchase is all that was asked of PayPlus and heard from it under one reference. It holds no card token.
type purchase struct {
	Reference string `json:"reference"`
	User      string `json:"user"`
	// Terms are what was offered, oldest first. The last is what the order should charge.
	Terms []terms `json:"terms"`

	Page        string    `json:"page,omitempty"`
	PageExpires time.Time `json:"pageExpires,omitzero"`
	// ReturnURL is where a page for a new card leads.
	ReturnURL string `json:"returnUrl,omitempty"`
	// ChargeAsked is set while a charge of the stored card may have gone through.
	ChargeAsked time.Time `json:"chargeAsked,omitzero"`
	Declined    bool      `json:"declined,omitempty"`
	// CardKept is set once the card that paid, or was entered, has been looked up.
	CardKept  bool     `json:"cardKept,omitempty"`
	Customers []string `json:"customers,omitempty"`

	Charges  []charge      `json:"charges,omitempty"`
	Failures []charge      `json:"failures,omitempty"`
	Refunds  []transaction `json:"refunds,omitempty"`
	// Unasked are the charges that pay for nothing known, and Voided the uids of the transactions that were voided.
	Unasked  []charge `json:"unasked,omitempty"`
	Voided   []string `json:"voided,omitempty"`
	Problems []string `json:"problems,omitempty"`

	Order recurringOrder `json:"order"`
	// Wish is a change to the order that PayPlus has not confirmed yet.
	Wish wish `json:"wish,omitempty"`
}

type terms struct {
	Price    string `json:"price"`
	Product  string `json:"product"`
	Name     string `json:"name"`
	Amount   int64  `json:"amount"`
	Currency string `json:"currency"`
	Months   int    `json:"months"`
}

func newTerms(price provider.Price, product provider.Product) terms {
	return terms{Price: price.ID, Product: product.Slug, Name: product.Name, Amount: price.Amount, Currency: price.Currency, Months: price.Interval.Months()}
}

// charge is one payment or failed attempt. Callbacks and reports may name it differently.
type charge struct {
	ID          string    `json:"id,omitempty"`
	Transaction string    `json:"transaction,omitempty"`
	ChargeUID   string    `json:"chargeUid,omitempty"`
	ReportUID   string    `json:"reportUid,omitempty"`
	At          time.Time `json:"at"`
	// Due is the billing day of a renewal, and zero for the first payment.
	Due    time.Time `json:"due,omitzero"`
	Amount int64     `json:"amount,omitempty"`
	Tax    int64     `json:"tax,omitempty"`
	Price  string    `json:"price,omitempty"`
	// Currency is kept only for an unasked charge.
	Currency string `json:"currency,omitempty"`
}

// learn takes over what another source knows of the same charge.
func (c *charge) learn(other charge) {
	c.Transaction = cmp.Or(c.Transaction, other.Transaction)
	c.ChargeUID = cmp.Or(c.ChargeUID, other.ChargeUID)
	c.ReportUID = cmp.Or(c.ReportUID, other.ReportUID)
	c.Tax = cmp.Or(c.Tax, other.Tax)
}

type recurringOrder struct {
	UID string `json:"uid,omitempty"`
	// Asked is set while an Add may have gone through.
	Asked time.Time `json:"asked,omitzero"`
	Start time.Time `json:"start,omitzero"`
	// Terms and Card, a fingerprint, are what PayPlus has.
	Terms   terms  `json:"terms,omitzero"`
	Card    string `json:"card,omitempty"`
	Paused  bool   `json:"paused,omitempty"`
	Deleted bool   `json:"deleted,omitempty"`
	// PausedThere means that it was paused in PayPlus's dashboard, so it is not billing's to delete.
	PausedThere bool `json:"pausedThere,omitempty"`
	Invoices    bool `json:"invoices,omitempty"`
}

type wish string

const (
	wishPause  wish = "pause"
	wishResume wish = "resume"
	wishDelete wish = "delete"
)

// card is an account's stored card. It is kept apart, so that it goes when its user does.
type card struct {
	Token    string    `json:"token"`
	Customer string    `json:"customer"`
	At       time.Time `json:"at"`
	// Orders are the references whose recurring orders use it.
	Orders []string `json:"orders,omitempty"`
}

func (c *card) fingerprint() string { return fingerprint(c.Token) }

func fingerprint(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) }

const (
	cardPrefix = "card"
	// zoneDoubt keeps a charge made early on its billing day in its own period, whatever zone its date is in.
	zoneDoubt = 4 * time.Hour
)

func purchaseKey(reference string) string { return "purchase/" + reference }
func cardKey(user string) string          { return "card/" + user }
func orderKey(uid string) string          { return "order/" + uid }
func pageKey(uid string) string           { return "page/" + uid }
func customerKey(uid string) string       { return "customer/" + uid }

func (b *purchase) forCard() bool { return len(b.Terms) == 0 }
func (b *purchase) wanted() terms { return b.Terms[len(b.Terms)-1] }

// first is the payment for the first period, or nil.
func (b *purchase) first() *charge {
	if i := slices.IndexFunc(b.Charges, func(c charge) bool { return c.Due.IsZero() }); i >= 0 {
		return &b.Charges[i]
	}
	return nil
}

// period is what a payment pays for. The first runs until the order takes over.
func (b *purchase) period(c *charge) (start, end time.Time) {
	months := b.Terms[0].Months
	if !c.Due.IsZero() {
		return c.Due, monthsAfter(c.Due, months)
	}
	start = b.first().At
	return start, cmp.Or(b.Order.Start, monthsAfter(start, months))
}

// latest is the payment for the latest period.
func (b *purchase) latest() *charge {
	latest := slices.MaxFunc(b.Charges, func(a, c charge) int { return a.Due.Compare(c.Due) })
	return &latest
}

func (b *purchase) paidUntil() time.Time {
	_, end := b.period(b.latest())
	return end
}

func addOnce[T comparable](list *[]T, value T) {
	if !slices.Contains(*list, value) {
		*list = append(*list, value)
	}
}

// concerns reports whether a looked-up transaction belongs to this purchase.
func (b *purchase) concerns(t transaction) bool {
	return t.Reference == b.Reference || t.Order != "" && t.Order == b.Order.UID || t.Order == "" && t.Page != "" && t.Page == b.Page
}

// see enters a transaction. Seeing one again changes nothing.
func (b *purchase) see(t transaction, now time.Time) {
	t.At = cmp.Or(t.At, now)
	if t.approved() && t.Customer != "" {
		addOnce(&b.Customers, t.Customer)
	}
	if t.Voided {
		addOnce(&b.Voided, t.UID)
	}
	c := charge{Transaction: t.UID, ChargeUID: t.Charge, At: t.At, Amount: t.Amount, Tax: t.Tax}
	switch {
	case b.forCard():
	case t.Type == "refund" && t.approved():
		if !slices.ContainsFunc(b.Refunds, t.is) {
			t.Token, t.Receipt = "", ""
			b.Refunds = append(b.Refunds, t)
		}
	case t.Type != "charge":
	case t.Renewal:
		b.seeRenewal(c, t.Currency, t.approved())
	case !t.approved():
		// A declined stored card leads to the page, which is still open.
		b.Declined = b.Declined || t.Page == b.Page
	case t.Amount != b.Terms[0].Amount || t.Currency != b.Terms[0].Currency:
		b.mismatch(t.UID, c, t.Currency)
	default:
		b.seeFirstPayment(c)
	}
}

func (b *purchase) seeFirstPayment(c charge) {
	i := slices.IndexFunc(b.Charges, func(known charge) bool { return known.Transaction == c.Transaction })
	if i >= 0 {
		b.Charges[i].learn(c)
		return
	}
	c.ID, c.Price = c.Transaction, b.Terms[0].Price
	b.Charges = append(b.Charges, c)
}

func (b *purchase) mismatch(name string, c charge, currency string) {
	b.keepUnasked(c, currency)
	addOnce(&b.Problems, fmt.Sprintf("The charge %s of %s is not what was asked for, so it grants nothing. Refund it, or grant access by hand.", name, money.Label(c.Amount, currency)))
}

// seeRenewal enters a charge of the recurring order, from a callback or from a report.
func (b *purchase) seeRenewal(c charge, currency string, approved bool) {
	if b.Order.Start.IsZero() {
		// The order is not known yet. Finding it is followed by reading its reports; if it is gone, the admin is told.
		if approved {
			b.keepUnasked(c, currency)
		}
		return
	}
	uid := cmp.Or(c.ChargeUID, c.ReportUID)
	if i := slices.IndexFunc(b.Failures, func(f charge) bool { return uid != "" && cmp.Or(f.ChargeUID, f.ReportUID) == uid }); i >= 0 && c.Due.IsZero() {
		c.Due = b.Failures[i].Due
	}
	c.Due = dueOnOrBefore(b.Order.Start, b.Terms[0].Months, cmp.Or(c.Due, c.At.Add(zoneDoubt)))
	if !approved {
		if !slices.ContainsFunc(b.Failures, func(f charge) bool { return f.Due.Equal(c.Due) }) {
			b.Failures = append(b.Failures, c)
		}
		return
	}
	for i := range b.Charges {
		if known := &b.Charges[i]; !known.Due.IsZero() && known.same(c) {
			known.learn(c)
			b.Unasked = slices.DeleteFunc(b.Unasked, known.same)
			return
		}
	}
	for _, offered := range append(slices.Clone(b.Terms), b.Order.Terms) {
		if offered.Amount == c.Amount && offered.Currency == currency {
			c.Price = offered.Price
		}
	}
	if c.Price == "" {
		b.mismatch("for "+formatDay(c.Due), c, currency)
		return
	}
	// The id comes from the period, so that it is the same whichever source told of the charge first.
	for n := 1; c.ID == "" || slices.ContainsFunc(b.Charges, func(known charge) bool { return known.ID == c.ID }); n++ {
		c.ID = fmt.Sprintf("%s/%s/%d", b.Reference, formatDay(c.Due), n)
	}
	b.Charges = append(b.Charges, c)
	b.Unasked = slices.DeleteFunc(b.Unasked, c.same)
}

// same does not rely on a report's uid being the callback's charge_uid, which is unconfirmed: the day decides too.
func (c *charge) same(other charge) bool {
	switch {
	case c.Transaction != "" && other.Transaction != "":
		return c.Transaction == other.Transaction
	case c.ReportUID != "" && other.ReportUID != "":
		return c.ReportUID == other.ReportUID
	default:
		return cmp.Or(c.ReportUID, other.ReportUID) == cmp.Or(c.ChargeUID, other.ChargeUID) || c.Due.Equal(other.Due) && c.At.Sub(other.At).Abs() < 24*time.Hour+zoneDoubt
	}
}
