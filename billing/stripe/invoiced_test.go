package stripe_test

import (
	"fmt"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// invoiced is sent a year's invoice for Pro, due in 30 days.
func invoiced(t *testing.T, options ...func(*World)) (w *World, u *User, staff *Staff, sub string) {
	w = New(t, options...)
	u, staff = w.SignUp("user"), w.Staff()
	return w, u, staff, staff.Subscribe(u, "price_pro_yearly", "collection_method=send_invoice", "days_until_due=30")
}

func TestASentInvoiceGivesAccessUntilItIsDueWhateverBecomesOfIt(t *testing.T) {
	for name, happen := range map[string]func(w *World, staff *Staff, invoice *Reply){
		"it waits":     func(*World, *Staff, *Reply) {},
		"it is voided": func(_ *World, staff *Staff, invoice *Reply) { staff.Act("invoices/" + invoice.Value("id") + "/void") },
		"a card is declined on its page": func(w *World, _ *Staff, invoice *Reply) {
			_, err := w.Box.Pay(invoice.Value("hosted_invoice_url"), sandbox.Payment{Method: sandbox.DeclinedCard})
			Contains(w.T, "the page", fmt.Sprint(err), "declined")
		},
	} {
		for _, imported := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", imported=", imported), func(t *testing.T) {
				w, u, staff, sub := invoiced(t, func(w *World) { w.Box.SetFaults(sandbox.Faults{Drop: imported}) })
				happen(w, staff, staff.LatestInvoice(sub))
				w.Deliver()
				if imported {
					w.Reconcile()
				}
				w.Pass(29 * Day)
				u.Is("pro", "pro").Has("tokens=0", "subscriptions.0.dueAt=2030-05-10T10:00:00Z")
				Equal(t, "mail before the due date", len(w.Warnings(u.Email)), 0)
				w.Pass(2 * Day)
				w.Must(w.Engine().Sweep(t.Context()))
				w.Deliver()
				u.Is("past_due", "pro").Has("subscriptions.0.accessUntil=2030-05-17T10:00:00Z")
				w.Pass(7 * Day)
				u.Is("past_due", "free")
				Equal(t, "cancellations", len(w.Box.Cancellations("")), 0)
				w.Healthy()
			})
		}
	}
}

func TestAReissuedInvoicePaysForTheSubscription(t *testing.T) {
	for name, reissue := range map[string]func(staff *Staff, old *Reply) string{
		"as a revision": func(staff *Staff, old *Reply) string {
			return staff.Act("invoices", "from_invoice[action]=revision", "from_invoice[invoice]="+old.Value("id"))
		},
		"by hand": func(staff *Staff, old *Reply) string {
			staff.Act("invoices/" + old.Value("id") + "/void")
			invoice := staff.Act("invoices", "customer="+old.Value("customer"), "collection_method=send_invoice", "days_until_due=30")
			staff.Act("invoiceitems", "customer="+old.Value("customer"), "invoice="+invoice, "amount=9900", "currency=eur")
			return invoice
		},
	} {
		t.Run(name, func(t *testing.T) {
			w, u, staff, sub := invoiced(t)
			w.Pass(20 * Day)
			invoice := reissue(staff, staff.LatestInvoice(sub))
			staff.Act("invoices/" + invoice + "/finalize")
			w.Pass(20 * Day)
			u.Is("pro", "pro").Has("tokens=0", "subscriptions.0.dueAt=2030-05-30T10:00:00Z")
			staff.Act("invoices/"+invoice+"/pay", "paid_out_of_band=true")
			w.Pass(200 * Day)
			u.Is("pro", "pro").Has("tokens=1200", "subscriptions.0.dueAt=")
			w.Healthy()
		})
	}
}

func TestAnInvoicedCustomerChangesPlanOnCredit(t *testing.T) {
	w := New(t)
	u, staff := w.SignUp("user"), w.Staff()
	sub := staff.Subscribe(u, "price_basic_monthly", "collection_method=send_invoice", "days_until_due=10")
	u.Manage("change", Body{"price": "pro-monthly"}).Refused(409, "payment.payment_processing")
	w.Pay(staff.LatestInvoice(sub).Value("hosted_invoice_url"), sandbox.Payment{})
	w.Pass(15 * Day)
	u.Manage("change", Body{"price": "pro-monthly"}).OK()
	u.Is("pro", "pro").Has("subscriptions.0.dueAt=2030-05-05T10:00:00Z")
	w.Pay(staff.LatestInvoice(sub).Value("hosted_invoice_url"), sandbox.Payment{})
	u.Manage("change", Body{"price": "basic-monthly"}).OK()
	w.Pass(16 * Day)
	staff.Subscription(sub).Has("collection_method=send_invoice", "days_until_due=10", "items.data.0.price.id=price_basic_monthly")
	Equal(t, "charges", u.Amounts(), []int{499, 250})
	w.Healthy()
}

