package payplus

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	pageLife       = 30 * time.Minute
	methodCharge   = 1
	methodCardOnly = 5
)

// Open makes each purchase its own reference, which billing then watches even if this process dies.
func (*adapter) Open(_ context.Context, order provider.Order) (string, error) { return order.ID, nil }

func (p *adapter) Checkout(ctx context.Context, order provider.Order) (provider.Checkout, error) {
	if order.User == "" {
		return provider.Checkout{}, errors.New("payplus: a purchase needs a signed-in user")
	}
	s := &session{adapter: p, ctx: ctx, reference: order.ID}
	var stored card
	if err := p.host.Load(cardKey(order.User), &stored); err != nil {
		return provider.Checkout{}, err
	}
	useCard := order.StoredCard && stored.Token != ""
	err := s.update(func(b *purchase) {
		b.User, b.Terms = order.User, []terms{newTerms(order.Price, order.Product)}
		if useCard {
			b.ChargeAsked = p.host.Now()
		}
	})
	if err != nil {
		return provider.Checkout{}, err
	}
	if useCard {
		if declined, err := s.chargeCard(stored); err != nil || !declined {
			return provider.Checkout{Status: provider.CheckoutProcessing}, err
		}
	}

	offer := s.Terms[0]
	product, err := s.product(offer)
	if err != nil {
		return provider.Checkout{}, err
	}
	link, err := s.openPage(s.describe(object{
		"charge_method": methodCharge, "create_token": true, "payments": 1, "refURL_cancel": order.CancelURL,
		"customer": object{"customer_name": cmp.Or(order.Name, order.Email), "email": order.Email},
		"items":    []object{{"product_uid": product, "name": offer.Name, "quantity": 1, "price": decimal(offer.Amount, offer.Currency)}},
	}), order.Locale)
	return provider.Checkout{ProviderID: s.Page, URL: link, ExpiresAt: s.PageExpires}, err
}

// describe adds the amount, and enough about the purchase to rebuild its record after a lost database.
func (s *session) describe(body object) object {
	offer := s.Terms[0]
	body["amount"], body["currency_code"] = decimal(offer.Amount, offer.Currency), offer.Currency
	body["more_info"], body["more_info_1"], body["more_info_2"] = s.reference, s.User, offer.Price
	if s.config.Invoices {
		body["initial_invoice"] = true
	}
	return body
}

// chargeCard reports a decline only when PayPlus has said that no money moved. A lost answer is left to lookups.
func (s *session) chargeCard(stored card) (declined bool, err error) {
	reply, failure := s.post(s.ctx, "Transactions/Charge", s.describe(object{
		"terminal_uid": s.config.TerminalUID, "cashier_uid": s.config.CashierUID, "customer_uid": stored.Customer,
		"credit_terms": 1, "use_token": true, "token": stored.Token,
	}))
	t := readTransaction(reply.At("data"))
	declined = refused(failure) || failure == nil && t.Status != "" && !t.approved()
	return declined, s.update(func(b *purchase) {
		b.CardKept = !declined
		if declined {
			b.ChargeAsked = time.Time{}
		} else if t.approved() && t.UID != "" && t.Amount != 0 {
			t.Type, t.Customer, t.Currency = "charge", stored.Customer, cmp.Or(t.Currency, b.Terms[0].Currency)
			b.see(t, s.host.Now())
		}
	})
}

// pageLanguage is Hebrew for those who read it, and English for all others. Without a locale, the page's own setting applies.
func pageLanguage(locale string) string {
	language, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(locale), "_", "-"), "-")
	switch language {
	case "":
		return ""
	case "he", "iw":
		return "he"
	default:
		return "en"
	}
}

func (s *session) openPage(body object, locale string) (link string, err error) {
	if pageLanguage(locale) != "" {
		body["language_code"] = pageLanguage(locale)
	}
	if s.forCard() || s.Terms[0].Months > 0 {
		// Only a card gives the token that renewals are charged to.
		body["charge_default"], body["hide_other_charge_methods"] = "credit-card", true
	}
	// The browser comes back with the card token in its address, so it must not land on a page that keeps it.
	back := s.host.RouteURL("/api/plugins/billing/callback") + "?checkout=" + s.reference
	body["payment_page_uid"], body["expiry_datetime"] = s.config.PaymentPageUID, int(pageLife.Minutes())
	body["refURL_success"], body["refURL_failure"] = back, back
	body["refURL_callback"], body["send_failure_callback"] = s.host.RouteURL("/api/payplus/webhook"), true
	body["sendEmailApproval"], body["sendEmailFailure"] = !s.forCard(), false
	reply, err := s.post(s.ctx, "PaymentPages/generateLink", body)
	if err != nil {
		return "", err
	}
	link, page := reply.Text("data", "payment_page_link"), reply.Text("data", "page_request_uid")
	if link == "" || page == "" {
		return "", errors.New("payplus: generateLink answered without a page")
	}
	if err := s.index(pageKey(page)); err != nil {
		return "", err
	}
	return link, s.update(func(b *purchase) { b.Page, b.PageExpires, b.Declined = page, s.host.Now().Add(pageLife), false })
}

// Portal gives a page that takes a new card without charging it. The account's orders then move to that card.
func (p *adapter) Portal(ctx context.Context, target provider.Target, returnURL, locale string) (string, error) {
	paying, err := p.open(ctx, target.Reference)
	if err != nil {
		return "", err
	}
	s := &session{adapter: p, ctx: ctx, reference: cardPrefix + core.GenerateDefaultRandomId()}
	if err := s.update(func(b *purchase) { b.User, b.ReturnURL = paying.User, returnURL }); err != nil {
		return "", err
	}
	offer := paying.wanted()
	body := object{"charge_method": methodCardOnly, "create_token": true, "more_info": s.reference,
		"amount": decimal(offer.Amount, offer.Currency), "currency_code": offer.Currency, "refURL_cancel": returnURL}
	return s.openPage(body, locale)
}

// Return takes the browser back from a page for a new card, and has that page looked up. Other references give "".
func (p *adapter) Return(reference string) (string, error) {
	var b purchase
	if err := p.host.Load(purchaseKey(reference), &b); err != nil || b.ReturnURL == "" {
		return "", err
	}
	if b.CardKept {
		return b.ReturnURL, nil
	}
	return b.ReturnURL, p.host.Prompt(reference)
}
