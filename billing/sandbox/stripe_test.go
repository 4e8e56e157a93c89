package sandbox_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/webhook"

	"github.com/pockettill/pockettill/billing/sandbox"
)

func (r *rig) checkout(price string, trialDays int64) *stripe.CheckoutSession {
	params := &stripe.CheckoutSessionParams{
		Mode: new("subscription"), SuccessURL: new(r.app + "/done?id={CHECKOUT_SESSION_ID}"), AllowPromotionCodes: new(true),
		LineItems: []*stripe.CheckoutSessionLineItemParams{{Price: &price, Quantity: new(int64(1))}},
	}
	if price == "price_pack" {
		params.Mode = new("payment")
	} else if trialDays > 0 {
		params.SubscriptionData = &stripe.CheckoutSessionSubscriptionDataParams{TrialPeriodDays: &trialDays}
	}
	return must(r.stripe.CheckoutSessions.New(params))
}

func (r *rig) subscribe(price string, trialDays int64, p sandbox.Payment) *stripe.Subscription {
	session := r.checkout(price, trialDays)
	p.Email = ada
	equal(r.t, "return URL", must(r.Pay(session.URL, p)), r.app+"/done?id="+session.ID)
	return r.subscription(must(r.stripe.CheckoutSessions.Get(session.ID, nil)).Subscription.ID)
}

func (r *rig) subscription(id string) *stripe.Subscription {
	return must(r.stripe.Subscriptions.Get(id, &stripe.SubscriptionParams{Expand: []*string{new("latest_invoice.charge"), new("schedule")}}))
}

func (r *rig) change(sub *stripe.Subscription, price, behavior string) (*stripe.Subscription, error) {
	return r.stripe.Subscriptions.Update(sub.ID, &stripe.SubscriptionParams{
		Items:             []*stripe.SubscriptionItemsParams{{ID: &sub.Items.Data[0].ID, Price: &price}},
		ProrationBehavior: new("always_invoice"), PaymentBehavior: &behavior,
	})
}

// events returns the types of the new events, verified by Stripe's own client.
func (r *rig) events() string {
	var types []string
	for _, d := range r.deliveries() {
		event := must(webhook.ConstructEvent([]byte(d.body), d.header.Get("Stripe-Signature"), r.Env()["STRIPE_WEBHOOK_SECRET"]))
		types = append(types, string(event.Type))
	}
	return strings.Join(types, " ")
}

func TestStripeRenewsFailsRecoversAndEnds(t *testing.T) {
	r := newRig(t)
	sub := r.subscribe("price_basic", 0, sandbox.Payment{})
	contains(t, r.events(), "checkout.session.completed", "customer.subscription.created", "invoice.paid")
	equal(t, "first charge paid", sub.LatestInvoice.Charge.Paid, true)

	r.FailNextRenewal(true)
	r.Advance(30 * day)
	contains(t, r.events(), "invoice.payment_failed", "customer.subscription.updated")
	equal(t, "status", r.subscription(sub.ID).Status, "past_due")
	equal(t, "switch used up", r.FailsNextRenewal(), false)

	r.Advance(3 * day)
	contains(t, r.events(), "invoice.paid invoice.payment_succeeded")
	equal(t, "status", r.subscription(sub.ID).Status, "active")

	r.Decline(ada, true)
	r.Advance(60 * day)
	ended := r.subscription(sub.ID)
	equal(t, "ended", ended.EndedAt, start.AddDate(0, 2, 15).Unix())
	equal(t, "attempts", ended.LatestInvoice.AttemptCount, 4)
	equal(t, "charges", r.amounts(), []int64{1000, 1000})
}

func TestStripeCancelAtProviderSetsOnlyCancelAt(t *testing.T) {
	r := newRig(t)
	sub := r.subscribe("price_basic", 0, sandbox.Payment{})
	check(r.CancelAtProvider(sub.ID))
	sub = r.subscription(sub.ID)
	equal(t, "cancellation", []any{sub.CancelAt, sub.CancelAtPeriodEnd}, []any{sub.CurrentPeriodEnd, false})
	r.Advance(90 * day)
	contains(t, r.events(), "customer.subscription.deleted")
	equal(t, "charges", r.amounts(), []int64{1000})
}

