package hooks

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/billing/stripe"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/site"
)

type checkoutBody struct {
	Price     string `json:"price" form:"price"`
	ReturnURL string `json:"returnUrl" form:"returnUrl"`
	Locale    string `json:"locale" form:"locale"`
	Seats     *int64 `json:"seats" form:"seats"`
}

// seatsAsked turns a 0 into a number that is refused, since further in it stands for none asked for.
func seatsAsked(seats *int64) int64 {
	if seats == nil {
		return 0
	}
	return cmp.Or(*seats, -1)
}

var languageTag = regexp.MustCompile(`^[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8}){0,3}$`)

func (in checkoutBody) purchase(e *core.RequestEvent) sales.Purchase {
	purchase := sales.Purchase{Price: in.Price, ReturnURL: in.ReturnURL, Locale: languageTag.FindString(in.Locale), Seats: seatsAsked(in.Seats)}
	if isUser(e.App, e.Auth) {
		purchase.User = e.Auth.Id
	}
	return purchase
}

func (p *plugin) checkout(e *core.RequestEvent) (any, error) {
	in, err := body[checkoutBody](e)
	if err != nil {
		return nil, err
	}
	p.guessLanguage(e.App, e.Auth.Id, site.Language(in.Locale))
	started, err := p.sales.Checkout(e.Request.Context(), in.purchase(e))
	if err != nil {
		return nil, err
	}
	return map[string]string{"id": started.ID, "url": started.URL}, nil
}

func (p *plugin) checkoutStatus(e *core.RequestEvent) (any, error) {
	viewer := ""
	if isUser(e.App, e.Auth) {
		viewer = e.Auth.Id
	}
	return p.sales.CheckoutStatus(e.Request.Context(), viewer, e.Request.PathValue("id"))
}

var userHint = regexp.MustCompile(`^[A-Za-z0-9_-]{0,200}$`)

// stripeCheckout is open to guests. Their uid and address are passed on unchecked, so the reply says nothing about them.
func (p *plugin) stripeCheckout(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		checkoutBody
		PriceID string `json:"priceId" form:"priceId"`
		Plan    string `json:"plan" form:"plan"`
		UID     string `json:"uid" form:"uid"`
		Email   string `json:"email" form:"email"`
	}](e)
	if err != nil {
		return nil, err
	}
	if p.sales.Provider(stripe.Name) == nil {
		return nil, refusal("provider", "no_provider", "The payment provider stripe is not set up on this server.")
	}
	purchase := in.purchase(e)
	if purchase.Price, err = p.stripePrice(in.PriceID, cmp.Or(in.Plan, in.Price, "monthly")); err != nil {
		return nil, err
	}
	if purchase.User == "" {
		purchase.Hint, purchase.Email = in.UID, strings.TrimSpace(in.Email)
		if !userHint.MatchString(in.UID) {
			return nil, invalid("uid", "The uid is up to 200 letters, digits, - and _.")
		}
		if purchase.Email != "" && !rules.IsEmail(purchase.Email) {
			return nil, invalid("email", "That is not an e-mail address.")
		}
	}
	started, err := p.sales.Checkout(e.Request.Context(), purchase)
	if err != nil {
		return nil, err
	}
	return map[string]string{"sessionId": started.ProviderID, "url": started.URL}, nil
}

// stripePrice finds the slug of the Stripe price that a price id or a plan stands for.
func (p *plugin) stripePrice(priceID, plan string) (string, error) {
	products, err := p.sales.Products()
	if err != nil {
		return "", err
	}
	interval := provider.Month
	if alias := map[string]provider.Interval{"monthly": provider.Month, "yearly": provider.Year}[plan]; alias != "" {
		plan, interval = "pro", alias
	}
	byProduct := ""
	for _, product := range products {
		offers := slices.DeleteFunc(product.Prices, func(price provider.Price) bool { return price.Provider != stripe.Name || !price.Active })
		for _, price := range offers {
			if priceID != "" && (priceID == price.ProviderPriceID || priceID == price.Slug) || priceID == "" && plan == price.Slug {
				return price.Slug, nil
			}
			if priceID == "" && product.Slug == plan && (price.Interval == interval || len(offers) == 1 && interval == provider.Month) {
				byProduct = cmp.Or(byProduct, price.Slug)
			}
		}
	}
	if byProduct == "" {
		return "", refusal("price", "unknown_price", "That price or plan is not on sale through Stripe.")
	}
	return byProduct, nil
}

func (p *plugin) claim(e *core.RequestEvent) (any, error) {
	in, err := body[struct {
		SessionID string `json:"sessionId" form:"sessionId"`
		Snake     string `json:"session_id" form:"session_id"`
	}](e)
	if err != nil {
		return nil, err
	}
	if in.SessionID == "" && in.Snake == "" {
		return nil, invalid("sessionId", "Send the sessionId of the checkout.")
	}
	return p.stateAfter(e, p.sales.Claim(e.Request.Context(), e.Auth.Id, cmp.Or(in.SessionID, in.Snake)))
}

func (p *plugin) subscribeAddon(e *core.RequestEvent) (any, error) {
	in, err := body[checkoutBody](e)
	if err != nil {
		return nil, err
	}
	catalog, err := p.sales.Catalog()
	if err != nil {
		return nil, err
	}
	purchase := in.purchase(e)
	purchase.Price, purchase.StoredCard = "", true
	for _, product := range catalog {
		for _, price := range product.Prices {
			if product.Kind == provider.Addon && product.Slug == e.Request.PathValue("slug") && (in.Price == "" || in.Price == price.Slug) {
				purchase.Price = cmp.Or(purchase.Price, price.Slug)
			}
		}
	}
	if purchase.Price == "" && len(p.sales.Providers()) > 0 {
		return nil, refusal("price", "unknown_price", "That add-on is not on sale, or not at that price.")
	}
	started, err := p.sales.Checkout(e.Request.Context(), purchase)
	if err != nil {
		return nil, err
	}
	return map[string]any{"id": started.ID, "url": started.URL, "status": started.Status}, nil
}
