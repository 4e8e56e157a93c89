package hooks_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func savePrice(w *World, slug, product, provider string, amount int, more Body) *Reply {
	body := Body{"slug": slug, "product": product, "provider": provider, "amount": amount, "currency": "EUR", "interval": "month"}
	maps.Copy(body, more)
	return w.Admin.Post("/api/billing/admin/prices", body)
}

func TestANewAmountIsANewPriceOrIsRefused(t *testing.T) {
	w := New(t)
	old, later := w.SignUp("old"), w.SignUp("later")
	old.Buy("pro-monthly")
	w.SignUp("shekels").Buy("pro-payplus")
	for _, slug := range []string{"pro-monthly", "pro-yearly", "premium-digistore", "pro-payplus"} {
		w.EditCatalog("billing_prices", slug, Body{"amount": 599}).Refused(400, "amount.invalid_value")
		w.EditCatalog("billing_prices", slug, Body{"currency": "USD"}).Refused(400, "amount.invalid_value")
	}
	record, err := w.App.FindFirstRecordByData("billing_prices", "slug", "pro-monthly")
	w.Must(err)
	record.Set("amount+", 1)
	Contains(t, "a save by the app's code", fmt.Sprint(w.App.Save(record)), "would go on charging €9.99")
	w.EditCatalog("billing_prices", "csv-export-monthly", Body{"amount": 599}).OK()

	w.Box.SetFaults(sandbox.Faults{TimeoutAfterSuccess: true, Path: "prices", Times: 1})
	savePrice(w, "pro-monthly", "pro", "stripe", 599, nil)
	for range 2 {
		savePrice(w, "pro-monthly", "pro", "stripe", 599, nil).OK().Has("subscribers=0")
	}
	Equal(t, "prices made at Stripe", w.Staff().Get("prices?product=pockettill_pro").Value("data.#"), 1)
	later.Buy("pro-monthly")
	w.Pass(31 * Day)
	Equal(t, "charges", [][]int64{old.Amounts(), later.Amounts()}, [][]int64{{999, 999}, {599, 599}})
	old.Is("pro", "pro").Has("subscriptions.0.amount=999")
	w.Healthy()
}

func TestAPriceThatNamesTheProvidersIsHeldAgainstIt(t *testing.T) {
	w := New(t)
	w.Box.AddStripePrice("price_other", 1500, "eur", "month")
	savePrice(w, "other", "pro", "stripe", 599, Body{"providerPriceId": "price_other"}).Refused(400, "amount.invalid_value")
	savePrice(w, "other", "pro", "stripe", 599, Body{"providerPriceId": "price_unknown"}).Refused(400, "providerPriceId.invalid_value")
	savePrice(w, "pro-monthly", "basic", "stripe", 599, nil).Refused(400, "slug.invalid_value")
	savePrice(w, "other", "pro", "stripe", 599, Body{"interval": "week"}).Refused(400, "interval.invalid_value")
	savePrice(w, "pro-monthly", "pro", "stripe", 0, Body{"amount": nil}).Refused(400, "amount.invalid_value")
	savePrice(w, "pro-monthly", "pro", "stripe", 0, Body{"cents": 999}).Refused(400, "body.invalid_value")
	w.EditCatalog("billing_prices", "premium-digistore", Body{"amount": 100, "provider_price_id": ""}).Refused(400, "amount.invalid_value")
	w.AddPrice("pro", "other", "stripe", "price_other", 599, "month")
	w.Deliver()
	Equal(t, "the amount of a record that was typed in", w.SQL("SELECT amount FROM billing_prices WHERE slug = 'other'"), 1500)

	u := w.SignUp("user")
	u.Buy("premium-digistore")
	savePrice(w, "premium-digistore", "premium", "digistore24", 1299, nil).Refused(400, "changedAtProvider.invalid_value")
	savePrice(w, "premium-digistore", "premium", "digistore24", 1299, Body{"changedAtProvider": true}).OK().Has("providerPriceId=500102")
	u.Me().Has("subscriptions.0.amount=999")
}

func TestPricesForThreeAndSixMonths(t *testing.T) {
	for interval, months := range map[string]int{"quarter": 3, "half_year": 6} {
		for provider, more := range map[string]Body{"stripe": {}, "payplus": {"currency": "ILS"}, "digistore24": {"providerPriceId": "600"}} {
			t.Run(interval+" at "+provider, func(t *testing.T) {
				w := New(t)
				w.Box.AddDigistoreProduct("600", "Pro", 2500, "EUR", interval)
				more["interval"] = interval
				savePrice(w, "long", "pro", provider, 2500, more).OK()
				u := w.SignUp("user")
				u.Buy("long")
				u.Me().Has(fmt.Sprint("tokens=", 100*months))
				w.Pass(time.Duration(30*months-5) * Day)
				Equal(t, "charges in the first period", u.Amounts(), []int{2500})
				w.Pass(15 * Day)
				Equal(t, "charges after it", u.Amounts(), []int{2500, 2500})
				u.Is("pro", "pro").Has(fmt.Sprint("tokens=", 200*months))
				net := 2500
				if provider == "digistore24" {
					net = 2101 // less 19% VAT
				}
				w.Admin.Get("/api/billing/admin/overview").Has(fmt.Sprint("mrr.0.points.11.amount=", (net+months/2)/months))
				Equal(t, "differences", len(w.Reconcile()), 0)
				w.Healthy()
			})
		}
	}
}

func TestAMonthlyPlanMovesToThreeMonthsAtOnceAndBackLater(t *testing.T) {
	w := New(t)
	savePrice(w, "pro-quarterly", "pro", "stripe", 2700, Body{"interval": "quarter"}).OK()
	u := w.SignUp("user")
	u.Buy("pro-monthly")
	u.Manage("change", Body{"price": "pro-quarterly"}).OK().Has("periodEnd=2030-07-10T10:00:00Z", "tokens=300")
	u.Manage("change", Body{"price": "pro-monthly"}).OK().Has("subscriptions.0.nextPrice=pro-monthly")
	w.Pass(92 * Day)
	Equal(t, "charges", u.Amounts(), []int{999, 1701, 999})
}