func TestStripeProrates(t *testing.T) {
	r := newRig(t)
	sub := r.subscribe("price_basic", 0, sandbox.Payment{})
	r.Advance(15 * day)
	preview := must(r.stripe.Invoices.Upcoming(&stripe.InvoiceUpcomingParams{
		Subscription: &sub.ID, SubscriptionProrationBehavior: new("always_invoice"),
		SubscriptionItems: []*stripe.SubscriptionItemsParams{{ID: &sub.Items.Data[0].ID, Price: new("price_pro")}},
	}))
	equal(t, "preview", []int64{preview.Lines.Data[0].Amount, preview.AmountDue}, []int64{-500, 1000})

	r.Decline(ada, true)
	_, err := r.change(sub, "price_pro", "error_if_incomplete")
	refused(t, err, "card_declined")
	pending := must(r.change(sub, "price_pro", "pending_if_incomplete"))
	equal(t, "price while unpaid", pending.Items.Data[0].Price.ID, "price_basic")
	must(r.Pay(r.subscription(sub.ID).LatestInvoice.HostedInvoiceURL, sandbox.Payment{}))
	equal(t, "price once paid", r.subscription(sub.ID).Items.Data[0].Price.ID, "price_pro")

	yearly := must(r.change(sub, "price_yearly", "error_if_incomplete"))
	equal(t, "period end", yearly.CurrentPeriodEnd, r.Now().AddDate(1, 0, 0).Unix())
	must(r.change(sub, "price_basic", "error_if_incomplete"))
	equal(t, "credit", must(r.stripe.Customers.Get(sub.Customer.ID, nil)).Balance, -8900)
	r.Advance(31 * day)
	equal(t, "charges", r.amounts(), []int64{1000, 1000, 8400})
}

func TestStripeScheduleDowngradesAtPeriodEnd(t *testing.T) {
	r := newRig(t)
	sub := r.subscribe("price_yearly", 0, sandbox.Payment{})
	schedule := must(r.stripe.SubscriptionSchedules.New(&stripe.SubscriptionScheduleParams{FromSubscription: &sub.ID}))
	items := func(price string) []*stripe.SubscriptionSchedulePhaseItemParams {
		return []*stripe.SubscriptionSchedulePhaseItemParams{{Price: &price}}
	}
	must(r.stripe.SubscriptionSchedules.Update(schedule.ID, &stripe.SubscriptionScheduleParams{
		Phases: []*stripe.SubscriptionSchedulePhaseParams{
			{Items: items("price_yearly"), StartDate: &schedule.Phases[0].StartDate, EndDate: &schedule.Phases[0].EndDate},
			{Items: items("price_basic"), Iterations: new(int64(1))},
		},
	}))
	equal(t, "next price", r.subscription(sub.ID).Schedule.Phases[1].Items[0].Price.ID, "price_basic")
	_, err := r.stripe.Subscriptions.Update(sub.ID, &stripe.SubscriptionParams{CancelAtPeriodEnd: new(true)})
	refused(t, err, "managed by the subscription schedule")

	r.Advance((365 + 30) * day)
	equal(t, "charges", r.amounts(), []int64{9900, 1000, 1000})
	equal(t, "schedule", r.subscription(sub.ID).Schedule, nil)
}

func TestStripeTrialAndCoupon(t *testing.T) {
	r := newRig(t)
	r.AddPromotionCode("HALF", 50)
	sub := r.subscribe("price_basic", 7, sandbox.Payment{PromotionCode: "half"})
	equal(t, "trial", []any{string(sub.Status), sub.CurrentPeriodEnd}, []any{"trialing", start.Add(7 * day).Unix()})
	r.Advance(37 * day)
	equal(t, "charges", r.amounts(), []int64{500, 500})
}

func TestStripeBouncedDebitLeavesSubscriptionActive(t *testing.T) {
	r := newRig(t)
	sub := r.subscribe("price_basic", 0, sandbox.Payment{Method: sandbox.SEPA})
	equal(t, "invoice", sub.LatestInvoice.Status, "open")
	check(r.Settle(ada, false))
	contains(t, r.events(), "checkout.session.async_payment_failed")
	sub = r.subscription(sub.ID)
	equal(t, "statuses", string(sub.Status)+" "+string(sub.LatestInvoice.Status), "active void")
	equal(t, "charges", r.amounts(), nil)
}

func TestStripeOneOffPaymentAndReversals(t *testing.T) {
	r := newRig(t)
	page := must(r.PaymentLink("price_pack", "user 1", nil))
	_, err := r.Pay(page, sandbox.Payment{Email: ada, Method: sandbox.DeclinedCard})
	refused(t, err, "declined")
	must(r.Pay(page, sandbox.Payment{Email: ada, Method: sandbox.SEPA}))
	_, err = r.Pay(page, sandbox.Payment{Email: ada})
	refused(t, err, "paid already")
	r.Advance(3 * day)

	id := r.Charges(ada)[0].ID
	must(r.stripe.Refunds.New(&stripe.RefundParams{Charge: &id, Amount: new(int64(200))}))
	refused(t, r.Refund(id, 301), "does not fit")
	check(r.Dispute(id))
	check(r.CloseDispute(id, true))
	contains(t, r.events(), "async_payment_succeeded", "charge.refunded", "charge.dispute.created", "charge.dispute.closed")
	equal(t, "dispute", r.stripe.Disputes.List(&stripe.DisputeListParams{Charge: &id}).DisputeList().Data[0].Status, "won")

	charge := must(r.stripe.Charges.Get(id, nil))
	equal(t, "refunded", charge.AmountRefunded, 200)
	session := r.stripe.CheckoutSessions.List(&stripe.CheckoutSessionListParams{
		PaymentIntent: &charge.PaymentIntent.ID, Expand: []*string{new("data.line_items")},
	}).CheckoutSessionList().Data[0]
	equal(t, "price", session.LineItems.Data[0].Price.ID, "price_pack")
	equal(t, "customer", session.Customer, nil)
	equal(t, "reference with a space", session.ClientReferenceID, "")
}

