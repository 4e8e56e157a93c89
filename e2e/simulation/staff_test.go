package simulation

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// deal is a subscription that staff sold in Stripe's dashboard, and go on editing there.
type deal struct {
	*simulation
	user         *User
	staff        *Staff
	id, customer string
	asked, stray bool
	// merged is set once the customer's planned downgrade is to a price that another item has. That ends their old item, with no cancellation.
	merged bool
	// byHand is the money that moved outside any charge: transfers in, less what credit notes gave back.
	byHand int64
}

// Staff can do more than a model can foresee, so this one knows only what must always hold.
func TestWhateverStaffDoMoneyIsAccountedForAndNothingElseChanges(t *testing.T) {
	actions := []func(*deal){(*deal).editItems, (*deal).editTerms, (*deal).settleInvoice, (*deal).settleInvoice, (*deal).giveBack,
		(*deal).takeByHand, (*deal).ask, (*deal).ask, (*deal).pass, (*deal).pass, (*deal).pass}
	rapid.Check(t, func(t *rapid.T) {
		s := newSimulation(t)
		s.Box.SetStripeDraftHour(true)
		s.AddStripePrice("extra-links", "links-monthly", 300, "month")
		s.AddStripePrice("csv-export", "csv-monthly", 200, "month")
		d := &deal{simulation: s, user: s.SignUp("user"), staff: s.Staff()}
		d.sell()
		for range 40 {
			actions[pick(s, "action", 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)](d)
			d.check()
		}
		s.Deliver()
		Equal(t, "what a full reconcile still finds", s.Reconcile(), []string{})
	})
}

func (d *deal) sell() {
	terms := slices.Concat(
		pick(d.simulation, "items", []string{"price_basic_monthly"}, []string{"price_pro_yearly"}, []string{"price_links_monthly", "price_pro_monthly"}),
		pick(d.simulation, "collection", nil, []string{"collection_method=send_invoice", "days_until_due=14"}),
		pick(d.simulation, "extra", nil, []string{"billing_mode[type]=flexible"}, []string{"add_invoice_items[0][price]=price_tokens_100"}, []string{"trial_period_days=7"}),
		[]string{"items[0][quantity]=" + pick(d.simulation, "quantity", "1", "7")})
	d.id = d.staff.Subscribe(d.user, terms...)
	d.customer = d.staff.Subscription(d.id).Value("customer")
}

// The dashboard refuses some of what follows, which changes nothing.

func (d *deal) editItems() {
	item := "items[0][id]=" + d.staff.Subscription(d.id).Value("items.data."+pick(d.simulation, "item", "0", "0", "1")+".id")
	price := "items[0][price]=price_" + pick(d.simulation, "price", "basic_monthly", "pro_monthly", "pro_yearly", "links_monthly", "csv_monthly")
	edit := pick(d.simulation, "edit", []string{price}, []string{item, price}, []string{item, "items[0][quantity]=3"}, []string{item, "items[0][deleted]=true"})
	d.staff.Form("subscriptions/"+d.id, append(edit, "proration_behavior="+pick(d.simulation, "proration", "none", "create_prorations", "always_invoice"))...)
}

func (d *deal) editTerms() {
	rate := d.staff.Form("tax_rates", "display_name=VAT", "percentage=21", "inclusive="+pick(d.simulation, "inclusive", "true", "false")).OK().Value("id")
	d.staff.Form("subscriptions/"+d.id, pick(d.simulation, "term", "default_tax_rates[0]="+rate, "coupon=coupon_HALF",
		"pause_collection[behavior]=void", "pause_collection[behavior]=keep_as_draft", "pause_collection=", "pause_collection="))
}

func (d *deal) amount(reply *Reply, path string) int64 {
	amount, _ := strconv.ParseInt(reply.Value(path), 10, 64)
	return amount
}

func (d *deal) settleInvoice() {
	invoice := d.staff.LatestInvoice(d.id)
	path := "invoices/" + invoice.Value("id")
	switch how := pick(d.simulation, "how", "pay", "pay", "transfer", "void", "mark_uncollectible", "credit"); how {
	case "transfer":
		if d.staff.Form(path+"/pay", "paid_out_of_band=true").Status == http.StatusOK {
			d.byHand += d.amount(invoice, "amount_due")
		}
	case "credit":
		d.staff.Form("credit_notes", "invoice="+invoice.Value("id"), fmt.Sprint("amount=", d.amount(invoice, "amount_remaining")/pick[int64](d.simulation, "part", 1, 3)))
	default:
		d.staff.Form(path + "/" + how)
	}
}

func (d *deal) giveBack() {
	invoice := d.staff.LatestInvoice(d.id)
	amount := d.amount(invoice, "amount_due") / pick[int64](d.simulation, "part", 1, 3)
	how := pick(d.simulation, "how", "refund_amount", "credit_amount", "out_of_band_amount")
	if invoice.Value("status") != "paid" || d.amount(invoice, "post_payment_credit_notes_amount")+amount > d.amount(invoice, "amount_due") {
		return
	}
	note := d.staff.Form("credit_notes", "invoice="+invoice.Value("id"), fmt.Sprint("amount=", amount), fmt.Sprint(how, "=", amount))
	if note.Status == http.StatusOK && how != "refund_amount" {
		d.byHand -= amount
	}
}

