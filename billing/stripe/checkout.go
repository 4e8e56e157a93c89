package stripe

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	keyCheckout = "pockettill_checkout"
	keyUser     = "user_id"
	keyGuest    = "pockettill_guest"
	// firstManagedVersion is the oldest API version that accounts with Managed Payments accept.
	firstManagedVersion = "2025-03-31.basil"
)

// userKeys are the metadata keys under which this and earlier integrations name the user.
var userKeys = []string{keyUser, "uid", "userId", "pocketbase_id", "pocketbaseUUID", "firebaseUid"}

// Open implements provider.Opener: it gives the user's one customer.
func (p *Provider) Open(ctx context.Context, order provider.Order) (string, error) {
	if order.Reference != "" {
		return order.Reference, nil
	}
	// An earlier try may have made the customer and lost the answer. A fixed idempotency key would not do:
	// it also replays a 500 for a day.
	if order.Email != "" {
		earlier, err := all[api.Customer](p.api.Customers.List(&api.CustomerListParams{ListParams: pages(ctx), Email: &order.Email}))
		if err != nil {
			return "", explain(err)
		}
		for _, customer := range earlier {
			if customer.Metadata[keyUser] == order.User {
				return customer.ID, nil
			}
		}
	}
	params := &api.CustomerParams{Email: optional(order.Email), Name: optional(order.Name), Metadata: map[string]string{keyUser: order.User}}
	params.Context, params.IdempotencyKey = ctx, new("customer-"+order.ID)
	customer, err := p.api.Customers.New(params)
	if err != nil {
		return "", explain(err)
	}
	return customer.ID, nil
}

func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// Checkout implements provider.Provider.
func (p *Provider) Checkout(ctx context.Context, order provider.Order) (provider.Checkout, error) {
	session, err := p.createSession(ctx, order)
	if err != nil {
		return provider.Checkout{}, explain(err)
	}
	return provider.Checkout{ProviderID: session.ID, URL: session.URL, ExpiresAt: at(session.ExpiresAt)}, nil
}

func (p *Provider) createSession(ctx context.Context, order provider.Order) (*api.CheckoutSession, error) {
	create := func(try string, change func(*api.CheckoutSessionParams)) (*api.CheckoutSession, error) {
		params := p.sessionParams(order)
		params.Context, params.IdempotencyKey = ctx, new("checkout-"+order.ID+try)
		change(params)
		if p.config.Tax == taxAutomatic {
			collectTax(params)
		}
		return p.api.CheckoutSessions.New(params)
	}
	if p.config.Tax == taxManaged {
		return create("", sellThroughStripe)
	}
	// Managed Payments is on by default for some accounts, and refuses the pinned version. Whether that version
	// knows the opt-out is not documented, so both answers have a way on.
	optOut := func(params *api.CheckoutSessionParams) { params.AddExtra("managed_payments[enabled]", "false") }
	session, err := create("", optOut)
	if refusedOver(err, "managed payments") {
		session, err = create("-plain", func(*api.CheckoutSessionParams) {})
	}
	if refusedOver(err, "managed payments") {
		session, err = create("-newer", func(params *api.CheckoutSessionParams) {
			optOut(params)
			params.Headers = http.Header{"Stripe-Version": {firstManagedVersion}}
		})
	}
	return session, err
}

func (p *Provider) sessionParams(order provider.Order) *api.CheckoutSessionParams {
	metadata := map[string]string{keyCheckout: order.ID}
	user := cmp.Or(order.User, order.Hint)
	if user != "" {
		metadata[keyUser] = user
	}
	if order.User == "" {
		metadata[keyGuest] = "true"
	}
	// Stripe fills the placeholder in only if it is not escaped.
	page, fragment, hasFragment := strings.Cut(order.SuccessURL, "#")
	success := page + "&session_id={CHECKOUT_SESSION_ID}"
	if hasFragment {
		success += "#" + fragment
	}
	params := &api.CheckoutSessionParams{
		LineItems:           []*api.CheckoutSessionLineItemParams{{Price: &order.Price.ProviderPriceID, Quantity: new(max(order.Seats, 1))}},
		SuccessURL:          &success,
		CancelURL:           &order.CancelURL,
		ClientReferenceID:   optional(user),
		Customer:            optional(order.Reference),
		Metadata:            metadata,
		AllowPromotionCodes: new(true),
		Locale:              locale(order.Locale),
	}
	if len(p.config.PaymentMethods) > 0 {
		params.PaymentMethodTypes = api.StringSlice(p.config.PaymentMethods)
	}
	// A guest always gets a new customer: an existing one would show its saved details to whoever asked.
	if order.Reference == "" {
		params.CustomerEmail = optional(order.Email)
	}
	if order.Price.Interval == provider.Once {
		params.Mode = new(string(api.CheckoutSessionModePayment))
		params.PaymentIntentData = &api.CheckoutSessionPaymentIntentDataParams{Metadata: metadata}
		if order.Reference == "" {
			params.CustomerCreation = new("always")
		}
		return params
	}
	params.Mode = new(string(api.CheckoutSessionModeSubscription))
	params.SubscriptionData = &api.CheckoutSessionSubscriptionDataParams{Metadata: metadata}
	if order.TrialDays > 0 {
		params.SubscriptionData.TrialPeriodDays = &order.TrialDays
	}
	return params
}

var locales = strings.Fields(`bg cs da de el en en-GB es es-419 et fi fil fr fr-CA hr hu id it ja ko lt lv ms mt nb nl pl
	pt pt-BR ro ru sk sl sv th tr vi zh zh-HK zh-TW`)

// locale gives the nearest language that Stripe has, or nil to let it follow the browser.
func locale(tag string) *string {
	tag = strings.ReplaceAll(tag, "_", "-")
	language, _, _ := strings.Cut(tag, "-")
	for _, wanted := range []string{tag, language} {
		if i := slices.IndexFunc(locales, func(known string) bool { return strings.EqualFold(known, wanted) }); i >= 0 {
			return &locales[i]
		}
	}
	return nil
}

// Expire implements provider.Expirer.
func (p *Provider) Expire(ctx context.Context, id string) error {
	_, err := p.api.CheckoutSessions.Expire(id, &api.CheckoutSessionExpireParams{Params: api.Params{Context: ctx}})
	if err == nil {
		return nil
	}
	session, readErr := p.api.CheckoutSessions.Get(id, &api.CheckoutSessionParams{Params: api.Params{Context: ctx}})
	if readErr == nil && session.Status != api.CheckoutSessionStatusOpen {
		return nil
	}
	return explain(err)
}