func TestStripeRefuses(t *testing.T) {
	r := newRig(t)
	const session = "mode=payment&line_items[0][price]=price_pack&line_items[0][quantity]=1&success_url="
	customer := must(r.stripe.Customers.New(nil)).ID
	for _, c := range []struct{ path, body, reason string }{
		{"customers", "colour=red", "parameter_unknown"},
		{"customers/cus_none", "", "resource_missing"},
		{"nothing", "", "Unrecognized request URL"},
		{"checkout/sessions", session + "myapp://done", "url_invalid"},
		{"checkout/sessions", session + r.app + "&locale=he", "Invalid locale"},
		{"checkout/sessions", session + r.app + "&client_reference_id=", "parameter_invalid_empty"},
		{"checkout/sessions", session + r.app + "&subscription_data[metadata][a]=b", "`payment` mode"},
		{"billing_portal/sessions", "customer=" + customer, "default configuration"},
	} {
		status, body := call(http.MethodPost, r.URL()+"/v1/"+c.path, c.body, "Authorization", "Bearer "+r.Env()["STRIPE_SECRET_KEY"])
		equal(t, c.reason, status/100, 4)
		contains(t, body, c.reason)
	}
	status, _ := call(http.MethodGet, r.URL()+"/v1/customers", "")
	equal(t, "without a key", status, http.StatusUnauthorized)

	page := r.checkout("price_pack", 0).URL
	r.Advance(day)
	_, err := r.Pay(page, sandbox.Payment{Email: ada})
	refused(t, err, "expired")
}

func TestStripePagesListsNewestFirst(t *testing.T) {
	r := newRig(t)
	sub := r.subscribe("price_basic", 0, sandbox.Payment{})
	r.Advance(731 * day)
	var created []int64
	for it := r.stripe.Invoices.List(&stripe.InvoiceListParams{Customer: &sub.Customer.ID}); it.Next(); {
		created = append(created, it.Invoice().Created)
	}
	equal(t, "invoices", len(created), 25)
	equal(t, "last listed", created[24], start.Unix())
	for it := r.stripe.Events.List(nil); it.Next(); {
		equal(t, "event is recent", it.Event().Created >= r.Now().Add(-30*day).Unix(), true)
	}
}

func TestStripeEventsTakeTheNewerShape(t *testing.T) {
	r := newRig(t)
	r.SetStripeEventVersion("2026-09-30.endive")
	sub := r.subscribe("price_basic", 0, sandbox.Payment{})
	for _, d := range r.deliveries() {
		event := must(webhook.ConstructEventWithOptions([]byte(d.body), d.header.Get("Stripe-Signature"),
			r.Env()["STRIPE_WEBHOOK_SECRET"], webhook.ConstructEventOptions{IgnoreAPIVersionMismatch: true}))
		equal(t, "period end", event.Data.Object["current_period_end"], nil)
		if event.Type == "invoice.paid" {
			equal(t, "old place", event.Data.Object["subscription"], nil)
			equal(t, "new place", event.GetObjectValue("parent", "subscription_details", "subscription"), sub.ID)
		}
	}
}

func TestStripeHostedPages(t *testing.T) {
	r := newRig(t)
	page := r.checkout("price_basic", 0).URL
	_, html := call(http.MethodPost, page, "action=declined&email="+ada)
	contains(t, html, "No money moves", "the card was declined", ">Pay<", ">Pay by SEPA debit<", ">Promotion code<", ">Back<")
	call(http.MethodPost, page, "action=card&email="+ada)
	sub := r.subscription(r.Subscriptions(ada)[0].ID)
	r.Decline(ada, true)
	r.Advance(30 * day)

	config := must(r.stripe.BillingPortalConfigurations.New(&stripe.BillingPortalConfigurationParams{
		Features: &stripe.BillingPortalConfigurationFeaturesParams{
			SubscriptionCancel: &stripe.BillingPortalConfigurationFeaturesSubscriptionCancelParams{Enabled: new(true)},
		},
	}))
	portal := must(r.stripe.BillingPortalSessions.New(&stripe.BillingPortalSessionParams{Customer: &sub.Customer.ID, Configuration: &config.ID}))
	call(http.MethodPost, portal.URL, "action=card")
	_, html = call(http.MethodPost, portal.URL, "action=cancel+"+sub.ID)
	contains(t, html, "Resume subscription")
	equal(t, "charges", r.amounts(), []int64{1000, 1000})
	_, html = call(http.MethodGet, sub.LatestInvoice.Charge.ReceiptURL, "")
	contains(t, html, "10.00 EUR")
}