func (d *deal) takeByHand() {
	if pick(d.simulation, "takes", true, false, false, false) {
		d.staff.Form("payment_intents", "customer="+d.customer, "amount=777", "currency=eur", "confirm=true").OK()
		d.stray = true
	}
}

func (d *deal) pass() {
	d.Box.Decline(d.user.Email, pick(d.simulation, "declined", true, false, false, false))
	d.Box.Advance(pick(d.simulation, "time", 30*time.Minute, 4*Day, 15*Day, 30*Day))
}

// terms are what no request of the customer's may alter.
func (d *deal) terms() string {
	sub := d.staff.Subscription(d.id)
	terms := []string{sub.Value("discount.id"), sub.Value("default_tax_rates.0.id"), sub.Value("collection_method"), sub.Value("pause_collection.behavior")}
	for i := range d.amount(sub, "items.data.#") {
		terms = append(terms, sub.Value(fmt.Sprint("items.data.", i, ".quantity")))
	}
	return strings.Join(terms, " ")
}

func (d *deal) ask() {
	holding := "subscriptions." + pick(d.simulation, "holding", "0", "0", "1", "2")
	me, before := d.user.Me(), d.terms()
	path := "/api/billing/subscriptions/" + me.Value(holding+".id") + "/"
	switch verb := pick(d.simulation, "verb", "change", "change", "change", "cancel", "resume", "resume"); {
	case me.Value(holding+".id") == "":
	case verb == "change":
		d.change(path+verb, pick(d.simulation, "price", "basic-monthly", "pro-monthly", "pro-yearly"))
	default:
		d.asked = d.asked || verb == "cancel"
		if reply := d.user.Post(path+verb, nil); reply.Status >= 500 {
			reply.OK()
		}
		// What is unpaid ends at once.
		if me.Value(holding+".status") == "past_due" {
			return
		}
	}
	Equal(d.t, "the terms after the customer's request", d.terms(), before)
}

func (d *deal) change(path, price string) {
	quote, invoice := d.user.Post(path, Body{"price": price, "preview": true}), d.staff.LatestInvoice(d.id).Value("id")
	reply := d.user.Post(path, Body{"price": price, "quotedAt": cmp.Or(quote.Value("quotedAt"), d.Box.Now().Format(time.RFC3339))})
	if max(quote.Status, reply.Status) >= 500 {
		d.t.Fatalf("a change failed: %s %s", quote.Text, reply.Text)
	}
	if billed := d.staff.LatestInvoice(d.id); billed.Value("id") != invoice && reply.Status == http.StatusOK {
		Equal(d.t, "the amount that was billed", billed.Value("amount_due"), quote.Value("amountDue"))
	}
}

func (d *deal) check() {
	d.Deliver()
	taken := d.byHand
	for _, charge := range d.user.Charges() {
		taken += charge.Amount - charge.Refunded
	}
	Equal(d.t, "recorded and flagged money", d.SQL(`SELECT CAST((SELECT total(amount - refunded) FROM billing_payments) + total(flagged) AS INTEGER) FROM _billing_takings`), taken)
	Equal(d.t, "money is flagged: "+d.Flags(), strings.Contains(d.Flags(), "EUR"), d.stray)
	d.TakingsAddUp()
	Equal(d.t, "events that failed", d.SQL("SELECT group_concat(reason) FROM billing_events WHERE status NOT IN ('done', 'flagged')"), "")
	d.checkStops()

	// Whoever has paid every invoice, and had nothing back, has every item.
	sub, invoices := d.staff.Subscription(d.id), d.staff.Get("invoices?limit=100")
	var billed, credited int64
	for i := range d.amount(invoices, "data.#") {
		invoice := fmt.Sprint("data.", i)
		billed, credited = billed+d.amount(invoices, invoice+".total"), credited+d.amount(invoices, invoice+".pre_payment_credit_notes_amount")
		if invoices.Value(invoice+".status") != "paid" || invoices.Value(invoice+".post_payment_credit_notes_amount") != "0" || sub.Value("status") == "canceled" {
			return
		}
	}
	// Stripe calls an invoice paid that was credited in full. If that is all there has been, nothing was.
	if credited > 0 && credited >= billed {
		return
	}
	live := d.SQL("SELECT group_concat(provider_price_id) FROM billing_prices p JOIN billing_subscriptions s ON s.price = p.id WHERE s.status IN ('active', 'trialing') AND NOT frozen")
	for i := range d.amount(sub, "items.data.#") {
		Contains(d.t, "what is held", live, sub.Value(fmt.Sprint("items.data.", i, ".price.id")))
	}
}

func (d *deal) checkStops() {
	d.merged = d.merged || d.SQL("SELECT count(*) FROM billing_subscriptions s JOIN billing_subscriptions other ON other.price = s.next_price AND other.renews AND other.id != s.id") != "0"
	if d.merged {
		return
	}
	d.StopsHaveReasons()
	if stops := d.Box.Cancellations(""); len(stops) > 0 && !d.asked {
		d.t.Fatalf("nobody asked for %+v", stops)
	}
}