func TestCreditNotesAreRefundsHoweverTheMoneyGoesBack(t *testing.T) {
	for name, c := range map[string]struct {
		transfer     bool
		refundBefore int64
		note         []string
		refunded     int
	}{
		"a transfer is paid back":             {true, 0, []string{"amount=9900", "out_of_band_amount=9900"}, 9900},
		"half of a transfer is":               {true, 0, []string{"amount=4950", "out_of_band_amount=4950"}, 4950},
		"a charge is refunded through one":    {false, 0, []string{"amount=4950", "refund_amount=4950"}, 4950},
		"the balance is credited":             {false, 0, []string{"amount=9900", "credit_amount=9900"}, 9900},
		"one note goes both ways":             {false, 0, []string{"amount=4950", "refund_amount=2475", "credit_amount=2475"}, 4950},
		"a refund and a note are two amounts": {false, 2475, []string{"amount=2475", "credit_amount=2475"}, 4950},
	} {
		t.Run(name, func(t *testing.T) {
			w, u, staff, sub := invoiced(t)
			invoice := staff.LatestInvoice(sub).Value("id")
			staff.Act("invoices/"+invoice+"/pay", fmt.Sprint("paid_out_of_band=", c.transfer))
			u.Me().Has("tokens=1200")
			if c.refundBefore > 0 {
				u.Refund(0, c.refundBefore)
			}
			staff.Act("credit_notes", append(c.note, "invoice="+invoice)...)
			Equal(t, "refunded", w.SQL("SELECT refunded FROM billing_payments"), c.refunded)
			if c.refunded == 9900 {
				u.Is("frozen", "free").Has("tokens=0")
			} else {
				u.Is("pro", "pro").Has("tokens=600")
			}
			w.Healthy()
		})
	}
}

func TestAHandWrittenInvoiceIsDeliveredOrFlagged(t *testing.T) {
	w := New(t)
	u, staff := w.SignUp("user"), w.Staff()
	customer := "customer=" + staff.Customer(u)
	invoice := staff.Act("invoices", customer)
	staff.Act("invoiceitems", customer, "invoice="+invoice, "price=price_tokens_100", "quantity=3")
	staff.Act("invoiceitems", customer, "invoice="+invoice, "price=price_lifetime_once")
	staff.Act("invoiceitems", customer, "invoice="+invoice, "amount=7000", "currency=eur", "description=Training")
	staff.Act("invoices/" + invoice + "/finalize")
	u.Is("free", "free").Has("tokens=0")
	w.Box.SetFaults(sandbox.Faults{Drop: true})
	staff.Act("invoices/" + invoice + "/pay")
	w.Reconcile()
	u.Is("pro", "lifetime").Has("tokens=300")
	Contains(t, "the flag", w.Flags(), "No row of billing_prices")
	w.Balanced()
}

func TestAPaymentTakenByHandIsFlagged(t *testing.T) {
	w := New(t)
	u, staff := w.SignUp("user"), w.Staff()
	staff.Act("payment_intents", "customer="+staff.Customer(u), "amount=1234", "currency=eur", "confirm=true")
	staff.Act("payment_intents", "receipt_email=nobody@example.com", "amount=500", "currency=jpy", "confirm=true")
	Contains(t, "the flags", w.Flags(), "has paid 12.34 EUR that is for nothing in the catalog")
	Contains(t, "the flags", w.Flags(), "has paid 500 JPY that is for nothing in the catalog")
	w.Balanced()
}

func TestWritingOffASentInvoiceGivesNothing(t *testing.T) {
	w, u, staff, sub := invoiced(t)
	w.Pass(40 * Day)
	staff.Act("invoices/" + staff.LatestInvoice(sub).Value("id") + "/mark_uncollectible")
	staff.Subscription(sub).Has("status=active")
	u.Is("past_due", "free")
}

func TestAFirstInvoiceCancelledByCreditNoteIsStillOwed(t *testing.T) {
	for total, flag := range map[string]string{"9900": "", "9000": "but its total differs"} {
		w, u, staff, sub := invoiced(t)
		old := staff.LatestInvoice(sub)
		staff.Act("credit_notes", "invoice="+old.Value("id"), "amount=9900")
		w.Pass(40 * Day)
		u.Is("past_due", "free")
		invoice := staff.Act("invoices", "customer="+old.Value("customer"), "collection_method=send_invoice", "days_until_due=30")
		staff.Act("invoiceitems", "customer="+old.Value("customer"), "invoice="+invoice, "amount="+total, "currency=eur")
		staff.Act("invoices/" + invoice + "/finalize")
		staff.Act("invoices/" + invoice + "/pay")
		Contains(t, "the flag", w.Flags(), flag)
		if flag == "" {
			u.Is("pro", "pro").Has("tokens=1200")
			w.Healthy()
		}
	}
}

func TestAnUpgradeOnCreditThatIsNotPaidLeavesThePaidYear(t *testing.T) {
	w := New(t)
	w.AddStripePrice("basic", "basic-yearly", 4900, "year")
	u, staff := w.SignUp("user"), w.Staff()
	sub := staff.Subscribe(u, "price_basic_yearly", "collection_method=send_invoice", "days_until_due=10")
	staff.Act("invoices/" + staff.LatestInvoice(sub).Value("id") + "/pay")
	u.Manage("change", Body{"price": "pro-yearly"}).OK()
	u.Is("pro", "pro")
	w.Pass(30 * Day)
	u.Is("pro", "basic")
	u.Manage("cancel", nil).OK().Has("plan=basic", "periodEnd=2031-04-10T10:00:00Z")
}

func TestCreditingLastMonthLeavesThisMonthsCredit(t *testing.T) {
	w := New(t)
	u, staff := w.SignUp("user"), w.Staff()
	first := staff.LatestInvoice(staff.Subscribe(u, "price_pro_monthly", "collection_method=send_invoice", "days_until_due=14")).Value("id")
	staff.Act("invoices/" + first + "/pay")
	w.Pass(32 * Day)
	staff.Act("credit_notes", "invoice="+first, "amount=999", "refund_amount=999")
	u.Is("pro", "pro").Has("tokens=0")
}
