package polar

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// Checkout implements provider.Provider. The page is tied to the customer, so the buyer cannot type another address.
func (p *Provider) Checkout(ctx context.Context, order provider.Order) (provider.Checkout, error) {
	if order.User == "" {
		return provider.Checkout{}, refuse("price", "not_supported", "Sign in to buy through Polar.")
	}
	details := body{
		"products":    []string{order.Price.ProviderPriceID},
		"customer_id": parseShare(order.Reference).customer,
		"metadata":    body{keyCheckout: order.ID, keyUser: order.User},
		"success_url": order.SuccessURL,
		"return_url":  order.CancelURL,
		// Without it, this server's IP address would pick the currency.
		"currency": strings.ToLower(order.Price.Currency),
		// A trial that is set on the product must not go to someone who has had one.
		"allow_trial": order.TrialDays > 0,
	}
	if order.TrialDays > 0 {
		details["trial_interval"], details["trial_interval_count"] = "day", order.TrialDays
	}
	if order.Seats > 0 {
		details["seats"] = order.Seats
	}
	if order.Locale != "" {
		details["locale"] = strings.ReplaceAll(order.Locale, "_", "-")
	}
	started, err := one[checkout](ctx, p, http.MethodPost, "checkouts/", details)
	if err != nil {
		return provider.Checkout{}, blameSeats(err)
	}
	return provider.Checkout{ProviderID: started.ID, URL: started.URL, ExpiresAt: started.ExpiresAt}, nil
}

// blameSeats shows the buyer why Polar refuses a number of seats, such as a product's minimum.
func blameSeats(err error) error {
	if refusal := refusalOf(err); slices.Contains(refusal.fields, "seats") || refusal.status == http.StatusBadRequest && strings.Contains(refusal.name, "Seats") {
		return refuse("seats", "invalid_value", "Polar does not allow this number of seats. %s", refusal.detail)
	}
	return err
}

// checkoutFact calls a checkout paid only once its order is, or its trial has begun.
func checkoutFact(c checkout, bought purchases, now time.Time) provider.Checkout {
	fact := provider.Checkout{ID: c.Metadata.text(keyCheckout), ProviderID: c.ID, URL: c.URL, Price: c.ProductID, ExpiresAt: c.ExpiresAt}
	paid := slices.ContainsFunc(bought.orders, func(o order) bool { return o.CheckoutID == c.ID && o.paid() })
	inTrial := slices.ContainsFunc(bought.subscriptions, func(s subscription) bool { return s.CheckoutID == c.ID && s.Status == "trialing" })
	switch {
	case paid || inTrial:
		fact.Status = provider.CheckoutPaid
	case c.Status == "succeeded":
		fact.Status = provider.CheckoutProcessing
	case c.Status == "failed" || c.Status == "expired" || !now.Before(c.ExpiresAt):
		fact.Status = provider.CheckoutExpired
	case c.Status == "confirmed":
		fact.Status = provider.CheckoutProcessing
	default:
		fact.Status = provider.CheckoutOpen
	}
	return fact
}
